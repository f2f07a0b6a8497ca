"""The negative-sequence current, and how much of it is surely the customer's own."""

import numpy as np

from pocmeter.evaluate.disturbances.evidence import CampaignEvidence
from pocmeter.evaluate.disturbances.logged import LoggedValues
from pocmeter.evaluate.disturbances.result import DisturbanceTrack, Figures, LimitCheck
from pocmeter.evaluate.en50160.series import NO_PHASE
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.measure.customer.unbalance import each_sequence_currents
from pocmeter.records.disturbances import CurrentProducts
from pocmeter.rules.disturbances import Limit

#: Assumed where the data lacks the voltage unbalance: the most that EN 50160 allows.
_HIGHEST_BACKGROUND_PCT = 2.0
#: A motor draws negative-sequence power at an angle within 90° of this one, an unbalanced load
#: on a balanced source at the opposite.
_MOTOR_DIRECTION = np.exp(1j * np.pi / 4)


def unbalance_check(logged: LoggedValues, limit: Limit, evidence: CampaignEvidence) -> LimitCheck:
    exact_a = logged.unknown()[:, 0]
    rows, records = logged.records(CurrentProducts)
    exact_a[rows] = each_sequence_currents(records, logged.view).negative_a
    from_means_a, most_from_means_a = _from_means(logged)
    is_exact = np.isfinite(exact_a)
    value_a = np.where(is_exact, exact_a, from_means_a)
    most_a = np.where(is_exact, exact_a, most_from_means_a)
    least_a = np.maximum(value_a - _drawn_from_background_a(logged, evidence), 0)
    doubt = Reason.OWN_PART_UNCLEAR if is_exact.any() else Reason.LOWER_BOUND
    track = DisturbanceTrack(
        logged.stamps, NO_PHASE, value_a[:, None], least_a[:, None], most_a[:, None], doubt
    )
    return LimitCheck(track, limit, logged.site.disturbances.percentile)


def _from_means(logged: LoggedValues) -> tuple[Figures, Figures]:
    """The figure that 10-min values give, and the most that it can have been.

    Mean phasors read too low where the load moves. The core's ratio I2/I1 is an RMS over the
    windows, and so bounds I2. That of an import or of a corrected value may stem from the means.
    """
    rows, corrections = logged.rows, logged.site.corrections
    ratio = rows["current_unbalance_pct"] / 100
    value_a = np.where(
        np.isnan(rows["negative_a"]), ratio * rows["mean_current_a"], rows["negative_a"]
    )
    as_logged = corrections.changes_nothing and not corrections.spans
    if logged.campaign.origin == "import" or not as_logged:
        return value_a, np.full_like(value_a, np.nan)
    return value_a, np.maximum(ratio * rows["highest_current_a"], value_a)


def _drawn_from_background_a(logged: LoggedValues, evidence: CampaignEvidence) -> Figures:
    """The most that balanced motors could draw because the grid's voltage is unbalanced."""
    rows = logged.rows
    emits = (rows["negative_power_va"] / _MOTOR_DIRECTION).real < 0
    emits &= ~evidence.angles_in_doubt(rows)
    background = np.nan_to_num(rows["voltage_unbalance_pct"], nan=_HIGHEST_BACKGROUND_PCT) / 100
    drawn_a = logged.site.disturbances.motor_unbalance_ratio * background * rows["mean_current_a"]
    return np.where(emits, 0, drawn_a)
