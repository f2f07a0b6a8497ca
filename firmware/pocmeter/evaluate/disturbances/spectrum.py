"""The currents of the interharmonics, and of the 200-Hz bands from 2 to 9 kHz."""

import math

import numpy as np

from pocmeter.evaluate.disturbances.logged import LoggedValues
from pocmeter.evaluate.disturbances.result import DisturbanceTrack, Figures, LimitCheck
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.log.campaign import Campaign
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS, PHASES, Interval
from pocmeter.rules.disturbances import Limit
from pocmeter.site import network

_BAND_HZ = 200
#: As in measure/bandwidth.py: a band that the filter weakens by more is absent.
_CARRIED_DB = 20.0
#: A voltage this many times what the current causes in the supply may itself drive that current.
_BACKGROUND_FACTOR = 2.0


def interharmonic_checks(logged: LoggedValues, limits: dict[int, Limit]) -> list[LimitCheck]:
    amperes, volts = logged.rows["interharmonic_a"], logged.rows["interharmonic_v"]
    return [
        _check(logged, amperes[..., mu], volts[..., mu], mu + 0.5, limit, mu)
        for mu, limit in limits.items()
    ]


def band_checks(logged: LoggedValues, limits: dict[int, Limit]) -> list[LimitCheck]:
    amperes, volts = logged.rows["band_a"], logged.rows["band_v"]
    carried = np.add(BAND_CENTRES_HZ, _BAND_HZ / 2) <= _highest_carried_hz(logged.campaign)
    amperes = np.where(carried, amperes, np.nan)
    mains_hz = logged.site.grid.frequency_hz
    return [
        _check(logged, amperes[..., band], volts[..., band], hz / mains_hz, limits.get(hz), hz)
        for band, hz in enumerate(BAND_CENTRES_HZ)
    ]


def _highest_carried_hz(campaign: Campaign) -> float:
    """The first release logged bands beyond the input filter too, which read too low."""
    lowpass = campaign.measured_site.adc.filter
    if campaign.origin != "adc" or not lowpass.corner_hz:
        return math.inf
    return float(lowpass.corner_hz * (10 ** (_CARRIED_DB / 10) - 1) ** (0.5 / lowpass.order))


def _check(
    logged: LoggedValues,
    amperes: Figures,
    volts: Figures,
    order: float,
    limit: Limit | None,
    index: int,
) -> LimitCheck:
    site = logged.site
    amperes, fundamental_ohm = np.ascontiguousarray(amperes), network.fundamental_ohm(site)
    caused_v = abs(complex(fundamental_ohm.real, order * fundamental_ohm.imag)) * amperes
    least = np.where(volts > _BACKGROUND_FACTOR * caused_v, 0, amperes)
    track = DisturbanceTrack(
        logged.stamps,
        PHASES,
        amperes,
        least,
        amperes,
        Reason.OWN_PART_UNCLEAR,
        from_magnitudes=True,
    )
    thresholds_a = site.assessment.current_thresholds_a(Interval.TEN_MINUTES)
    resolved_a = float(thresholds_a[min(int(order), ORDERS - 1)])
    return LimitCheck(track, limit, site.disturbances.percentile, index, resolved_a)
