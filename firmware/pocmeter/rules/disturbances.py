"""The limits beyond harmonics, after D-A-CH-CZ Ed. 3, and how far each can be trusted.

The rules were not read in the original. docs/disturbances.md says what each figure rests on.
"""

import math
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from pocmeter.records.values import BAND_CENTRES_HZ
from pocmeter.rules import dachcz3
from pocmeter.site import Site, network
from pocmeter.site.disturbances import LimitName

_TOTAL_PST = {"LV": 0.8, "MV": 0.7}
_LEAST_PST = {"LV": 0.3, "MV": 0.35}
_CHANGE_PCT = {"LV": 3.0, "MV": 2.0}
_RARE_CHANGE_PCT = {"LV": 6.0, "MV": 3.0}
#: Those of Ed. 2. Nothing was found for Ed. 3.
_NOTCH_DEPTH_PCT = {"LV": 10.0, "MV": 5.0}
_BAND_VOLTAGE_PCT = {"LV": 1.435, "MV": 1.015}
_INTERHARMONIC_CAP_PCT = {"LV": math.inf, "MV": 2.0}
_INTERHARMONICS = range(1, 40)


class LimitBasis(StrEnum):
    #: The site file gives the limit itself.
    STATED = "stated"
    #: It is built in, and the site file confirms it.
    CONFIRMED = "confirmed"
    #: A figure of the chosen rules on which the sources agree.
    RULES = "rules"
    #: It gives an indication, and no verdict.
    UNCONFIRMED = "unconfirmed"


@dataclass(frozen=True)
class Limit:
    #: None where only `bounds` are known, or nothing.
    value: float | None
    basis: LimitBasis = LimitBasis.UNCONFIRMED
    #: The least and the greatest limit that the rules can give, whatever the formula.
    bounds: tuple[float, float] | None = None
    #: Whether those two are certain enough for a verdict.
    bounds_bind: bool = False

    @property
    def binds(self) -> bool:
        return self.basis is not LimitBasis.UNCONFIRMED

    @property
    def shown_basis(self) -> LimitBasis:
        """That of the value, or of the bounds where there is none."""
        return LimitBasis.RULES if self.value is None and self.bounds_bind else self.basis


@dataclass(frozen=True)
class DisturbanceLimits:
    pst: Limit
    plt: Limit
    voltage_change_pct: Limit
    #: It needs the operator's agreement, which stating or confirming it gives.
    rare_voltage_change_pct: Limit
    negative_sequence_a: Limit
    notch_depth_pct: Limit
    #: By the order below the subgroup, and by the band's centre in Hz.
    interharmonic_a: dict[int, Limit] = field(default_factory=dict)
    band_a: dict[int, Limit] = field(default_factory=dict)


def disturbance_limits(site: Site) -> DisturbanceLimits:
    settings, level = site.disturbances, site.grid.level
    change = _limit(site, "voltage_change", settings.voltage_change_pct, _CHANGE_PCT[level], True)
    rare_pct = max(_RARE_CHANGE_PCT[level], change.value or 0)
    if settings.voltage_change_pct and not settings.rare_voltage_change_pct:
        rare = change  # A contract that names one limit allows nothing above it.
    else:
        rare = _limit(site, "voltage_change", settings.rare_voltage_change_pct, rare_pct, True)
    if (rare.value or 0) < (change.value or 0):
        change = rare
    return DisturbanceLimits(
        *_flicker(site),
        change,
        rare,
        _negative_sequence(site),
        _limit(site, "notches", settings.notch_depth_pct, _NOTCH_DEPTH_PCT[level]),
        _interharmonics(site),
        _bands(site),
    )


def kva_per_ampere(site: Site) -> float:
    """From negative-sequence current to unbalanced power: that of a like single-phase load."""
    return 3 * site.grid.phase_voltage_v / 1000


def ripple_control_orders(site: Site) -> list[int]:
    """The interharmonics that hold the ripple-control frequency or lie within its margin."""
    settings, mains_hz = site.disturbances, site.grid.frequency_hz
    hz = settings.ripple_control_hz or site.measuring.signalling_hz
    reach_hz = mains_hz / 2 + settings.ripple_control_margin_hz
    return [mu for mu in _INTERHARMONICS if hz and abs((mu + 0.5) * mains_hz - hz) <= reach_hz]


def _basis(site: Site, name: LimitName, sources_agree: bool = False) -> LimitBasis:
    if name in site.disturbances.confirmed:
        return LimitBasis.CONFIRMED
    applies = sources_agree and site.rules.standard == "dachcz3"
    return LimitBasis.RULES if applies else LimitBasis.UNCONFIRMED


def _limit(
    site: Site, name: LimitName, stated: float | None, built_in: float, sources_agree: bool = False
) -> Limit:
    if stated:
        return Limit(stated, LimitBasis.STATED)
    return Limit(built_in, _basis(site, name, sources_agree))


