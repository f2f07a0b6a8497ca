"""Finds the customer's capacitors and filters by how its current answers the voltage."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.effect import PROBE_ORDERS, amplifies, is_passive
from pocmeter.evaluate.attribution.fit import Ratios, given
from pocmeter.evaluate.attribution.methods import Mask, Sizes
from pocmeter.evaluate.attribution.series import Series

#: A load is linear and always on if the voltage explains this share of its current's square.
_COHERENT = 0.95
#: The other loads are taken to rest in this share of the values, those with the least current.
_RESTING_PCT = 10


@dataclass(frozen=True, eq=False)
class CapacitorSearch:
    """At one order on one phase. Each `rows` selects among the series' values."""

    series: Series
    #: The orders of the series' columns.
    orders: list[int]
    #: By order, the smallest voltage that the chain resolves.
    least_v: NDArray[np.float64]
    order: int
    phase: int

    def is_passive(self, rows: Mask) -> bool:
        return self._passive_admittance_s(rows) is not None

    def is_proportional(self, rows: Mask) -> bool:
        """Whether one admittance explains the current in all these values."""
        voltage, current = self._phasors(self.order, rows)
        known = np.isfinite(voltage)
        voltage, current = voltage[known], np.nan_to_num(current[known])
        squares = np.vdot(voltage, voltage).real * np.vdot(current, current).real
        return bool(abs(np.vdot(voltage, current)) ** 2 > _COHERENT * squares)

    def finds_amplification(self, rows: Mask, supply_ohm: complex, estimated: Ratios) -> bool:
        """Capacitors show while the other loads rest, or in the `estimated` admittance."""
        load_a = self.series.load_a[:, self.phase]
        current_a = self.series.current_a[:, self.phase, self.orders.index(self.order)]
        found_s = [self._passive_admittance_s(_lowest(one, rows)) for one in (load_a, current_a)]
        # A rectifier can answer like a capacitor at one order, but not at several.
        stepped_s = {h: one.value for h, one in given(estimated).items() if h in self._probes}
        found_s.append(stepped_s.get(self.order) if is_passive(stepped_s) else None)
        return any(amplifies(one, supply_ohm) for one in found_s if one is not None)

    @property
    def _probes(self) -> set[int]:
        return {self.order, *PROBE_ORDERS} & set(self.orders)

    def _phasors(self, order: int, rows: Mask) -> tuple[NDArray[np.complex64], ...]:
        at = np.s_[rows, self.phase, self.orders.index(order)]
        return self.series.voltage[at], self.series.current[at]

    def _passive_admittance_s(self, rows: Mask) -> complex | None:
        """I/U, if in these values the customer only answers the voltage."""
        admittances_s = {}
        for order in self._probes:
            voltage, current = self._phasors(order, rows)
            known = np.isfinite(current) & (np.abs(voltage) > self.least_v[order])
            if 2 * known.sum() > len(known):
                voltage, current = voltage[known], current[known]
                admittances_s[order] = complex(
                    np.vdot(voltage, current) / np.vdot(voltage, voltage)
                )
        return admittances_s.get(self.order) if is_passive(admittances_s) else None


def _lowest(values: Sizes, rows: Mask) -> Mask:
    known = values[rows & np.isfinite(values)]
    return rows & (values <= (np.percentile(known, _RESTING_PCT) if len(known) else math.nan))
