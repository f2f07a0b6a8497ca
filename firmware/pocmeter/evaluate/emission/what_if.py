"""A period's outcome under another site file, without assessing the campaign again.

The percentiles of the currents and of the magnitude index scale with the parameters, which
settles most orders. The difference index and the thresholds do not, so an order that is close is
ranked again from its values.
"""

from dataclasses import replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.judging import EmissionJudge
from pocmeter.evaluate.emission.result import (
    TOTAL_DISTORTION,
    Assessment,
    EmissionPeriod,
    IndexFigure,
)
from pocmeter.evaluate.no_current import blanked
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.log.reading import Reader
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.one_order import OneOrder
from pocmeter.records.values import CURRENTS, ORDERS, PHASES, SLOT
from pocmeter.rules import Limits, limits_for
from pocmeter.rules.impedance import PerOrderOhms, SupplyImpedance, supply_impedance
from pocmeter.site import Site

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
#: The smallest and the largest factor by which a percentile may have changed.
_Scale = tuple[Floats | float, Floats | float]

#: A 3-s value may lie this far below the smallest 10-min value, or above the largest.
_BELOW_10MIN, _ABOVE_10MIN = 2, 1.25
#: Covers the single precision of the figures.
_ROUNDING_SLACK = 1 + 1e-5
#: With an order, those of this share of its utilisation are read too: they may be needed next.
_READ_AHEAD = 0.4


class TrialOutcome(IntEnum):
    """A period's verdict in a trial, ordered from best to worst."""

    PASSES = 0
    #: Only where risk is told apart. Otherwise this passes too.
    PASSES_WITH_RISK = 1
    UNDECIDED = 2
    FAILS = 3

    @classmethod
    def of(cls, verdict: Verdict, tell_risk: bool = False) -> "TrialOutcome":
        outcome = cls(verdict.severity)
        return cls.PASSES if outcome == cls.PASSES_WITH_RISK and not tell_risk else outcome


class Trial:
    """Another site file, and by how much it changes the currents and the impedance."""

    def __init__(self, assessment: Assessment, site: Site) -> None:
        used = assessment.site
        self.site, self.limits = site, limits_for(site)
        by_slot = {slot: site.sensors.ratio(k) / used.sensors.ratio(k) for k, slot in SLOT.items()}
        self.gains = [by_slot[slot] for slot in sorted(by_slot)]
        self.gain = by_slot[SLOT["I1"]]
        self.impedance = _impedance(assessment, site, self.gain)
        self.judges = [
            EmissionJudge(site, self.limits, c, self.impedance) for c in self.limits.criteria
        ]
        gains = [self.gain, by_slot[SLOT["IN"]]] if site.grid.off_busbar else [self.gain]
        low, high = min(gains) / _ROUNDING_SLACK, max(gains) * _ROUNDING_SLACK
        with np.errstate(invalid="ignore", divide="ignore"):
            phase = abs(self.impedance.phase_ohm) / abs(assessment.impedance.phase_ohm)
            neutral = abs(self.impedance.neutral_ohm) / abs(assessment.impedance.neutral_ohm)
        self.scales: dict[str, _Scale] = {
            "current": (low, high),
            "magnitude": (low * np.fmin(phase, neutral), high * np.fmax(phase, neutral)),
        }


def _impedance(assessment: Assessment, site: Site, gain: float) -> SupplyImpedance:
    """An estimate ignores the site file, but was measured through the same current ratio."""
    used, stated, new = (
        assessment.impedance,
        supply_impedance(assessment.site),
        supply_impedance(site),
    )

    def merged(name: str) -> PerOrderOhms:
        is_stated = np.isclose(getattr(used, name), getattr(stated, name), 1e-9, 0, equal_nan=True)
        return np.asarray(np.where(is_stated, getattr(new, name), getattr(used, name) / gain))

    return replace(used, phase_ohm=merged("phase_ohm"), neutral_ohm=merged("neutral_ohm"))


