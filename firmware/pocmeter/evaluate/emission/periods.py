"""Walks through a campaign's days and weeks, one at a time, and judges each."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.day_cache import CacheEntry, DayCache
from pocmeter.evaluate.emission.judging import EmissionJudge
from pocmeter.evaluate.emission.result import EmissionPeriod
from pocmeter.evaluate.ledger import Ledger
from pocmeter.evaluate.no_current import CurrentlessSpan, blanked, time_in_us
from pocmeter.evaluate.vocabulary import Coverage
from pocmeter.log.reading import Reader
from pocmeter.measure.calendar import LocalSpan
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.tracking import Tracker
from pocmeter.records.layout import Rows
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import PHASE_CURRENTS, Flag, Interval, Values
from pocmeter.rules import Limits
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

#: Called with each batch of values and with which of them are valid.
Observer = Callable[[Values, NDArray[np.bool_]], None]

#: The mains may run this much faster than nominal, and so yield more values than expected.
_CAPACITY_FACTOR = 1.16
#: A longer outage is listed as a gap; a clock that was decades off must not fill the report.
_EMPTY_PERIODS_LISTED = 14


@dataclass(frozen=True, eq=False)
class Ranking:
    """A period's values under one criterion. `table` and `least` are as in `DayPercentiles`."""

    table: Rows
    least: NDArray[np.float32] | None
    coverage: Coverage


@dataclass(frozen=True, eq=False)
class _Case:
    """One criterion under one impedance."""

    judge: EmissionJudge
    impedance: SupplyImpedance
    #: By their start.
    periods: dict[int, EmissionPeriod]
    #: Whether only the verdicts are needed, as under the second impedance. That spares P².
    exact_only: bool


