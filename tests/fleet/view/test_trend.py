"""Trend, season and the date at which a reserve runs out, against curves whose truth is known."""

from datetime import date, timedelta

import numpy as np
import pytest

from pocmeter.fleet.view.trend import FITTED_WEEKS, TrendFit

LAST = date(2025, 6, 30)
YEARS = np.arange(1 - FITTED_WEEKS, 1) * 7 / 365.25


def outlooks(reserves, weeks=FITTED_WEEKS):
    table = np.array(reserves, ndmin=2)
    table[:, : FITTED_WEEKS - weeks] = np.nan
    return TrendFit(table).outlooks([LAST] * len(table))


def scatter(count, rho, size=3):
    noise = np.random.default_rng(5).normal(0, size, (count, FITTED_WEEKS))
    for week in range(1, FITTED_WEEKS):
        noise[:, week] = rho * noise[:, week - 1] + (1 - rho**2) ** 0.5 * noise[:, week]
    return noise


def test_a_straight_line_runs_out_where_it_meets_zero():
    (found,) = outlooks(25 - 10 * YEARS, 52)
    assert (found.course, found.lowest_month) == ("shrinking", None)
    assert found.slope_pct == pytest.approx(-10)
    # 2.5 years are 130.4 weeks.
    assert found.earliest == found.runs_out == found.latest == LAST + timedelta(weeks=131)


def test_the_reserve_runs_out_in_its_worst_season_before_its_mean_does():
    def reserve(years):
        return 22 - 8 * years - 12 * np.cos(2 * np.pi * (years - 0.54))  # lowest in mid-January

    (found,) = outlooks(reserve(YEARS), 80)
    assert (found.slope_pct, found.season_pct) == pytest.approx((-8, 12))
    assert found.lowest_month == 1
    days = next(day for day in range(2000) if reserve(day / 365.25) <= 0)
    assert 0 <= (found.runs_out - LAST).days - days < 7
    assert found.runs_out.year == 2026


def test_half_a_season_is_not_taken_for_a_trend():
    season = 40 + 15 * np.sin(2 * np.pi * YEARS)
    assert outlooks(season, 52)[0].course == "steady"
    assert outlooks(season, 51)[0].course == "too_short"


def test_years_without_a_winter_support_no_trend():
    line = np.where(abs(-YEARS % 1 - 0.5) < 0.2, np.nan, 30 - 5 * YEARS)
    (found,) = outlooks(line)
    assert found.weeks > 90
    assert (found.course, found.slope_pct, found.runs_out) == ("too_short", None, None)


@pytest.mark.parametrize(
    ("now", "slope", "course"), [(-2, -5, "used_up"), (3, 9, "growing"), (60, -5, "shrinking")]
)
def test_no_date_is_given_in_the_past_or_beyond_five_years(now, slope, course):
    (found,) = outlooks(now + slope * YEARS)
    assert (found.course, found.runs_out) == (course, None)


@pytest.mark.parametrize("rho", [0, 0.6])
@pytest.mark.parametrize("weeks", [52, 104, 157])
def test_nine_ranges_in_ten_hold_the_truth(weeks, rho):
    found = outlooks(45 - 30 * YEARS + scatter(2000, rho), weeks)
    slopes = np.mean([abs(each.slope_pct + 30) <= each.slope_range_pct for each in found])
    truth = LAST + timedelta(weeks=79)
    dated = [each for each in found if each.runs_out]
    dates = np.mean([each.earliest <= truth <= (each.latest or date.max) for each in dated])
    assert 0.86 < slopes < 0.97
    assert 0.86 < dates < 0.98
    assert len(dated) > 1700


def test_scatter_alone_seldom_shrinks():
    found = outlooks(40 + scatter(2000, 0.5), 104)
    assert np.mean([each.course == "shrinking" for each in found]) < 0.07
