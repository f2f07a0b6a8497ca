"""The side of each voltage event, and the customer's changes by their size and rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.disturbances.evidence import CampaignEvidence
from pocmeter.evaluate.disturbances.habits import Habits, busiest_per_minute, rarity
from pocmeter.evaluate.disturbances.logged import LoggedValues
from pocmeter.evaluate.disturbances.result import (
    ChangeCount,
    DisturbanceTrack,
    LimitCheck,
    SidedEvent,
)
from pocmeter.evaluate.en50160.events import VoltageEvent
from pocmeter.evaluate.en50160.series import NO_PHASE
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.measure.customer.changes import (
    OwnChange,
    each_own_changes,
    event_cause,
    phasors_of_capture,
)
from pocmeter.measure.customer.view import Culprit
from pocmeter.records.disturbances import EventPhasors, LoadChanges
from pocmeter.records.supply import Capture
from pocmeter.records.values import Flag
from pocmeter.rules.disturbances import DisturbanceLimits, LimitBasis

_MINUTES_PER_VALUE = 10
#: The most that a `LoadChanges` lists.
_LISTED_CHANGES = 16
#: The customer's own start may be the dip, or clip a clamp: these flags must not hide it.
_HARMLESS_FLAGS = int(Flag.DIP | Flag.SWELL | Flag.CLIPPED)


def sided_events(
    events: Sequence[VoltageEvent], logged: LoggedValues, evidence: CampaignEvidence
) -> Iterator[SidedEvent]:
    campaign = logged.campaign
    known = {(one.kind, one.start_us): one for one in campaign.records(EventPhasors)}
    if not known and events:  # The first release logged only the waveforms.
        derived = (phasors_of_capture(one, logged.site) for one in campaign.records(Capture))
        known = {(one.kind, one.start_us): one for one in derived if one}
    for event in events:
        phasors = known.get((event.kind, event.start_us))
        if phasors and evidence.trusts_phasors_at(event.start_us):
            cause = event_cause(phasors, logged.view)
            yield SidedEvent(event, cause.side, cause.change_pct, cause.own_pct)
        else:
            yield SidedEvent(event, Culprit.UNCLEAR)


def change_check(
    logged: LoggedValues,
    events: Sequence[SidedEvent],
    limits: DisturbanceLimits,
    evidence: CampaignEvidence,
    habits: Habits | None,
) -> tuple[LimitCheck, ChangeCount | None, NDArray[np.int64]]:
    """Holds the largest change against the limit that goes with the rate of the large ones.

    The last is `Sightings.large_changes`.
    """
    usual, rare = limits.voltage_change_pct, limits.rare_voltage_change_pct
    usual_pct = usual.value or math.inf
    track, counts = _largest_changes(logged, events, usual_pct)
    counts *= evidence.standing(track).sound
    large = np.column_stack([logged.rows["start_us"], counts])[counts.any(axis=1)]
    surely, _ = busiest_per_minute(large)
    count = ChangeCount(int(counts[:, 0].sum()), surely) if np.isfinite(track.value).any() else None
    are_rare, maybe_frequent = (
        (habits.rare_changes, habits.maybe_frequent) if habits else rarity(large, logged.site)
    )
    if not are_rare:
        return LimitCheck(track, usual, 100), count, large
    if maybe_frequent:
        track = replace(track, most=np.where(track.most > usual_pct, np.nan, track.most))
    agreed = rare.basis in (LimitBasis.STATED, LimitBasis.CONFIRMED)
    passing = Verdict.COMPLIES if agreed else Verdict.COMPLIES_WITH_RISK
    return LimitCheck(track, rare, 100, passing=passing), count, large


def _largest_changes(
    logged: LoggedValues, events: Sequence[SidedEvent], limit_pct: float
) -> tuple[DisturbanceTrack, NDArray[np.int64]]:
    """Those of each 10 min, and how many were surely and how many possibly over the limit."""
    sizes_pct, counts = logged.unknown(3), np.zeros((len(logged.rows), 2), np.int64)
    for rows, records in logged.records(LoadChanges):
        for row, changes in zip(rows, each_own_changes(records, logged.view), strict=True):
            least_pct, most_pct = [c.least_pct for c in changes], [c.most_pct for c in changes]
            size_pct = changes[0].size_pct if changes else 0
            sizes_pct[row] = size_pct, max(least_pct, default=0), max(most_pct, default=0)
            counts[row] = [_count(changes, bounds, limit_pct) for bounds in (least_pct, most_pct)]
    recorded = np.isfinite(sizes_pct[:, 0])
    for one in events:
        at = logged.row_at(one.event.start_us) if one.side is Culprit.CUSTOMER else None
        if at is not None:
            change_pct = abs(one.change_pct or 0)
            size_pct = min(abs(one.own_pct or 0), change_pct)
            sizes_pct[at, :2] = np.fmax(sizes_pct[at, :2], size_pct)
            # The stated impedance may be too low, and the voltage then shows more than it explains.
            sizes_pct[at, 2] = np.maximum(sizes_pct[at, 2], change_pct)
            if size_pct > limit_pct:
                counts[at] = np.maximum(counts[at], 1) if recorded[at] else counts[at] + 1
    unseen = (logged.rows["flags"] & Flag.CLIPPED != 0) | np.isnan(logged.rows["mean_current_a"])
    sizes_pct[unseen, 2] = np.nan
    is_bounded = recorded.any() and not (unseen & recorded).any()
    value, least, most = np.hsplit(sizes_pct, 3)
    track = DisturbanceTrack(
        logged.stamps,
        NO_PHASE,
        value,
        least,
        most,
        Reason.OWN_PART_UNCLEAR if is_bounded else Reason.LOWER_BOUND,
        needs_polarity=True,
        harmless_flags=_HARMLESS_FLAGS,
    )
    return track, counts


def _count(changes: Sequence[OwnChange], sizes_pct: Sequence[float], limit_pct: float) -> int:
    """A full list leaves changes out. If all of it is over, its last tells how many were alike."""
    over = sum(size_pct > limit_pct for size_pct in sizes_pct)
    if over < _LISTED_CHANGES:
        return over
    return max(len(changes), round(changes[-1].per_minute * _MINUTES_PER_VALUE))
