"""What the customer does to a harmonic voltage, and whether capacitors or a filter do it."""

from collections.abc import Mapping
from enum import StrEnum

import numpy as np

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


class Effect(StrEnum):
    RAISES = "raises"
    #: By an emission that opposes the background, or by a filter among other loads.
    LOWERS = "lowers"
    #: The customer emits nothing, and draws the current from the grid's background.
    ABSORBS = "absorbs"
    AMPLIFIES = "amplifies"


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
