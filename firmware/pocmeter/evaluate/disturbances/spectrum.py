"""The currents of the interharmonics, and of the 200-Hz bands from 2 to 9 kHz."""

import math

import numpy as np

from pocmeter.evaluate.disturbances.absorption import BAND_HZ, BANDS, maybe_absorbed
from pocmeter.evaluate.disturbances.evidence import CampaignEvidence
from pocmeter.evaluate.disturbances.logged import LoggedValues
from pocmeter.evaluate.disturbances.result import DisturbanceTrack, LimitCheck
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.log.campaign import Campaign
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS, PHASES, Interval
from pocmeter.rules.disturbances import DisturbanceLimits

#: As in measure/bandwidth.py: a band that the filter weakens by more is absent.
_CARRIED_DB = 20.0


def spectrum_checks(
    logged: LoggedValues, limits: DisturbanceLimits, evidence: CampaignEvidence
) -> tuple[list[LimitCheck], list[LimitCheck]]:
    """Those of the interharmonics, and those of the bands."""
    site, rows = logged.site, logged.rows
    carried = np.add(BAND_CENTRES_HZ, BAND_HZ / 2) <= _highest_carried_hz(logged.campaign)
    amperes = np.dstack([rows["interharmonic_a"], np.where(carried, rows["band_a"], np.nan)])
    by_column = [
        *map(limits.interharmonic_a.get, range(ORDERS)),
        *map(limits.band_a.get, BAND_CENTRES_HZ),
    ]
    over = (amperes > [limit.value if limit else math.inf for limit in by_column]).any(axis=1)
    absorbed = maybe_absorbed(rows, over, evidence.angles_in_doubt(rows), site)
    has_voltage = np.isfinite(np.dstack([rows["interharmonic_v"], rows["band_v"]])).any(axis=(0, 1))
    thresholds_a = site.assessment.current_thresholds_a(Interval.TEN_MINUTES)

    def check(column: int, index: int, order: float) -> LimitCheck:
        value = np.ascontiguousarray(amperes[..., column])
        least = np.where(absorbed[:, column, None], 0 * value, value)
        doubt = Reason.OWN_PART_UNCLEAR if has_voltage[column] else Reason.VOLTAGE_MISSING
        track = DisturbanceTrack(
            logged.stamps, PHASES, value, least, value, doubt, from_magnitudes=True
        )
        resolved_a = float(thresholds_a[min(int(order), ORDERS - 1)])
        return LimitCheck(track, by_column[column], site.disturbances.percentile, index, resolved_a)

    bands = enumerate(BAND_CENTRES_HZ, BANDS.start)
    return (
        [check(mu, mu, mu) for mu in limits.interharmonic_a],
        [check(column, hz, hz / site.grid.frequency_hz) for column, hz in bands],
    )


def _highest_carried_hz(campaign: Campaign) -> float:
    """The first release logged bands beyond the input filter too, which read too low."""
    lowpass = campaign.measured_site.adc.filter
    if campaign.origin != "adc" or not lowpass.corner_hz:
        return math.inf
    return float(lowpass.corner_hz * (10 ** (_CARRIED_DB / 10) - 1) ** (0.5 / lowpass.order))
