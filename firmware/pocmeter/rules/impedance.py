"""The impedance of the supply at each order."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pocmeter.rules import shunts
from pocmeter.rules.limits import H, PerOrder, orders_between, per_order
from pocmeter.site import Site, network

#: Indexed by order, 0 to 50. NaN where unknown.
PerOrderOhms = NDArray[np.complex128]
Origin = Literal["extrapolated", "table", "network", "model", "estimate"]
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
    return shunts.at_orders(fundamental_ohm, H)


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
    neutral = ratio * phase if ratio else fixed
    if site.supply.shunt_keys:
        origin, (phase, neutral) = "model", _with_shunts(site, neutral)
    estimated: tuple[int, ...] = ()
    if estimate is not None and np.isfinite(estimate).any():
        origin, estimated = "estimate", tuple(map(int, np.flatnonzero(np.isfinite(estimate))))
        phase = np.where(np.isfinite(estimate), estimate, phase)
        neutral = np.where(np.isfinite(estimate), ratio * phase, neutral) if ratio else neutral
    return SupplyImpedance(phase, neutral, origin, neutral_origin, estimated)


def impedance_curve(
    site: Site, orders: shunts.Floats, off: shunts.Deviations = shunts.AS_STATED
) -> shunts.Complexes:
    """What balanced three-phase currents meet, also between the orders, and without k."""
    if not site.supply.table:
        return shunts.shunted_ohm(site, orders, off)
    if site.supply.table_is_loop:
        return np.asarray(np.interp(orders, H, supply_impedance(site).phase_ohm), np.complex128)
    return _interpolated(site, [complex(p.r_ohm, p.x_ohm) for p in site.supply.table], orders)


def _with_shunts(site: Site, neutral: PerOrderOhms) -> tuple[PerOrderOhms, PerOrderOhms]:
    """The phase's and the neutral's impedance. The fundamental keeps the short-circuit data."""
    harmonics, fundamental = H[2:], network.fundamental_ohm(site)
    phase, neutral = extrapolated(fundamental), neutral.copy()
    feeder = shunts.at_orders(shunts.feeder_ohm(site), harmonics)
    source = phase[2:] - feeder
    # The neutral lies within the shunts' loop only where they sit at the connection.
    looped = not shunts.feeder_ohm(site)
    divisor = 1 + (source + 3 * neutral[2:] * looped) * shunts.star_siemens(site, harmonics)
    triplen = shunts.passes_banks(site, harmonics)
    phase[2:] = np.where(triplen, feeder + source / divisor, shunts.shunted_ohm(site, harmonics))
    neutral[2:] /= np.where(triplen & looped, divisor, 1)
    return phase * _applied_factor(site), neutral


def _calculated(site: Site, fundamental_ohm: complex) -> PerOrderOhms:
    return extrapolated(fundamental_ohm) * _applied_factor(site)


def _applied_factor(site: Site) -> PerOrder | float:
    applies = site.supply.apply_resonance_factor
    return per_order({0: 1, 1: 1}, resonance_factor(site)) if applies else 1


def _interpolated(site: Site, ohms: list[complex], at: shunts.Floats = H) -> PerOrderOhms:
    orders = np.array([point.as_order(site.grid.frequency_hz) for point in site.supply.table])
    rising = np.argsort(orders)
    values = np.interp(at, orders[rising], np.array(ohms)[rising], _UNKNOWN, _UNKNOWN)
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
