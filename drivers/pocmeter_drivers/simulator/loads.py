"""Typical loads. Their profiles and spectra are invented: plausible, and from no product."""

import math

from pocmeter_drivers.simulator.scenario import Load, Profile, Spectrum, Switching

STEADY = Profile()
TWO_SHIFTS = Profile(
    ((5.5, 0.15), (6.5, 0.95), (11.8, 1), (12.2, 0.6), (13, 1), (21, 0.85), (22.5, 0.15)),
    weekend=0.3,
    variation=0.15,
)
OFFICE_HOURS = Profile(
    ((6, 0.25), (8.5, 1), (12, 0.95), (12.5, 0.8), (14, 1), (16.5, 0.9), (19.5, 0.25)),
    weekend=0.4,
    variation=0.1,
)
DAYLIGHT = Profile(
    ((6.5, 0), (8, 0.25), (10.5, 0.85), (12.5, 1), (14.5, 0.85), (17, 0.25), (18.5, 0)),
    variation=0.7,
    variation_s=2400,
)
TRAFFIC = Profile(((5, 0), (7, 1), (20, 1), (23, 0)), variation=0.3, variation_s=600)


def _tail(orders: range, pct: float, falls: float, turn_deg: float) -> Spectrum:
    """A spectrum's high orders: `pct` at the first, falling with the order to the power `falls`."""
    return {h: (pct * (orders[0] / h) ** falls, turn_deg * h % 360) for h in orders}


SIX_PULSE: Spectrum = {
    **_tail(range(2, 51), 0.25, 1.0, 71),
    **_tail(range(17, 51, 6), 3.0, 1.7, 23),
    **_tail(range(19, 51, 6), 2.2, 1.7, 23),
    3: (1.2, 40),
    5: (36, 140),
    7: (14, 85),
    11: (6.2, -95),
    13: (3.6, -140),
}
INVERTER: Spectrum = {
    **_tail(range(2, 51, 2), 0.4, 1.0, 37),
    **_tail(range(9, 51, 2), 0.3, 1.2, 53),
    3: (0.7, 100),
    5: (1.6, -30),
    7: (1.2, 60),
    11: (0.7, 150),
    13: (0.5, 20),
}
ACTIVE_RECTIFIER: Spectrum = {
    **_tail(range(17, 51, 6), 0.7, 1.0, 41),
    **_tail(range(19, 51, 6), 0.6, 1.0, 41),
    3: (0.8, -20),
    5: (3.5, 110),
    7: (2.5, -150),
    11: (1.8, 30),
    13: (1.3, 100),
}
ELECTRONICS: Spectrum = {
    **_tail(range(11, 51, 2), 1.8, 2.0, 97),
    3: (20, -165),
    5: (9, 25),
    7: (5, -140),
    9: (3, 50),
}


def _power(kva: float, power_factor: float) -> tuple[float, float]:
    return kva * power_factor, kva * math.sqrt(1 - power_factor**2)


def drive(kva: float, profile: Profile = TWO_SHIFTS, switching: Switching | None = None) -> Load:
    """A variable-speed drive with a six-pulse rectifier and a choke."""
    return Load(*_power(kva, 0.98), SIX_PULSE, profile, switching, 0, (1, 1.02, 0.98), 0.04)


def pv(kva: float, profile: Profile = DAYLIGHT, switching: Switching | None = None) -> Load:
    return Load(-kva, 0.0, INVERTER, profile, switching, scatter=0.1)


def fast_charger(
    kva: float, profile: Profile = TRAFFIC, switching: Switching | None = None
) -> Load:
    """By default a car is there about a third of the time, for some twenty minutes."""
    sessions = switching or Switching(1200, (0, 0, 0, 0, 0.6, 1))
    return Load(*_power(kva, 0.995), ACTIVE_RECTIFIER, profile, sessions, scatter=0.05)


def office(kva: float, profile: Profile = OFFICE_HOURS, switching: Switching | None = None) -> Load:
    """Single-phase electronics and lighting, unevenly spread: triplens load the neutral."""
    return Load(*_power(kva, 0.97), ELECTRONICS, profile, switching, 0.4, (1.15, 1, 0.85), 0.05)


def linear(
    kva: float,
    power_factor: float = 1.0,
    profile: Profile = STEADY,
    switching: Switching | None = None,
) -> Load:
    """A heater or a motor on the mains: a resistance in parallel with an inductance."""
    return Load(*_power(kva, power_factor), {}, profile, switching, linear=1.0)


def capacitor_bank(
    kvar: float,
    profile: Profile = STEADY,
    switching: Switching | None = None,
    detuning: float = 0.0,
) -> Load:
    """Power-factor correction. `detuning` is 0.07 for the usual reactor."""
    return Load(0.0, -kvar, {}, profile, switching, linear=1.0, detuning=detuning)
