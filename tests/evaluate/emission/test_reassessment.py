"""Wrong parameters and wiring, mended afterwards."""

from dataclasses import replace

import numpy as np
import pytest
from support.emission import (
    LONG,
    SHORT,
    at,
    day_of_currents,
    logged,
    result,
    spectrum,
    week_of,
)
from support.sites import make_site

from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.result import Notice
from pocmeter.evaluate.parameters import ParameterChange
from pocmeter.log.campaign import open_campaign
from pocmeter.log.reading import read_values
from pocmeter.log.writer import LogWriter
from pocmeter.measure.corrections import corrected
from pocmeter.measure.simulated import simulated_values
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.values import CURRENTS, SLOT, VOLTAGES, Flag
from pocmeter.site import Site
from pocmeter.site.corrections import Correction
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.simulator import ARON_CHANNELS, Background, Load, Network, Scenario, Wiring

SITE = make_site()
SCENARIO = Scenario(
    Network(wander_hz=0),
    Background({3: (1, 70), 5: (2, -40)}, unbalance_pct=1),
    (Load(120, 50, {2: (3, 10), 3: (9, 100), 5: (20, 160)}, phases=(1, 0.7, 0.4)),),
)
CYCLE = {"I1": "I2", "I2": "I3", "I3": "I1"}


def measured(scenario=SCENARIO, site=SITE, **wiring):
    made = simulated_values(replace(scenario, wiring=Wiring(**wiring)), site, at(), at(minutes=10))
    return next(values for values in made if values.interval == LONG)


def complex_of(values):
    return values.rows["magnitude"] * np.exp(1j * np.radians(values.rows["angle_deg"]))


def assert_same(mended, true):
    assert mended.channels == true.channels
    np.testing.assert_allclose(complex_of(mended), complex_of(true), rtol=1e-4, atol=1e-3)
    for name in ("rms", "thd_pct", "line_rms_v", "p_w", "q_var", "s_va", "unbalance_pct"):
        np.testing.assert_allclose(mended.rows[name], true.rows[name], 1e-3, 1e-3, err_msg=name)
    for name in ("energy", "rms_min", "rms_max"):
        np.testing.assert_allclose(mended.details[name], true.details[name], 1e-3, err_msg=name)


@pytest.mark.parametrize(
    ("wiring", "correction"),
    [
        ({"gain": {"I2": -1}}, {"reversed": ["I2"]}),
        ({"gain": dict.fromkeys(CYCLE, -1)}, {"reversed": list(CYCLE)}),
        ({"gain": {"U1": -1}}, {"reversed": ["U1"]}),
        ({"gain": {"I3": 0.1, "U2": 2}}, {"factors": {"I3": 10, "U2": 0.5}}),
        ({"connected_to": CYCLE}, {"swapped": CYCLE}),
        ({"connected_to": CYCLE, "gain": {"I1": -1}}, {"swapped": CYCLE, "reversed": ["I1"]}),
        ({"connected_to": {"I3": "IN", "IN": "I3"}}, {"swapped": {"I3": "IN", "IN": "I3"}}),
        ({"connected_to": {"U1": "U3", "U3": "U1"}}, {"swapped": {"U1": "U3", "U3": "U1"}}),
    ],
)
def test_a_correction_gives_what_the_right_wiring_would_have(wiring, correction):
    faulty = measured(**wiring)
    before = faulty.rows.tobytes()
    assert_same(corrected(faulty, make_site(corrections=correction)), measured())
    assert faulty.rows.tobytes() == before


def test_a_reversed_clamp_in_the_aron_circuit():
    scenario = replace(SCENARIO, network=Network(wander_hz=0, three_wire=True))
    site = make_site(grid={"wiring": "aron"}, corrections={"reversed": ["I3"]})
    faulty = measured(scenario, site, channels=ARON_CHANNELS, gain={"I3": -1})
    assert_same(corrected(faulty, site), measured(scenario, site, channels=ARON_CHANNELS))


