"""Days, weeks, coverage, and the campaign's verdict."""

import json
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from support.emission import (
    LONG,
    SHORT,
    ZURICH,
    assessed,
    at,
    balanced,
    day_of_currents,
    logged,
    result,
    spectrum,
    values_of,
    week_of,
)
from support.sites import make_site

from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.json_part import emission_json
from pocmeter.evaluate.emission.live import standing
from pocmeter.evaluate.emission.result import Notice
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.measure.calendar import local_span
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.base import Note, to_us
from pocmeter.records.values import CURRENTS, SLOT, TOTAL, Flag
from pocmeter_drivers.errors import InputError

SITE, RESCALED = make_site(), make_site(sensors={"current_ratio": 0.1})
#: The sample site may draw 58 A of order 5.
MODEST, EXCESSIVE = spectrum(100, h5=20), spectrum(100, h5=400)


def outline(periods):
    return [(str(period.start), period.whole, period.verdict) for period in periods]


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Zurich", date(2022, 3, 27), 23),
        ("Europe/Zurich", date(2022, 10, 30), 25),
        ("America/Havana", date(2022, 3, 13), 23),
        ("America/Havana", date(2022, 11, 6), 25),
        ("America/Santiago", date(2022, 4, 2), 25),
    ],
)
def test_days_around_clock_changes_even_at_midnight(zone, day, hours):
    lengths = [local_span(day + timedelta(n), ZoneInfo(zone)).expected(SHORT) for n in (-1, 0, 1)]
    assert lengths == [28800, 1200 * hours, 28800]


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 27, 23), (10, 30, 25)])
def test_the_day_of_a_clock_change_is_listed_once_with_all_its_values(tmp_path, month, day, hours):
    eve = datetime(2022, month, day - 1, 23, 59, tzinfo=ZURICH)
    values = day_of_currents(MODEST, eve, 20 + 1200 * hours + 20)
    values.rows["magnitude"][20:-20, CURRENTS, 5] = 30
    days = assessed(tmp_path, SITE, values).days
    assert [(period.start.day, period.whole, period.coverage.valid) for period in days] == [
        (day - 1, False, 20),
        (day, True, 1200 * hours),
        (day + 1, False, 20),
    ]
    assert (days[1].coverage.pct, days[1].verdict) == (100, "complies")
    amperes = [result(period, 5).current.value for period in days]
    assert amperes == pytest.approx([20, 30, 20], rel=1e-3)


def test_a_week_with_a_clock_change_is_seven_local_days(tmp_path):
    start = datetime(2022, 3, 24, tzinfo=ZURICH)
    assessment = assessed(tmp_path, SITE, values_of(balanced(), 1002, LONG, start))
    assert outline(assessment.periods) == [("2022-03-24", True, "complies")]
    assert assessment.weeks[0].coverage.expected == 1002
    assert (assessment.verdict, assessment.notices) == ("complies", (Notice.NO_3S_VALUES,))


def test_weeks_start_at_the_first_midnight_and_a_part_cannot_hold_back_a_pass(tmp_path):
    values = values_of(balanced(current=MODEST), 60 + 2 * 1008 + 300, LONG, at(-1, hours=14))
    values.rows["magnitude"][:60, CURRENTS, 5] = values.rows["magnitude"][-50:, CURRENTS, 5] = 400
    assessment = assessed(tmp_path, SITE, values)
    assert outline(assessment.weeks) == [
        ("2022-05-02", True, "complies"),
        ("2022-05-09", True, "complies"),
        ("2022-05-16", False, "undecided"),
    ]
    assert assessment.verdict == "complies"
    assert result(assessment.weeks[2], 5).utilisation_pct > 600
    assert assessment.weeks[2].reason == Reason.PART_PERIOD


def test_a_week_less_ten_minutes_is_no_week(tmp_path):
    assessment = assessed(tmp_path, SITE, week_of(current=MODEST).part(slice(1007)))
    assert (assessment.verdict, assessment.reasons) == ("undecided", (Reason.NO_WHOLE_WEEK,))
    assert {summary.verdict for summary in assessment.orders} == {"undecided"}


@pytest.mark.parametrize(("late_s", "verdict"), [(0.2, "fails"), (600, "undecided")])
def test_a_part_day_does_not_fail_by_its_own_percentile(tmp_path, late_s, verdict):
    """Of 28 800 values the 289th largest counts, and of 28 600 the 287th."""
    values = day_of_currents(MODEST, at(seconds=late_s))
    values.rows["magnitude"][: 289 if verdict == "fails" else 288, CURRENTS, 5] = 400
    assessment = assessed(tmp_path, SITE, values)
    assert (assessment.days[0].verdict, assessment.verdict) == ("fails", verdict)
    assert Notice.NO_10MIN_VALUES in assessment.notices

    tracker = DayTracker(SITE)
    finished = tracker.add(values) + tracker.add(day_of_currents(MODEST, at(1, minutes=5), 100))
    live = standing(SITE, tracker.current(), finished)
    assert (live.verdict, live.days) == (verdict, {"2022-05-02": "fails"})
    assert (live.today[7, "L1"], live.worst_order) == ("complies", 5)
    assert standing(make_site(supply={"use_estimate": True}), None, finished).verdict == "undecided"


