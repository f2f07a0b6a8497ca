"""What every set of limits yields, and the arrays by harmonic order that it is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.values import ORDERS, Interval
from pocmeter.site import Site

#: Indexed by order, 0 to 50. NaN where the rules set no limit.
PerOrder = NDArray[np.float64]

#: The orders themselves: the h of the formulas.
H: PerOrder = np.arange(ORDERS, dtype=np.float64)
H.flags.writeable = False


def per_order(given: Mapping[int, float], otherwise: float | PerOrder = np.nan) -> PerOrder:
    values = np.full(ORDERS, otherwise, dtype=np.float64)
    values[list(given)] = list(given.values())
    return values


def orders_between(first: int, last: int) -> NDArray[np.bool_]:
    return (first <= H) & (last >= H)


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
    #: The daily criterion, then the weekly ones, the strictest first.
    criteria: tuple[Criterion, ...]
    #: True: the two-stage D-A-CH-CZ method. False: each limit that is set must simply hold.
    staged: bool
    #: kcor, where stage A compares |IL| + |IN| with kcor times the limit; otherwise None.
    neutral_factor: PerOrder | None = None
    #: The figures behind the limits, by their symbols: {"IA": (401.4, "A"), "K": (1, "")}.
    basis: dict[str, tuple[float, str]] = field(default_factory=dict)

    @property
    def daily(self) -> Criterion:
        return self.criteria[0]

    @property
    def weekly(self) -> Criterion:
        return self.criteria[1]

    def criterion(self, interval: Interval) -> Criterion:
        return self.weekly if interval == Interval.TEN_MINUTES else self.daily

    @property
    def orders(self) -> list[int]:
        """The orders that have any limit."""
        limited = np.isfinite(self.weekly.current_a) | np.isfinite(self.weekly.voltage_v)
        return [int(order) for order in np.flatnonzero(limited)]


def short_term_factor(site: Site) -> PerOrder:
    """kshte, from the limits of 10-min values to those of 3-s values."""
    flat = site.rules.short_term_factor
    return per_order({}, flat or 1.3 + 0.7 * (H - 5) / 45)


def day_and_week(
    current_a: PerOrder, voltage_v: PerOrder, factor: float | PerOrder
) -> tuple[Criterion, Criterion]:
    """The usual pair of statistics, from the 10-min limits and the factor to the 3-s ones."""
    return (
        Criterion(Interval.THREE_SECONDS, 99, current_a * factor, voltage_v * factor),
        Criterion(Interval.TEN_MINUTES, 95, current_a, voltage_v),
    )
