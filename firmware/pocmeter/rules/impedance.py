"""The impedance of the supply at each order."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pocmeter.rules.limits import H, PerOrder, orders_between, per_order
from pocmeter.site import Site, network

#: Indexed by order, 0 to 50. NaN where unknown.
PerOrderOhms = NDArray[np.complex128]
Origin = Literal["extrapolated", "table", "network", "estimate"]
#: "none" at the busbar and in MV; "assumed" where it is taken to equal a phase's impedance.
NeutralOrigin = Literal["none", "given", "table", "ratio", "lines", "assumed"]

_UNKNOWN = complex(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class SupplyImpedance:
    phase_ohm: PerOrderOhms
    neutral_ohm: PerOrderOhms
    origin: Origin
    neutral_origin: NeutralOrigin
    #: The orders at which `phase_ohm` is the meter's estimate.
    estimated_orders: tuple[int, ...] = ()


def resonance_factor(site: Site) -> PerOrder:
    """k: by how much resonances may lift the impedance above its extrapolation."""
    # The defaults are those of D-A-CH-CZ Ed. 3; dachcz3.py names the source.
    if site.grid.level == "LV":
        usual = np.where(orders_between(7, 25), 1.15, 1)
    else:
        usual = np.where(orders_between(2, 19), 1.5, 1)
    return per_order(site.rules.resonance_factors, site.rules.resonance_factor or usual)


def extrapolated(fundamental_ohm: complex) -> PerOrderOhms:
    """R + j·h·X."""
    return np.asarray(fundamental_ohm.real + 1j * H * fundamental_ohm.imag, dtype=np.complex128)


def supply_impedance(site: Site, estimate: PerOrderOhms | None = None) -> SupplyImpedance:
    """The site file's impedance, replaced by `estimate` at each order where that is finite."""
    origin: Origin
    if site.supply.table:
        origin = "table"
        phase = _interpolated(site, [complex(p.r_ohm, p.x_ohm) for p in site.supply.table])
    else:
        origin = "network" if site.supply.has_network else "extrapolated"
        phase = _calculated(site, network.fundamental_ohm(site))
    neutral_origin, fixed, ratio = _neutral(site)
    if site.supply.table_is_loop:
        phase = (phase - fixed) / (1 + ratio)
        # The cable data can exceed the measured loop, and no passive network has R < 0.
        phase[phase.real < 0] = _UNKNOWN
    estimated: tuple[int, ...] = ()
    if estimate is not None and np.isfinite(estimate).any():
        origin, estimated = "estimate", tuple(map(int, np.flatnonzero(np.isfinite(estimate))))
        phase = np.where(np.isfinite(estimate), estimate, phase)
    neutral = ratio * phase if ratio else fixed
    return SupplyImpedance(phase, neutral, origin, neutral_origin, estimated)


def _calculated(site: Site, fundamental_ohm: complex) -> PerOrderOhms:
    factor = per_order({0: 1, 1: 1}, resonance_factor(site))
    return extrapolated(fundamental_ohm) * (factor if site.supply.apply_resonance_factor else 1)


def _interpolated(site: Site, ohms: list[complex]) -> PerOrderOhms:
    orders = np.array([point.as_order(site.grid.frequency_hz) for point in site.supply.table])
    rising = np.argsort(orders)
    values = np.interp(H, orders[rising], np.array(ohms)[rising], _UNKNOWN, _UNKNOWN)
    return np.asarray(values, dtype=np.complex128)


def _neutral(site: Site) -> tuple[NeutralOrigin, PerOrderOhms, float]:
    """The neutral's impedance, either in ohms or as a multiple of the phase's."""
    supply, nothing = site.supply, extrapolated(0j)
    if not site.grid.off_busbar:
        return "none", nothing, 0
    if site.grid.neutral_ohm:
        return "given", _calculated(site, site.grid.neutral_ohm.value), 0
    if supply.table_has_neutral:
        ohms = [complex(p.neutral_r_ohm or 0, p.neutral_x_ohm or 0) for p in supply.table]
        return "table", _interpolated(site, ohms), 0
    if supply.neutral_to_phase_ratio is not None:
        return "ratio", nothing, supply.neutral_to_phase_ratio
    if network.local_lines(site):
        return "lines", _calculated(site, network.lines_neutral_ohm(site)), 0
    return "assumed", nothing, 1
