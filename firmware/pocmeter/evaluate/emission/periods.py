"""Walks through a campaign's days and weeks, one at a time, and judges each."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
from pocmeter.records.values import PHASE_CURRENTS, Interval, Values
from pocmeter.rules import Limits
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

#: Called with each batch of values and with which of them are valid.
Observer = Callable[[Values, NDArray[np.bool_]], None]

#: The mains may run this much faster than nominal, and so yield more values than expected.
_CAPACITY_FACTOR = 1.16
#: A longer outage is listed as a gap; a clock that was decades off must not fill the report.
_EMPTY_PERIODS_LISTED = 14
#: One decodes the next batch, while the others rank this one.
_THREADS = 3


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
    #: Whether the impedance is the second one, under which only the verdicts are needed.
    is_alternative: bool


class PeriodWalk:
    """Judges the periods of one interval, under each of `impedances` in a single pass."""

    def __init__(
        self,
        reader: Reader,
        site: Site,
        limits: Limits,
        interval: Interval,
        impedances: Sequence[SupplyImpedance],
    ) -> None:
        self._reader, self._site, self._interval = reader, site, interval
        self._cleaner = Cleaner(site)
        self._cases = [
            _Case(judge, impedance, {}, impedance is not impedances[0])
            for impedance in impedances
            for criterion in limits.criteria
            if criterion.interval == interval
            and (judge := EmissionJudge(site, limits, criterion, impedance)).orders
        ]
        self._capacity = 0
        self._trackers: list[Tracker] = []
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
        expected = span.expected(self._interval)
        self._reserve(round(expected * _CAPACITY_FACTOR))
        coverage = self._rank(span, observe)
        # Room for the missing values too, or the lower bounds would be lost.
        needed = max(expected, coverage.valid + coverage.without_current) + coverage.repeated
        if needed > self._capacity:
            self._reserve(needed)
            self._rank(span, None)
        in_all = expected + coverage.repeated
        return [Ranking(t.table(), t.least(in_all), coverage) for t in self._trackers], coverage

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

    def _reserve(self, capacity: int) -> None:
        if capacity > self._capacity:
            self._capacity = capacity
            self._trackers = [
                Tracker(
                    self._site, case.judge.criterion, capacity, case.impedance, case.is_alternative
                )
                for case in self._cases
            ]

    def _rank(self, span: LocalSpan, observe: Observer | None) -> Coverage:
        ledger = Ledger(self._cleaner, self._interval, self.not_measured)
        for tracker in self._trackers:
            tracker.clear()
        batches = self._reader.values(self._interval, span.start_us, span.end_us, phasors_only=True)
        # The next batch is decoded while this one is ranked; the core does both without the GIL.
        with ThreadPoolExecutor(_THREADS) as pool:
            batch = next(batches, None)
            while batch is not None:
                coming, valid = pool.submit(next, batches, None), ledger.add(batch.rows)
                known = blanked(batch, self.not_measured)
                ranking = [pool.submit(tracker.add, known, valid) for tracker in self._trackers]
                if observe:
                    observe(batch, valid)
                for job in ranking:
                    job.result()
                batch = coming.result()
        return ledger.coverage(span.expected(self._interval))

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
