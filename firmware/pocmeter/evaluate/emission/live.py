"""Provisional verdicts from the running percentiles. Only a report's verdict is final."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.judging import EmissionJudge, current_limits_a
from pocmeter.evaluate.emission.result import OrderResult
from pocmeter.evaluate.no_current import confirmed_clamps
from pocmeter.evaluate.vocabulary import Coverage, Verdict, worst
from pocmeter.live.snapshot import Standing
from pocmeter.measure.calendar import EDGE_US, local_span
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import ORDERS, Interval
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import supply_impedance
from pocmeter.site import Site

#: The highest utilisation in percent, and its order.
Peak = tuple[float, int]


def standing(
    site: Site,
    today: DayPercentiles | None,
    finished_days: Iterable[DayPercentiles],
    earlier_peak: Peak | None = None,
) -> Standing:
    """Today is judged by its values so far. The campaign fails once a whole day has failed, or any
    day must, and is otherwise undecided: that it complies takes the week, and so a report.

    `earlier_peak` is that of the campaign's days before `finished_days`.
    """
    limits = limits_for(site)
    judge = EmissionJudge(site, limits, limits.daily, supply_impedance(site))
    finished = sorted(finished_days, key=lambda day: day.start_us)
    days = {day.day: _judged_day(site, judge, day) for day in finished}
    began_late = bool(finished) and finished[0].first_value_after_s * 1e6 > EDGE_US
    results = _results(site, judge, today, finished=False) if today else ()
    certain = any(day.certain for day in days.values()) or any(one.certain for one in results)
    failed = certain or any(day.verdict == Verdict.FAILS for day in [*days.values()][began_late:])
    # The estimated impedance is only known to a report, and may turn a day's verdict.
    failed &= not site.supply.use_estimate
    # As in the report, the part day at the start counts only until there is a whole one.
    peaks = {name: day.peak for name, day in days.items()}
    if began_late and len(finished) > 1 and earlier_peak is None:
        peaks[finished[0].day] = _counted_peak(finished[0], days[finished[0].day])
    if today:
        peaks[today.day] = _peak(results)
    worst_pct, worst_order = max(
        filter(None, [earlier_peak, *peaks.values()]), default=(None, None)
    )
    return Standing(
        verdict=(Verdict.FAILS if failed else Verdict.UNDECIDED).value,
        today={(result.order, result.phase): result.verdict.value for result in results},
        days={name: day.verdict.value for name, day in days.items()},
        day_peaks={name: peak for name, peak in peaks.items() if peak},
        worst_order=worst_order,
        worst_utilisation_pct=worst_pct,
    )


def peak_of(site: Site, finished_day: DayPercentiles) -> Peak | None:
    """None also for a part day, which does not count."""
    limits = limits_for(site)
    judge = EmissionJudge(site, limits, limits.daily, supply_impedance(site))
    return _counted_peak(finished_day, _judged_day(site, judge, finished_day))


def utilisation_pct(
    site: Site, today: DayPercentiles, field: Literal["exact", "p2"] = "exact"
) -> NDArray[np.float64]:
    """Shape (index, phase, order), of however few values; NaN without a value or a limit."""
    limits = limits_for(site)
    daily = limits.daily
    bounds = np.stack([current_limits_a(limits, daily), daily.voltage_v, np.ones(ORDERS)])
    if not limits.staged:
        bounds[-1] = np.nan
    return np.asarray(100 * today.table[field] / bounds[:, None])


class _DayVerdict(NamedTuple):
    verdict: Verdict
    #: It fails whatever its missing values were.
    certain: bool
    peak: Peak | None


def _counted_peak(day: DayPercentiles, judged: _DayVerdict) -> Peak | None:
    """A day that began late counts only if it fails for certain."""
    began_late = day.first_value_after_s * 1e6 > EDGE_US
    return None if began_late and not judged.certain else judged.peak


def _peak(results: Iterable[OrderResult]) -> Peak | None:
    measured = [(r.utilisation_pct, r.order) for r in results if r.utilisation_pct is not None]
    return max(measured, key=lambda peak: peak[0], default=None)


#: A finished day is judged once for each site, not at every new value.
_judged: WeakKeyDictionary[DayPercentiles, tuple[Site, _DayVerdict]] = WeakKeyDictionary()


def _judged_day(site: Site, judge: EmissionJudge, day: DayPercentiles) -> _DayVerdict:
    if day not in _judged or _judged[day][0] is not site:
        results = _results(site, judge, day, finished=True)
        verdict = worst(result.verdict for result in results)
        if verdict != Verdict.FAILS and {*day.without_current} - confirmed_clamps(site):
            verdict = Verdict.UNDECIDED
        _judged[day] = (
            site,
            _DayVerdict(verdict, any(one.certain for one in results), _peak(results)),
        )
    return _judged[day][1]


def _results(
    site: Site, judge: EmissionJudge, day: DayPercentiles, *, finished: bool
) -> tuple[OrderResult, ...]:
    in_all = local_span(date.fromisoformat(day.day), site.site.zone).expected(
        Interval.THREE_SECONDS
    )
    expected = in_all if finished else day.values
    coverage = Coverage(expected, day.values - day.dropped, flagged=day.dropped)
    shortfall = judge.shortfall(coverage, whole=True)
    return judge.results(day.table, day.least, coverage, shortfall, max(0, in_all - expected))
