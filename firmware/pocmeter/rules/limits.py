"""The one interface of every set of limits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.values import Interval

#: Indexed by order, 0 to 50. NaN where the rules set no limit.
PerOrder = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Criterion:
    """One statistic and its limits. 3-s values are judged per day, 10-min values per week."""

    interval: Interval
    percentile: float
    current_a: PerOrder
    #: On the customer's contribution: phase to neutral in LV, phase to phase in MV.
    voltage_v: PerOrder
    #: On the root of the sum of squares of the currents of orders 2 to 50.
    total_current_a: float | None = None


@dataclass(frozen=True, eq=False)
class Limits:
    title: str
    #: The daily criterion, then the weekly ones.
    criteria: tuple[Criterion, ...]
    #: True: the two-stage D-A-CH-CZ method. False: each limit that is set must simply hold.
    staged: bool
    #: kcor, where stage A compares |IL| + |IN| with kcor times the limit; otherwise None.
    neutral_factor: PerOrder | None = None
