"""The words of the section on the supply's quality."""

from pocmeter.evaluate.en50160.requirements import Quantity
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.i18n import Text

TITLE = Text("Quality of the supply (EN 50160)")
TOPIC = Text("Supply (EN 50160)")
INTRODUCTION = Text(
    "This section judges the voltage that the operator supplies, not the customer's emission. "
    "It applies EN 50160, edition {edition}, at {volts} V."
)
OWN_SETTINGS = Text("The site file sets these keys in [en50160]: {keys}.")
BANNERS = {
    Verdict.COMPLIES: Text("The supply is within EN 50160"),
    Verdict.UNDECIDED: Text("EN 50160: undecided"),
    Verdict.FAILS: Text("The supply is outside EN 50160"),
}
ALL_WITHIN = Text("Every quantity keeps to its limits.")
OUTSIDE = Text("Outside the limits: {names}.")
PARTLY_WITHIN = Text("Within the limits as far as the data goes. Undecided: {names}.")
NO_WEEK = Text("Undecided, because the campaign holds no whole week.")
TOO_LITTLE = Text("Undecided, because the data holds too few valid voltages.")
REASONS = {
    Reason.NOT_MEASURED: Text(
        "The data does not hold it, or not for every phase. Measure or export it too."
    ),
    Reason.PART_PERIOD: Text(
        "There is no whole week, so the figures are provisional. Measure for seven whole days."
    ),
    Reason.LOW_COVERAGE: Text(
        "Gaps, flags and exclusions leave less than {pct} % of a period's values. Measure again."
    ),
    Reason.OTHER_INTERVAL: Text("The imported rows do not have the standard's interval of 10 min."),
    Reason.TEN_MINUTE_MEANS: Text(
        "The data holds 10-min values, and the limits apply to 10-s values. "
        "Use the instrument's own report for this."
    ),
    Reason.FLAGGED_OUT_OF_RANGE: Text(
        "Values that the other instrument flagged lie outside the range. If an interruption "
        "caused them, exclude that time in the site file."
    ),
    Reason.PHASE_SEQUENCE: Text(
        "The voltages do not turn in the order L1, L2, L3. Swap or reverse the inputs in "
        "[corrections] and make the report again."
    ),
    Reason.PHASE_WITHOUT_VOLTAGE: Text(
        "At times a phase had next to no voltage. Check the lead, its fuse and the voltage ratio. "
        "If the supply was out, exclude that time in the site file."
    ),
}
NAMES = {
    Quantity.FREQUENCY: Text("Frequency"),
    Quantity.VOLTAGE: Text.within("its magnitude", "Voltage"),
    Quantity.FLICKER: Text("Flicker Plt"),
    Quantity.UNBALANCE: Text("Unbalance"),
    Quantity.THD: Text("THD"),
    Quantity.HARMONIC: Text("Harmonics"),
    Quantity.SIGNALLING: Text("Signalling"),
    Quantity.BAND_VOLTAGE: Text("Voltage bands"),
    Quantity.BAND_CURRENT: Text("Current bands"),
}
NOT_JUDGED = Text("not judged")

WEEK = Text("Week from {day}")
PART_WEEK = Text("Part week from {day}")
QUANTITY = Text("Quantity")
REQUIRED = Text("Required")
WITHIN = Text("Values within the limit")
MEASURED = Text("Measured")
COUNTED = Text("Counted")
LEFT_OUT = Text("Left out")
WORST_ORDER = Text("worst: order {order}")
WORST_BAND = Text("worst: {order} Hz")
WORST_DAY = Text("worst day, 3 s")
TABLE_NOTE = Text(
    "Measured: the lowest and highest value counted. Values with {flags} are left out, but the "
    "voltage keeps dips and swells, so that a lasting deviation counts. A part week counts only "
    "where it already exceeds what a whole one allows."
)
ANY_FLAG = Text("voltage events or measuring faults")
INTERRUPTIONS = Text("interruptions or measuring faults")
YEAR_NOTE = Text(
    "The standard states the frequency's share for a year; here it applies to each week."
)
NO_CARRIER = Text("Signalling is not assessed, as no carrier is set.")
GUIDE_VALUE = Text("Signalling is shown against a guide value; set signalling_pct for a verdict.")
NO_3S_VALUES = Text("The data holds no 3-s values, so the daily limits are left out.")

VOLTAGE_CHART = Text("Voltage, 10-min values")
OF_NOMINAL = Text("% of nominal")
HARMONICS_CHART = Text("Harmonic voltages, {share} % value of the worst week")
LIMIT_ROW = Text("Limit, %")
HARMONICS_NOTE = Text(
    "Limits in percent of the fundamental, then the share of values within them in percent, "
    "per week and phase."
)

BANDS = Text("Bands from 2 to 9 kHz")
BANDS_UNJUDGED = Text(
    "The site file gives no limits for these 200 Hz bands, so they are shown without a verdict."
)
BANDS_JUDGED = Text(
    "The limits of these 200 Hz bands are the site file's. They are no part of EN 50160."
)
BAND_CHART = Text("{name}, {share} % value")
IEEE = Text("Bus voltage (IEEE 519)")
IEEE_NOTE = Text(
    "IEEE 519 limits the distortion of the voltage too. Keeping to that is the operator's duty."
)

EVENTS = Text("Dips, swells and interruptions")
EVENTS_UNKNOWN = Text("Imported values come without events.")
EVENT_COUNTS = Text(
    "Dips: {dip}. Swells: {swell}. Interruptions up to 3 min: {short}; longer: {long}. Rapid "
    "voltage changes: {rvc}. The standard does not limit these numbers."
)
EVENTS_RESCALED = Text(
    "Events were detected with another nominal voltage or transformer ratio than is now set. "
    "Their levels are converted, but some may be false and others missing."
)
EVENTS_DROPPED = Text.counted(
    "{count} further event exceeded the log's daily budget and is not counted.",
    "{count} further events exceeded the log's daily budget and are not counted.",
)
DIPS = Text("Dips, residual voltage")
SWELLS = Text("Swells, highest voltage")
KINDS = {
    "dip": Text("Dip"),
    "swell": Text("Swell"),
    "interruption": Text("Interruption"),
    "rvc": Text("Rapid change"),
}
EVENT_CHART = Text("Magnitude over duration")
START = Text("Start")
KIND = Text("Event")
DURATION = Text("Duration")
LEVEL = Text("Level")
CLASS = Text("Class")
EXCLUDED = Text("excluded")
LIST_CUT = Text("These are the {shown} most severe of {count} events. report.json lists them all.")
