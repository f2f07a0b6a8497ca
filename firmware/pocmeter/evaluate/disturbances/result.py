"""What is judged of each disturbance, and what is found."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.disturbances.habits import Sightings
from pocmeter.evaluate.vocabulary import Coverage, Period, Reason, Result, Verdict
from pocmeter.records.layout import Rows
from pocmeter.rules.disturbances import Limit, LimitBasis

if TYPE_CHECKING:
    from pocmeter.evaluate.en50160.events import VoltageEvent
    from pocmeter.measure.customer.view import Culprit

Figures = NDArray[np.floating]


class DisturbanceKind(StrEnum):
    PST = "pst"
    PLT = "plt"
    VOLTAGE_CHANGE = "voltage_change"
    UNBALANCE = "unbalance"
    NOTCHES = "notches"
    INTERHARMONICS = "interharmonics"
    BANDS = "bands"

    @property
    def unit(self) -> str:
        return {"pst": "", "plt": "", "voltage_change": "%", "notches": "%"}.get(self, "A")


@dataclass(frozen=True, eq=False)
class DisturbanceTrack:
    """One quantity over the campaign. Arrays have the shape (value, phase), and NaN is unknown."""

    #: Each value's start_us, end_us and flags.
    stamps: Rows
    phases: tuple[str, ...]
    #: The best figure of the customer's own part.
    value: Figures
    #: That part lies between these two. Only `least` can fail, and only `most` can pass.
    least: Figures
    most: Figures
    #: Why the result is undecided where the limit lies between them.
    doubt: Reason
    #: The level in the voltage, whoever caused it.
    measured: Figures | None = None
    interval_s: float = 600.0
    #: Each column rests on the size of its own phase's current, and on nothing else.
    from_magnitudes: bool = False
    #: It would change if all clamps were turned round.
    needs_polarity: bool = False
    #: The flags that do not spoil a value.
    harmless_flags: int = 0


@dataclass(frozen=True, eq=False)
class LimitCheck:
    """A percentile of each week's values against a limit."""

    track: DisturbanceTrack
    #: None where the figure is only shown.
    limit: Limit | None
    percentile: float
    #: The order below an interharmonic, or a band's centre in Hz.
    index: int | None = None
    #: The smallest figure that the sensors resolve.
    resolved: float = 0.0
    #: What a figure within the limit gets.
    passing: Verdict = Verdict.COMPLIES


@dataclass(frozen=True, slots=True, kw_only=True)
class CheckResult(Result):
    """Where `indicative`, its verdict is no more than an indication."""

    check: LimitCheck
    coverage: Coverage
    value: float | None
    measured: float | None
    #: The check's limit, or the one of its bounds that decides or is the nearer above.
    limit: float | None
    indicative: bool
    #: The week is not whole, or lacks too many values.
    provisional: bool

    @property
    def utilisation_pct(self) -> float | None:
        return 100 * self.value / self.limit if self.value is not None and self.limit else None

    @property
    def basis(self) -> LimitBasis | None:
        """That of `limit`. A bound of the flicker can bind although the share does not."""
        limit = self.check.limit
        if limit is None or limit.binds or self.indicative:
            return limit.basis if limit else None
        return LimitBasis.RULES

    @property
    def binding_verdict(self) -> Verdict | None:
        return Verdict.UNDECIDED if self.indicative and self.verdict else self.verdict

    @property
    def indication(self) -> Verdict | None:
        return self.verdict if self.indicative and self.verdict is not Verdict.UNDECIDED else None


@dataclass(frozen=True, eq=False)
class JudgedDisturbance:
    kind: DisturbanceKind
    #: Undecided wherever an unconfirmed limit would decide.
    verdict: Verdict
    #: What the verdict would be if the limits were confirmed. Set only where that decides it.
    indication: Verdict | None
    reasons: tuple[Reason, ...]
    checks: tuple[LimitCheck, ...]
    weeks: tuple[Period[CheckResult], ...]
    #: Those that enter the verdict, or all of a campaign without a whole week.
    results: tuple[CheckResult, ...]
    #: The one whose figures stand for the disturbance.
    worst: CheckResult

    @property
    def indicative(self) -> bool:
        """Whether it rests on an unconfirmed limit, decided or not."""
        return self.verdict is Verdict.UNDECIDED and any(one.indicative for one in self.results)

    @property
    def index(self) -> int | None:
        """Of the worst interharmonic or band."""
        return None if self.worst.value is None else self.worst.check.index

    @property
    def lower_bound(self) -> bool:
        """Whether the data sets no upper bound to a figure that it gives."""
        track = self.worst.check.track
        return bool(np.isfinite(track.value).any() and np.isnan(track.most).all())

    @property
    def absent(self) -> list[int]:
        """The interharmonics or bands of which the data holds nothing."""
        lacking = (one for one in self.checks if np.isnan(one.track.value).all())
        return [check.index for check in lacking if check.index]


@dataclass(frozen=True)
class SidedEvent:
    event: "VoltageEvent"
    side: "Culprit"
    #: Signed, in percent of the nominal voltage: in all, and what the customer's current explains.
    change_pct: float | None = None
    own_pct: float | None = None


@dataclass(frozen=True)
class ChangeCount:
    """Of the customer's changes above the limit of frequent ones."""

    count: int
    #: In the busiest 24 hours.
    per_minute: float


@dataclass(frozen=True)
class DeepestNotch:
    side: "Culprit"
    time_us: int
    depth_pct: float
    width_s: float
    #: The rate or the input filter may have hidden some of its depth.
    lower_bound: bool


@dataclass(frozen=True, eq=False)
class Disturbances:
    by_kind: dict[DisturbanceKind, JudgedDisturbance]
    events: tuple[SidedEvent, ...]
    changes: ChangeCount | None
    notches: tuple[DeepestNotch, ...]
    unbalanced_power_kva: float | None
    #: LV, from order 16 on: those over their limit, but so small that the rules may allow it.
    relaxed_orders: tuple[int, ...]
    relaxed_interharmonics: tuple[int, ...]
    sightings: Sightings