def _flicker(site: Site) -> tuple[Limit, Limit]:
    """Pst total · (SA / (SN·g))^(1/α), and a share of that for Plt, each within its bounds."""
    settings, level = site.disturbances, site.grid.level
    bounds_bind = _basis(site, "flicker", sources_agree=True) is not LimitBasis.UNCONFIRMED

    def bounded(allotted: float | None, least: float, most: float, basis: LimitBasis) -> Limit:
        bounds = min(least, most), most
        if allotted is None:
            return Limit(None, bounds=bounds, bounds_bind=bounds_bind)
        return Limit(min(max(allotted, least), most), basis, bounds, bounds_bind)

    allotted = settings.pst_limit
    if settings.network_kva and not allotted:
        share = site.grid.agreed_kva / (settings.network_kva * settings.coincidence_factor)
        total = settings.total_pst or _TOTAL_PST[level]
        allotted = total * share ** (1 / settings.flicker_exponent)
    # Only the share is unconfirmed, and a stated Pst limit needs none.
    basis = _basis(site, "flicker", sources_agree=bool(settings.pst_limit))
    pst = bounded(allotted, settings.least_pst or _LEAST_PST[level], settings.greatest_pst, basis)
    long_term = allotted and settings.plt_factor * allotted
    plt = bounded(long_term, settings.least_plt, settings.greatest_plt, basis)
    return (
        Limit(settings.pst_limit, LimitBasis.STATED) if settings.pst_limit else pst,
        Limit(settings.plt_limit, LimitBasis.STATED) if settings.plt_limit else plt,
    )


def _negative_sequence(site: Site) -> Limit:
    """s/1000 · √(Ssc/SA) · IA / √K. Of a stated current and a stated power, the lower holds."""
    settings = site.disturbances
    by_power = (settings.unbalanced_power_kva or 0) / kva_per_ampere(site)
    stated = min(filter(None, (settings.negative_sequence_a, by_power)), default=None)
    root = math.sqrt(network.short_circuit_ratio(site) / dachcz3.capacity_sum(site))
    allotted = settings.unbalance_factor / 1000 * root * site.grid.agreed_current_a
    return _limit(site, "unbalance", stated, allotted)


def _current_causing_a(site: Site, voltage_pct: float, order: float) -> float:
    """The current that causes this voltage across the short-circuit reactance, over k."""
    short_circuit_a = network.short_circuit_ratio(site) * site.grid.agreed_current_a
    return voltage_pct / 100 / order * short_circuit_a / site.disturbances.resonance_factor


def _interharmonics(site: Site) -> dict[int, Limit]:
    settings, grid = site.disturbances, site.grid
    factors = {
        mu: 0.3 if mu > 30 else 0.1 if mu <= 2 and grid.level == "MV" else 0.2
        for mu in _INTERHARMONICS
    }
    factors |= dict.fromkeys(ripple_control_orders(site), settings.ripple_control_factor)
    cap_pct = settings.interharmonic_cap_pct or _INTERHARMONIC_CAP_PCT[grid.level]
    cap_a, basis = cap_pct / 100 * grid.agreed_current_a, _basis(site, "interharmonics")
    limits = {
        mu: Limit(min(_current_causing_a(site, factor, mu + 0.5), cap_a), basis)
        for mu, factor in (factors | settings.interharmonic_factors).items()
    }
    return _with_stated(limits, settings.interharmonic_current_a)


def _bands(site: Site) -> dict[int, Limit]:
    """LV's formula is not known, so there the voltage limit is divided by a measured impedance."""
    settings, grid, basis = site.disturbances, site.grid, _basis(site, "bands")
    at_1_khz_pct = settings.band_voltage_pct or _BAND_VOLTAGE_PCT[grid.level]
    limits = {}
    for hz in BAND_CENTRES_HZ:
        voltage_pct, order = (
            at_1_khz_pct * (hz / 1000) ** -settings.band_exponent,
            hz / grid.frequency_hz,
        )
        if grid.level == "MV":
            limits[hz] = Limit(_current_causing_a(site, voltage_pct, order), basis)
        elif ohm := _measured_ohm(site, order):
            limits[hz] = Limit(voltage_pct / 100 * grid.phase_voltage_v / ohm, basis)
    return _with_stated(limits, site.rules.band_current_a)


def _measured_ohm(site: Site, order: float) -> float | None:
    points = sorted(
        (point.as_order(site.grid.frequency_hz), point.r_ohm, point.x_ohm)
        for point in site.supply.table
    )
    if not points or not points[0][0] <= order <= points[-1][0]:
        return None
    orders, r_ohm, x_ohm = np.transpose(points)
    return math.hypot(np.interp(order, orders, r_ohm), np.interp(order, orders, x_ohm))


def _with_stated(built_in: dict[int, Limit], stated_a: dict[int, float]) -> dict[int, Limit]:
    stated = {key: Limit(amperes, LimitBasis.STATED) for key, amperes in stated_a.items()}
    return dict(sorted((built_in | stated).items()))
