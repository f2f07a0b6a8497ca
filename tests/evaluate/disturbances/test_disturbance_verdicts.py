"""Verdicts on weeks whose disturbances are known by construction."""

import struct
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from support.emission import at, balanced, logged, spectrum, values_of
from support.reports import plain, words
from support.sites import make_site

from pocmeter.evaluate.conclusions import CONCLUSIONS_FILE, conclusions_bytes, read_conclusions
from pocmeter.evaluate.disturbances.evaluation import evaluate_disturbances
from pocmeter.evaluate.disturbances.phenomenon import DISTURBANCES
from pocmeter.evaluate.disturbances.sections.section import build
from pocmeter.evaluate.emission import assess
from pocmeter.i18n import Wording
from pocmeter.interfaces.modbus.registers import Registers, registers
from pocmeter.live.snapshot import ReportState, Snapshot
from pocmeter.log.imports import IMPORT_NOTE
from pocmeter.records.base import Note, to_us
from pocmeter.records.disturbances import CurrentProducts, LoadChanges, Notches
from pocmeter.records.values import CURRENTS, SLOT, VOLTAGES, Flag
from pocmeter.site.modbus import Modbus

WEEK = 1008
SIX = ("U1", "U2", "U3", "I1", "I2", "I3")
FORWARD = np.exp(-2j * np.pi / 3 * np.arange(3))
SUPPLY_OHM = 3 * 230**2 / 24.5e6 * complex(1, 1.2) / abs(complex(1, 1.2))
#: At the sample site, IA is 401.4 A and Ssc/SA is 88.4. These are its limits.
NEGATIVE_LIMIT_A = 56.6
INTERHARMONIC_10_A = 6.76


def week(count=WEEK, negative_a=0, negative_v=0, load_a=300, **harmonics):
    channels = balanced(current=spectrum(load_a, **harmonics), names=SIX)
    for k, turn in enumerate(FORWARD.conj()):
        channels[SIX[k]] = channels[SIX[k]] + spectrum(negative_v * turn)
        channels[SIX[k + 3]] = channels[SIX[k + 3]] + spectrum(negative_a * turn)
    values = values_of(channels, count)
    values.rows["unbalance_pct"][:, 0] = 100 * abs(negative_v) / 230
    return values


def stamp(values, row):
    start_us, end_us, flags = values.rows[["start_us", "end_us", "flags"]][row].tolist()
    return start_us, end_us, flags, SIX


def products(values):
    rows = values.rows[0]
    slots = [SLOT[name] for name in SIX]
    mean = rows["magnitude"][slots, 1] * np.exp(1j * np.radians(rows["angle_deg"][slots, 1]))
    figures = mean.astype(np.complex64), np.outer(mean[3:], mean[3:].conj()).astype(np.complex64)
    return [CurrentProducts(*stamp(values, row), *figures) for row in range(len(values.rows))]


def load_changes(values, steps_pct):
    """`steps_pct` gives, by row, the sizes of steps whose drop is in line with the voltage."""
    for row in range(len(values.rows)):
        drops_v = 2.3 * np.array(steps_pct.get(row, []), float)[:, None]
        before = np.hstack([(230 + 0 * drops_v) * FORWARD, 0 * drops_v * FORWARD])
        after = before + np.hstack([-drops_v * FORWARD, drops_v / SUPPLY_OHM * FORWARD])
        times_us = values.rows["start_us"][row] + 10**7 * np.arange(len(drops_v))
        alike = np.full(len(drops_v), len(drops_v), np.uint32)
        phasors = before.astype(np.complex64), after.astype(np.complex64)
        yield LoadChanges(*stamp(values, row), times_us, *phasors, alike)


def notches(values, depth_pct, width_s, own):
    area_vs = np.array([[-1, 1, 0]], np.float32) * 1e-3
    step_a = -area_vs / (SUPPLY_OHM.imag / (100 * np.pi)) * own
    shape = np.float32([depth_pct]), np.float32([width_s]), area_vs, step_a.astype(np.float32)
    across = np.int8([[1, -1, 0]])
    return [Notches(*stamp(values, row), 3e-4, across, *shape) for row in range(len(values.rows))]


@cache
def assessed(campaign, *confirmed):
    return assess(campaign, make_site(wiring={"confirmed": list(confirmed)}))


