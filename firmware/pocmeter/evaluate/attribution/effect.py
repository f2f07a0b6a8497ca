"""What the customer does to a harmonic voltage, and whether capacitors or a filter do it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.fit import Ratios, known_by_order
from pocmeter.evaluate.attribution.methods import Mask, Sizes
from pocmeter.evaluate.attribution.series import PhaseSeries

#: Present in nearly every grid, so that they show how a load answers the voltage.
PROBE_ORDERS = (5, 7, 11, 13)
#: Capacitors amplify from this ratio of the voltage with them to that without.
AMPLIFYING_GAIN = 1.2
#: The orders to which a bank may be tuned: from a plain coil to a plain capacitor.
_TUNINGS = np.geomspace(0.5, 100, 1500)
#: Two orders fit some tuning by chance, so with two only a bank without reactors counts.
_PLAIN_FROM_ORDER = 25
#: Of each order's admittance. It leaves room for the motors beside a bank.
_LARGEST_MISFIT = 0.2
#: A passive load gives off no power, but sensors may turn its angle by 5°.
_LEAST_POWER_FACTOR = -0.087
#: A load is linear and always on if the voltage explains this share of its current's square.
_LEAST_COHERENCE = 0.95
#: The other loads are taken to rest in this share of the values, those with the least current.
_RESTING_PCT = 10


def is_passive(admittances_s: Mapping[int, complex]) -> bool:
    """Whether I/U, by order, is that of resistors beside one capacitor bank or filter.

    One order cannot tell: a source that feeds an inductive grid looks like a capacitor there.
    But a bank's susceptance follows h·B / (1 − (h/n)²), n being the order it is tuned to.
    """
    orders, measured = np.array(list(admittances_s)), np.array(list(admittances_s.values()))
    size = np.abs(measured)
    if len(orders) < 2 or not (measured.real > _LEAST_POWER_FACTOR * size).all():
        return False
    tunings = _TUNINGS if len(orders) > 2 else _TUNINGS[_TUNINGS > _PLAIN_FROM_ORDER]
    shapes = orders / (1 - (orders / tunings[:, None]) ** 2) / size
    target = measured.imag / size
    banks_s = np.maximum(shapes @ target / (shapes**2).sum(axis=1), 0)
    misfits = np.abs(banks_s[:, None] * shapes - target).max(axis=1)
    return bool(misfits.min() < _LARGEST_MISFIT)


def amplifies(admittance_s: complex, supply_ohm: complex) -> bool:
    """Whether this admittance is a capacitor that resonates with the supply. False for NaN."""
    return admittance_s.imag > 0 and abs(1 + supply_ohm * admittance_s) < 1 / AMPLIFYING_GAIN


@dataclass(frozen=True, eq=False)
class CapacitorSearch:
    """Finds the customer's capacitors and filters by how its current follows the voltage.

    It looks at one order on one phase. Each `rows` selects among the series' values.
    """

    series: PhaseSeries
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
        return bool(abs(np.vdot(voltage, current)) ** 2 > _LEAST_COHERENCE * squares)

    def finds_amplification(self, rows: Mask, supply_ohm: complex, estimated: Ratios) -> bool:
        """Capacitors show while the other loads rest, or in the `estimated` admittance."""
        load_a = self.series.load_a[:, self.phase]
        current_a = self.series.current_a[:, self.phase, self.orders.index(self.order)]
        found_s = [self._passive_admittance_s(_lowest(one, rows)) for one in (load_a, current_a)]
        # A rectifier can answer like a capacitor at one order, but not at several.
        stepped_s = {
            h: one.value for h, one in known_by_order(estimated).items() if h in self._probes
        }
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
