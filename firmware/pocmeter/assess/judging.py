"""Turns one period's percentiles into a result for each order and phase."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pocmeter.assess import decision
from pocmeter.assess.decision import Decision, holds
from pocmeter.assess.evidence import Coverage
from pocmeter.assess.figures import Quorum, Rank, fewest
from pocmeter.assess.result import TOTAL_DISTORTION, Figure, Reason, Result, StageA
from pocmeter.assess.uncertainty import current_uncertainty_pct
from pocmeter.measure.derived import current_thresholds_a
from pocmeter.records.layout import Rows
from pocmeter.records.values import PHASES
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.rules.limits import Criterion, Limits, PerOrder
from pocmeter.site import Site


def current_limits_a(limits: Limits, criterion: Criterion) -> PerOrder:
    """What the current index is held against, by order: with kcor, and the total at order 0."""
    by_order = criterion.current_a * (1 if limits.neutral_factor is None else limits.neutral_factor)
    by_order[TOTAL_DISTORTION] = criterion.total_current_a or math.nan
    return by_order


class Judge:
    """Judges the periods of one criterion."""

    def __init__(
        self, site: Site, limits: Limits, criterion: Criterion, impedance: SupplyImpedance
    ) -> None:
        self._site, self._staged, self.criterion = site, limits.staged, criterion
        self._current_limit_a = current_limits_a(limits, criterion)
        limited = np.isfinite(self._current_limit_a) | np.isfinite(criterion.voltage_v)
        self.orders: list[int] = np.flatnonzero(limited).tolist()
        self._in_mv = site.grid.level == "MV"
        self._uncertainty_pct = current_uncertainty_pct(site)
        threshold_a = current_thresholds_a(site, criterion.interval)
        self._unresolved_a = threshold_a * (1 if limits.neutral_factor is None else 2)
        path_ohm = abs(impedance.phase_ohm) + 3 * abs(impedance.neutral_ohm)
        self._unresolved_v = threshold_a * path_ohm * (2 if self._in_mv else 1)

    def shortfall(self, coverage: Coverage, whole: bool) -> Reason | None:
        """Why a period's figures are provisional, if they are."""
        if coverage.valid >= fewest(self._site.assessment.min_coverage_pct, coverage.expected):
            return None
        if not whole:
            return Reason.PART_PERIOD
        return Reason.LOW_COVERAGE if coverage.missing < coverage.expected else Reason.NO_DATA

    def results(
        self, table: Rows, coverage: Coverage, shortfall: Reason | None
    ) -> tuple[Result, ...]:
        """With a `shortfall`, the figures rest on the values that there are, and decide nothing."""
        ranked = coverage.valid + coverage.repeated
        # Repeated values are ranked, but must not make up for missing ones.
        expected = ranked if shortfall else coverage.expected * ranked / max(coverage.valid, 1)
        quorum = Quorum(self._site, self.criterion, expected)
        return tuple(
            result
            for order in self.orders
            for result in self._order(order, table[..., order].tolist(), quorum, shortfall)
        )

    def _order(
        self, order: int, ranks: list[list[Rank]], quorum: Quorum, shortfall: Reason | None
    ) -> Iterator[Result]:
        limit_a, limit_v = self._current_limit_a[order], self.criterion.voltage_v[order]
        currents = [quorum.figure(rank, float(limit_a)) for rank in ranks[0]]
        magnitudes = differences = [Figure()] * len(PHASES)
        if math.isfinite(limit_v) and not (self._staged and self._indices == "off"):
            magnitudes = [quorum.figure(rank, float(limit_v)) for rank in ranks[1]]
            if self._staged:
                differences = [quorum.figure(rank, 1.0) for rank in ranks[2]]
        for line, (phase, current) in enumerate(zip(PHASES, currents, strict=True)):
            loops = (line, line - 1) if self._in_mv else (line,)
            voltages = [(magnitudes[loop], differences[loop]) for loop in loops]
            row, second, final = self._decide(order, current, voltages)
            if shortfall:
                final = decision.undecided(shortfall)
            magnitude, difference = (_larger(figures) for figures in zip(*voltages, strict=True))
            marginal = self._marginal(row, second, current, magnitude, difference)
            verdict_b = second.verdict if second else None
            yield Result(
                order, phase, current, magnitude, difference, row, verdict_b, *final, marginal
            )

    @property
    def _indices(self) -> str:
        return self._site.assessment.stage_b

    def _decide(
        self, order: int, current: Figure, voltages: list[tuple[Figure, Figure]]
    ) -> tuple[StageA, Decision | None, Decision]:
        """The row of the verdict table, stage B's result, and the verdict."""
        unresolved_a = self._unresolved_a[order]
        if not self._staged:
            checks = [(current, unresolved_a)]
            checks += [(magnitude, self._unresolved_v[order]) for magnitude, _ in voltages]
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
        current: Figure,
        magnitude: Figure,
        difference: Figure,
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


def _larger(figures: Sequence[Figure]) -> Figure:
    return max(figures, key=lambda figure: -math.inf if figure.value is None else figure.value)
