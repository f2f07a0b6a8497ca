"""The words that all phenomena share, and the rule on which periods count.

A campaign is cut into local days and weeks. Each is a `Period` with results, and a `Result` has a
`Verdict`, and a `Reason` if that is undecided. Every result of a whole period counts. Of a part
period, only a failure counts that no values in the remaining time could undo.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from typing import Generic, Literal, Self, TypeVar
from zoneinfo import ZoneInfo

from pocmeter.log.campaign import Campaign
from pocmeter.log.imports import other_interval_s
from pocmeter.measure.calendar import LocalSpan, days_between, weeks_between
from pocmeter.records.values import Flag

PeriodKind = Literal["day", "week"]


class Verdict(StrEnum):
    """From best to worst."""

    COMPLIES = "complies"
    COMPLIES_WITH_RISK = "complies_with_risk"
    UNDECIDED = "undecided"
    FAILS = "fails"

    @property
    def severity(self) -> int:
        return _SEVERITY[self]


_SEVERITY = {verdict: position for position, verdict in enumerate(Verdict)}


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Nothing to judge is undecided."""
    return max(verdicts, key=_SEVERITY.__getitem__, default=Verdict.UNDECIDED)


class Reason(StrEnum):
    """Why a verdict is undecided, or an index not available."""

    #: The campaign does not span seven whole days.
    NO_WHOLE_WEEK = "no_whole_week"
    #: The rules set no limit that the campaign's intervals could be held against.
    NO_LIMITS = "no_limits"
    #: The campaign began or ended within the period.
    PART_PERIOD = "part_period"
    #: The period holds no value at all.
    NO_DATA = "no_data"
    #: Gaps, flags and exclusions left too few of the period's values.
    LOW_COVERAGE = "low_coverage"
    #: Imported rows do not divide 10 min, so the figures are not by the standard's interval.
    OTHER_INTERVAL = "other_interval"
    #: The data does not hold this quantity.
    NOT_MEASURED = "not_measured"
    #: A clamp showed no current for 24 hours or more, and nobody has confirmed that it was closed.
    NO_CURRENT = "no_current"
    #: The data lacks this order or this current, throughout or for too long.
    CURRENT_MISSING = "current_missing"
    #: The data lacks the voltage that the difference index needs.
    VOLTAGE_MISSING = "voltage_missing"
    #: There is neither a neutral current nor the angles to compute it.
    NEUTRAL_MISSING = "neutral_missing"
    #: The index needs angles and the data holds magnitudes only.
    ANGLES_MISSING = "angles_missing"
    #: The supply impedance is not known at this order.
    IMPEDANCE_MISSING = "impedance_missing"
    #: Too many values had no prevailing angle.
    NON_PREVAILING = "non_prevailing"
    #: Too few values reached the thresholds.
    BELOW_THRESHOLD = "below_threshold"
    #: Too few values reached the threshold, and the limit lies below it: the sensor is too coarse.
    LIMIT_BELOW_THRESHOLD = "limit_below_threshold"
    #: The current lies between its limit and km times that, and the operator left out stage B.
    STAGE_B_LEFT_OUT = "stage_b_left_out"
    #: The verdict depends on a fault in the wiring that no correction mends.
    WIRING_FAULT = "wiring_fault"
    #: The verdict depends on an open question about the wiring.
    WIRING_UNCONFIRMED = "wiring_unconfirmed"
    #: The site may generate, nothing proves the clamps' direction, and the verdict depends on it.
    POLARITY_UNPROVEN = "polarity_unproven"
    #: The frequency is known only as 10-min means, which can hide 10-s values out of range.
    TEN_MINUTE_MEANS = "ten_minute_means"
    #: Voltages that another instrument flagged, without saying why, would fail if they counted.
    FLAGGED_OUT_OF_RANGE = "flagged_out_of_range"
    #: The negative sequence is the larger one: leads are swapped, or the supply turns left.
    PHASE_SEQUENCE = "phase_sequence"
    #: A phase had next to no voltage for 10 min: an open lead or an outage, not a deviation.
    PHASE_WITHOUT_VOLTAGE = "phase_without_voltage"
    #: The limit's formula is unconfirmed, so the result is only an indication.
    LIMIT_UNCONFIRMED = "limit_unconfirmed"
    #: The grid's background or the supply's unknown angle could account for the excess.
    OWN_PART_UNCLEAR = "own_part_unclear"
    #: The data holds the level in the voltage, which is over the limit, and not whose it is.
    LEVEL_ONLY = "level_only"
    #: The figure is within the limit, but the true one may be higher.
    LOWER_BOUND = "lower_bound"


class Effect(StrEnum):
    """What the customer does to a harmonic voltage."""

    RAISES = "raises"
    #: By an emission that opposes the background, or by a filter among other loads.
    LOWERS = "lowers"
    #: The customer emits nothing, and draws the current from the grid's background.
    ABSORBS = "absorbs"
    AMPLIFIES = "amplifies"


def fewest(share_pct: float, expected: float) -> int:
    """The smallest count that is at least this share of `expected`, and never 0."""
    return max(1, math.ceil(share_pct * expected / 100 - 1e-9))


