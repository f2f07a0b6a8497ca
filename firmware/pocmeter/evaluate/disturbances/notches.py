"""The deepest commutation notch of each 10 min, and whose it is."""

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
    own, most, measured = (logged.unknown() for _ in range(3))
    seen: list[tuple[int, DeepestNotch]] = []
    rows, records = logged.records(Notches)
    by_record = each_deepest_notches(records, logged.view)
    for row, record, by_side in zip(rows, records, by_record, strict=True):
        own[row] = by_side[Culprit.CUSTOMER].depth_pct if Culprit.CUSTOMER in by_side else 0
        measured[row] = max((notch.depth_pct for notch in by_side.values()), default=0)
        maybe_own = [notch for side, notch in by_side.items() if side is not Culprit.GRID]
        if not any(notch.lower_bound for notch in maybe_own):
            most[row] = max((notch.depth_pct for notch in maybe_own), default=0)
        trusted = evidence.trusts_phasors_at(record.start_us)
        for side, notch in by_side.items():
            figures = notch.depth_pct, notch.width_s, notch.lower_bound
            found = DeepestNotch(side if trusted else Culprit.UNCLEAR, record.start_us, *figures)
            seen.append((row, found))
    any_seen, unbounded = bool((most > 0).any()), bool((np.isfinite(own) & np.isnan(most)).any())
    resolved = habits.notches_resolved if habits else any_seen and not unbounded
    if not resolved:
        most[:] = np.nan
        if not (habits.notch_unbounded if habits else unbounded):
            most[rows, 0] = deepest_unseen_pct(records, logged.view)
            most[most > (limit.value or 0)] = np.nan
    doubt = Reason.OWN_PART_UNCLEAR if resolved else Reason.LOWER_BOUND
    track = DisturbanceTrack(
        logged.stamps, NO_PHASE, own, own, most, doubt, measured, needs_polarity=True
    )
    standing = evidence.standing(track)
    clean = [notch for row, notch in seen if not (standing.flagged[row] or standing.excluded[row])]
    deepest = {notch.side: notch for notch in sorted(clean, key=lambda notch: notch.depth_pct)}
    by_culprit = tuple(deepest[side] for side in Culprit if side in deepest)
    return LimitCheck(track, limit, 100), by_culprit, (any_seen, unbounded)