class PeriodWalk:
    """Judges the periods of one interval, under each of `impedances` in a single pass."""

    def __init__(
        self,
        reader: Reader,
        site: Site,
        limits: Limits,
        interval: Interval,
        impedances: Sequence[SupplyImpedance],
        cache: DayCache | None = None,
        exact_only: bool = False,
    ) -> None:
        self._cache = cache
        self._reader, self._site, self._interval = reader, site, interval
        self._cleaner = Cleaner(site)
        self._cases = [
            _Case(judge, impedance, {}, exact_only or impedance is not impedances[0])
            for impedance in impedances
            for criterion in limits.criteria
            if criterion.interval == interval
            and (judge := EmissionJudge(site, limits, criterion, impedance)).orders
        ]
        self._empty_in_a_row = 0
        #: The times without current that the next periods must not count.
        self.not_measured: Sequence[CurrentlessSpan] = ()

    def judge_values(
        self, span: LocalSpan, whole: bool, observe: Observer | None = None
    ) -> Coverage:
        """Reads and judges a period. Judging it again replaces the earlier results."""
        rankings, coverage = self.rank(span, observe)
        empty = coverage.missing == coverage.expected
        self._empty_in_a_row = self._empty_in_a_row + 1 if empty else 0
        if self._empty_in_a_row <= _EMPTY_PERIODS_LISTED:
            for case, one in zip(self._cases, rankings, strict=True):
                self._judge(case, span, whole, one.table, one.least, coverage)
        return coverage

    def rank(
        self, span: LocalSpan, observe: Observer | None = None
    ) -> tuple[list[Ranking], Coverage]:
        """Reads a period, and ranks it under each impedance and criterion."""
        entries = {case: self._cache_entry(span, case) for case in self._cases}
        found = {case: one for case in self._cases if (one := _loaded(entries[case], case))}
        lacking = [case for case in self._cases if case not in found]
        if found and not lacking and observe is None:
            return list(found.values()), found[self._cases[0]].coverage
        expected = span.expected(self._interval)
        capacity = round(expected * _CAPACITY_FACTOR)
        trackers, coverage = self._read(span, lacking, capacity, observe)
        # Room for the missing values too, or the lower bounds would be lost.
        needed = max(expected, coverage.valid + coverage.without_current) + coverage.repeated
        if needed > capacity and lacking:
            trackers, _ = self._read(span, lacking, needed, None)
        for case, tracker in zip(lacking, trackers, strict=True):
            found[case] = Ranking(
                tracker.table(), tracker.least(expected + coverage.repeated), coverage
            )
            entries[case].store(_stored(found[case], case))
        return [found[case] for case in self._cases], coverage

    def _cache_entry(self, span: LocalSpan, case: _Case) -> CacheEntry:
        if self._cache is None:
            return CacheEntry()
        blanks = [astuple(one) for one in self.not_measured if _is_near(one, span)]
        ohms = case.impedance.phase_ohm, case.impedance.neutral_ohm
        return self._cache.entry(span, self._site, case.judge.criterion.percentile, ohms, blanks)

    def judge_ranked(self, span: LocalSpan, whole: bool, ranking: Ranking) -> Coverage:
        """Judges a day whose values were ranked earlier."""
        self._empty_in_a_row = 0
        for case in self._cases:
            self._judge(case, span, whole, ranking.table, ranking.least, ranking.coverage)
        return ranking.coverage

    def judge_logged(self, span: LocalSpan, whole: bool, logged: DayPercentiles) -> Coverage:
        """Judges a day by the percentiles that the meter took under the same parameters."""
        ranked = logged.values - logged.dropped
        lost_us = time_in_us(self.not_measured, span)
        lost = min(ranked, round(lost_us / self._interval.length_us))
        expected = span.expected(self._interval)
        coverage = Coverage(expected, ranked - lost, logged.dropped, without_current=lost)
        least = self._valid_lower_bounds(logged, span)
        return self.judge_ranked(span, whole, Ranking(logged.table, least, coverage))

    def _valid_lower_bounds(
        self, logged: DayPercentiles, span: LocalSpan
    ) -> NDArray[np.float32] | None:
        """The logged lower bounds, but for phases whose clamp may have been open.

        The meter counted that time as measured, which can make those bounds too high.
        """
        during = [one for one in self.not_measured if time_in_us([one], span)]
        if logged.least is None or not during:
            return logged.least
        grid = self._site.grid
        if grid.off_busbar or grid.level == "MV" or grid.wiring == "aron":
            return None
        affected = np.isin(PHASE_CURRENTS, [name for one in during for name in one.channels])
        return np.where(affected[:, None], np.float32("nan"), logged.least)

    def periods(self, impedance: SupplyImpedance) -> list[EmissionPeriod]:
        found = (
            p for case in self._cases if case.impedance is impedance for p in case.periods.values()
        )
        return sorted(found, key=lambda period: period.start_us)

    def _read(
        self, span: LocalSpan, cases: list[_Case], capacity: int, observe: Observer | None
    ) -> tuple[list[Tracker], Coverage]:
        ledger = Ledger(self._cleaner, self._interval, self.not_measured)
        trackers = [
            Tracker(self._site, case.judge.criterion, capacity, case.impedance, case.exact_only)
            for case in cases
        ]
        batches = self._reader.values(self._interval, span.start_us, span.end_us, phasors_only=True)
        for batch in batches:
            valid, known = ledger.add(batch.rows), blanked(batch, self.not_measured)
            for tracker in trackers:
                tracker.add(known, valid)
            if observe:
                observe(batch, valid)
        return trackers, ledger.coverage(span.expected(self._interval))

    def _judge(
        self,
        case: _Case,
        span: LocalSpan,
        whole: bool,
        table: Rows,
        least: NDArray[np.float32] | None,
        coverage: Coverage,
    ) -> None:
        shortfall = case.judge.shortfall(coverage, whole)
        period = EmissionPeriod(
            "day" if self._interval == Interval.THREE_SECONDS else "week",
            span,
            whole,
            case.judge.results(table, least, coverage, shortfall),
            case.judge.criterion,
            coverage,
            shortfall,
        )
        case.periods[span.start_us] = period


def _is_near(currentless: CurrentlessSpan, span: LocalSpan) -> bool:
    """The day's last value reaches beyond its end."""
    end_us = span.end_us + Interval.TEN_MINUTES.length_us
    return currentless.start_us < end_us and currentless.end_us > span.start_us


def _stored(ranking: Ranking, case: _Case) -> dict[str, Any]:
    return {**asdict(ranking), "has_p2": not case.exact_only}


def _loaded(entry: CacheEntry, case: _Case) -> Ranking | None:
    stored = entry.load()
    if stored is None or not (stored["has_p2"] or case.exact_only):
        return None
    table, counts = stored["table"], stored["coverage"]
    if case.exact_only:
        table["p2"] = table["exact"]
    flags = {Flag(bits): count for bits, count in counts["flags"].items()}
    return Ranking(table, stored["least"], Coverage(**counts | {"flags": flags}))
