"""A pass needs evidence: time without current, told from a small load, and its confirmation."""

import numpy as np
import pytest
from support.emission import (
    LONG,
    SHORT,
    assessed,
    at,
    balanced,
    day_of_currents,
    logged,
    result,
    spectrum,
    values_of,
)
from support.reports import reported, words
from support.sites import make_site

from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.live import standing
from pocmeter.evaluate.no_current import CurrentWatch
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.measure.presence import Presence, grades
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.values import CURRENTS, ORDERS, SLOT, Flag

#: It has agreed 401 A, and may draw 58 A of order 5.
SITE = make_site()
SIX = ("U1", "U2", "U3", "I1", "I2", "I3")
MODEST = spectrum(100, h5=20)
HOUR = np.arange(1008) / 6


def noise(shape, size_a=0.005):
    rng = np.random.default_rng(1)
    return size_a * (rng.normal(size=(*shape, ORDERS)) + 1j * rng.normal(size=(*shape, ORDERS)))


def week(idle, standby=0, clamps=SIX[3:], current=MODEST):
    """Where `idle`, the clamps show noise on top of the `standby` spectrum."""
    channels = balanced(current=current, names=SIX)
    resting = balanced(current=standby * np.ones(ORDERS))
    for name in clamps:
        channels[name] = np.where(idle[:, None], resting[name] + noise((1008,)), channels[name])
    return values_of(channels, 1008)


def between(first_h, last_h):
    return np.isin(np.arange(1008), range(round(6 * first_h), round(6 * last_h)))


def hours_without_current(values):
    watch = CurrentWatch(SITE)
    watch.add(values)
    return [(round(span.duration_s / 3600, 2), span.measured) for span in watch.spans()]


@pytest.mark.parametrize("lacking", ["nothing", "fundamental", "fundamental and RMS"])
@pytest.mark.parametrize(
    ("current", "noise_a", "expected"),
    [
        (spectrum(), 0, Presence.NONE),
        (spectrum(), 0.005, Presence.NONE),
        (spectrum(), 0.3, Presence.NONE),
        # Hum from the conductors nearby.
        (spectrum(0.3), 0.005, Presence.NONE),
        # 410 W of power supplies.
        (spectrum(0.6, h3=0.3, h5=0.2), 0.005, Presence.FAINT),
        (MODEST, 0.3, Presence.CLEAR),
    ],
)
def test_noise_is_told_from_a_small_load(current, noise_a, expected, lacking):
    values = values_of({name: current + noise((50,), noise_a) for name in SIX[3:]}, 50)
    magnitude = values.rows["magnitude"]
    if lacking != "fundamental and RMS":
        values.rows["rms"] = np.linalg.norm(magnitude, axis=2)
    if lacking != "nothing":
        magnitude[..., 1] = np.nan
    assert np.mean(grades(values, SITE) == expected) > 0.95


@pytest.mark.parametrize("orders", [range(2, 41), range(3, 26, 2)])
def test_an_export_of_harmonics_alone(orders):
    """They stay below 1 % of the agreed current all week, and the noise is above the threshold."""
    values = week(between(48, 96), noise((), 0.1), current=spectrum(100, h5=2) + noise((), 0.1))
    values.rows["magnitude"][..., np.setdiff1d(range(ORDERS), orders)] = np.nan
    assert hours_without_current(values) == [(48, False)]


def test_a_small_fundamental_without_a_steady_angle_is_noise():
    values = values_of(balanced(current=spectrum(1)), 2)
    values.rows["prevailing"][:, CURRENTS, 1] = [[0.1], [0.9]]
    assert grades(values, SITE)[:, 0].tolist() == [Presence.NONE, Presence.FAINT]


def test_a_day_without_current_is_not_measured_wherever_it_begins():
    assert hours_without_current(week(between(30, 54))) == [(24, False)]
    assert hours_without_current(week(between(30, 53.8))) == [(23.83, True)]


def test_neither_a_gap_nor_a_flag_nor_a_blip_ends_it_but_a_load_does():
    values = week(between(30, 60))
    values.rows["magnitude"][[200, 300], CURRENTS, 1] = [[1], [100]]
    values.rows["flags"][300] = Flag.CLIPPED
    assert hours_without_current(values.part(~between(40, 43))) == [(30, False)]
    values.rows["flags"][300] = 0
    assert hours_without_current(values) == [(20, True), (9.83, True)]


def test_a_faint_current_throughout_a_working_day_is_none():
    """The week begins on a Monday."""
    assert hours_without_current(week(between(97, 168), spectrum(1))) == []
    assert hours_without_current(week(between(96, 168), spectrum(1))) == [(72, False)]
    assert hours_without_current(week(between(20, 50), spectrum(3))) == [(30, False)]


