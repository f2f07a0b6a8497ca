"""What the supply must keep to: each quantity's range, and the share of values within it.

The figures are those of EN 50160:2010, as the manuals of the Rockwell PowerMonitor 5000 and the
Schneider PM8000 quote them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS
from pocmeter.rules import ieee519
from pocmeter.site import Site
from pocmeter.site.en50160 import Tolerance

#: By order, in percent of the fundamental: EN 50160:2010's table of harmonic voltages.
_HARMONICS_PCT = dict.fromkeys(range(6, 25, 2), 0.5) | {
    2: 2, 3: 5, 4: 1, 5: 6, 7: 5, 9: 1.5, 11: 3.5, 13: 3,
    15: 0.5, 17: 2, 19: 1.5, 21: 0.5, 23: 1.5, 25: 1.5,
}  # fmt: skip
#: The changes of amendment A3:2019. They were not checked against the standard's text.
_LV_SINCE_2019_PCT = {15: 1, 21: 0.75}


class Quantity(StrEnum):
    FREQUENCY = "frequency"
    VOLTAGE = "voltage"
    FLICKER = "flicker"
    UNBALANCE = "unbalance"
    THD = "thd"
    HARMONIC = "harmonic"
    SIGNALLING = "signalling"
    BAND_VOLTAGE = "band_voltage"
    BAND_CURRENT = "band_current"

    @property
    def unit(self) -> str:
        units = {"frequency": "Hz", "flicker": "", "band_voltage": "V", "band_current": "A"}
        return units.get(self, "%")


class LimitSource(StrEnum):
    """Where a limit comes from. Each source gets a verdict of its own."""

    EN_50160 = "en50160"
    IEEE_519 = "ieee519"
    BANDS = "bands"


@dataclass(frozen=True)
class Requirement:
    quantity: Quantity
    #: In the quantity's unit; the voltage in percent of the nominal one.
    high: float
    share_pct: float
    low: float = -math.inf
    #: A harmonic's order or a band's centre in Hz.
    index: int | None = None
    #: On each day's 3-s values, where the others are on each week's values.
    daily: bool = False
    source: LimitSource = LimitSource.EN_50160
    #: False where the values are shown without a verdict.
    binding: bool = True


def requirements(site: Site) -> list[Requirement]:
    limits = site.en50160
    return [
        *_frequency(site),
        *_voltage(site),
        Requirement(Quantity.FLICKER, limits.plt, limits.plt_share_pct),
        Requirement(Quantity.UNBALANCE, limits.unbalance_pct, limits.unbalance_share_pct),
        Requirement(Quantity.THD, limits.thd_pct, limits.harmonics_share_pct),
        *_harmonics(site),
        *_signalling(site),
        *_bands(site),
        *_ieee519(site),
    ]


def declared_v(site: Site, *, between_phases: bool) -> float:
    """100 % of the voltage. The standard's LV is 230 V, where 400 V / √3 would be 231."""
    grid, given = site.grid, site.en50160.declared_v
    nominal = grid.wired_v(between_phases)
    if given:
        return nominal * given / grid.declared_v
    return 230 if grid.nominal_v == 400 and not between_phases else nominal


def signalling_guide_pct(carrier_hz: float) -> float:
    """An approximation of the standard's graph, too uncertain to carry a verdict."""
    return math.exp(np.interp(math.log(carrier_hz), np.log([500, 1000]), np.log([9, 5])))


def _around(
    quantity: Quantity,
    nominal: float,
    given: Tolerance | None,
    usual: tuple[int, int],
    share: float,
) -> Requirement:
    below, above = (given.below, given.above) if given else usual
    return Requirement(
        quantity, nominal * (100 + above) / 100, share, nominal * (100 - below) / 100
    )


def _frequency(site: Site) -> Iterator[Requirement]:
    limits, hz = site.en50160, site.grid.frequency_hz
    usual, share, always = ((2, 2), 95, (15, 15)) if limits.island else ((1, 1), 99.5, (6, 4))
    share = limits.frequency_share_pct or share
    yield _around(Quantity.FREQUENCY, hz, limits.frequency_pct, usual, share)
    yield _around(Quantity.FREQUENCY, hz, limits.frequency_always_pct, always, 100)


def _voltage(site: Site) -> Iterator[Requirement]:
    limits, in_mv = site.en50160, site.grid.level == "MV"
    if limits.voltage_pct or not limits.island:
        share = limits.voltage_share_pct or (99 if in_mv else 95)
        yield _around(Quantity.VOLTAGE, 100, limits.voltage_pct, (10, 10), share)
    always = (15, 15) if in_mv and not limits.island else (15, 10)
    yield _around(Quantity.VOLTAGE, 100, limits.voltage_always_pct, always, 100)


def _harmonics(site: Site) -> Iterator[Requirement]:
    limits = site.en50160
    amended = _LV_SINCE_2019_PCT if limits.edition >= 2019 and site.grid.level == "LV" else {}
    for order, pct in sorted((_HARMONICS_PCT | amended | limits.harmonics_pct).items()):
        yield Requirement(Quantity.HARMONIC, pct, limits.harmonics_share_pct, index=order)


def _signalling(site: Site) -> Iterator[Requirement]:
    limits, carrier_hz = site.en50160, site.measuring.signalling_hz
    if carrier_hz or limits.signalling_pct:
        yield Requirement(
            Quantity.SIGNALLING,
            limits.signalling_pct or signalling_guide_pct(carrier_hz or math.nan),
            limits.signalling_share_pct,
            daily=True,
            binding=limits.signalling_pct is not None,
        )


def _bands(site: Site) -> Iterator[Requirement]:
    for quantity, given in (
        (Quantity.BAND_VOLTAGE, site.en50160.band_voltage_v),
        (Quantity.BAND_CURRENT, site.rules.band_current_a),
    ):
        for centre_hz in BAND_CENTRES_HZ:
            yield Requirement(
                quantity,
                given.get(centre_hz, math.inf),
                site.en50160.band_share_pct,
                index=centre_hz,
                source=LimitSource.BANDS,
                binding=centre_hz in given,
            )


def _ieee519(site: Site) -> Iterator[Requirement]:
    if not site.rules.standard.startswith("ieee519"):
        return
    each_pct, thd_pct = ieee519.bus_voltage_pct(site)
    limits: dict[int | None, float] = {None: thd_pct} | dict.fromkeys(range(2, ORDERS), each_pct)
    for daily, factor, share in ((False, 1, 95), (True, ieee519.VOLTAGE_SHORT_TERM_FACTOR, 99)):
        for order, pct in limits.items():
            quantity = Quantity.HARMONIC if order else Quantity.THD
            yield Requirement(
                quantity, factor * pct, share, index=order, daily=daily, source=LimitSource.IEEE_519
            )
