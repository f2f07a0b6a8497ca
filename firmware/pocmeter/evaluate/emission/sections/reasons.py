"""Why something is undecided or not available, and what would mend it."""

from pocmeter.evaluate import no_current
from pocmeter.evaluate.emission.result import Assessment, Notice
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.i18n import Text, Wording
from pocmeter.measure.wiring.remedies import identity
from pocmeter.records.findings import Finding

REASONS = {
    Reason.NO_WHOLE_WEEK: (
        Text("The measurement does not cover seven whole days, from midnight to midnight."),
        Text("Measure for longer: nine days on site give seven whole ones."),
    ),
    Reason.NO_LIMITS: (
        Text("The chosen rules set no limit for the kind of values that were recorded."),
        Text("Complete [rules] in the site file, or import the 10-min values too."),
    ),
    Reason.PART_PERIOD: (
        Text("The measurement began or ended within the period."),
        Text("None needed: a part period counts only where it fails for certain."),
    ),
    Reason.OTHER_INTERVAL: (
        Text("The imported rows do not have the standard's interval of 10 min."),
        Text("Export rows of 10 min, or of a length that divides it."),
    ),
    Reason.NO_DATA: (
        Text("The period holds no values."),
        Text("Check the meter's supply, card and clock, and measure again."),
    ),
    Reason.LOW_COVERAGE: (
        Text("Gaps, flags and exclusions left less than {coverage} % of the period's values."),
        Text("Remove the cause (see “Data quality”) and measure again."),
    ),
    Reason.NO_CURRENT: (
        Text(
            "No current showed on {clamps} for 24 hours or more, and an open clamp looks the same."
        ),
        Text(
            "If the clamps were closed and no current flowed, add {open_clamps} to confirmed in "
            "[wiring] and make the report again. Otherwise measure again."
        ),
    ),
    Reason.CURRENT_MISSING: (
        Text("Harmonic currents are missing from the data."),
        Text(
            "Record or export all three currents up to the highest order, at a sample rate that "
            "carries it."
        ),
    ),
    Reason.VOLTAGE_MISSING: (
        Text("The data lacks the harmonic voltage."),
        Text("Record or export the voltages with their harmonics."),
    ),
    Reason.NEUTRAL_MISSING: (
        Text(
            "Away from the busbar the neutral current counts. It was not measured, and without "
            "angles it cannot be computed."
        ),
        Text("Measure the neutral current too, or export the angles."),
    ),
    Reason.ANGLES_MISSING: (
        Text("The data holds no phase angles, which the index needs."),
        Text("Export the harmonics' angles too, or use an instrument that records them."),
    ),
    Reason.IMPEDANCE_MISSING: (
        Text("The supply impedance is not known at this order."),
        Text("Extend the impedance table and make the report again; no new measurement is needed."),
    ),
    Reason.NON_PREVAILING: (
        Text("The phase angle varied too much within the intervals."),
        Text(
            "Measure again in steadier operation. Or the operator accepts less steady angles "
            "(min_prevailing_ratio)."
        ),
    ),
    Reason.BELOW_THRESHOLD: (
        Text("Too few values were large enough for the sensors to resolve."),
        Text("Where the index is needed, use more sensitive sensors and enter their thresholds."),
    ),
    Reason.LIMIT_BELOW_THRESHOLD: (
        Text("The limit is lower than the smallest current that the sensors resolve."),
        Text("Use a more sensitive current sensor, or correct current_threshold_a if too high."),
    ),
    Reason.STAGE_B_LEFT_OUT: (
        Text("The current exceeds its limit, and stage B, which would decide, was left out."),
        Text('Make the report again with stage_b = "both".'),
    ),
    Reason.WIRING_FAULT: (
        Text("The values show a lasting fault in the meter's wiring."),
        Text(
            "Enter a reversed or swapped input in [corrections] and make the report again. An "
            "open clamp needs a new measurement."
        ),
    ),
    Reason.WIRING_UNCONFIRMED: (
        Text("The result depends on an open question about the meter's wiring."),
        Text(
            "If the wiring was right, add {questions} to confirmed in [wiring]; otherwise correct "
            "it in [corrections]. Then make the report again."
        ),
    ),
    Reason.POLARITY_UNPROVEN: (
        Text(
            "The site may generate, so the data does not show which way the clamps point, and the "
            "result depends on it."
        ),
        Text(
            'If their arrows point to the customer, add "polarity" to confirmed in [wiring]; '
            "otherwise enter them as reversed in [corrections]. Then make the report again."
        ),
    ),
}

NOTICES = {
    Notice.FAILS_WHATEVER_IS_MISSING: Text(
        "An excess lies in a day or week that was not measured in full. It counts, because no "
        "values in the remaining time could undo it."
    ),
    Notice.NO_3S_VALUES: Text(
        "The data holds no 3-s values: single days were not assessed, so short peaks go unseen."
    ),
    Notice.NO_10MIN_VALUES: Text("The data holds no 10-min values, so weeks were not assessed."),
    Notice.MAGNITUDES_ONLY: Text(
        "The data holds no angles. Without them only the currents and, at an LV busbar, the "
        "magnitude index can be assessed; there is no difference index and no polar plot."
    ),
    Notice.NEUTRAL_COMPUTED: Text("The neutral current was computed as I1 + I2 + I3."),
    Notice.OUTSIDE_FRAMEWORK: Text(
        "The method covers four-wire LV with a full-size neutral, and three-wire MV. This "
        "connection, and so its verdict, lies outside it."
    ),
    Notice.STAGE_B_LEFT_OUT: Text("The operator left out stage B: only the currents were judged."),
    Notice.MAGNITUDE_INDEX_ALONE: Text(
        "The operator chose to judge stage B by the magnitude index alone."
    ),
    Notice.DIFFERENCE_INDEX_ALONE: Text(
        "The operator chose to judge stage B by the difference index alone."
    ),
    Notice.BELOW_THRESHOLD_RANKED_LOWEST: Text(
        "Values below the thresholds were ranked as the lowest, not dropped."
    ),
    Notice.REPEATED_VALUES: Text(
        "Some values cover the same time twice. All were ranked; the time counts once."
    ),
    Notice.VOLTAGE_FLAGS_LIFTED: Text(
        "A wrong voltage ratio or nominal voltage had flagged values as dips or swells. They count "
        "again, but short events within them went unseen."
    ),
    Notice.LOGGED_PERCENTILES_USED: Text(
        "Some days' 3-s values were deleted to save space; the percentiles that the meter logged "
        "for them stand in."
    ),
}


def cause_and_remedy(reason: Reason, assessment: Assessment, say: Wording) -> tuple[str, str]:
    cause, remedy = REASONS[reason]
    doubts = assessment.wiring.doubts
    open_clamps = [found for found in doubts if found.code in no_current.CODES]
    facts = {
        "coverage": assessment.site.assessment.min_coverage_pct,
        "clamps": say.listed(name for found in open_clamps for name in found.channels),
        "open_clamps": _quoted(open_clamps, say),
        "questions": _quoted([found for found in doubts if found not in open_clamps], say),
    }
    return say(cause, **facts), say(remedy, **facts)


def _quoted(findings: list[Finding], say: Wording) -> str:
    return say.listed(dict.fromkeys(f'"{identity(found)}"' for found in findings))
