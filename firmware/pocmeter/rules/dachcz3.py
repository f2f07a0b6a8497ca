"""The D-A-CH-CZ rules for the assessment of network disturbances, 3rd edition.

The formulas and all tables are taken from the iREF-GRID final report (Naef, Pourarab, Meyer; Swiss
Federal Office of Energy, 2022), which reproduces them. The rules themselves were not read.
"""

import math
from bisect import bisect_right

from pocmeter.rules.impedance import resonance_factor
from pocmeter.rules.limits import H, Limits, PerOrder, day_and_week, per_order, short_term_factor
from pocmeter.site import Site, network

# fmt: off
#: p, by voltage level and order.
_PROPORTIONALITY = {
    "LV": (
         4.5,  5.7,  2.9, 13.1,  1.1,  7.8,  1.2,  1.2,  1.6,  5.1,  0.8,  3.7,  1.0,  # 2 to 14
         0.3,  0.9,  2.6,  0.5,  2.1,  0.7,  0.2,  0.6,  1.6,  0.4,  1.4,  0.5,  0.1,  # 15 to 27
         0.4,  1.0,  0.3,  0.9,  0.4,  0.1,  0.4,  0.7,  0.2,  0.7,  0.3,  0.1,  0.3,  # 28 to 40
    ),
    "MV": (
         4.8,  5.1,  2.6, 12.4,  1.0,  7.4,  0.9,  1.2,  1.1,  4.3,  0.8,  3.1,  0.7,  # 2 to 14
         0.4,  0.6,  2.1,  0.5,  1.6,  0.4,  0.2,  0.4,  1.2,  0.3,  1.0,  0.3,  0.1,  # 15 to 27
         0.3,  0.7,  0.3,  0.6,  0.2,  0.1,  0.2,  0.5,  0.2,  0.5,  0.2,  0.1,  0.2,  # 28 to 40
    ),
}
#: kcor: orders that are multiples of three add up in the neutral.
_NEUTRAL_FACTOR = {
    3: 4, 6: 1.3, 9: 3, 12: 1.5, 15: 3, 18: 1.5, 21: 3,
    24: 1.5, 27: 3, 30: 1.5, 33: 2, 36: 1.5, 39: 2,
}
# fmt: on
#: kXR: one factor below the first X/R, and the next from each X/R on.
_XR_STEPS = (0.2, 0.3, 0.4, 0.6, 0.7, 0.9, 1.1, 1.4, 1.8, math.nextafter(2.5, 3))
_XR_FACTORS = (0.4, 0.5, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
#: K = kB + kE + kS, where the site file gives none of them.
_CAPACITY_SUM = {"LV": 1.0, "MV": 1.35}


def xr_factor(x_over_r: float | None) -> float:
    """kXR. An unknown X/R counts as a pure reactance."""
    return 1.0 if x_over_r is None else _XR_FACTORS[bisect_right(_XR_STEPS, x_over_r)]


def capacity_sum(site: Site) -> float:
    """K, as given or else as usual."""
    return site.rules.capacity_sum or _CAPACITY_SUM[site.grid.level]


def allocated_current_a(site: Site, proportionality: PerOrder) -> PerOrder:
    """p/1000 · √(Ssc/SA) · IA, the core of the current limit in both editions."""
    root = math.sqrt(network.short_circuit_ratio(site))
    return proportionality / 1000 * root * site.grid.agreed_current_a


def basis(site: Site) -> dict[str, tuple[float, str]]:
    return {
        "Ssc/SA": (network.short_circuit_ratio(site), ""),
        "IA": (site.grid.agreed_current_a, "A"),
    }


def limits(site: Site) -> Limits:
    grid = site.grid
    built_in = dict(enumerate(_PROPORTIONALITY[grid.level], start=2))
    p = per_order(built_in | site.rules.proportionality_factors)
    capacity = capacity_sum(site)
    figures = basis(site) | {"K": (capacity, "")}
    current_a = allocated_current_a(site, p) / (resonance_factor(site) * math.sqrt(capacity))
    share = H * p / 1000 / math.sqrt(network.short_circuit_ratio(site) * capacity)
    kcor = per_order(_NEUTRAL_FACTOR, 1)
    if grid.level == "LV":
        kxr = xr_factor(network.x_over_r(site))
        figures["kXR"] = (kxr, "")
        current_a, voltage_v = current_a / kxr, share * kcor * grid.phase_voltage_v
    else:
        voltage_v = share * grid.line_voltage_v
    return Limits(
        "D-A-CH-CZ Ed. 3",
        day_and_week(current_a, voltage_v, short_term_factor(site)),
        staged=True,
        neutral_factor=kcor if grid.off_busbar else None,
        basis=figures,
    )
