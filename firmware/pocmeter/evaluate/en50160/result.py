"""What the evaluation of the supply's quality finds."""

from dataclasses import dataclass

from pocmeter.evaluate.en50160.events import VoltageEvent
from pocmeter.evaluate.en50160.requirements import LimitSource, Requirement
from pocmeter.evaluate.en50160.series import QuantitySeries
from pocmeter.evaluate.vocabulary import (
    Coverage,
    Period,
    PeriodKind,
    Result,
    Verdict,
    combined_verdict,
    deciding_periods,
    deciding_results,
)


@dataclass(frozen=True, slots=True, kw_only=True)
class RequirementResult(Result):
    """One requirement on one phase in one period."""

    requirement: Requirement
    coverage: Coverage
    #: How many of the valid values lie out of range.
    outside: int = 0
    lowest: float | None = None
    highest: float | None = None
    #: The value that the required share does not exceed.
    percentile: float | None = None

    @property
    def valid(self) -> int:
        return self.coverage.valid

    @property
    def within_pct(self) -> float | None:
        return 100 * (self.valid - self.outside) / self.valid if self.valid else None


SupplyPeriod = Period[RequirementResult]


@dataclass(frozen=True, eq=False)
class Quality:
    #: The weeks, then the days if any requirement is daily.
    periods: tuple[SupplyPeriod, ...]
    #: None for imported values, which come without events.
    events: tuple[VoltageEvent, ...] | None
    #: The events were detected with another nominal voltage or ratio than is now set.
    events_rescaled: bool
    #: The weeks' 10-min voltages in percent.
    voltage: tuple[QuantitySeries, ...]

    def deciding(self, kind: PeriodKind) -> list[SupplyPeriod]:
        return deciding_periods([period for period in self.periods if period.kind == kind])

    def results(self, source: LimitSource = LimitSource.EN_50160) -> list[RequirementResult]:
        """Those that the source's verdict rests on."""
        return [
            result
            for periods in (self.deciding("week"), self.deciding("day"))
            for period in periods
            for result in deciding_results(period, periods)
            if result.requirement.source is source
        ]

    def verdict(self, source: LimitSource = LimitSource.EN_50160) -> Verdict | None:
        """None where the source sets no limit."""
        return combined_verdict(self.results(source))