def evaluated(campaign, rules=None, wiring=(), **settings):
    """The harmonics are assessed once for each campaign, as these settings do not change them."""
    site = make_site(disturbances={"all_capacitors_stated": True} | settings, rules=rules or {})
    assessment = replace(assessed(campaign, *wiring), site=site)
    return evaluate_disturbances(campaign, assessment, ()), assessment


def part(campaign, **settings):
    return build(*evaluated(campaign, **settings), Wording("en"))


def all_judged(campaign, **settings):
    return evaluated(campaign, **settings)[0].by_kind


def judged(campaign, kind, **settings):
    return all_judged(campaign, **settings)[kind]


def outcome(found):
    return found.verdict, found.indication, found.reasons


def campaign_of(folder, *records):
    return logged(folder, make_site(), *records, origin="adc")


@pytest.fixture(scope="module")
def disturbing(tmp_path_factory):
    """Unbalanced, with an interharmonic over its limit, and one that the grid drives."""
    values = week(negative_a=70, h17=1, h21=3.5)
    values.details["interharmonic"][:, CURRENTS] = 0.1
    values.details["interharmonic"][:, SLOT["I2"], 10] = 8
    values.details["interharmonic"][:, VOLTAGES, 10] = [0, 8 * 10.5 * SUPPLY_OHM.imag, 0]
    values.details["interharmonic"][:, CURRENTS, 12] = 9
    values.details["interharmonic"][:, VOLTAGES, 12] = 4
    values.details["band"][:, CURRENTS, :10] = 0.4
    values.details["pst"] = 0.28
    return campaign_of(tmp_path_factory.mktemp("week"), values, *products(values))


def test_an_unconfirmed_limit_gives_an_indication_everywhere(disturbing, tmp_path):
    found, assessment = evaluated(disturbing)
    section = build(found, assessment, Wording("en"))
    entry = next(one for one in section.json.disturbances if one.kind == "unbalance")
    assert (entry.verdict, entry.indication, entry.indicative) == ("undecided", "fails", True)
    assert (entry.value, entry.limit) == pytest.approx((70, NEGATIVE_LIMIT_A), rel=2e-3)
    assert [(one.verdict, one.indication) for one in entry.results] == [("undecided", "fails")]
    assert section.json.unbalanced_power_kva == pytest.approx(48.3, rel=2e-3)
    assert "Indication only, over: Unbalance and Interharmonics." in words(section.findings)
    assert 'add "unbalance" to confirmed' in words(section.blocks)

    (tmp_path / CONCLUSIONS_FILE).write_bytes(conclusions_bytes(DISTURBANCES.conclusions(found)))
    report = ReportState("done", conclusions=read_conclusions(tmp_path))
    served = Registers(SimpleNamespace(snapshot=lambda: Snapshot(report=report)), Modbus())
    address = next(r.address for r in registers() if r.name == "disturbance.unbalance_verdict")
    decoded = struct.unpack(">4H3f", struct.pack(">10H", *served.read(address, 10)))
    assert decoded == pytest.approx((3, 4, 1, 0, 70, NEGATIVE_LIMIT_A, 48.3), rel=2e-3)


def test_an_excess_is_undecided_until_the_capacitors_are_stated(disturbing):
    settings = {"confirmed": ["interharmonics"], "all_capacitors_stated": False}
    between = all_judged(disturbing, **settings)["interharmonics"]
    assert (between.verdict, between.indication) == ("undecided", None)
    assert "Then set all_capacitors_stated" in words(part(disturbing, **settings).blocks)


def test_confirming_or_stating_a_limit_makes_it_a_verdict(disturbing):
    settings = {"confirmed": ["interharmonics"], "negative_sequence_a": 75}
    found = all_judged(disturbing, **settings)
    assert outcome(found["unbalance"]) == ("complies", None, ())
    between = found["interharmonics"]
    assert (between.verdict, between.index, between.worst.phase) == ("fails", 10, "L2")
    assert between.worst.limit == pytest.approx(INTERHARMONIC_10_A, rel=1e-3)
    assert {r.reason for r in between.results if r.check.index == 12} == {"own_part_unclear"}


def test_bands_are_judged_where_limited_and_absent_ones_prevent_a_pass(disturbing):
    assert outcome(judged(disturbing, "bands")) == ("undecided", None, ("no_limits",))
    within = {"band_current_a": {"2100": 0.5}}
    assert judged(disturbing, "bands", rules=within).verdict == "complies"
    beyond = judged(disturbing, "bands", rules={"band_current_a": {"2100": 0.5, "8900": 0.5}})
    assert (beyond.verdict, beyond.reasons, beyond.absent[0]) == (
        "undecided",
        ("not_measured",),
        4100,
    )