def test_swapped_leads_in_the_aron_circuit_keep_u12_as_the_reference():
    """With the leads of L2 and L3 swapped, the inputs see −U31 and −U23."""
    scenario = replace(SCENARIO, network=Network(wander_hz=0, three_wire=True))
    correction = {"swapped": {"U12": "U31", "U31": "U12"}, "reversed": ["U12", "U23"]}
    site = make_site(grid={"wiring": "aron"}, corrections=correction)
    wiring = {"connected_to": {"U12": "U31"}, "gain": {"U12": -1, "U23": -1}}
    mended = corrected(measured(scenario, site, channels=ARON_CHANNELS, **wiring), site)
    true = measured(scenario, site, channels=ARON_CHANNELS)
    assert mended.channels == ("U23", "U31", "I1", "I3")
    slots = [SLOT[name] for name in ("U23", "I1", "I3")]
    np.testing.assert_allclose(complex_of(mended)[:, slots], complex_of(true)[:, slots], 1e-4, 1e-3)


def test_corrections_found_one_after_the_other_combine():
    first = Correction(swapped=CYCLE, reversed=("I1",), factors={"I2": 2})
    further = Correction(swapped={"I1": "I2", "I2": "I1"}, reversed=("I2", "I3"), factors={"I3": 3})
    sites = [make_site(corrections=c.model_dump()) for c in (first, further, first.then(further))]
    values = measured()
    assert_same(corrected(values, sites[2]), corrected(corrected(values, sites[0]), sites[1]))


def test_an_ignored_neutral_is_computed_instead(tmp_path):
    week = week_of(current=spectrum(100, h3=10))
    week.rows["magnitude"][:, SLOT["IN"]] = 0
    away = {"at_busbar": False}
    campaign = logged(tmp_path, make_site(grid=away), week)
    mended = assess(campaign, make_site(grid=away, corrections={"ignored": ["IN"]}))
    assert result(mended.weeks[0], 3).current.value == pytest.approx(40, rel=1e-3)
    assert "IN" not in mended.channels and Notice.NEUTRAL_COMPUTED in mended.notices


def test_a_correction_for_a_span_replaces_the_general_one(tmp_path):
    spans = [{"start": at(minutes=20), "end": at(minutes=40), "factors": {"I1": 3}}]
    site = make_site(corrections={"factors": {"I1": 2}, "spans": spans})
    assert Site.model_validate(site.model_dump(mode="json", exclude_unset=True)) == site
    (values,) = read_values(logged(tmp_path, SITE, week_of().part(slice(5))), site, LONG)
    amperes = values.rows["magnitude"][:, SLOT["I1"], 1]
    assert amperes == pytest.approx([200, 200, 300, 300, 200], rel=1e-3)


def test_the_live_percentiles_are_corrected_too():
    tracker = DayTracker(make_site(corrections={"swapped": CYCLE, "factors": {"I1": 2}}))
    tracker.add(day_of_currents(spectrum(100, h5=10), count=1))
    assert tracker.current().table["exact"][0, :, 5] == pytest.approx([10, 20, 10])


def test_a_new_ratio_rescales_values_and_leaves_the_log_alone(tmp_path):
    wrong, right = (make_site(sensors={"current_ratio": ratio}) for ratio in (20, 200))
    week = week_of(current=spectrum(100, h5=20))
    week.rows["s_va"] = 20_000
    campaign = logged(tmp_path, wrong, week)
    first, second = assess(campaign), assess(campaign, right)
    assert (first.verdict, second.verdict) == ("complies", "fails")
    assert second.power_use.max_kva == pytest.approx(200, rel=1e-3)
    assert ParameterChange("sensors.current_ratio", 20, 200) in second.changes
    assert first.changes == ()
    assert first.data_hash == second.data_hash == open_campaign(tmp_path).digest()
    assert first.parameter_hash != second.parameter_hash


def test_a_ratio_mended_in_mid_campaign_reaches_the_values_before_it(tmp_path):
    """Records that are filed under earlier times, as a day's percentiles are, must not move it."""
    right = make_site(sensors={"current_ratio": 10})
    tracker = DayTracker(right)
    tracker.add(day_of_currents(spectrum(100), count=1))
    with LogWriter(tmp_path, SITE) as writer:
        writer.append(day_of_currents(spectrum(10), at(hours=9), 100))
    with LogWriter(tmp_path, right) as writer:
        writer.append(day_of_currents(spectrum(100), at(hours=10), 100))
    with LogWriter(tmp_path, right) as writer:
        writer.append(tracker.current())
    with LogWriter(tmp_path, right) as writer:
        writer.append(day_of_currents(spectrum(100), at(1), 100))
    for values in read_values(open_campaign(tmp_path), None, SHORT):
        assert values.rows["magnitude"][:, CURRENTS, 1] == pytest.approx(100, rel=1e-3)


