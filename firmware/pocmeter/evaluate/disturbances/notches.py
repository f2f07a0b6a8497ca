"""The deepest commutation notch of each 10 min, and whose it is."""

import numpy as np

from pocmeter.evaluate.disturbances.evidence import CampaignEvidence
from pocmeter.evaluate.disturbances.logged import LoggedValues
from pocmeter.evaluate.disturbances.result import DeepestNotch, DisturbanceTrack, LimitCheck
from pocmeter.evaluate.en50160.series import NO_PHASE
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.measure.customer.notches import deepest_notches
from pocmeter.measure.customer.view import Culprit
from pocmeter.records.disturbances import Notches
from pocmeter.rules.disturbances import Limit


def notch_check(
    logged: LoggedValues, limit: Limit, evidence: CampaignEvidence
) -> tuple[LimitCheck, tuple[DeepestNotch, ...]]:
    """The check of the worst operating state, and the deepest notch of each side.

    Only a notch that was seen in its full depth can pass. Seeing none excludes no narrow one.
    """
    own, most, measured = (logged.unknown() for _ in range(3))
    seen: list[tuple[int, DeepestNotch]] = []
    for row, record in zip(*logged.records(Notches), strict=True):
        by_side = deepest_notches(record, logged.view)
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
    resolved = bool((most > 0).any()) and not (np.isfinite(own) & np.isnan(most)).any()
    doubt = Reason.OWN_PART_UNCLEAR if resolved else Reason.LOWER_BOUND
    if not resolved:
        most[:] = np.nan
    track = DisturbanceTrack(
        logged.stamps, NO_PHASE, own, own, most, doubt, measured, needs_polarity=True
    )
    standing = evidence.standing(track)
    clean = [notch for row, notch in seen if not (standing.flagged[row] or standing.excluded[row])]
    deepest = {notch.side: notch for notch in sorted(clean, key=lambda notch: notch.depth_pct)}
    return LimitCheck(track, limit, 100), tuple(
        deepest[side] for side in Culprit if side in deepest
    )
