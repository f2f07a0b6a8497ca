"""Each critical order's current over the customer's power, and its range at the agreed power."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.series import apparent_kva, percentile
from pocmeter.records.values import Interval

Floats = NDArray[np.floating]

#: One day of 10-min values, and the fewest that make a level of power.
_FEWEST_VALUES, _FEWEST_IN_A_LEVEL = 144, 12
#: A level's width, as a share of the highest power.
_LEVEL_SHARE = 0.1
#: The trend runs from the highest level to the next one below this share of its power.
_LOWER_LEVEL_SHARE = 0.8
#: Two levels show a curved trend only if the lower one has this share of the higher one's power.
_CURVE_FROM_SHARE = 0.5
#: Nothing is extrapolated to more than this many times the highest level's power.
FARTHEST_FACTOR = 2.5
#: The power explains a level's currents if their 95th percentile is at most this times their 5th.
_WIDEST_SCATTER = 2.0
#: The range covers this many standard errors of each level's current.
_STANDARD_ERRORS = 2
_STEEPEST_EXPONENT = 3


class NoExtrapolation(StrEnum):
    NO_POWER = "no_power"
    TOO_FEW_VALUES = "too_few_values"
    WIRING = "wiring"
    BOTH_DIRECTIONS = "both_directions"
    #: The customer used its agreed power, so the verdict already covers it.
    REACHED = "reached"
    TOO_FAR = "too_far"
    STEADY_POWER = "steady_power"
    UNRELATED = "unrelated"


@dataclass(frozen=True)
class Extrapolation:
    """The 95th percentile of the current, were the customer to run at its agreed power."""

    #: The highest level of power, from which it starts, and the percentile there.
    from_kva: float
    from_a: float
    trend_a: float
    low_a: float
    high_a: float


@dataclass(frozen=True, eq=False)
class OrderAgainstPower:
    order: int
    #: The index of the phase with the highest current.
    phase: int
    kva: Floats
    #: What stage A judges. A value below the threshold is 0.
    current_a: Floats
    limit_a: float | None
    outcome: Extrapolation | NoExtrapolation


@dataclass(frozen=True)
class _Level:
    kva: float
    median_a: float
    error_a: float


def against_power(assessment: Assessment) -> list[OrderAgainstPower]:
    """For each critical order that has a series, the worst first."""
    kva = apparent_kva(assessment.load, assessment.site)
    valid, found = np.isfinite(kva), []
    obstacle = _obstacle(assessment, kva[valid])
    for summary in assessment.critical_orders:
        series = assessment.series.get(summary.order)
        if series is None or not np.isfinite(series.current_a).any():
            continue
        phase = int(np.nan_to_num(percentile(series.current_a, 95)).argmax())
        points = kva[valid], np.nan_to_num(series.current_a[valid, phase])
        outcome = obstacle or extrapolate(
            *points, assessment.site.grid.agreed_kva, assessment.uncertainty_pct
        )
        found.append(
            OrderAgainstPower(series.order, phase, *points, series.current_limit_a, outcome)
        )
    return found


def _obstacle(assessment: Assessment, kva: Floats) -> NoExtrapolation | None:
    load = assessment.load
    if not kva.any():
        return NoExtrapolation.NO_POWER
    if load.interval != Interval.TEN_MINUTES:
        return NoExtrapolation.TOO_FEW_VALUES
    if assessment.wiring.doubts or any(span.lasting for span in assessment.without_current):
        return NoExtrapolation.WIRING
    least_w = 1e3 * _LEVEL_SHARE * kva.max()
    if min((load.p_w > least_w).sum(), (load.p_w < -least_w).sum()) >= _FEWEST_IN_A_LEVEL:
        return NoExtrapolation.BOTH_DIRECTIONS
    return None


def extrapolate(
    kva: Floats, current_a: Floats, agreed_kva: float, uncertainty_pct: float
) -> Extrapolation | NoExtrapolation:
    """The range spans a current that stays, one in proportion to the power, and the trend."""
    if len(kva) < _FEWEST_VALUES:
        return NoExtrapolation.TOO_FEW_VALUES
    highest_kva = float(np.sort(kva)[-_FEWEST_IN_A_LEVEL])
    if highest_kva >= agreed_kva:
        return NoExtrapolation.REACHED
    width_kva = _LEVEL_SHARE * highest_kva
    in_top = kva >= highest_kva - width_kva
    top = _level(kva[in_top], current_a[in_top])
    if agreed_kva > FARTHEST_FACTOR * top.kva:
        return NoExtrapolation.TOO_FAR
    lower_kva = np.sort(kva[kva <= _LOWER_LEVEL_SHARE * top.kva])
    if len(lower_kva) < _FEWEST_IN_A_LEVEL:
        return NoExtrapolation.STEADY_POWER
    in_lower = (kva >= lower_kva[-_FEWEST_IN_A_LEVEL] - width_kva) & (kva <= lower_kva[-1])
    lower = _level(kva[in_lower], current_a[in_lower])

    slope = (top.median_a - lower.median_a) / (top.kva - lower.kva)
    levelled_a = current_a[in_top] - slope * (kva[in_top] - top.kva)
    least_a, from_a = (float(percentile(levelled_a, pct)) for pct in (5, 95))
    # A current that peaks at part load has another cause than the power, such as a bank.
    peaks_elsewhere = percentile(current_a, 95) > _WIDEST_SCATTER * from_a
    if not 0 < from_a <= _WIDEST_SCATTER * least_a or peaks_elsewhere or not top.median_a:
        return NoExtrapolation.UNRELATED

    medians_a = [top.median_a, top.median_a * agreed_kva / top.kva]
    for sign in (-_STANDARD_ERRORS, _STANDARD_ERRORS):
        top_a, lower_a = top.median_a + sign * top.error_a, lower.median_a - sign * lower.error_a
        medians_a += _trends_a((lower.kva, lower_a), (top.kva, top_a), agreed_kva)
    trend_a = _trends_a((lower.kva, lower.median_a), (top.kva, top.median_a), agreed_kva)[0]
    to_percentile, margin = from_a / top.median_a, uncertainty_pct / 100
    return Extrapolation(
        top.kva,
        from_a,
        trend_a * to_percentile,
        min(medians_a) * to_percentile * (1 - margin),
        max(medians_a) * to_percentile * (1 + margin),
    )


def _level(kva: Floats, current_a: Floats) -> _Level:
    # A median's standard error is 1.25 times a mean's.
    error_a = 1.25 * float(current_a.std()) / math.sqrt(len(current_a))
    return _Level(float(np.median(kva)), float(np.median(current_a)), error_a)


def _trends_a(lower: tuple[float, float], top: tuple[float, float], kva: float) -> list[float]:
    """At `kva`: the line through two points of power and current, and then their power law."""
    (lower_kva, lower_a), (top_kva, top_a) = lower, top
    found = [max(0, top_a + (top_a - lower_a) * (kva - top_kva) / (top_kva - lower_kva))]
    if lower_kva >= _CURVE_FROM_SHARE * top_kva and min(lower_a, top_a) > 0:
        exponent = math.log(top_a / lower_a) / math.log(top_kva / lower_kva)
        found.append(top_a * (kva / top_kva) ** min(exponent, _STEEPEST_EXPONENT))
    return found
