"""What an assessment finds. Utilisations are in percent of the limit; None is "not available"."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.ledger import TimeStretch
from pocmeter.evaluate.no_current import CurrentlessSpan
from pocmeter.evaluate.parameters import ParameterChange
from pocmeter.evaluate.vocabulary import Coverage, Period, Reason, Result, Verdict
from pocmeter.measure.wiring.history import WiringCheck
from pocmeter.measure.wiring.remedies import identity
from pocmeter.records.base import Note
from pocmeter.records.values import Interval
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.rules.limits import Criterion, Limits
from pocmeter.site import Site

Floats = NDArray[np.float32]

#: The "order" under which the total distortion current (orders 2 to 50) is judged.
TOTAL_DISTORTION = 0
#: At most this many critical orders get plots in the report.
PLOTTED_ORDERS = 12


class StageA(StrEnum):
    """The row of the verdict table."""

    WITHIN = "within"
    #: Over 100 %, up to km times that: stage B decides.
    OVER = "over"
    FAR_OVER = "far_over"
    BELOW_THRESHOLD = "below_threshold"
    NOT_AVAILABLE = "not_available"


class Notice(StrEnum):
    """What the reader must know about the assessment as a whole."""

    #: The campaign holds no values of this interval, so its periods are left out.
    NO_3S_VALUES = "no_3s_values"
    NO_10MIN_VALUES = "no_10min_values"
    MAGNITUDES_ONLY = "magnitudes_only"
    #: Away from the busbar, IN is I1 + I2 + I3.
    NEUTRAL_COMPUTED = "neutral_computed"
    #: The wiring is neither four-wire LV nor three-wire MV.
    OUTSIDE_FRAMEWORK = "outside_framework"
    STAGE_B_LEFT_OUT = "stage_b_left_out"
    MAGNITUDE_INDEX_ALONE = "magnitude_index_alone"
    DIFFERENCE_INDEX_ALONE = "difference_index_alone"
    BELOW_THRESHOLD_RANKED_LOWEST = "below_threshold_ranked_lowest"
    #: Some values cover time that others already cover. All are ranked; the time counts once.
    REPEATED_VALUES = "repeated_values"
    #: A wrong voltage ratio or nominal voltage had flagged whole values as dips or swells. They
    #: count again, but short events within them went unseen.
    VOLTAGE_FLAGS_LIFTED = "voltage_flags_lifted"
    #: Retention dropped some days' 3-s values; the percentiles that the meter logged stand in.
    LOGGED_PERCENTILES_USED = "logged_percentiles_used"
    #: A failure rests on a period that lacks too many values, none of which could undo it.
    FAILS_WHATEVER_IS_MISSING = "fails_whatever_is_missing"


@dataclass(frozen=True, slots=True)
class IndexFigure:
    """The percentile of one index. `value`, `p2` and `limit` are in amperes (current), in volts
    (magnitude), or a ratio to the limit of each value (difference, whose `limit` is 1)."""

    value: float | None = None
    #: The P² estimate of `value`. No verdict uses it.
    p2: float | None = None
    #: None where the rules set none. Away from the LV busbar, the current's includes kcor.
    limit: float | None = None
    #: Why the index is not available.
    reason: Reason | None = None
    #: The percentile of the values that remained, where they are too few for `value`.
    provisional_value: float | None = None
    #: The lowest that the percentile can become, whatever the period's missing values were. None
    #: where they could decide it, or leave too few values above the thresholds.
    least: float | None = None

    @property
    def utilisation_pct(self) -> float | None:
        return self._percent(self.value)

    @property
    def p2_utilisation_pct(self) -> float | None:
        return self._percent(self.p2)

    @property
    def provisional_utilisation_pct(self) -> float | None:
        return self._percent(self.provisional_value)

    @property
    def least_utilisation_pct(self) -> float | None:
        return self._percent(self.least)

    def _percent(self, value: float | None) -> float | None:
        return None if value is None or not self.limit else 100 * value / self.limit


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderResult(Result):
    """One order and phase in one period. In MV, each voltage index is the larger of the two pairs
    that the line lies in."""

    order: int
    current: IndexFigure
    magnitude: IndexFigure
    difference: IndexFigure
    stage_a: StageA
    #: None where stage B is left out, or the rules have no stages.
    stage_b: Verdict | None
    verdict: Verdict
    #: A figure that decides lies within the measuring uncertainty of its limit.
    marginal: bool = False

    @property
    def utilisation_pct(self) -> float | None:
        """The headline figure: the current's, or the voltage's where only that is limited."""
        figure = self.magnitude if self.current.limit is None else self.current
        return figure.utilisation_pct


@dataclass(frozen=True, eq=False)
class EmissionPeriod(Period[OrderResult]):
    """A day or week under one criterion, with its results by order and then phase.

    IEEE 519 has two weekly criteria, and so two periods a week.
    """

    criterion: Criterion
    coverage: Coverage
    #: Why its figures are provisional, as with too few values. Every result but a certain failure
    #: is then undecided.
    reason: Reason | None

    @property
    def provisional(self) -> bool:
        return self.reason is not None

    @property
    def counts(self) -> bool:
        """Whether all its figures count. A part period may have enough values too."""
        return self.whole and not self.provisional

    def withheld(self, reason: Reason) -> Self:
        return replace(super().withheld(reason), reason=reason)


@dataclass(frozen=True, eq=False)
class OrderSummary:
    """An order's worst result: by verdict, then by utilisation. It comes from those that count,
    or from the part periods when there is no whole one."""

    order: int
    #: That of `result`, unless the campaign as a whole leaves it undecided.
    verdict: Verdict
    result: OrderResult
    period: EmissionPeriod
    #: The phases that have this verdict in some period.
    phases: tuple[str, ...]
    marginal: bool
    #: The highest `OrderResult.utilisation_pct`, whatever its verdict.
    highest_pct: float | None = None

    @property
    def critical(self) -> bool:
        """Whether the order exceeds a limit, provisionally too, or comes marginally close."""
        over = (self.highest_pct or 0) > 100
        exceeds = self.result.verdict in (Verdict.FAILS, Verdict.COMPLIES_WITH_RISK)
        return over or exceeds or self.marginal


@dataclass(frozen=True, eq=False)
class Judgement:
    """The verdict under one supply impedance."""

    verdict: Verdict
    #: Why the campaign, or any whole period's result, is undecided; the commonest first.
    reasons: tuple[Reason, ...]
    #: The days, then the weeks, each in order of time.
    periods: tuple[EmissionPeriod, ...]
    #: The worst first.
    orders: tuple[OrderSummary, ...]

    @property
    def days(self) -> tuple[EmissionPeriod, ...]:
        return tuple(period for period in self.periods if period.kind == "day")

    @property
    def weeks(self) -> tuple[EmissionPeriod, ...]:
        return tuple(period for period in self.periods if period.kind == "week")

    @property
    def critical_orders(self) -> tuple[OrderSummary, ...]:
        return tuple(summary for summary in self.orders if summary.critical)


@dataclass(frozen=True)
class PowerUse:
    """The apparent power of the valid 10-min values."""

    agreed_kva: float
    mean_kva: float
    p95_kva: float
    max_kva: float
    #: True where the data holds no power, so that it is the currents times the nominal voltage.
    from_currents: bool = False

    @property
    def max_pct(self) -> float:
        return 100 * self.max_kva / self.agreed_kva

    @property
    def p95_pct(self) -> float:
        return 100 * self.p95_kva / self.agreed_kva


@dataclass(frozen=True, eq=False)
class LoadSeries:
    """One entry per 10-min value, or per 3-s value in a campaign too short for those.

    Values that cleaning dropped are NaN. Gaps have no entries: compare neighbours in `end_us`.
    """

    interval: Interval
    end_us: NDArray[np.int64]
    p_w: Floats
    q_var: Floats
    s_va: Floats
    #: Shape (n, 4): the RMS of I1, I2, I3 and IN, or their fundamental where the data has no RMS.
    current_a: Floats


@dataclass(frozen=True, eq=False)
class OrderSeries:
    """One order at the times of `LoadSeries.end_us`. Arrays have the shape (n, 3).

    Columns are L1 to L3, but in MV the voltages and their indices are for the pairs 12, 23 and 31.
    Values that cleaning or the thresholds dropped are NaN in the indices.
    """

    order: int
    #: What stage A compares with `current_limit_a`: |IL|, or |IL| + |IN| away from the busbar.
    current_a: Floats
    #: |Ui|, against `voltage_limit_v`.
    magnitude_v: Floats
    #: |UPOC| − |US|, negative where the customer cancels, and each value's own limit.
    difference_v: Floats
    difference_limit_v: Floats
    #: NaN without angles. Non-prevailing ones are NaN too.
    current_phasor_a: NDArray[np.complex64]
    voltage_phasor_v: NDArray[np.complex64]
    #: None where the rules set none.
    current_limit_a: float | None
    voltage_limit_v: float | None


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Statistics of the valid values behind `LoadSeries`. Arrays have the shape (slot, order), as
    in `pm_value.magnitude`, and are NaN where nothing was measured."""

    minimum: Floats
    p1: Floats
    mean: Floats
    p99: Floats
    maximum: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(Judgement):
    #: The parameters used.
    site: Site
    limits: Limits
    impedance: SupplyImpedance
    simulated: bool
    #: The span of the values.
    start_us: int
    end_us: int
    #: The channels that were measured, after corrections.
    channels: tuple[str, ...]
    notices: tuple[Notice, ...]
    #: Over the campaign's span, for each interval that it holds.
    coverage: dict[Interval, Coverage]
    #: Time without values, runs of flagged values, and the spans that the operator excluded.
    gaps: tuple[TimeStretch, ...]
    flagged: tuple[TimeStretch, ...]
    exclusions: tuple[TimeStretch, ...]
    #: The times of ten minutes or more in which a clamp showed no current.
    without_current: tuple[CurrentlessSpan, ...] = ()
    #: Steps of the clock, which may have moved values to another day.
    clock_steps: tuple[Note, ...]
    wiring: WiringCheck
    #: Where `site` differs from the logged one. `site.corrections` lists the wiring corrections.
    changes: tuple[ParameterChange, ...]
    #: The relative measuring uncertainty of a current, within which a result is marginal.
    uncertainty_pct: float
    power_use: PowerUse | None
    load: LoadSeries
    #: For the first `PLOTTED_ORDERS` critical orders, and at least the three worst.
    series: dict[int, OrderSeries] = field(default_factory=dict)
    spectrum: Spectrum | None
    #: The verdict under the `alternative` impedance that `assess` was given.
    alternative: Judgement | None = None
    #: BLAKE3 of the log and SHA-256 of the parameters, in hexadecimal.
    data_hash: str
    parameter_hash: str

    @property
    def to_confirm(self) -> tuple[str, ...]:
        """What `confirmed` in [wiring] must list to settle the open questions."""
        return tuple(dict.fromkeys(map(identity, self.wiring.doubts)))
