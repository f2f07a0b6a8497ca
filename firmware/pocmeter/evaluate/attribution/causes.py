"""All methods for one order, over the campaign and in each state of the grid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution import methods
from pocmeter.evaluate.attribution.blame import (
    Blame,
    Doubt,
    VoltageSplit,
    balance,
    from_balance,
    from_magnitudes,
    from_phasors,
)
from pocmeter.evaluate.attribution.effect import CapacitorSearch
from pocmeter.evaluate.attribution.estimate import Estimate
from pocmeter.evaluate.attribution.methods import Mask, Side, highest, p95, side_of
from pocmeter.evaluate.attribution.series import PhaseSeries
from pocmeter.evaluate.attribution.states import UNKNOWN_STATE, likeliest_states
from pocmeter.evaluate.no_current import CurrentlessSpan
from pocmeter.evaluate.uncertainty import current_uncertainty_pct
from pocmeter.evaluate.vocabulary import Effect
from pocmeter.records.values import PHASE_CURRENTS, Interval
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

#: Fewer values than this make no percentile and no scatter, in a campaign and in a grid state.
_FEWEST_VALUES, _FEWEST_IN_A_STATE = 10, 4
#: A side is tried against this multiple of the emission's uncertainty.
_SAFETY_FACTOR = 1.5
#: A current below this share of the highest counts as none where it has no prevailing angle.
_FAINT_CURRENT_SHARE = 0.1


class Method(StrEnum):
    SCATTER = "scatter"
    IDLE = "idle"
    BACKGROUND = "background"
    VECTOR = "vector"


@dataclass(frozen=True, eq=False)
class Cause:
    """Each method's figures for one order, and the side that they lead to.

    Voltages are per phase; in MV they are a pair's, divided by √3. NaN is not available.
    """

    order: int
    #: The index of the phase, or of the pair.
    phase: int
    voltage_v: NDArray[np.float32]
    current_a: NDArray[np.float32]
    #: In the grid state with the highest emission.
    supply_ohm: complex
    supply_is_estimated: bool
    #: The meter's estimate, and whether the vector method used it.
    customer_ohm: complex
    vector_uses_estimate: bool
    scatter: methods.Scatter
    adding: methods.EmissionLevels
    background_is_upstream: bool
    vector: methods.Vector
    power: methods.Power
    limit_v: float
    #: Of an emission: the current's measuring chain, and the estimate's where it is used.
    uncertainty_pct: float
    #: Too few values, or a voltage that the chain does not resolve.
    unresolved: bool
    blame: Blame = field(default_factory=lambda: Blame(None, (Doubt.TOO_LITTLE_DATA,)))
    #: The same for each of `Estimate.states`, if there are several.
    states: tuple["Cause", ...] = ()

    @property
    def shares_pct(self) -> dict[Method, float]:
        """The customer's share, by each method that gives one."""
        return {
            Method.IDLE: self.scatter.share_pct,
            Method.BACKGROUND: self.adding.share_pct,
            Method.VECTOR: self.vector.share_pct,
        }

    @property
    def sides(self) -> dict[Method, Side]:
        """What each method says by its own rule. None of them asks whether the voltage rises."""
        found = {Method.SCATTER: self.scatter.side}
        found |= {method: side_of(share) for method, share in self.shares_pct.items()}
        return {} if self.unresolved else {method: side for method, side in found.items() if side}

    @property
    def side(self) -> Side | None:
        return self.blame.side

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return self.blame.doubts

    @property
    def certain(self) -> bool:
        return self.side is not None and not self.doubts

    @property
    def unanimous(self) -> bool:
        """All methods agree and nothing is in doubt. Agreement alone proves little, since they
        share one impedance."""
        return self.certain and set(self.sides.values()) == {self.side}

    def is_marginal(self, emission_v: float) -> bool:
        return abs(emission_v - self.limit_v) <= self.uncertainty_pct / 100 * emission_v


