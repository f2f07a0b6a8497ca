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
#: A load that draws a leading current raises the grid's unbalance by at most this factor.
_GREATEST_RISE = 2.0


def unbalance_check(logged: LoggedValues, limit: Limit, evidence: CampaignEvidence) -> LimitCheck:
    exact_a = logged.unknown()[:, 0]
    for rows, records in logged.records(CurrentProducts):
        exact_a[rows] = each_sequence_currents(records, logged.view).negative_a
    from_means_a, most_from_means_a = _from_means(logged)
    is_exact = np.isfinite(exact_a)
    value_a = np.where(is_exact, exact_a, from_means_a)
    most_a = np.where(is_exact, exact_a, most_from_means_a)
    least_a = _least_own_a(value_a, logged, evidence)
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


def _least_own_a(value_a: Figures, logged: LoggedValues, evidence: CampaignEvidence) -> Figures:
    """What is left without the most that balanced loads could draw from an unbalanced grid.

    A motor draws that by its rating, however lightly it is loaded. So the agreed current counts.
    """
    rows, site = logged.rows, logged.site
    load_s = logged.view.load_a(rows["mean_current_a"][None]) / site.grid.phase_voltage_v
    motor_s = site.disturbances.motor_unbalance_ratio * load_s
    mean_a, mean_v = rows["negative_phasor_a"], rows["negative_phasor_v"]
    rms_v = rows["voltage_unbalance_pct"] / 100 * site.grid.phase_voltage_v
    assumed_v = _HIGHEST_BACKGROUND_PCT / 100 * site.grid.phase_voltage_v
    without_angles_a = value_a - motor_s * np.nan_to_num(rms_v, nan=assumed_v)

    # Motors and rectifiers take in power from this voltage. A load of constant power gives some
    # back, but no more than a resistor would take. Where the customer's own drop explains the
    # voltage, there is nothing to draw from.
    grid_v = np.abs(mean_v + logged.view.phase_ohm * mean_a)
    driving_v = np.minimum(np.abs(mean_v), _GREATEST_RISE * grid_v)
    turned_a = mean_a * np.exp(-1j * np.angle(mean_v))
    drawn_a = np.maximum(turned_a.real, 0) + 1j * turned_a.imag
    drawn_a *= np.minimum(motor_s * driving_v / np.maximum(np.abs(drawn_a), 1e-9), 1)
    steady_a = np.abs(turned_a - drawn_a) - np.minimum(load_s, motor_s) * driving_v

    # What moves within the 10 min has no angle. Its voltage is the grid's, less the current's drop.
    moving_a = _root_difference(value_a, np.abs(mean_a))
    moving_v = _root_difference(rms_v, np.abs(mean_v))
    moving_a -= motor_s * _root_difference(moving_v, abs(logged.view.phase_ohm) * moving_a)

    with_angles_a = np.hypot(np.maximum(steady_a, 0), np.maximum(moving_a, 0))
    has_angles = np.isfinite(with_angles_a) & ~evidence.angles_in_doubt(rows)
    return np.asarray(np.where(has_angles, with_angles_a, without_angles_a).clip(0, value_a))


def _root_difference(whole: Figures, part: Figures) -> Figures:
    """The RMS of the rest, where two independent parts add in squares."""
    return np.asarray(np.sqrt(np.maximum(whole**2 - part**2, 0)))
