"""The deepest commutation notch of each 10 min, and whose it is."""

from dataclasses import replace

import numpy as np

from pocmeter.evaluate.disturbances.evidence import CampaignEvidence
from pocmeter.evaluate.disturbances.habits import Habits
from pocmeter.evaluate.disturbances.logged import LoggedValues
from pocmeter.evaluate.disturbances.result import DeepestNotch, DisturbanceTrack, LimitCheck
from pocmeter.evaluate.en50160.series import NO_PHASE
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.measure.customer.notches import deepest_unseen_pct, each_deepest_notches
from pocmeter.measure.customer.view import Culprit
from pocmeter.records.disturbances import Notches
from pocmeter.rules.disturbances import Limit


def notch_check(
    logged: LoggedValues, limit: Limit, evidence: CampaignEvidence, habits: Habits | None
) -> tuple[LimitCheck, tuple[DeepestNotch, ...], tuple[bool, bool]]:
    """The check of the worst operating state, the deepest notch of each side, and the `Sightings`.

    Only a notch that was seen in its full depth can pass. Seeing none passes only where the inputs
    would have shown even a short one at the limit's depth.
    """
    own, most, measured, unseen = (logged.unknown() for _ in range(4))
    track = DisturbanceTrack(
        logged.stamps, NO_PHASE, own, own, most, Reason.LOWER_BOUND, measured, needs_polarity=True
    )
    standing = evidence.standing(track)
    deepest: dict[Culprit, DeepestNotch] = {}
    for rows, records in logged.records(Notches):
        unseen[rows, 0] = deepest_unseen_pct(records, logged.view)
        by_record = each_deepest_notches(records, logged.view)
        for row, record, by_side in zip(rows, records, by_record, strict=True):
            own[row] = by_side[Culprit.CUSTOMER].depth_pct if Culprit.CUSTOMER in by_side else 0
            measured[row] = max((notch.depth_pct for notch in by_side.values()), default=0)
            maybe_own = [notch for side, notch in by_side.items() if side is not Culprit.GRID]
            if not any(notch.lower_bound for notch in maybe_own):
                most[row] = max((notch.depth_pct for notch in maybe_own), default=0)
            if not by_side or standing.flagged[row] or standing.excluded[row]:
                continue
            trusted = evidence.trusts_phasors_at(record.start_us)
            for found_on, notch in by_side.items():
                side = found_on if trusted else Culprit.UNCLEAR
                if side not in deepest or notch.depth_pct >= deepest[side].depth_pct:
                    figures = notch.depth_pct, notch.width_s, notch.lower_bound
                    deepest[side] = DeepestNotch(side, record.start_us, *figures)
    any_seen, unbounded = bool((most > 0).any()), bool((np.isfinite(own) & np.isnan(most)).any())
    resolved = habits.notches_resolved if habits else any_seen and not unbounded
    if resolved:
        track = replace(track, doubt=Reason.OWN_PART_UNCLEAR)
    elif habits.notch_unbounded if habits else unbounded:
        most[:] = np.nan
    else:
        most[:] = np.where(unseen > (limit.value or 0), np.nan, unseen)
    by_culprit = tuple(deepest[side] for side in Culprit if side in deepest)
    return LimitCheck(track, limit, 100), by_culprit, (any_seen, unbounded)