@dataclass(frozen=True, eq=False)
class Attributor:
    """Applies the methods to a campaign's values, one order at a time."""

    site: Site
    interval: Interval
    #: The same values under each of `impedances`.
    series_by_state: Sequence[PhaseSeries]
    #: The orders of the series' columns.
    orders: list[int]
    #: One for each of the estimate's states, or one for all the time.
    impedances: Sequence[SupplyImpedance]
    estimate: Estimate
    upstream_v: NDArray[np.float32] | None = None
    wiring_in_doubt: bool = False
    without_current: Sequence[CurrentlessSpan] = ()

    @property
    def series(self) -> PhaseSeries:
        return self.series_by_state[0]

    def cause(self, order: int, line: int) -> Cause:
        phase = self._phase(line, self.orders.index(order))
        unconfirmed = [span for span in self.without_current if not span.confirmed]
        measured = self._rows_outside([span for span in unconfirmed if span.lasting], phase)
        with_current = self._rows_outside(unconfirmed, phase)
        whole = self._cause(order, phase, measured)
        # An open clamp would book the customer's own voltage as background.
        if (
            whole.side
            and (measured != with_current).any()
            and self._cause(order, phase, with_current).side is not whole.side
        ):
            return replace(whole, blame=Blame(None, (Doubt.NO_CURRENT,)))
        # With a clamp open for a day or more, a side that is merely probable is not worth giving.
        if whole.side and not whole.certain and any(span.lasting for span in unconfirmed):
            return replace(whole, blame=replace(whole.blame, side=None).doubted(Doubt.NO_CURRENT))
        if len(self.impedances) == 1:
            return whole
        states = tuple(
            self._cause(
                order,
                phase,
                with_current & ~self._state_is_guessed & (self._state_of_value == state),
                state,
            )
            for state in range(len(self.impedances))
        )
        opposed = {Side.CUSTOMER, Side.GRID} <= {state.side for state in states}
        blame = whole.blame.doubted(Doubt.STATES_DIFFER) if opposed else whole.blame
        return replace(whole, blame=blame, states=states)

    def norton_current_a(self, order: int) -> float:
        """The 95th percentile of the customer's source current I − Y·U, on its highest phase."""
        column, admittance = self.orders.index(order), self.estimate.admittance[order].value
        source = self.series.current[..., column] - admittance * self.series.voltage[..., column]
        return float(np.fmax.reduce([p95(phase) for phase in np.abs(source).T]))

    @cached_property
    def _state_shown(self) -> NDArray[np.intp]:
        start_us = self.series.start_us
        return self.estimate.state_at(start_us, start_us + self.interval.length_us)

    @cached_property
    def _states_and_guessed(self) -> tuple[NDArray[np.intp], Mask]:
        known = self._state_shown if len(self.impedances) > 1 else np.zeros_like(self._state_shown)
        return likeliest_states(known, self.series_by_state)

    @property
    def _state_of_value(self) -> NDArray[np.intp]:
        return self._states_and_guessed[0]

    @property
    def _state_is_guessed(self) -> Mask:
        return self._states_and_guessed[1]

    def _rows_outside(self, spans: Sequence[CurrentlessSpan], phase: int) -> Mask:
        """The values that touch no span of a clamp which enters this phase's contribution."""
        needs_all = self.series.pairs or self.site.grid.off_busbar
        start_us = self.series.start_us
        outside = np.ones(len(start_us), np.bool_)
        for span in spans:
            if needs_all or PHASE_CURRENTS[phase] in span.channels:
                end_us = start_us + self.interval.length_us
                outside &= (end_us <= span.start_us) | (start_us >= span.end_us)
        return outside

    def _cause(self, order: int, phase: int, rows: Mask, only: int | None = None) -> Cause:
        """The cause within `rows`. If these all lie in one grid state, `only` is its index."""
        fewest = _FEWEST_VALUES if only is None else _FEWEST_IN_A_STATE
        series, site, state = self.series, self.site, self._state_of_value[rows]
        at = np.s_[rows, phase, self.orders.index(order)]
        voltage_v, current_a = series.voltage_v[at], series.current_a[at]
        voltage, contribution = series.voltage[at], self._contribution(order, phase, rows)
        ohms = np.array([self._supply_ohm(order, one) for one in self.impedances])
        supply_ohm, customer_ohm = ohms[state], self.estimate.customer[order].value
        background = voltage - contribution
        emission_v = np.abs(np.where(np.isnan(contribution), supply_ohm * current_a, contribution))
        if only is None:
            leading = int(np.bincount(state[highest(emission_v)], minlength=1).argmax())
        else:
            leading = only
        upstream_v = np.empty(0) if self.upstream_v is None else self.upstream_v[at]
        upstream = bool(np.isfinite(upstream_v).any())
        wanted = site.attribution.customer_impedance == "estimated"
        use_estimate = wanted and not math.isnan(customer_ohm.real)
        threshold_v = site.assessment.voltage_thresholds_v(self.interval)[order]
        cause = Cause(
            order=order,
            phase=phase,
            voltage_v=voltage_v,
            current_a=current_a,
            supply_ohm=complex(ohms[leading]),
            supply_is_estimated=order in self.impedances[leading].estimated_orders,
            customer_ohm=customer_ohm,
            vector_uses_estimate=use_estimate,
            scatter=methods.scatter(
                voltage_v, current_a, self._idle(phase)[rows], np.abs(supply_ohm), abs(customer_ohm)
            ),
            adding=methods.adding(
                order, voltage_v, emission_v, upstream_v if upstream else np.abs(background)
            ),
            background_is_upstream=upstream,
            vector=methods.vector(
                voltage,
                background,
                supply_ohm,
                customer_ohm if use_estimate else series.reference_ohm[rows, phase],
            ),
            power=methods.harmonic_power(voltage, series.current[at]),
            limit_v=self._limit_v(order),
            uncertainty_pct=self._uncertainty_pct(order, leading),
            unresolved=bool(np.isfinite(voltage_v + emission_v).sum() < fewest)
            or not max(p95(voltage_v), p95(emission_v)) >= threshold_v,
        )
        if self.wiring_in_doubt:
            return replace(cause, blame=Blame(None, (Doubt.WIRING,)))
        if not cause.sides:
            return cause
        return replace(cause, blame=self._blame(cause, rows, emission_v, upstream_v))

    def _blame(
        self, cause: Cause, rows: Mask, emission_v: methods.Sizes, upstream_v: methods.Sizes
    ) -> Blame:
        order, phase, voltage_v = cause.order, cause.phase, cause.voltage_v
        voltage = self.series.voltage[rows, phase, self.orders.index(order)]
        angled = np.isfinite(voltage - self._contribution(order, phase, rows))
        peak, sized = highest(emission_v), np.isfinite(voltage_v + emission_v)
        if peak.any() and angled[peak].mean() >= 0.5:
            blame = self._from_phasors(cause, rows, _spread_over_rows(rows, peak))
            if cause.background_is_upstream and cause.sides.get(Method.BACKGROUND) != blame.side:
                blame = blame.doubted(Doubt.METHODS_DISAGREE)
        elif cause.background_is_upstream and (both := sized & np.isfinite(upstream_v)).any():
            found = balance(voltage_v[both], emission_v[both], upstream_v[both], False)
            blame = from_balance(found, False).doubted(Doubt.MAGNITUDES_ONLY)
        else:
            sides = [
                cause.sides[one] for one in (Method.SCATTER, Method.IDLE) if one in cause.sides
            ]
            load_a = self.series.load_a[rows, phase]
            return from_magnitudes(sides, voltage_v[sized], emission_v[sized], load_a[sized])
        # The idle voltage is the one background that no impedance enters.
        opposed = {blame.side, cause.sides.get(Method.IDLE)} == {Side.CUSTOMER, Side.GRID}
        if opposed and blame.effect is not Effect.ABSORBS:
            return blame.doubted(Doubt.METHODS_DISAGREE)
        return blame

    def _from_phasors(self, cause: Cause, rows: Mask, peak: Mask) -> Blame:
        order, phase, series = cause.order, cause.phase, self.series
        at = np.s_[:, phase, self.orders.index(order)]
        voltage, current_a = series.voltage[at], series.current_a[at]
        contribution = self._contribution(order, phase, np.ones_like(rows))
        faint = np.isnan(contribution) & (current_a < _FAINT_CURRENT_SHARE * current_a[peak].mean())
        contribution = np.where(faint, 0, contribution)
        used = rows & np.isfinite(voltage - contribution)
        least_v = self.site.assessment.voltage_thresholds_v(self.interval)
        capacitors = CapacitorSearch(series, self.orders, least_v, order, phase)
        margins = np.array(
            [self._impedance_tolerance(order, state) for state in range(len(self.impedances))]
        )
        split = VoltageSplit(
            voltage[used],
            contribution[used],
            series.load_a[used, phase],
            self._state_of_value[used],
            margins[self._state_of_value[used]],
            capacitors.is_passive(peak),
        )
        # Such a load's current follows the background by nature, and shows no supply impedance.
        always_linear = split.passive and capacitors.is_proportional(rows)
        blame = from_phasors(split, self._other_states(order, used), not always_linear)
        if (
            blame.side
            and cause.supply_is_estimated
            and len(self.impedances) == 1
            and split.depends_on(self._state_shown[used] == UNKNOWN_STATE)
        ):
            if Doubt.PEAKS_UNDER_LOAD in blame.doubts:
                return Blame(None, (Doubt.BACKGROUND_FOLLOWS,))
            blame = blame.doubted(Doubt.PEAKS_BETWEEN_STEPS)
        if blame.effect is Effect.RAISES and capacitors.finds_amplification(
            rows, cause.supply_ohm, self.estimate.admittance
        ):
            return replace(blame, effect=Effect.AMPLIFIES)
        return blame

    def _contribution(self, order: int, phase: int, rows: Mask) -> methods.Complexes:
        column = self.orders.index(order)
        each = np.array([one.contribution[:, phase, column] for one in self.series_by_state])
        return np.asarray(each[self._state_of_value[rows], np.flatnonzero(rows)])

    def _other_states(self, order: int, rows: Mask) -> Iterator[methods.Complexes]:
        """For each grid state, the factors on the contributions if it held at guessed times."""
        unknown = self._state_is_guessed[rows]
        ohms = np.array([self._supply_ohm(order, one) for one in self.impedances])
        for ohm in ohms[np.isfinite(ohms)] if unknown.any() else ():
            yield np.where(unknown, ohm / ohms[self._state_of_value[rows]], 1)

    def _phase(self, line: int, column: int) -> int:
        """A line lies in two pairs, of which the one with the larger current is shown."""
        if not self.series.pairs:
            return line
        other = (line - 1) % 3
        own_a, other_a = (p95(self.series.current_a[:, k, column]) for k in (line, other))
        return other if other_a > own_a else line

    def _idle(self, phase: int) -> Mask:
        load_a = self.series.load_a[:, phase]
        largest_a = np.fmax.reduce(load_a, initial=0)
        return np.asarray(load_a < self.site.attribution.idle_current_pct / 100 * largest_a)

    def _supply_ohm(self, order: int, impedance: SupplyImpedance) -> complex:
        """What balanced currents of this order meet: triplens add up in the neutral."""
        neutrals = 3 if order % 3 == 0 and not self.series.pairs else 0
        ohm = complex(impedance.phase_ohm[order])
        return ohm + neutrals * complex(impedance.neutral_ohm[order]) if neutrals else ohm

    def _limit_v(self, order: int) -> float:
        limits, grid = limits_for(self.site), self.site.grid
        criterion = limits.criterion(self.interval)
        return float(criterion.voltage_v[order]) * grid.phase_voltage_v / grid.declared_v

    def _uncertainty_pct(self, order: int, state: int) -> float:
        grid = self.estimate.states[state]
        zero, phase = grid.zero_sequence[order], grid.supply[order]
        ratio = zero if order % 3 == 0 and not zero.lack else phase
        used = order in self.impedances[state].estimated_orders and not ratio.lack
        estimate_pct = 100 * ratio.uncertainty / abs(ratio.value) if used else 0
        return math.hypot(current_uncertainty_pct(self.site), estimate_pct)

    def _impedance_tolerance(self, order: int, state: int) -> float:
        """By which share the estimated impedance may be off; NaN where it is only stated."""
        estimated = order in self.impedances[state].estimated_orders
        return _SAFETY_FACTOR * self._uncertainty_pct(order, state) / 100 if estimated else math.nan


def _spread_over_rows(rows: Mask, chosen: Mask) -> Mask:
    """Turns a mask over the selected `rows` into a mask over all values."""
    spread = np.zeros_like(rows)
    spread[rows] = chosen
    return spread