@pytest.mark.parametrize(("lost", "verdict"), [(100, "complies"), (101, "undecided")])
def test_gaps_flags_and_exclusions_all_count_against_coverage(tmp_path, lost, verdict):
    week = week_of(current=MODEST)
    week.rows["flags"][10:30], week.rows["flags"][30:40] = Flag.DIP, Flag.CLIPPED | Flag.DIP
    exclusion = {"start": "2022-05-04 00:05", "end": "2022-05-04 04:55", "reason": "Filter test"}
    present = np.r_[:500, 500 + lost - 60 : 1008]
    note = Note(to_us(at(minutes=5000)), "gap", {"reason": "overrun"})
    site = make_site(assessment={"exclude": [exclusion]})
    assessment = assessed(tmp_path, site, week.part(present), note)
    period = assessment.weeks[0]
    coverage = period.coverage
    assert (coverage.flagged, coverage.excluded, coverage.missing) == (30, 30, lost - 60)
    assert coverage.flags == {Flag.DIP: 30, Flag.CLIPPED: 10}
    assert (assessment.verdict, period.provisional) == (verdict, verdict == "undecided")
    assert result(period, 5).current.value == pytest.approx(20, rel=1e-3)
    assert [(gap.duration_s, gap.reason) for gap in assessment.gaps] == [
        (600 * (lost - 60), "overrun")
    ]
    assert [(run.duration_s, run.flags) for run in assessment.flagged] == [
        (18000, Flag.DIP | Flag.CLIPPED)
    ]
    assert [(x.duration_s, x.reason) for x in assessment.exclusions] == [(17400, "Filter test")]


def test_flagged_values_are_not_ranked(tmp_path):
    week = week_of(current=MODEST)
    week.rows["flags"][:80], week.rows["magnitude"][:80, CURRENTS, 5] = Flag.SWELL, 400
    assert assessed(tmp_path, SITE, week).verdict == "complies"


def test_a_day_without_values_is_undecided(tmp_path):
    assessment = assessed(tmp_path, SITE, week_of(), day_of_currents(MODEST, at(1), 10))
    reasons = [period.reason for period in assessment.days]
    assert reasons == [Reason.NO_DATA, Reason.LOW_COVERAGE, *[Reason.NO_DATA] * 5]
    assert (assessment.weeks[0].verdict, assessment.verdict) == ("complies", "undecided")


def test_years_without_values_do_not_fill_the_report(tmp_path):
    stray = day_of_currents(MODEST, datetime(2020, 1, 1, 12, tzinfo=ZURICH), 5)
    assessment = assessed(tmp_path, SITE, stray, day_of_currents(MODEST, at(), 5))
    assert len(assessment.periods) < 20
    assert (assessment.verdict, len(assessment.gaps)) == ("undecided", 1)


@pytest.mark.parametrize(
    ("count", "second", "verdict"), [(1008, EXCESSIVE, "fails"), (880, MODEST, "undecided")]
)
def test_repeated_time_is_ranked_but_does_not_make_up_for_a_gap(tmp_path, count, second, verdict):
    """After the clock stepped back, an excess must not hide behind the first values."""
    present = np.r_[: count - 1, 1007]
    with LogWriter(tmp_path, SITE) as writer:
        for current in (MODEST, second, MODEST):
            writer.begin_timeline()
            writer.append(week_of(current=current).part(present))
    assessment = assess(open_campaign(tmp_path))
    coverage = assessment.weeks[0].coverage
    assert (coverage.valid, coverage.repeated, assessment.verdict) == (count, 2 * count, verdict)
    assert Notice.REPEATED_VALUES in assessment.notices


def test_the_overlap_at_each_tick_is_neither_a_repeat_nor_a_gap(tmp_path):
    values = day_of_currents(MODEST, count=3 * 201)
    tick, block = np.divmod(np.arange(3 * 201), 201)
    values.rows["start_us"] = to_us(at()) + 600_000_000 * tick + 2_999_000 * block
    values.rows["end_us"] = values.rows["start_us"] + 2_999_000
    assessment = assessed(tmp_path, SITE, values)
    assert (assessment.days[0].coverage.valid, assessment.gaps) == (603, ())


