"""The currents of the interharmonics, and of the 200-Hz bands from 2 to 9 kHz."""

import math

import numpy as np

from pocmeter.evaluate.disturbances.absorption import BAND_HZ, BANDS, maybe_absorbed
from pocmeter.evaluate.disturbances.evidence import CampaignEvidence, Mask
from pocmeter.evaluate.disturbances.judging import DisturbanceJudge
from pocmeter.evaluate.disturbances.logged import spectra_of
from pocmeter.evaluate.disturbances.result import (
    CheckResult,
    DisturbanceKind,
    DisturbanceTrack,
    Figures,
    JudgedDisturbance,
    LimitCheck,
)
from pocmeter.evaluate.vocabulary import Period, Reason
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.records.layout import Rows
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS, PHASES, Interval
from pocmeter.rules.disturbances import DisturbanceLimits
from pocmeter.site import Site

#: As in measure/bandwidth.py: a band that the filter weakens by more is absent.
_CARRIED_DB = 20.0
_STAMP = np.dtype([("start_us", "i8"), ("end_us", "i8"), ("flags", "u4")])


def judged_spectra(
    campaign: Campaign,
    site: Site,
    limits: DisturbanceLimits,
    evidence: CampaignEvidence,
    judge: DisturbanceJudge,
) -> dict[DisturbanceKind, JudgedDisturbance]:
    """The interharmonics and the bands. Their values would fill the memory, so they are read and
    judged week by week, and the tracks that remain hold only each week's highest."""
    spectra, spans = _Spectra(campaign, site, limits), judge.spans
    stamps = np.array([(span.start_us, span.end_us, 0) for span in spans], _STAMP)
    peak_a, least_peak_a = np.empty((2, BANDS.stop, len(spans), len(PHASES)), np.float32)
    lasting = spectra.checks(stamps, peak_a, least_peak_a, np.ones(BANDS.stop, np.bool_))
    weeks: dict[DisturbanceKind, list[Period[CheckResult]]] = {kind: [] for kind in lasting}
    for place, span in enumerate(spans):
        batches = read_values(campaign, site, Interval.TEN_MINUTES, span.start_us, span.end_us)
        rows = spectra_of(batches, site)
        amperes, least_a = spectra.currents(rows, evidence)
        for peaks, currents in ((peak_a, amperes), (least_peak_a, least_a)):
            by_phase = np.ascontiguousarray(currents.swapaxes(1, 2))
            peaks[:, place] = np.fmax.reduce(by_phase, axis=2, initial=np.nan)
        has_voltage = np.isfinite(np.dstack([rows["interharmonic_v"], rows["band_v"]])).any((0, 1))
        own_stamps = rows[["start_us", "end_us", "flags"]]
        for kind, checks in spectra.checks(own_stamps, amperes, least_a, has_voltage).items():
            weeks[kind].append(judge.judge_week(span, checks, lasting[kind]))
    return {kind: judge.summed_up(kind, lasting[kind], weeks[kind]) for kind in lasting}


class _Spectra:
    """Its currents have the shape (interharmonic or band, value, phase)."""

    def __init__(self, campaign: Campaign, site: Site, limits: DisturbanceLimits) -> None:
        self._site, self._interharmonics = site, list(limits.interharmonic_a)
        self._carried = np.add(BAND_CENTRES_HZ, BAND_HZ / 2) <= _highest_carried_hz(campaign)
        self._limits = [
            *map(limits.interharmonic_a.get, range(ORDERS)),
            *map(limits.band_a.get, BAND_CENTRES_HZ),
        ]
        self._thresholds_a = site.assessment.current_thresholds_a(Interval.TEN_MINUTES)

    def currents(self, rows: Rows, evidence: CampaignEvidence) -> tuple[Figures, Figures]:
        """As measured, and with zero for those that the grid may have driven."""
        bands_a = np.where(self._carried, rows["band_a"], np.nan)
        amperes = np.dstack([rows["interharmonic_a"], bands_a])
        limits_a = [one.value if one else math.inf for one in self._limits]
        over = np.asarray((amperes > limits_a).any(axis=1))
        absorbed = maybe_absorbed(
            rows, np.asarray(over), evidence.angles_in_doubt(rows), self._site
        )
        amperes = np.ascontiguousarray(np.moveaxis(amperes, -1, 0))
        if not absorbed.any():
            return amperes, amperes
        return amperes, np.where(absorbed.T[..., None], 0 * amperes, amperes)

    def checks(
        self, stamps: Rows, amperes: Figures, least_a: Figures, has_voltage: Mask
    ) -> dict[DisturbanceKind, list[LimitCheck]]:
        percentile, mains_hz = self._site.disturbances.percentile, self._site.grid.frequency_hz

        def check(column: int, index: int, order: float) -> LimitCheck:
            value = amperes[column]
            doubt = Reason.OWN_PART_UNCLEAR if has_voltage[column] else Reason.VOLTAGE_MISSING
            track = DisturbanceTrack(
                stamps, PHASES, value, least_a[column], value, doubt, from_magnitudes=True
            )
            resolved_a = float(self._thresholds_a[min(int(order), ORDERS - 1)])
            return LimitCheck(track, self._limits[column], percentile, index, resolved_a)

        bands = enumerate(BAND_CENTRES_HZ, BANDS.start)
        return {
            DisturbanceKind.INTERHARMONICS: [check(mu, mu, mu) for mu in self._interharmonics],
            DisturbanceKind.BANDS: [check(column, hz, hz / mains_hz) for column, hz in bands],
        }


def _highest_carried_hz(campaign: Campaign) -> float:
    """The first release logged bands beyond the input filter too, which read too low."""
    lowpass = campaign.measured_site.adc.filter
    if campaign.origin != "adc" or not lowpass.corner_hz:
        return math.inf
    return float(lowpass.corner_hz * (10 ** (_CARRIED_DB / 10) - 1) ** (0.5 / lowpass.order))
