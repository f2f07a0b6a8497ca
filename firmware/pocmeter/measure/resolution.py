"""Whether the sensors can resolve the limits that they are to check."""

import math
from dataclasses import dataclass

import numpy as np

from pocmeter.i18n import Text
from pocmeter.records.values import ORDERS
from pocmeter.rules import limits_for
from pocmeter.rules.limits import PerOrder
from pocmeter.site import Site

#: RMS noise by input range in volts, from MCC's electrical specifications of the two boards.
_MCC128_NOISE_V = {10: 350e-6, 5: 220e-6, 2: 150e-6, 1: 100e-6}
_MCC118_NOISE_V = 3.7e-3
#: The noise bandwidth of a harmonic subgroup: three DFT bins of 5 Hz.
_SUBGROUP_HZ = 15.0
_TOO_COARSE = {
    "current": Text(
        "The current sensors are too coarse for the limits of order {orders}: order "
        "{order} is limited to {limit} A, and they resolve {resolved} A. These orders"
        " may end as undecided. Use a finer sensor or range, and 'pocmeter calibrate "
        "noise'."
    ),
    "voltage": Text(
        "The voltage sensors are too coarse for the limits of order {orders}: order "
        "{order} is limited to {limit} V, and they resolve {resolved} V. These orders"
        " may end as undecided. Use a finer sensor or range, and 'pocmeter calibrate "
        "noise'."
    ),
}


@dataclass(frozen=True)
class Unresolved:
    """Orders whose limit is too small to be checked. Figures are primary amperes or volts."""

    #: "current" or "voltage".
    quantity: str
    orders: tuple[int, ...]
    worst_order: int
    limit: float
    resolved: float

    @property
    def text(self) -> Text:
        limit, resolved = (float(f"{figure:.3g}") for figure in (self.limit, self.resolved))
        orders = ", ".join(map(str, self.orders))
        return _TOO_COARSE[self.quantity](
            orders=orders, order=self.worst_order, limit=limit, resolved=resolved
        )


def threshold_above(noise: PerOrder) -> PerOrder:
    """The smallest phasor that noise of this size turns by 5° at most; it then errs under 10 %."""
    return noise / math.sin(math.radians(5))


def converter_floor(site: Site, letter: str) -> PerOrder:
    """The threshold of the "U" or "I" channels from the converter's noise alone, which no sensor
    can better. Zero for a site file without [adc], whose signal may come from elsewhere."""
    floor = np.zeros(ORDERS)
    if "adc" not in site.model_fields_set:
        return floor
    adc = site.adc
    for name in site.grid.channels:
        if name[0] == letter and name[1] != "N" and adc.channel(name).connected:
            noise_v = _noise_v(site, name) * math.sqrt(_SUBGROUP_HZ / (adc.sample_rate_hz / 2))
            noise = np.full(ORDERS, noise_v * adc.scale_per_v(name) * site.sensors.ratio(name))
            if adc.channel(name).bare_rogowski:
                noise[1:] /= np.arange(1, ORDERS)
            floor = np.maximum(floor, threshold_above(noise))
    return floor


def unresolved(site: Site) -> tuple[Unresolved, ...]:
    limits = limits_for(site)
    # Away from the busbar two currents are added, each with its threshold.
    share = 1.0 if limits.neutral_factor is None else limits.neutral_factor / 2
    criteria, assessment = limits.criteria, site.assessment
    found = (
        _compare(
            "current",
            [criterion.current_a * share for criterion in criteria],
            [assessment.current_thresholds_a(criterion.interval) for criterion in criteria],
            converter_floor(site, "I"),
        ),
        _compare(
            "voltage",
            [criterion.voltage_v for criterion in criteria],
            [assessment.voltage_thresholds_v(criterion.interval) for criterion in criteria],
            converter_floor(site, "U"),
        ),
    )
    return tuple(one for one in found if one)


def _compare(
    quantity: str, limits: list[PerOrder], thresholds: list[PerOrder], floor: PerOrder
) -> Unresolved | None:
    limit, resolved = np.array(limits), np.maximum(thresholds, floor)
    is_short = limit <= resolved
    if not is_short.any():
        return None
    shortfall = np.where(is_short, resolved / np.maximum(limit, 1e-12), -1)
    worst = np.unravel_index(np.argmax(shortfall), shortfall.shape)
    orders = tuple(int(order) for order in np.flatnonzero(is_short.any(axis=0)))
    return Unresolved(quantity, orders, int(worst[1]), float(limit[worst]), float(resolved[worst]))


def _noise_v(site: Site, name: str) -> float:
    adc = site.adc
    if adc.device == "mcc128":
        return _MCC128_NOISE_V[int(adc.range_v(name))]
    if adc.device == "mcc118":
        return _MCC118_NOISE_V
    return adc.full_scale_v / 4096 / math.sqrt(12)  # rounding alone: no figure is published