def test_the_measured_flicker_can_prove_compliance_and_never_an_excess(disturbing):
    found = all_judged(disturbing, plt_limit=0.2)
    assert outcome(found["pst"]) == ("complies", None, ())
    assert (found["pst"].worst.value, found["pst"].worst.measured) == (
        None,
        pytest.approx(0.28, 2e-3),
    )
    assert outcome(found["plt"]) == ("undecided", None, ("level_only",))
    assert found["voltage_change"].reasons == found["notches"].reasons == ("not_measured",)


def test_a_small_excess_of_a_high_order_gets_the_note_on_the_relaxation(disturbing):
    """Order 21 may carry 0.77 A, and 1 % of IA is 4.01 A."""
    section = part(disturbing)
    assert section.json.relaxed_orders == [21]
    assert "under 1 % of the agreed current: order 21" in plain(section.findings[-1][1].text)
    assert part(disturbing, relaxation_pct=0.8).json.relaxed_orders == []


def test_a_span_counts_only_where_it_fails_for_certain(disturbing):
    """A week allows 50 values over the limit."""
    for hours, verdict in ((8, "undecided"), (9, "fails")):
        span = disturbing.within(to_us(at(1)), to_us(at(1, hours=hours)))
        found = judged(span, "unbalance", confirmed=["unbalance"])
        assert (found.verdict, found.worst.provisional) == (verdict, True)
        assert found.worst.value == pytest.approx(70, rel=2e-3)


@pytest.mark.parametrize(
    ("load_a", "negative_v", "negative_a", "moving", "indication"),
    [
        pytest.param(300, 6.9, 63 * np.exp(-1.2j), False, None, id="a motor of 300 A"),
        pytest.param(100, 6.9, 75 * np.exp(-1.2j), False, None, id="an idling motor of 380 A"),
        pytest.param(300, 6.9, 90j, False, None, id="a rectifier with a capacitor"),
        pytest.param(300, 6.9, 63, True, None, id="a motor while the grid's unbalance moves"),
        pytest.param(300, -70 * SUPPLY_OHM, 70, False, "fails", id="a single-phase load"),
        pytest.param(300, -70 * SUPPLY_OHM, 70, True, "fails", id="one that moves"),
        pytest.param(300, 4.6, -70, False, "fails", id="one on an unbalanced grid"),
    ],
)
def test_only_what_no_balanced_load_can_draw_is_blamed(
    tmp_path, load_a, negative_v, negative_a, moving, indication
):
    """Unbalance that moves between the phases leaves the mean phasors balanced."""
    values = week(60, *((0, 0) if moving else (negative_a, negative_v)), load_a=load_a)
    values.rows["unbalance_pct"][:, 0] = 100 * abs(negative_v) / 230
    more = moving * abs(negative_a) ** 2 * np.outer(FORWARD.conj(), FORWARD).astype(np.complex64)
    records = [replace(one, products=one.products + more) for one in products(values)]
    found = judged(campaign_of(tmp_path, values, *records), "unbalance")
    assert found.worst.value > NEGATIVE_LIMIT_A
    assert (found.verdict, found.indication) == ("undecided", indication)


@pytest.mark.parametrize(("negative_a", "expected"), [(70, ()), (20, ("lower_bound",))])
def test_an_import_s_mean_phasors_can_fail_and_never_pass(tmp_path, negative_a, expected):
    campaign = logged(tmp_path, make_site(), week(negative_a=negative_a))
    found = judged(campaign, "unbalance", confirmed=["unbalance"])
    assert (found.verdict, found.reasons) == ("undecided" if expected else "fails", expected)
    assert found.lower_bound and found.worst.value == pytest.approx(negative_a, rel=5e-3)


def test_rows_of_another_interval_decide_nothing(tmp_path):
    note = Note(to_us(at()), IMPORT_NOTE, {"other_interval_s": 900})
    campaign = logged(tmp_path, make_site(), note, week(144, negative_a=70))
    found = judged(campaign, "unbalance", confirmed=["unbalance"])
    assert outcome(found) == ("undecided", None, ("other_interval",))


