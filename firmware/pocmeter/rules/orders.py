"""Arrays that are indexed by harmonic order."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.values import ORDERS

#: Indexed by order, 0 to 50. NaN where the rules set no limit.
PerOrder = NDArray[np.float64]

H: PerOrder = np.arange(ORDERS, dtype=np.float64)
H.flags.writeable = False


def per_order(given: Mapping[int, float], otherwise: float | PerOrder = np.nan) -> PerOrder:
    values = np.full(ORDERS, otherwise, dtype=np.float64)
    values[list(given)] = list(given.values())
    return values


def within(first: int, last: int) -> NDArray[np.bool_]:
    return (first <= H) & (last >= H)