def test_live_and_later_percentiles_agree_however_the_values_arrive(tmp_path):
    values = values_of(balanced(spectrum(230, h5=4j), MODEST), 600, SHORT, at(minutes=-10))
    values.rows["magnitude"] *= np.random.default_rng(2).uniform(1, 1.05, (600, 8, 51))
    values.rows["flags"][300:310] = Flag.GAP
    campaign = logged(tmp_path, SITE, values)
    singly, at_once = DayTracker(SITE), DayTracker(SITE)
    finished = [
        day
        for batch in campaign.values(SHORT)
        for n in range(len(batch.rows))
        for day in singly.add(batch.part(slice(n, n + 1)))
    ]
    assert [(day.day, day.values) for day in finished] == [("2022-05-01", 200)]
    assert [day.values for day in at_once.add(values)] == [200]
    today, later = singly.current(), result(assess(campaign).days[1], 5)
    assert (today.values, today.dropped) == (400, 10)
    figures = (later.current, later.magnitude, later.difference)
    assert today.table[:, 0, 5][["p2", "exact"]].tolist() == [(f.p2, f.value) for f in figures]


def test_logged_percentiles_stand_in_for_values_that_retention_dropped(tmp_path):
    tracker = DayTracker(SITE)
    tracker.add(day_of_currents(EXCESSIVE, at(2)))
    campaign = logged(tmp_path, SITE, week_of(), tracker.current())
    assessment = assess(campaign)
    assert (assessment.verdict, assessment.days[2].verdict) == ("fails", "fails")
    assert Notice.LOGGED_PERCENTILES_USED in assessment.notices
    assert assess(campaign, make_site(sensors={"current_ratio": 0.1})).verdict == "undecided"


@pytest.mark.parametrize(
    ("first", "then", "hours", "stands_in"),
    [
        (RESCALED, SITE, 0, True),
        (RESCALED, SITE, 12, False),
        (SITE, RESCALED, 12, False),
        (SITE, RESCALED, 24, True),
    ],
)
def test_logged_percentiles_stand_in_only_for_a_day_under_the_assessed_site(
    tmp_path, first, then, hours, stands_in
):
    """The site changes that many hours into Wednesday."""
    tracker, week, row = DayTracker(SITE), week_of(), 6 * (48 + hours)
    tracker.add(day_of_currents(MODEST, at(2)))
    with LogWriter(tmp_path, first) as writer:
        writer.append(week.part(slice(row)))
        writer.change_site(then)
        writer.append(week.part(slice(row, None)))
        writer.append(tracker.current())
    assessment = assess(open_campaign(tmp_path), SITE)
    assert assessment.days[2].reason == (None if stands_in else Reason.NO_DATA)
    assert (Notice.LOGGED_PERCENTILES_USED in assessment.notices) == stands_in


def test_a_campaign_without_values_is_refused(tmp_path):
    with pytest.raises(InputError, match="nothing to assess"):
        assessed(tmp_path, SITE, Note(to_us(at()), "start"))


def test_plots_and_power_use_rest_on_the_valid_values(tmp_path):
    week = week_of(voltage=spectrum(230, h5=4), current=EXCESSIVE)
    week.rows["magnitude"][:, SLOT["U2"], 7] = np.arange(1, 1009)
    week.rows["s_va"][:, TOTAL] = 100 * np.arange(1, 1009)
    week.rows["flags"][1000:] = Flag.DIP
    assessment = assessed(tmp_path, SITE, week)
    use, spread = assessment.power_use, assessment.spectrum
    assert (use.mean_kva, use.p95_kva, use.max_kva) == pytest.approx((50.05, 95, 100), rel=1e-3)
    statistics = [figures[SLOT["U2"], 7] for figures in vars(spread).values()]
    assert statistics == pytest.approx([1, 10, 500.5, 990, 1000], rel=1e-3)
    assert [summary.order for summary in assessment.critical_orders] == [5]
    series = assessment.series[5]
    assert series.current_a[:1000] == pytest.approx(400, rel=1e-3)
    assert series.voltage_phasor_v[0] == pytest.approx(4 * np.exp([0, 2.0944j, -2.0944j]), rel=1e-3)
    assert np.isnan(series.difference_v[1000:]).all()


def test_the_json_has_its_fixed_form(tmp_path):
    week = week_of(current=spectrum(100, h5=200))
    week.rows["flags"][3] = Flag.DIP
    text = emission_json(assessed(tmp_path, SITE, week)).model_dump_json()
    document = json.loads(text)
    (period,) = document["periods"]
    assert document["verdict"] == "fails"
    assert (period["kind"], period["start"], period["whole"]) == ("week", "2022-05-02", True)
    assert len(period["results"]) == 39 * 3
    fifth = period["results"][9]
    assert (fifth["order"], fifth["phase"], fifth["verdict"]) == (5, "L1", "fails")
    # 13.1 ‰ × √(24500 / 277) × 401.4 A / 0.85
    assert fifth["current"] == pytest.approx(100 * 200 / 58.18, rel=1e-3)
    assert fifth["magnitude"] > 100 and fifth["difference"] is None
    assert document["flagged"] == [
        {"start": "2022-05-02T00:30:00+02:00", "duration_s": 600, "flags": ["dip"]}
    ]
