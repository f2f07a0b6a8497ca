"""Capacitors and linear load across the supply, and how far their figures may be off."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.site import Site, network
from pocmeter.site.supply import CapacitorBank

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

#: These figures are typical values from no particular publication.
BANK_TOLERANCE_PCT, CAPACITANCE_TOLERANCE_PCT = 10.0, 50.0
#: A reactor's X/R at the frequency to which it tunes its bank.
_REACTOR_QUALITY = 40
#: The resistance of a bank's leads and fuses, over the capacitors' reactance at mains frequency.
_LEAST_LOSS_SHARE = 0.002
#: The leads may tune a bank down to order 40, or lower if they are 20 m of a cable with
#: 0.2 + j·0.08 Ω/km. That cable weighs most in a large LV bank.
_MOST_LEAD_SHARE, _MOST_LEAD_OHM = 1 / 40**2, 0.004 + 0.0016j
#: The resistor that may damp an inverter's input, over its reactance at mains frequency.
_MOST_FILTER_LOSS_SHARE = 0.03
_TRIALS = 200


@dataclass(frozen=True, eq=False)
class Deviations:
    """Where each uncertain figure lies in its range, from −1 to 1. Columns have a row per trial."""

    grid_banks: Floats | float = 0.0
    cables_and_inverters: Floats | float = 0.0
    planned_banks: Floats | float = 0.0
    existing_banks: Floats | float = 0.0
    #: A bank has no leads up to 0, and the longest at 1.
    leads: Floats | float = 0.0
    source: Floats | float = 0.0
    source_angle: Floats | float = 0.0
    resistive_load: Floats | float = 0.0
    inductive_load: Floats | float = 0.0
    #: An inverter's input has no resistor up to 0, and the largest at 1.
    filter_loss: Floats | float = 0.0
    #: The resistance of a bank's leads, in the same way.
    lead_loss: Floats | float = 0.0

    @classmethod
    def trials(cls) -> "Deviations":
        """Always the same ones. The first is the stated case, and many lie at a range's end."""
        shape = (len(cls.__dataclass_fields__), _TRIALS, 1)
        drawn = np.random.default_rng(0).uniform(-1.4, 1.4, shape).clip(-1, 1)
        drawn[:, 0] = 0
        return cls(*drawn)


AS_STATED = Deviations()


def banks_siemens(
    site: Site,
    banks: Iterable[CapacitorBank],
    orders: Floats,
    deviation: Floats | float = 0.0,
    off: Deviations = AS_STATED,
) -> Complexes:
    """The admittance of one phase of these banks together. `deviation` is that of their size."""
    total = np.zeros(np.broadcast(orders, deviation).shape, np.complex128)
    for bank in banks:
        detuning = bank.detuning_pct / 100
        capacitor_ohm = site.grid.line_voltage_v**2 / (bank.kvar * 1e3) / (1 - detuning)
        loss = max(math.sqrt(detuning) / _REACTOR_QUALITY, _LEAST_LOSS_SHARE)
        loss_share = _MOST_LEAD_OHM.real / capacitor_ohm * np.maximum(off.lead_loss, 0)
        coil = detuning + most_lead_share(capacitor_ohm) * np.maximum(off.leads, 0)
        size = 1 + deviation * BANK_TOLERANCE_PCT / 100
        total += 1 / (
            capacitor_ohm * (loss + loss_share + 1j * (orders * coil - 1 / (orders * size)))
        )
    return total


def most_lead_share(capacitor_ohm: Floats | float) -> Floats:
    """The longest leads' reactance over that of these capacitors, at mains frequency."""
    return np.asarray(np.maximum(_MOST_LEAD_SHARE, _MOST_LEAD_OHM.imag / capacitor_ohm))


def load_siemens(site: Site, kw: float | None) -> float:
    return (kw or 0) * 1e3 / site.grid.line_voltage_v**2


def capacitance_tolerance_pct(site: Site) -> float:
    stated = site.supply.capacitance_tolerance_pct
    return CAPACITANCE_TOLERANCE_PCT if stated is None else stated


def star_siemens(site: Site, orders: Floats, off: Deviations = AS_STATED) -> Complexes:
    """Of all but the banks: what lies between a phase and the neutral or earth."""
    supply = site.supply
    size = 1 + off.cables_and_inverters * capacitance_tolerance_pct(site) / 100
    per_uf = 2e-6j * np.pi * site.grid.frequency_hz * orders * size
    damping = 1 + 1j * orders * _MOST_FILTER_LOSS_SHARE * np.maximum(off.filter_loss, 0)
    uf = (supply.cable_capacitance_uf or 0) + (supply.inverter_capacitance_uf or 0) / damping
    return np.asarray(load_siemens(site, supply.linear_load_kw) + per_uf * uf, np.complex128)


def feeder_ohm(site: Site) -> complex:
    """The part of the supply between the shunts and the connection, at mains frequency."""
    at_lv_busbar = site.grid.level == "LV" and not site.grid.off_busbar
    if site.supply.shunts_at == "connection" or at_lv_busbar or not site.supply.has_network:
        return 0j
    return network.lines_phase_ohm(site)


def shunted_ohm(site: Site, orders: Floats, off: Deviations = AS_STATED) -> Complexes:
    """What balanced three-phase currents meet, at orders above 0 that need not be whole."""
    feeder = at_orders(feeder_ohm(site), orders)
    source = at_orders(network.fundamental_ohm(site), orders) - feeder
    banks = banks_siemens(site, site.supply.capacitors, orders, off.grid_banks, off)
    return feeder + source / (1 + source * (banks + star_siemens(site, orders, off)))


def at_orders(fundamental_ohm: complex, orders: Floats) -> Complexes:
    """R + j·h·X."""
    return np.asarray(fundamental_ohm.real + 1j * orders * fundamental_ohm.imag, np.complex128)


def passes_banks(site: Site, orders: Floats) -> NDArray[np.bool_]:
    """In four-wire LV, multiples of three return through the neutral, which a bank lacks."""
    has_neutral = site.grid.level == "LV" and site.grid.wiring == "four_wire"
    return np.asarray((orders % 3 == 0) & has_neutral)
