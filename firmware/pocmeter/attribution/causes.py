"""All methods for one order, and what they say together."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from pocmeter.assess.uncertainty import current_uncertainty_pct
from pocmeter.attribution import methods
from pocmeter.attribution.estimate import Estimate
from pocmeter.attribution.methods import Side, p95, side_of
from pocmeter.attribution.series import Series
from pocmeter.records.values import Interval
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

#: Fewer values than this make no percentile and no scatter.
_FEWEST_VALUES = 10


class Method(StrEnum):
    SCATTER = "scatter"
    IDLE = "idle"
    BACKGROUND = "background"
    VECTOR = "vector"


#: A method that knows each value's own background counts twice.
_VOTES = {Method.SCATTER: 1, Method.IDLE: 1, Method.BACKGROUND: 2, Method.VECTOR: 2}


@dataclass(frozen=True, eq=False)
class Cause:
    """Voltages are per phase; in MV they are a pair's, divided by √3. NaN is not available."""

    order: int
    #: The index of the phase, or of the pair.
    phase: int
    voltage_v: NDArray[np.float32]
    current_a: NDArray[np.float32]
    supply_ohm: complex
    supply_is_estimated: bool
    #: The meter's estimate, and whether the vector method used it.
    customer_ohm: complex
    vector_uses_estimate: bool
    scatter: methods.Scatter
    adding: methods.Adding
    background_is_upstream: bool
    vector: methods.Vector
    power: methods.Power
    limit_v: float
    #: Of an emission: the current's measuring chain, and the estimate's where it is used.
    uncertainty_pct: float
    #: Too few values, or a voltage that the chain does not resolve.
    unresolved: bool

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
        found = {Method.SCATTER: self.scatter.side}
        found |= {method: side_of(share) for method, share in self.shares_pct.items()}
        return {} if self.unresolved else {method: side for method, side in found.items() if side}

    @property
    def side(self) -> Side | None:
        """None without a method, or where as much speaks for the customer as for the grid."""
        votes = dict.fromkeys(Side, 0)
        for method, side in self.sides.items():
            votes[side] += _VOTES[method]
        lead = votes[Side.CUSTOMER] - votes[Side.GRID]
        if abs(lead) >= max(votes[Side.BOTH], 1):
            return Side.CUSTOMER if lead > 0 else Side.GRID
        return Side.BOTH if votes[Side.BOTH] else None

    @property
    def unanimous(self) -> bool:
        return len(set(self.sides.values())) == 1

    @property
    def cancels(self) -> bool:
        """Most of the time the voltage would be higher without the customer."""
        return self.adding.adding_pct < 50

    def is_marginal(self, emission_v: float) -> bool:
        return abs(emission_v - self.limit_v) <= self.uncertainty_pct / 100 * emission_v


@dataclass(frozen=True, eq=False)
class Attributor:
    site: Site
    interval: Interval
    series: Series
    #: The orders of the series' columns.
    orders: list[int]
    impedance: SupplyImpedance
    estimate: Estimate
    upstream_v: NDArray[np.float32] | None = None

    def cause(self, order: int, line: int) -> Cause:
        series, site, column = self.series, self.site, self.orders.index(order)
        phase = self._phase(line, column)
        at = np.s_[:, phase, column]
        voltage_v, current_a, voltage = (
            series.voltage_v[at],
            series.current_a[at],
            series.voltage[at],
        )
        supply_ohm, customer_ohm = self._supply_ohm(order), self.estimate.customer[order].value
        background = voltage - series.contribution[at]
        emission_v = np.abs(series.contribution[at])
        emission_v = np.where(np.isnan(emission_v), abs(supply_ohm) * current_a, emission_v)
        upstream_v = np.empty(0) if self.upstream_v is None else self.upstream_v[at]
        upstream = bool(np.isfinite(upstream_v).any())
        wanted = site.attribution.customer_impedance == "estimated"
        use_estimate = wanted and not math.isnan(customer_ohm.real)
        threshold_v = site.assessment.voltage_thresholds_v(self.interval)[order]
        return Cause(
            order=order,
            phase=phase,
            voltage_v=voltage_v,
            current_a=current_a,
            supply_ohm=supply_ohm,
            supply_is_estimated=order in self.impedance.estimated_orders,
            customer_ohm=customer_ohm,
            vector_uses_estimate=use_estimate,
            scatter=methods.scatter(
                voltage_v, current_a, self._idle(phase), abs(supply_ohm), abs(customer_ohm)
            ),
            adding=methods.adding(
                order,
                voltage_v,
                emission_v,
                upstream_v if upstream else np.abs(background),
            ),
            background_is_upstream=upstream,
            vector=methods.vector(
                voltage,
                background,
                supply_ohm,
                customer_ohm if use_estimate else series.reference_ohm[:, phase],
            ),
            power=methods.harmonic_power(voltage, series.current[at]),
            limit_v=self._limit_v(order),
            uncertainty_pct=self._uncertainty_pct(order),
            unresolved=bool(np.isfinite(voltage_v + current_a).sum() < _FEWEST_VALUES)
            or not max(p95(voltage_v), p95(emission_v)) >= threshold_v,
        )

    def norton_current_a(self, order: int) -> float:
        """The 95th percentile of the customer's source current I − Y·U, on its highest phase."""
        column, admittance = self.orders.index(order), self.estimate.admittance[order].value
        source = self.series.current[..., column] - admittance * self.series.voltage[..., column]
        return float(np.fmax.reduce([p95(phase) for phase in np.abs(source).T]))

    def _phase(self, line: int, column: int) -> int:
        """A line lies in two pairs, of which the one with the larger current is shown."""
        if not self.series.pairs:
            return line
        other = (line - 1) % 3
        own_a, other_a = (p95(self.series.current_a[:, k, column]) for k in (line, other))
        return other if other_a > own_a else line

    def _idle(self, phase: int) -> NDArray[np.bool_]:
        load_a = self.series.load_a[:, phase]
        largest_a = np.fmax.reduce(load_a, initial=0)
        return np.asarray(load_a < self.site.attribution.idle_current_pct / 100 * largest_a)

    def _supply_ohm(self, order: int) -> complex:
        """What balanced currents of this order meet: triplens add up in the neutral."""
        neutrals = 3 if order % 3 == 0 and not self.series.pairs else 0
        ohm = complex(self.impedance.phase_ohm[order])
        return ohm + neutrals * complex(self.impedance.neutral_ohm[order]) if neutrals else ohm

    def _limit_v(self, order: int) -> float:
        limits, grid = limits_for(self.site), self.site.grid
        criterion = limits.criterion(self.interval)
        return float(criterion.voltage_v[order]) * grid.phase_voltage_v / grid.declared_v

    def _uncertainty_pct(self, order: int) -> float:
        zero, phase = self.estimate.zero_sequence[order], self.estimate.supply[order]
        ratio = zero if order % 3 == 0 and not zero.lack else phase
        used = order in self.impedance.estimated_orders and not ratio.lack
        estimate_pct = 100 * ratio.uncertainty / abs(ratio.value) if used else 0
        return math.hypot(current_uncertainty_pct(self.site), estimate_pct)