class _Percentiles:
    """The percentiles of one index, as arrays over a period's results."""

    def __init__(self, index: str, period: EmissionPeriod) -> None:
        self.index = index
        self._orders = np.array([result.order for result in period.results])
        figures: list[IndexFigure] = [getattr(result, index) for result in period.results]
        self._small = (
            np.array([f.reason == Reason.BELOW_THRESHOLD for f in figures]) & period.counts
        )
        #: False where values are missing, so that the result can only fail or stay undecided.
        self.decidable = self._small | (np.array([not f.reason for f in figures]) & period.counts)
        self.amount = np.array(
            [
                (f.provisional_value if small else f.value if decidable else f.least) or 0.0
                for f, small, decidable in zip(figures, self._small, self.decidable, strict=True)
            ]
        )
        self.utilisation = self.amount / np.array([f.limit or np.inf for f in figures])

    def classify(
        self, trial: Trial, judge: EmissionJudge, times: float, shift: _Scale
    ) -> tuple[Mask, Mask]:
        """Which are surely within their limit, and which surely exceed `times` their limit.

        `shift` is what values that cross a threshold may do to each, beyond the trial's scale.
        """
        if self.index == "current":
            limit, unresolved = judge.current_limit_a, judge.unresolved_a
        else:
            limit, unresolved = judge.criterion.voltage_v, judge.unresolved_v
        limit, unresolved = limit[self._orders], unresolved[self._orders]
        low, high = (np.broadcast_to(s, ORDERS)[self._orders] for s in trial.scales[self.index])
        low, high = low * shift[0], high * shift[1]
        total = self._orders == TOTAL_DISTORTION  # It is never ranked again.
        low, high = np.where(total, trial.gain, low), np.where(total, trial.gain, high)
        most = np.where(self._small, unresolved, self.amount * high)
        if trial.gain > 1:  # Values that were too small may count now.
            most = np.where(self._small, np.fmax(self.amount, unresolved) * high, most)
        elif trial.gain < 1:
            most = np.where(self.decidable, np.fmax(most, unresolved), most)
        least = np.where(self._small, 0, self.amount * low)
        return ~(most >= limit), (least > times * limit) & (least > unresolved)