def test_time_without_current_is_no_pass_until_it_is_confirmed(tmp_path):
    values = week()
    values.rows["magnitude"][300:600, CURRENTS] = 0
    values.details["interharmonic"][:, CURRENTS] = 0.1
    campaign = campaign_of(tmp_path, values)
    assert outcome(judged(campaign, "interharmonics")) == ("undecided", None, ("no_current",))
    assert 'add "no_current I1 I2 I3" to confirmed' in words(part(campaign).blocks)
    closed = ["no_current I1 I2 I3"]
    assert judged(campaign, "interharmonics", wiring=closed).indication == "complies"


def test_a_reversed_clamp_is_no_unbalance_and_leaves_magnitudes_alone(tmp_path):
    values = week()
    values.rows["angle_deg"][:, SLOT["I2"], 1] += 180
    values.details["interharmonic"][:, CURRENTS] = 0.1
    campaign = campaign_of(tmp_path, values, *products(values))
    found = all_judged(campaign, confirmed=["unbalance"])
    assert found["unbalance"].verdict == "undecided"
    assert found["unbalance"].reasons[0].startswith("wiring_")
    assert found["interharmonics"].indication == "complies"


def test_voltage_changes_are_judged_by_size_and_rate(tmp_path):
    """Days 1 to 7 hold four changes of 4 %, day 8 holds 16, and day 9 one of 7 % in a dip."""
    values = week(9 * 144)
    values.rows["flags"][1200] = Flag.DIP
    steps_pct = {10: [2.5] * 16, 500: [4] * 4, 1050: [4] * 8, 1100: [4] * 8, 1200: [7]}
    campaign = campaign_of(tmp_path, values, *load_changes(values, steps_pct))

    @cache
    def days(first, last):
        return campaign.within(to_us(at(first)), to_us(at(last)))

    def over(first_day, last_day, **settings):
        found = judged(days(first_day, last_day), "voltage_change", **settings)
        return found.verdict, round(found.worst.value, 2), found.worst.limit

    assert over(0, 1) == ("undecided", 2.5, 3)
    assert over(0, 7) == ("complies_with_risk", 4, 6)
    assert over(0, 7, rare_voltage_change_pct=5) == ("complies", 4, 5)
    assert over(7, 8) == ("fails", 4, 3)
    assert over(8, 9) == ("fails", 7, 6)


def test_a_change_before_the_first_midnight_counts(tmp_path):
    values = values_of(balanced(names=SIX), 200, start=at(hours=-2))
    found = judged(campaign_of(tmp_path, values, *load_changes(values, {1: [8]})), "voltage_change")
    assert (found.verdict, found.worst.value) == ("fails", pytest.approx(8, rel=1e-3))


@pytest.mark.parametrize(
    ("depth_pct", "width_s", "own", "expected"),
    [
        (8, 5e-4, True, ("complies", None, ())),
        (8, 1e-4, True, ("undecided", None, ("lower_bound",))),
        (12, 1e-4, True, ("fails", None, ())),
        (30, 5e-4, False, ("undecided", None, ("lower_bound",))),
    ],
)
def test_a_notch_that_is_not_resolved_can_fail_and_never_pass(
    tmp_path, depth_pct, width_s, own, expected
):
    values = week(WEEK if depth_pct != 12 else 2)
    campaign = campaign_of(tmp_path, values, *notches(values, depth_pct, width_s, own))
    found = judged(campaign, "notches", confirmed=["notches"])
    assert outcome(found) == expected
    assert (found.worst.value, found.worst.measured) == (depth_pct * own, depth_pct)


def test_seeing_no_notch_passes_only_where_a_short_one_would_have_shown(tmp_path):
    """Behind 12 kHz, 20 µs of a 10 % notch leave an edge of over 2 %. Roughness hides that."""
    values, none = week(), np.zeros((0, 3), np.float32)
    for name, least_edge_pct, outcomes in (
        ("smooth", 1, {20: ("complies", None, ()), 5: ("undecided", None, ("lower_bound",))}),
        ("rough", 3, {20: ("undecided", None, ("lower_bound",))}),
    ):
        found = 2 / 12e3, none.astype(np.int8), none[:, 0], none[:, 0], none, none, least_edge_pct
        records = (Notches(*stamp(values, row), *found) for row in range(WEEK))
        campaign = campaign_of(tmp_path / name, values, *records)
        for width_us, expected in outcomes.items():
            settings = {"confirmed": ["notches"], "shortest_notch_us": width_us}
            assert outcome(judged(campaign, "notches", **settings)) == expected
