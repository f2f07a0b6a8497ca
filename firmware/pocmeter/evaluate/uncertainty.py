"""The measuring chain's uncertainty, within which a result is marginal."""

import math
from collections.abc import Iterable

from pocmeter.site import Site

#: What IEC 61000-4-7 class I allows for a harmonic. It stands in for a chain that is not described.
UNDESCRIBED_CHAIN_PCT = 5.0
#: Typical gain errors of clamps and of voltage sensors, for an impedance from undescribed ones.
TYPICAL_CURRENT_PCT, TYPICAL_VOLTAGE_PCT = 1.0, 0.5


def combined_pct(limits_pct: Iterable[float]) -> float:
    """The standard uncertainty of parts whose errors lie evenly within their limits."""
    return math.sqrt(sum(limit**2 for limit in limits_pct) / 3)


def current_uncertainty_pct(site: Site) -> float:
    return combined_pct(site.sensors.current_uncertainty_pct.values()) or UNDESCRIBED_CHAIN_PCT


def gain_limits_pct(site: Site) -> tuple[list[float], list[float]]:
    """Of the parts of the voltage chain and of the current chain, as described or else typical."""
    return (
        list(site.sensors.voltage_uncertainty_pct.values()) or [TYPICAL_VOLTAGE_PCT],
        list(site.sensors.current_uncertainty_pct.values()) or [TYPICAL_CURRENT_PCT],
    )


def impedance_uncertainty_pct(site: Site) -> float:
    """What the sensors' gains and angles add to the radius of an impedance's 95 % interval."""
    voltage_pct, current_pct = gain_limits_pct(site)
    angles_deg = site.sensors.voltage_angle_error_deg, site.sensors.current_angle_error_deg
    angles_pct = [100 * math.radians(angle) for angle in angles_deg]
    return 1.96 * combined_pct([*voltage_pct, *current_pct, *angles_pct])
