"""Trend and season of weekly reserves, and when they reach zero.

The model is a straight line plus one sine wave a year, fitted by least squares. Neighbouring weeks
resemble each other, so the ranges count them as fewer independent ones: n·(1 − ρ)/(1 + ρ).
"""

from dataclasses import dataclass
from datetime import date, timedelta
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Course = Literal["too_short", "steady", "growing", "shrinking", "used_up"]

#: Three years. Older weeks say little of the installation as it is today.
FITTED_WEEKS = 157
#: Five years. No date is given beyond them.
HORIZON_WEEKS = 261
YEAR_WEEKS = 52
#: Each quarter of the year needs this many of its 13 weeks, in any year, or the season is a guess.
_WEEKS_PER_QUARTER = 7
_FEWEST_WEEKS = 40
#: One side of a 90 % range.
_Z = NormalDist().inv_cdf(0.95)
_HIGHEST_CORRELATION = 0.9
#: In percentage points a year. Less than this is rounding, however exact the fit.
_SMALLEST_SLOPE = 0.01
_YEARS_PER_WEEK = 7 / 365.25
_TERMS = 4

#: The weeks of a fit and of its forecast, counted from the point's last one.
PAST = np.arange(1 - FITTED_WEEKS, 1)
FUTURE = np.arange(HORIZON_WEEKS + 1)


@dataclass(frozen=True)
class Outlook:
    course: Course
    #: How many weeks it rests on.
    weeks: int
    #: The change of the reserve in percentage points a year, and half the width of its range.
    slope_pct: float | None = None
    slope_range_pct: float | None = None
    #: How far the season moves the reserve to each side, and the month in which it is lowest.
    season_pct: float | None = None
    lowest_month: int | None = None
    #: The week in which a shrinking reserve runs out, and its range. None beyond the horizon.
    runs_out: date | None = None
    earliest: date | None = None
    latest: date | None = None


def _terms(weeks: NDArray[np.int64]) -> Floats:
    years = weeks * _YEARS_PER_WEEK
    turn = 2 * np.pi * years
    return np.column_stack([np.ones(len(years)), years, np.cos(turn), np.sin(turn)])


def _products(terms: Floats) -> Floats:
    return (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)


def _covers_a_year(known: NDArray[np.bool_]) -> NDArray[np.bool_]:
    week_of_year = (-PAST * _YEARS_PER_WEEK % 1 * YEAR_WEEKS).astype(int)
    seen = known @ (week_of_year[:, None] == np.arange(YEAR_WEEKS)).astype(np.float32) > 0
    quarters = seen.reshape(len(known), 4, YEAR_WEEKS // 4).sum(axis=2)
    reaches_back = known[:, PAST <= 1 - YEAR_WEEKS].any(axis=1)
    enough = (known.sum(axis=1) >= _FEWEST_WEEKS) & (quarters.min(axis=1) >= _WEEKS_PER_QUARTER)
    return np.asarray(reaches_back & enough)


def _student(freedom: Floats) -> Floats:
    """Student's t that goes with `_Z`, by Abramowitz and Stegun, 26.7.5."""
    first, second = (_Z**3 + _Z) / 4, (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / 96
    third = (3 * _Z**7 + 19 * _Z**5 + 17 * _Z**3 - 15 * _Z) / 384
    return _Z + first / freedom + second / freedom**2 + third / freedom**3


class TrendFit:
    """Fits many points at once. `reserves_pct` has a row for each and a column for each of
    `PAST`, with NaN where a week is missing."""

    def __init__(self, reserves_pct: Floats) -> None:
        known = np.isfinite(reserves_pct)
        self._counts, self.supported = known.sum(axis=1), _covers_a_year(known)
        weights = known[self.supported].astype(float)
        values = np.where(known, reserves_pct, 0)[self.supported]
        terms, count = _terms(PAST), weights.sum(axis=1)
        inverse = np.linalg.inv((weights @ _products(terms)).reshape(-1, _TERMS, _TERMS))
        self._factors = (inverse @ (values @ terms)[:, :, None])[:, :, 0]
        residuals = (values - self._factors @ terms.T) * weights
        variance = (residuals**2).sum(axis=1) / count
        pairs = (weights[:, 1:] * weights[:, :-1]).sum(axis=1)
        lagged = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1)
        rho = lagged / np.maximum(pairs * variance, 1e-12)
        # The fit absorbs part of any slow scatter, which makes the residuals' ρ too low.
        rho = np.clip(rho + (_TERMS * (1 + rho) + 2 * rho) / count, 0, _HIGHEST_CORRELATION)
        freedom = np.maximum(count * (1 - rho) / (1 + rho) - _TERMS, 2)
        scale = variance * count / freedom * _student(freedom) ** 2
        #: The covariance of the factors, scaled so that its roots are half a range's width.
        self._spread = inverse * scale[:, None, None]

    def curves(self, weeks: NDArray[np.int64]) -> tuple[Floats, Floats]:
        """The fitted reserve of the supported points, and half the width of its range."""
        terms = _terms(weeks)
        squares = self._spread.reshape(-1, _TERMS**2) @ _products(terms).T
        return self._factors @ terms.T, np.sqrt(np.maximum(squares, 0))

    def outlooks(self, last_weeks: list[date]) -> list[Outlook]:
        """`last_weeks` holds the first day of each point's last week."""
        found = [Outlook("too_short", count) for count in self._counts.tolist()]
        middle, half = self.curves(FUTURE)
        empty = np.stack([middle, middle - half, middle + half], axis=1) <= 0
        ahead = np.where(empty.any(axis=2), empty.argmax(axis=2), -1).tolist()
        lowest_pct = self.curves(PAST[-YEAR_WEEKS:])[0].min(axis=1)
        for row, index in enumerate(np.flatnonzero(self.supported).tolist()):
            _, slope, cosine, sine = self._factors[row].tolist()
            slope_range, last = float(self._spread[row, 1, 1]) ** 0.5, last_weeks[index]
            course: Course = "steady"
            if abs(slope) > max(slope_range, _SMALLEST_SLOPE):
                course = "growing" if slope > 0 else "shrinking"
            if (middle[row, 0] if course == "growing" else lowest_pct[row]) <= 0:
                course = "used_up"
            trough_days = 3.5 + np.arctan2(-sine, -cosine) / (2 * np.pi) * 365.25
            season = float(np.hypot(cosine, sine))
            # A season within its own uncertainty has no month worth naming.
            is_clear = season**2 > max(np.trace(self._spread[row, 2:, 2:]), _SMALLEST_SLOPE**2)
            dates = [
                last + timedelta(weeks=weeks) if weeks >= 0 and course == "shrinking" else None
                for weeks in ahead[row]
            ]
            month = (last + timedelta(days=trough_days)).month if is_clear else None
            found[index] = Outlook(
                course, found[index].weeks, slope, slope_range, season, month, *dates
            )
        return found
