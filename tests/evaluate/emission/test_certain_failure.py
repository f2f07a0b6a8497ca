"""A failure that no missing values could undo. The sample site may draw 58 A of order 5."""

import numpy as np
import pytest
from support.emission import (
    LONG,
    assessed,
    at,
    balanced,
    day_of_currents,
    judged,
    spectrum,
    values_of,
    week_of,
)
from support.reports import reported, words
from support.sites import make_site

from pocmeter.evaluate.emission.live import standing
from pocmeter.evaluate.emission.result import Notice
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.values import CURRENTS, VOLTAGES

SITE = make_site()
MODEST = spectrum(100, h5=20)
#: 100 A of order 5 cause 2.5 V here, against a limit of 1.6 V.
OVER = balanced(current=spectrum(100, h5=100))


def with_fifth(*runs):
    """Each run is (count, amperes)."""
    amperes = np.concatenate([np.full(count, level) for count, level in runs])
    values = values_of(balanced(), len(amperes))
    values.rows["magnitude"][:, CURRENTS, 5] = amperes[:, None]
    return values


def verdict(values, site=SITE):
    return judged(site, values)[5, "L1"].verdict


@pytest.mark.parametrize(
    ("runs", "below_threshold", "expected"),
    [
        ([(51, 400)], "drop", "fails"),
        ([(50, 400)], "drop", "undecided"),
        ([(51, 400), (800, 20)], "drop", "fails"),
        ([(50, 400), (800, 20)], "drop", "undecided"),
        # 208 values at most are ranked, of which the 11th largest counts.
        ([(11, 400), (40, 20), (800, 0)], "drop", "fails"),
        ([(10, 400), (41, 20), (800, 0)], "drop", "undecided"),
        # Nothing in the gaps would leave too few above the threshold, which complies.
        ([(50, 400), (800, 0)], "drop", "undecided"),
        ([(11, 400), (40, 20), (800, 0)], "rank_lowest", "undecided"),
        ([(51, 400), (800, 0)], "rank_lowest", "fails"),
    ],
)
def test_how_many_values_settle_a_week(runs, below_threshold, expected):
    site = make_site(assessment={"below_threshold": below_threshold, "stage_b": "off"})
    assert verdict(with_fifth(*runs), site) == expected


def over_the_limit(count, adding, voltage_v=6):
    """Between 100 and 200 %. The contribution adds to the background in that many values."""
    values = values_of(OVER, count)
    contribution_deg = np.angle(-complex(1, 5 * 1.2), deg=True)
    values.rows["magnitude"][:, VOLTAGES, 5] = voltage_v
    values.rows["angle_deg"][:, 0, 5] = contribution_deg + 180 * (np.arange(count) >= adding)
    return values


@pytest.mark.parametrize(
    ("adding", "stage_b", "expected"),
    [
        (51, "both", "fails"),
        (50, "both", "undecided"),
        (51, "difference", "fails"),
        (50, "difference", "undecided"),
        (0, "magnitude", "fails"),
        (800, "off", "undecided"),
    ],
)
def test_stage_b_must_fail_for_certain_too(adding, stage_b, expected):
    site = make_site(assessment={"stage_b": stage_b})
    assert verdict(over_the_limit(800, adding), site) == expected


@pytest.mark.parametrize(("count", "expected"), [(101, "fails"), (100, "undecided")])
def test_gaps_cannot_bring_back_a_difference_index_that_lacks_a_tenth(count, expected):
    values = over_the_limit(count, 0)
    values.rows["angle_deg"] = np.nan
    assert verdict(values) == expected


def test_gaps_could_supply_the_voltages_that_make_the_difference_index_pass():
    assert verdict(over_the_limit(800, 0, voltage_v=0)) == "undecided"


def test_an_order_that_is_missing_for_long_fails_all_the_same():
    assert verdict(with_fifth((51, 400), (957, np.nan))) == "fails"
    assert verdict(with_fifth((50, 400), (958, np.nan))) == "undecided"


@pytest.mark.parametrize(("count", "expected"), [(51, "fails"), (50, "undecided")])
def test_rules_without_stages(count, expected):
    site = make_site(rules={"standard": "contract", "contract_current_a": {"5": 10}})
    assert verdict(with_fifth((count, 11), (500, 5)), site) == expected


def test_no_filling_of_the_gaps_makes_a_certain_failure_pass():
    """And for every other week, filling them with small currents or with none does."""
    rng, site = np.random.default_rng(1), make_site(assessment={"stage_b": "off"})
    seen = set()
    for _ in range(30):
        runs = [(rng.integers(70), 400), (rng.integers(60), 20), (rng.integers(770), 0)]
        gap = 1008 - sum(count for count, _ in runs)
        filled = {verdict(with_fifth(*runs, (gap, amperes)), site) for amperes in (0, 1)}
        certain = verdict(with_fifth(*runs), site) == "fails"
        assert certain == (filled == {"fails"})
        seen.add(certain)
    assert seen == {True, False}


@pytest.mark.parametrize(("count", "expected"), [(51, "fails"), (50, "complies")])
def test_the_hours_after_a_whole_week_can_fail(tmp_path, count, expected):
    assessment = assessed(tmp_path, SITE, with_fifth((1008, 20), (count, 400)))
    assert (assessment.verdict, len(assessment.weeks)) == (expected, 1 + (expected == "fails"))
    assert (Notice.FAILS_WHATEVER_IS_MISSING in assessment.notices) == (expected == "fails")


def test_page_one_shows_the_figure_that_fails_and_why_it_counts(tmp_path):
    week = values_of(balanced(current=MODEST), 1008, LONG)
    tail = values_of(balanced(current=spectrum(100, h5=291)), 60, LONG, at(7))
    report = reported(tmp_path, SITE, week, tail)
    assert report.data["verdict"] == "fails"
    assert "(500 %)" in words(report.document.cover)
    assert "could undo it" in words(report.document.cover)


@pytest.mark.parametrize(("count", "expected"), [(289, "fails"), (288, "undecided")])
def test_a_part_day_fails_live_in_the_report_and_from_its_logged_percentiles(
    tmp_path, count, expected
):
    values = day_of_currents(spectrum(100, h5=400), at(hours=12), count)
    tracker = DayTracker(SITE)
    tracker.add(values)
    day = tracker.current()
    assert standing(SITE, day, []).verdict == standing(SITE, None, [day]).verdict == expected
    assert assessed(tmp_path / "values", SITE, values).verdict == expected
    afternoon = week_of().part(slice(72, 80))
    assert assessed(tmp_path / "logged", SITE, afternoon, day).verdict == expected
