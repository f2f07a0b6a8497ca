"""Which values count. Flags, exclusions, time without current and wiring doubts take some away."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.disturbances.result import DisturbanceTrack
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.wiring_doubts import DIRECTION_FINDINGS, VOLTAGE_LEAD_FINDINGS
from pocmeter.evaluate.no_current import unmeasured
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.wiring.history import Occurrence
from pocmeter.records.layout import Rows

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class ValueStanding:
    """Of each value of a track. The last two have its shape, and the others one entry per row."""

    flagged: Mask
    excluded: Mask
    #: What else keeps a value from counting, by the reason that the report gives for it.
    doubted: dict[Reason, Mask]
    sound: Mask


class CampaignEvidence:
    """Takes the times without current and the wiring's findings from the harmonics' assessment."""

    def __init__(self, assessment: Assessment) -> None:
        self._cleaner = Cleaner(assessment.site)
        self._currentless = [span for span in assessment.without_current if not span.measured]
        self._open = [one for one in assessment.wiring.occurrences if one.suspect]

    def standing(self, track: DisturbanceTrack) -> ValueStanding:
        stamps, shape = track.stamps, track.value.shape
        excluded = self._cleaner.excluded(stamps)
        flagged = ((stamps["flags"] | track.harmless_flags) != track.harmless_flags) & ~excluded
        currentless = unmeasured(stamps, self._currentless)
        if not track.from_magnitudes:
            currentless = np.asarray(currentless.any(axis=1, keepdims=True))
        doubted = {Reason.NO_CURRENT: np.broadcast_to(currentless, shape)}
        for one in self._open:
            if _may_falsify(one, track):
                during = np.broadcast_to(_during(stamps, one)[:, None], shape)
                doubted[_reason(one)] = during | doubted.get(_reason(one), False)
        sound = ~(flagged | excluded)[:, None] & ~np.any([*doubted.values()], axis=0)
        return ValueStanding(flagged, excluded, doubted, sound)

    def trusts_phasors_at(self, time_us: int) -> bool:
        """Whether the clamps were closed, and nothing about the wiring is open, at this time."""
        spans = [(one.start_us, one.end_us) for one in self._currentless]
        spans += [span for one in self._open if not _of_neutral(one) for span in one.suspect]
        return not any(start_us <= time_us < end_us for start_us, end_us in spans)

    def angles_in_doubt(self, stamps: Rows) -> Mask:
        doubted = [_during(stamps, one) for one in self._open if not _of_neutral(one)]
        return np.asarray(np.any([np.zeros(len(stamps), np.bool_), *doubted], axis=0))


def _of_neutral(one: Occurrence) -> bool:
    """No disturbance is taken from the neutral's clamp."""
    return one.finding.code in ("neutral_reversed", "neutral_opposed", "neutral_missing")


def _may_falsify(one: Occurrence, track: DisturbanceTrack) -> bool:
    code = one.finding.code
    if code == "polarity":
        return track.needs_polarity
    keeps_sizes = code in (*DIRECTION_FINDINGS, *VOLTAGE_LEAD_FINDINGS)
    return not _of_neutral(one) and not (track.from_magnitudes and keeps_sizes)


def _reason(one: Occurrence) -> Reason:
    if one.finding.code == "polarity":
        return Reason.POLARITY_UNPROVEN
    return Reason.WIRING_FAULT if one.finding.severity == "fault" else Reason.WIRING_UNCONFIRMED


def _during(stamps: Rows, one: Occurrence) -> Mask:
    inside = np.zeros(len(stamps), np.bool_)
    for start_us, end_us in one.suspect:
        inside |= (stamps["end_us"] > start_us) & (stamps["start_us"] < end_us)
    return inside