@pytest.mark.parametrize("noise_a", [1, 3, 10])
def test_loud_noise_is_no_current_either(noise_a):
    values = values_of({name: noise((200,), noise_a) for name in SIX[3:]}, 200)
    assert hours_without_current(values) == [(33.33, False)]


@pytest.mark.parametrize(
    ("clamps", "name"), [(SIX[3:], "no_current I1 I2 I3"), (["I2"], "current_absent I2")]
)
def test_open_clamps_leave_the_week_undecided_until_confirmed(tmp_path, clamps, name):
    campaign = logged(tmp_path, SITE, week(between(48, 168), clamps=clamps))
    found = assess(campaign)
    assert (found.verdict, found.reasons) == ("undecided", (Reason.NO_CURRENT,))
    assert found.to_confirm == (name,)
    for coverage in (found.coverage[LONG], found.weeks[0].coverage):
        assert (coverage.valid, coverage.without_current, coverage.missing) == (288, 720, 0)
    confirmed = assess(campaign, make_site(wiring={"confirmed": [name]}))
    assert (confirmed.verdict, confirmed.coverage[LONG].pct) == ("complies", 100)
    other = assess(campaign, make_site(wiring={"confirmed": ["current_absent I1"]}))
    assert other.verdict == "undecided"


def test_page_one_names_the_time_and_the_confirmation(tmp_path):
    report = reported(tmp_path, SITE, week(between(48, 168)))
    assert report.data["to_confirm"] == ["no_current I1 I2 I3"]
    assert '"no_current I1 I2 I3"' in words(report.document.cover)
    assert "for 5 d from 4 May 2022 00:00: not counted" in words(report.document.cover)


def test_a_pv_plant_gets_its_verdict_and_one_sentence_on_its_nights(tmp_path):
    site = make_site(grid={"installation": "generator"})
    report = reported(tmp_path, site, week((HOUR % 24 < 8) | (HOUR % 24 >= 16), current=-MODEST))
    assert (report.data["verdict"], report.data["coverage"]["10min"]["pct"]) == ("complies", 100)
    assert words(report.document.cover).count("No current on") == 1
    assert "in 8 spells, 4.7 d in all, the longest 16 h" in words(report.document.cover)


def test_a_weekend_on_standby_gets_its_verdict(tmp_path):
    found = assessed(tmp_path, SITE, week(between(100, 168), spectrum(0.7)))
    assert (found.verdict, found.without_current) == ("complies", ())


def test_a_failure_on_another_phase_stands(tmp_path):
    values = week(between(0, 168), clamps=["I3"], current=spectrum(100, h5=400))
    found = assessed(tmp_path, SITE, values)
    assert (found.verdict, found.orders[0].phases) == ("fails", ("L1", "L2"))


def test_what_an_open_clamp_shows_cannot_fail(tmp_path):
    """Order 39 may reach 0.44 A."""
    values = week(between(0, 168), clamps=["I3"])
    values.rows["magnitude"][:, SLOT["I3"]] = 1
    assert result(assessed(tmp_path, SITE, values).weeks[0], 39, "L3").reason == Reason.NO_CURRENT


def test_days_lose_the_time_too_without_any_10_min_values(tmp_path):
    """Open from 02:00 to 02:00, which leaves the second day nine tenths."""
    values = day_of_currents(MODEST, count=2 * 28800)
    values.rows["magnitude"][2400:31200, CURRENTS] = 0
    found = assessed(tmp_path, SITE, values)
    assert [(day.reason, day.coverage.valid) for day in found.days] == [
        (Reason.NO_CURRENT, 2400),
        (None, 26400),
    ]
    assert found.coverage[SHORT].pct == 50


@pytest.fixture(scope="module")
def dead_wednesday():
    tracker = DayTracker(SITE)
    tracker.add(day_of_currents(spectrum(0.01), at(2)))
    return tracker.current()


@pytest.mark.parametrize("idle", [between(48, 72), between(0, 0)])
def test_logged_percentiles_of_a_day_without_current_are_no_pass(tmp_path, dead_wednesday, idle):
    day = assessed(tmp_path, SITE, week(idle), dead_wednesday).days[2]
    assert (day.verdict, day.reason, day.coverage.pct) == ("undecided", Reason.NO_CURRENT, 0)


def test_live_a_day_without_current_is_undecided_until_confirmed(dead_wednesday):
    confirmed = make_site(wiring={"confirmed": ["no_current I1 I2 I3"]})
    assert standing(SITE, None, [dead_wednesday]).days == {"2022-05-04": "undecided"}
    assert standing(confirmed, None, [dead_wednesday]).days == {"2022-05-04": "complies"}
