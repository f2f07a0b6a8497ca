"""What the evaluation of the supply's quality finds."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Literal

from pocmeter.evaluate.emission.result import Verdict, worst
from pocmeter.evaluate.en50160.events import VoltageEvent
from pocmeter.evaluate.en50160.requirements import Requirement, Source
from pocmeter.evaluate.en50160.series import Series


class Reason(StrEnum):
    """Why a result is undecided."""

    NOT_MEASURED = "not_measured"
    PART_PERIOD = "part_period"
    LOW_COVERAGE = "low_coverage"
    #: The frequency is known only as 10-min means, which can hide 10-s values out of range.
    TEN_MINUTE_MEANS = "ten_minute_means"
    #: Voltages that another instrument flagged, without saying why, would fail if they counted.
    FLAGGED_OUT_OF_RANGE = "flagged_out_of_range"
    #: The negative sequence is the larger one: leads are swapped, or the supply turns left.
    PHASE_SEQUENCE = "phase_sequence"
    #: A phase had next to no voltage for 10 min: an open lead or an outage, not a deviation.
    PHASE_WITHOUT_VOLTAGE = "phase_without_voltage"


@dataclass(frozen=True, slots=True)
class Result:
    """One requirement on one phase in one period."""

    requirement: Requirement
    #: "L1" or "L12"; empty for the frequency and the unbalance.
    phase: str
    #: Numbers of values: in a whole period, counted, flagged or excluded, and out of range.
    expected: int
    valid: int
    left_out: int
    outside: int
    lowest: float | None
    highest: float | None
    #: The value that the required share does not exceed.
    percentile: float | None
    #: None where the requirement is not binding.
    verdict: Verdict | None
    reason: Reason | None = None

    @property
    def within_pct(self) -> float | None:
        return 100 * (self.valid - self.outside) / self.valid if self.valid else None


@dataclass(frozen=True)
class Period:
    kind: Literal["day", "week"]
    start: date
    whole: bool
    results: tuple[Result, ...]


def combined_verdict(results: Iterable[Result]) -> Verdict | None:
    verdicts = [result.verdict for result in results if result.verdict]
    return worst(verdicts) if verdicts else None


@dataclass(frozen=True, eq=False)
class Quality:
    #: The weeks, then the days if any requirement is daily.
    periods: tuple[Period, ...]
    #: None for imported values, which come without events.
    events: tuple[VoltageEvent, ...] | None
    #: The events were detected with another nominal voltage or ratio than is now set.
    events_rescaled: bool
    #: The weeks' 10-min voltages in percent.
    voltage: tuple[Series, ...]

    def deciding(self, kind: str) -> list[Period]:
        """The whole periods and part ones that already fail; all of them if none is whole."""
        periods = [period for period in self.periods if period.kind == kind]
        if not any(period.whole for period in periods):
            return periods
        return [p for p in periods if p.whole or combined_verdict(p.results) is Verdict.FAILS]

    def results(self, source: Source = Source.EN_50160) -> list[Result]:
        """Those that the source's verdict rests on."""
        found = []
        for kind in ("week", "day"):
            periods = self.deciding(kind)
            none_whole = not any(period.whole for period in periods)
            found += [
                result
                for period in periods
                for result in period.results
                if result.requirement.source is source
                and (period.whole or none_whole or result.verdict is Verdict.FAILS)
            ]
        return found

    def verdict(self, source: Source = Source.EN_50160) -> Verdict | None:
        """None where the source sets no limit."""
        return combined_verdict(self.results(source))