@dataclass(frozen=True)
class Coverage:
    """Numbers of values. Each value present is valid, flagged, excluded, repeated or without
    current."""

    expected: int
    valid: int = 0
    flagged: int = 0
    excluded: int = 0
    repeated: int = 0
    #: How many values carry each flag; one value may carry several.
    flags: dict[Flag, int] = field(default_factory=dict)
    #: In a `CurrentlessSpan` that does not count as measured.
    without_current: int = 0

    @property
    def missing(self) -> int:
        present = self.valid + self.flagged + self.excluded + self.without_current
        return max(0, self.expected - present)

    @property
    def pct(self) -> float:
        return min(100.0, 100 * self.valid / self.expected) if self.expected else 0.0

    @property
    def left_out(self) -> int:
        return self.flagged + self.excluded

    def reaches(self, share_pct: float) -> bool:
        """Whether at least this share of the expected values is valid."""
        return self.valid >= fewest(share_pct, self.expected)


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """One limit on one phase in one period. Each phenomenon adds its figures in a subclass."""

    #: Such as "L1" or "L12"; empty for a quantity of the whole system.
    phase: str
    #: None where the figures are only shown, because no limit binds.
    verdict: Verdict | None
    #: Set exactly when the verdict is undecided.
    reason: Reason | None = None
    #: It fails, and no values in the period's gaps could make it pass.
    certain: bool = False

    def withheld(self, reason: Reason) -> Self:
        """The same figures, undecided for this reason wherever a limit binds."""
        if self.verdict is None:
            return self
        return replace(self, verdict=Verdict.UNDECIDED, reason=reason, certain=False)


R = TypeVar("R", bound=Result, covariant=True)


def combined_verdict(results: Iterable[Result]) -> Verdict | None:
    """The worst one, or None if no limit binds."""
    verdicts = [result.verdict for result in results if result.verdict]
    return worst(verdicts) if verdicts else None


def commonest_reasons(results: Iterable[Result]) -> tuple[Reason, ...]:
    counts = Counter(result.reason for result in results if result.reason)
    return tuple(reason for reason, _ in counts.most_common())


@dataclass(frozen=True, eq=False)
class Period(Generic[R]):
    """A local day or week, and what was found in it."""

    kind: PeriodKind
    span: LocalSpan
    #: Whether the campaign spans it from its first midnight to its last.
    whole: bool
    results: tuple[R, ...]

    @property
    def start(self) -> date:
        return self.span.first_day

    @property
    def start_us(self) -> int:
        return self.span.start_us

    @property
    def end_us(self) -> int:
        return self.span.end_us

    @property
    def verdict(self) -> Verdict:
        return combined_verdict(self.results) or Verdict.UNDECIDED

    @property
    def counted_results(self) -> tuple[R, ...]:
        """Those that enter the campaign's verdict."""
        return self.results if self.whole else tuple(one for one in self.results if one.certain)

    @property
    def affects_verdict(self) -> bool:
        return self.whole or bool(self.counted_results)

    def withheld(self, reason: Reason) -> Self:
        return replace(self, results=tuple(result.withheld(reason) for result in self.results))


P = TypeVar("P", bound=Period[Result])


def deciding_periods(periods: Sequence[P]) -> list[P]:
    """Those that affect the verdict. If none is whole, all: a short campaign shows its figures."""
    none_whole = not any(period.whole for period in periods)
    return [period for period in periods if none_whole or period.affects_verdict]


def deciding_results(period: Period[R], among: Sequence[Period[R]]) -> tuple[R, ...]:
    """The results that count, or all the period's if none `among` the periods is whole."""
    return period.counted_results if any(other.whole for other in among) else period.results


@dataclass(frozen=True)
class CampaignCalendar:
    """The days and weeks of a campaign whose values run from `start_us` to `end_us`."""

    start_us: int
    end_us: int
    zone: ZoneInfo
    #: Why no period of this campaign gets a verdict, whatever its figures are.
    objection: Reason | None = None

    @classmethod
    def of(cls, campaign: Campaign, start_us: int, end_us: int, zone: ZoneInfo) -> Self:
        objection = Reason.OTHER_INTERVAL if other_interval_s(campaign) else None
        return cls(start_us, end_us, zone, objection)

    def vetted(self, period: P) -> P:
        """The period, without its verdicts if there is an `objection`."""
        return period.withheld(self.objection) if self.objection else period

    def spans(self, kind: PeriodKind) -> list[LocalSpan]:
        """In order of time, part ones included. The weeks begin at the first midnight."""
        between = days_between if kind == "day" else weeks_between
        return between(self.start_us, self.end_us, self.zone)

    def is_whole(self, span: LocalSpan) -> bool:
        return span.lies_within(self.start_us, self.end_us)

    def periods(
        self, kind: PeriodKind, judge: Callable[[LocalSpan, bool], Iterable[R]]
    ) -> list[Period[R]]:
        """Calls `judge` with one day or week at a time, and with whether that is whole."""
        spans = ((span, self.is_whole(span)) for span in self.spans(kind))
        judged = (Period(kind, span, whole, tuple(judge(span, whole))) for span, whole in spans)
        return [self.vetted(period) for period in judged]
