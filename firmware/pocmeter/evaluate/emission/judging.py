"""Turns one period's percentiles into a result for each order and phase."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission import decision
from pocmeter.evaluate.emission.decision import Decision, holds
from pocmeter.evaluate.emission.figures import Rank, RequiredCounts
from pocmeter.evaluate.emission.result import TOTAL_DISTORTION, IndexFigure, OrderResult, StageA
from pocmeter.evaluate.uncertainty import current_uncertainty_pct
from pocmeter.evaluate.vocabulary import Coverage, Reason, Verdict, fewest
from pocmeter.measure.derived import current_thresholds_a
from pocmeter.records.layout import Rows
from pocmeter.records.percentiles import INDICES
from pocmeter.records.values import PHASES
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.rules.limits import Criterion, Limits, PerOrder
from pocmeter.site import Site


def current_limits_a(limits: Limits, criterion: Criterion) -> PerOrder:
    """What the current index is held against, by order: with kcor, and the total at order 0."""
    by_order = criterion.current_a * (1 if limits.neutral_factor is None else limits.neutral_factor)
    by_order[TOTAL_DISTORTION] = criterion.total_current_a or math.nan
    return by_order


class EmissionJudge:
    """Applies one criterion, such as the daily 99th percentile, to a period's percentiles."""

    def __init__(
        self, site: Site, limits: Limits, criterion: Criterion, impedance: SupplyImpedance
    ) -> None:
        self._site, self._staged, self.criterion = site, limits.staged, criterion
        #: By order, as are the two bounds below.
        self.current_limit_a = current_limits_a(limits, criterion)
        limited = np.isfinite(self.current_limit_a) | np.isfinite(criterion.voltage_v)
        self.orders: list[int] = np.flatnonzero(limited).tolist()
        self._in_mv = site.grid.level == "MV"
        self._uncertainty_pct = current_uncertainty_pct(site)
        threshold_a = current_thresholds_a(site, criterion.interval)
        #: The most that the current index, and the magnitude index, can be below the thresholds.
        self.unresolved_a = threshold_a * (1 if limits.neutral_factor is None else 2)
        path_ohm = abs(impedance.phase_ohm) + 3 * abs(impedance.neutral_ohm)
        self.unresolved_v = threshold_a * path_ohm * (2 if self._in_mv else 1)

    def shortfall(self, coverage: Coverage, whole: bool) -> Reason | None:
        """Why a period's figures are provisional, if they are."""
        needed = fewest(self._site.assessment.min_coverage_pct, coverage.expected)
        if coverage.valid >= needed:
            return None
        if not whole:
            return Reason.PART_PERIOD
        if coverage.valid + coverage.without_current >= needed:
            return Reason.NO_CURRENT
        return Reason.LOW_COVERAGE if coverage.missing < coverage.expected else Reason.NO_DATA

    def results(
        self,
        table: Rows,
        least: NDArray[np.float32] | None,
        coverage: Coverage,
        shortfall: Reason | None,
        values_to_come: int = 0,
        orders: Sequence[int] | None = None,
    ) -> tuple[OrderResult, ...]:
        """`table` and `least` are as in `DayPercentiles`. With a `shortfall`, the figures rest on
        the values that there are, and only a failure that `least` proves is decided. A period
        that is still running has `values_to_come` beyond those that `coverage` expects.
        `orders` are by default all that have a limit."""
        ranked = coverage.valid + coverage.repeated
        # Repeated values are ranked, but must not make up for missing ones.
        expected = ranked if shortfall else coverage.expected * ranked / max(coverage.valid, 1)
        required = RequiredCounts(self._site, self.criterion, expected)
        in_all = coverage.expected + coverage.repeated + values_to_come
        complete = RequiredCounts(self._site, self.criterion, in_all)
        if least is None:
            least = np.full(table.shape, np.nan, np.float32)
        results: list[OrderResult] = []
        for order in orders or self.orders:
            ranks = table[..., order].tolist()
            figures = self._figures(order, ranks, least[..., order].tolist(), required, complete)
            unavailable = [complete.stays_unavailable(rank) for rank in ranks[2]]
            results += self._order(order, figures, unavailable, shortfall)
        return tuple(results)

    def _figures(
        self,
        order: int,
        ranks: list[list[Rank]],
        least: list[list[float]],
        required: RequiredCounts,
        complete: RequiredCounts,
    ) -> list[list[IndexFigure]]:
        """By index and phase. `complete` is what the period would require without its gaps."""
        limits, limit_v = [self.current_limit_a[order]], self.criterion.voltage_v[order]
        if math.isfinite(limit_v) and not (self._staged and self._indices == "off"):
            limits += [limit_v, 1.0] if self._staged else [limit_v]
        figures = [[IndexFigure()] * len(PHASES)] * len(INDICES)
        for index, limit in enumerate(limits):
            figures[index] = [
                required.figure(rank, float(limit), complete.lower_bound(rank, bound))
                for rank, bound in zip(ranks[index], least[index], strict=True)
            ]
        return figures

    def _order(
        self,
        order: int,
        figures: list[list[IndexFigure]],
        difference_unavailable: list[bool],
        shortfall: Reason | None,
    ) -> Iterator[OrderResult]:
        currents, magnitudes, differences = figures
        for line, (phase, current) in enumerate(zip(PHASES, currents, strict=True)):
            loops = (line, line - 1) if self._in_mv else (line,)
            voltages = [(magnitudes[loop], differences[loop]) for loop in loops]
            result = self._result(order, phase, current, voltages)
            certain = self._certain_failure(
                order, phase, current, voltages, [difference_unavailable[loop] for loop in loops]
            )
            if certain and (shortfall or result.verdict != Verdict.FAILS):
                shown = {name: getattr(result, name) for name in INDICES}
                yield replace(certain, **shown, certain=True)
            elif shortfall:
                yield replace(result, verdict=Verdict.UNDECIDED, reason=shortfall)
            else:
                yield replace(result, certain=True) if certain else result

    def _certain_failure(
        self,
        order: int,
        phase: str,
        current: IndexFigure,
        voltages: list[tuple[IndexFigure, IndexFigure]],
        difference_unavailable: list[bool],
    ) -> OrderResult | None:
        """The result if all missing values had favoured the customer, where even that fails."""
        if not any(map(_must_exceed, (current, *(magnitude for magnitude, _ in voltages)))):
            return None
        best_voltages = [
            (_at_best(magnitude), IndexFigure() if never else _at_best(difference))
            for (magnitude, difference), never in zip(voltages, difference_unavailable, strict=True)
        ]
        result = self._result(order, phase, _at_best(current), best_voltages)
        return result if result.verdict == Verdict.FAILS else None

    def _result(
        self,
        order: int,
        phase: str,
        current: IndexFigure,
        voltages: list[tuple[IndexFigure, IndexFigure]],
    ) -> OrderResult:
        row, second, final = self._decide(order, current, voltages)
        magnitude, difference = (_larger(figures) for figures in zip(*voltages, strict=True))
        marginal = self._marginal(row, second, current, magnitude, difference)
        return OrderResult(
            order=order,
            phase=phase,
            current=current,
            magnitude=magnitude,
            difference=difference,
            stage_a=row,
            stage_b=second.verdict if second else None,
            verdict=final.verdict,
            reason=final.reason,
            marginal=marginal,
        )

    @property
    def _indices(self) -> str:
        return self._site.assessment.stage_b

    def _decide(
        self, order: int, current: IndexFigure, voltages: list[tuple[IndexFigure, IndexFigure]]
    ) -> tuple[StageA, Decision | None, Decision]:
        """The row of the verdict table, stage B's result, and the verdict."""
        unresolved_a = self.unresolved_a[order]
        if not self._staged:
            checks = [(current, unresolved_a)]
            checks += [(magnitude, self.unresolved_v[order]) for magnitude, _ in voltages]
            final = decision.worst_decision(
                decision.by_limit_or_threshold(figure, unresolved)
                for figure, unresolved in checks
                if figure.limit is not None
            )
            return decision.stage_a(current, math.inf), None, final
        row, second = decision.stage_a(current, self._site.assessment.fail_factor), None
        if self._indices != "off":
            second = decision.worst_decision(
                decision.stage_b(*pair, self._indices) for pair in voltages
            )
        return row, second, decision.staged(row, current, unresolved_a, second)

    def _marginal(
        self,
        row: StageA,
        second: Decision | None,
        current: IndexFigure,
        magnitude: IndexFigure,
        difference: IndexFigure,
    ) -> bool:
        """Beside the current's own limit, only a bound that decides the verdict counts."""
        bounds = [(current, 1.0)]
        if not self._staged:
            bounds.append((magnitude, 1.0))
        elif second != decision.FAILS:
            bounds.append((current, self._site.assessment.fail_factor))
        if self._staged and row == StageA.OVER:
            if self._indices != "magnitude":
                bounds.append((difference, 1.0))
            if self._indices == "magnitude" or (self._indices == "both" and not holds(difference)):
                bounds.append((magnitude, 1.0))
        return any(
            abs(pct / times - 100) <= self._uncertainty_pct
            for figure, times in bounds
            if (pct := figure.utilisation_pct) is not None
        )


def _at_best(figure: IndexFigure) -> IndexFigure:
    return IndexFigure(figure.least or 0.0, limit=figure.limit)


def _must_exceed(figure: IndexFigure) -> bool:
    return (figure.least_utilisation_pct or 0) > 100


def _larger(figures: Sequence[IndexFigure]) -> IndexFigure:
    def size(figure: IndexFigure) -> list[float]:
        return [-math.inf if one is None else one for one in (figure.value, figure.least)]

    return max(figures, key=size)