def test_flags_from_a_wrong_voltage_ratio_are_lifted_and_real_ones_stay(tmp_path):
    week = week_of(voltage=spectrum(115))
    week.rows["flags"] = Flag.DIP
    week.rows["magnitude"][:3, VOLTAGES, 1] = 80
    week.rows["flags"][5] |= Flag.CLIPPED
    campaign = logged(tmp_path, SITE, week)
    mended = assess(campaign, make_site(sensors={"voltage_ratio": 2}))
    assert assess(campaign).verdict == "undecided"
    assert (mended.verdict, mended.weeks[0].coverage.flagged) == ("complies", 4)
    assert Notice.VOLTAGE_FLAGS_LIFTED in mended.notices


def test_a_correction_of_an_input_that_was_not_logged_is_refused(tmp_path):
    campaign = logged(tmp_path, SITE, week_of().part(slice(3)))
    with pytest.raises(InputError, match="names U12, but the campaign's inputs are U1, U2"):
        assess(campaign, make_site(corrections={"reversed": ["U12"]}))


@pytest.mark.parametrize(
    "start",
    [
        at(12, hours=14),
        "2022-05-14T12:00Z",
        "14.05.2022 14:00",
        "5/14/2022 2:00 PM",
        "14 Mai 2022 14:00",
    ],
)
def test_a_span_may_be_written_in_any_usual_way(start):
    (span,) = make_site(assessment={"exclude": [{"start": start}]}).assessment.exclude
    assert span.bounds_us(SITE.site.zone)[0] == 1_652_529_600_000_000


def test_a_span_in_the_repeated_hour_covers_both_passes():
    times = {"start": "2022-10-30 02:10", "end": "2022-10-30 02:20"}
    (span,) = make_site(assessment={"exclude": [times]}).assessment.exclude
    start_us, end_us = span.bounds_us(SITE.site.zone)
    assert end_us - start_us == 70 * 60_000_000


def test_another_time_zone_moves_the_days(tmp_path):
    campaign = logged(tmp_path, SITE, day_of_currents(spectrum(100), at(hours=1), 2400))
    days = assess(campaign, make_site(site={"timezone": "UTC"})).days
    assert [(str(day.start), day.coverage.valid) for day in days] == [
        ("2022-05-01", 1200),
        ("2022-05-02", 1200),
    ]


def test_a_setting_that_acts_while_measuring_is_listed_as_without_effect(tmp_path):
    values = week_of(voltage=spectrum(0.88 * 230)).part(slice(3))
    values.rows["flags"] = Flag.DIP
    assessment = assess(logged(tmp_path, SITE, values), make_site(measuring={"dip_pct": 85}))
    assert assessment.changes == (ParameterChange("measuring.dip_pct", 90, 85, effective=False),)
    assert assessment.coverage[LONG].flagged == 3


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"corrections": {"swapped": {"I1": "I2"}}}, 'add I2 = "I1"'),
        ({"corrections": {"swapped": {"I1": "U1", "U1": "I1"}}}, "like with like"),
        ({"corrections": {"swapped": {"I1": "I2", "I2": "I2"}}}, "the same channel"),
        ({"corrections": {"reversed": ["I1", "I1"]}}, "twice"),
        ({"assessment": {"exclude": [{"start": at(1), "end": at()}]}}, "later than start"),
        ({"assessment": {"exclude": [{"start": 2022}]}}, "2022"),
        ({"assessment": {"exclude": [{"start": "05/02/2022"}]}}, "the day or the month"),
        ({"assessment": {"exclude": [{"reason": "test"}]}}, "a start, an end or both"),
    ],
)
def test_impossible_settings_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        make_site(**tables)