class PeriodTrials:
    """Judges one period under any `Trial`. It reads the values only of orders near their limit."""

    def __init__(
        self, assessment: Assessment, period: EmissionPeriod, reader: Reader, tell_risk: bool
    ) -> None:
        self._assessment, self._period, self._reader = assessment, period, reader
        self._criterion = _place_of(period, assessment.limits)
        self._orders = np.array([result.order for result in period.results])
        # Under the two stages, a current within its limit passes whatever the voltage.
        indices = ["current"] if assessment.limits.staged else ["current", "magnitude"]
        self._percentiles = [_Percentiles(index, period) for index in indices]
        self._tell_risk = tell_risk
        #: A magnitude index within its limit rules out a risk.
        self._risk = [_Percentiles("magnitude", period)] if tell_risk else []
        self._utilisation = np.max([one.utilisation for one in self._percentiles], axis=0)
        self.highest_utilisation = float(self._utilisation.max())
        self._smallest_a, self._largest_a = (one[self._orders] for one in _extremes_a(assessment))
        self._values: dict[int, OneOrder] = {}
        self._failed_last: int | None = None

    def outcome(self, trial: Trial) -> TrialOutcome:
        """A part period passes unless it fails for certain."""
        judge = trial.judges[self._criterion]
        times = trial.site.assessment.fail_factor if trial.limits.staged else 1
        shift = self._threshold_shift(trial, judge)
        classified = [one.classify(trial, judge, times, shift) for one in self._percentiles]
        if any(exceeds.any() for _, exceeds in classified):
            return TrialOutcome.FAILS
        classified += [one.classify(trial, judge, times, shift) for one in self._risk]
        close = ~np.all([within for within, _ in classified], axis=0)
        decidable = np.all([one.decidable for one in self._percentiles], axis=0)
        worst = TrialOutcome.PASSES if decidable[~close].all() else TrialOutcome.UNDECIDED
        fullest_first = self._orders[close][np.argsort(-self._utilisation[close])].tolist()
        for order in sorted(dict.fromkeys(fullest_first), key=lambda h: h != self._failed_last):
            worst = max(worst, self._ranked_again(order, trial, judge))
            if worst == TrialOutcome.FAILS:
                self._failed_last = order
                return worst
        return worst if self._period.whole else TrialOutcome.PASSES

    def _threshold_shift(self, trial: Trial, judge: EmissionJudge) -> _Scale:
        """Where a ratio moves currents across the threshold, other values are ranked. The
        percentile may then fall to nothing, or rise to the peak if the small values drop out."""
        if trial.gain == 1:
            return 1.0, 1.0
        lowest_a = self._smallest_a * min(trial.gain, 1) / _BELOW_10MIN
        crosses = ~(lowest_a >= judge.unresolved_a[self._orders])
        amount_a = self._percentiles[0].amount
        to_peak = np.fmax(1, self._largest_a / np.where(amount_a, amount_a, np.inf)) * _ABOVE_10MIN
        return np.where(crosses, 0, 1), np.where(crosses & (trial.gain < 1), to_peak, 1)

    def release_values(self) -> None:
        self._values.clear()

    def _ranked_again(self, order: int, trial: Trial, judge: EmissionJudge) -> TrialOutcome:
        if order == TOTAL_DISTORTION:
            return TrialOutcome.UNDECIDED
        if order not in self._values:
            self._read(order)
        period = self._period
        expected = period.coverage.expected + period.coverage.repeated
        ranks = self._values[order].ranks(
            trial.site, judge.criterion, trial.impedance, trial.gains, expected
        )
        table, least = (np.broadcast_to(one[..., None], (*one.shape, ORDERS)) for one in ranks)
        results = judge.results(table, least, period.coverage, period.reason, orders=[order])
        counted = (result.verdict for result in results if period.whole or result.certain)
        return max(
            (TrialOutcome.of(one, self._tell_risk) for one in counted), default=TrialOutcome.PASSES
        )

    def _read(self, order: int) -> None:
        assessment, period = self._assessment, self._period
        near = self._utilisation >= _READ_AHEAD * self._utilisation[self._orders == order].max()
        wanted = {order, *self._orders[near].tolist()} - {TOTAL_DISTORTION, *self._values}
        orders = {one: OneOrder(one) for one in wanted}
        cleaner = Cleaner(assessment.site)
        not_measured = [span for span in assessment.without_current if not span.measured]
        span = period.criterion.interval, period.start_us, period.end_us
        for batch in self._reader.values(*span, phasors_only=True):
            valid, known = cleaner.valid(batch.rows), blanked(batch, not_measured)
            for one in orders.values():
                one.add(known, valid)
        self._values |= orders


def _extremes_a(assessment: Assessment) -> tuple[Floats, Floats]:
    """By order, of the 10-min values: the smallest phase current, and the largest current index."""
    spectrum = assessment.spectrum
    if spectrum is None:
        return np.full(ORDERS, np.nan), np.full(ORDERS, np.nan)
    largest_a = np.fmax.reduce(spectrum.maximum[CURRENTS])
    if assessment.limits.neutral_factor is not None:
        neutral_a = spectrum.maximum[SLOT["IN"]]
        largest_a += np.where(np.isnan(neutral_a), len(PHASES) * largest_a, neutral_a)
    return np.fmin.reduce(spectrum.minimum[CURRENTS]), largest_a


def _place_of(period: EmissionPeriod, limits: Limits) -> int:
    kinds = [(criterion.interval, criterion.percentile) for criterion in limits.criteria]
    return kinds.index((period.criterion.interval, period.criterion.percentile))
