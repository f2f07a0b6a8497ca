"""IEEE 519, editions 2014 and 2022.

The figures were checked against open implementations. The standard itself was not read.
"""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from pocmeter.records.values import Interval
from pocmeter.rules.limits import Criterion, H, Limits, PerOrder, per_order
from pocmeter.site import Site, network

#: The first order of each column after the first.
_COLUMN_STARTS = (11, 17, 23, 35)
#: IEEE 519, Tables 2 to 4. The keys are a table's highest voltage and a row's lowest Isc/IL.
#: A row holds the odd orders' limits in percent of IL, column by column, and then the TDD.
_CURRENT_PCT: dict[float, dict[int, tuple[float, ...]]] = {
    69e3: {
        0: (4, 2, 1.5, 0.6, 0.3, 5),
        20: (7, 3.5, 2.5, 1, 0.5, 8),
        50: (10, 4.5, 4, 1.5, 0.7, 12),
        100: (12, 5.5, 5, 2, 1, 15),
        1000: (15, 7, 6, 2.5, 1.4, 20),
    },
    161e3: {
        0: (2, 1, 0.75, 0.3, 0.15, 2.5),
        20: (3.5, 1.75, 1.25, 0.5, 0.25, 4),
        50: (5, 2.25, 2, 0.75, 0.35, 6),
        100: (6, 2.75, 2.5, 1, 0.5, 7.5),
        1000: (7.5, 3.5, 3, 1.25, 0.7, 10),
    },
    math.inf: {
        0: (1, 0.5, 0.38, 0.15, 0.1, 1.5),
        25: (2, 1, 0.75, 0.3, 0.15, 2.5),
        50: (3, 1.5, 1.15, 0.45, 0.22, 3.75),
    },
}
#: IEEE 519, Table 1. By a row's highest voltage: the limits of each order and the THD in percent.
_VOLTAGE_PCT = {1e3: (5, 8), 69e3: (3, 5), 161e3: (1.5, 2.5), math.inf: (1, 1.5)}
#: The interval, the percentile, and the multiple of the table's limit that it may reach.
_STATISTICS = (
    (Interval.THREE_SECONDS, 99, 2),
    (Interval.TEN_MINUTES, 95, 1),
    (Interval.TEN_MINUTES, 99, 1.5),
)
#: From the weekly limits of the bus voltage to the daily ones.
VOLTAGE_SHORT_TERM_FACTOR = 1.5


def bus_voltage_pct(site: Site) -> tuple[float, float]:
    """Each order's limit and the THD's. They bind the operator, not the customer."""
    return list(_VOLTAGE_PCT.values())[bisect_left(list(_VOLTAGE_PCT), site.grid.line_voltage_v)]


def limits(site: Site) -> Limits:
    demand_a = site.rules.max_demand_a or math.nan
    fault_a = site.rules.short_circuit_a or (
        network.short_circuit_ratio(site) * site.grid.agreed_current_a
    )
    ratio = round(fault_a / demand_a, 9)
    *odd_pct, tdd_pct = _row(site, 0 if site.grid.installation == "generator" else ratio)
    pct = np.take(odd_pct, np.searchsorted(_COLUMN_STARTS, H, "right")) * _even_share(site)
    current_a = per_order({0: np.nan, 1: np.nan}, pct / 100 * demand_a)
    criteria = tuple(
        Criterion(
            interval, rank, times * current_a, per_order({}), times * tdd_pct * demand_a / 100
        )
        for interval, rank, times in _STATISTICS
    )
    basis = {"IL": (demand_a, "A"), "Isc/IL": (ratio, ""), "TDD": (tdd_pct, "%")}
    each_pct, thd_pct = bus_voltage_pct(site)
    basis |= {"Uh": (each_pct, "%"), "THDu": (thd_pct, "%")}
    return Limits(f"IEEE 519-{site.rules.standard[-4:]}", criteria, staged=False, basis=basis)


def _row(site: Site, ratio: float) -> tuple[float, ...]:
    rows = next(rows for top_v, rows in _CURRENT_PCT.items() if site.grid.line_voltage_v <= top_v)
    return list(rows.values())[bisect_right(list(rows), ratio) - 1]


def _even_share(site: Site) -> PerOrder:
    if site.rules.standard == "ieee519_2014":
        return np.where(H % 2, 1, 0.25)
    return per_order({2: 0.5, 4: 0.5, 6: 0.5}, 1)
