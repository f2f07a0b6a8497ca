"""The words of the section on the disturbances other than harmonics."""

from pocmeter.evaluate.disturbances.result import DisturbanceKind as Kind
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.i18n import Text
from pocmeter.measure.customer.view import Culprit
from pocmeter.rules.disturbances import LimitBasis

TITLE = Text("Other disturbances")
INTRODUCTION = Text(
    "This section judges the customer's own part in each disturbance, not what the grid brings. "
    "It does not change the verdict on the harmonics. The built-in limits follow D-A-CH-CZ, known "
    "only at second hand; none is that of a VDE rule."
)
OWN_SETTINGS = Text("The site file sets these keys in [disturbances]: {keys}.")
NAMES = {
    Kind.PST: Text.within("disturbance", "Flicker Pst"),
    Kind.PLT: Text.within("disturbance", "Flicker Plt"),
    Kind.VOLTAGE_CHANGE: Text.within("disturbance", "Voltage changes"),
    Kind.UNBALANCE: Text.within("disturbance", "Unbalance"),
    Kind.NOTCHES: Text.within("disturbance", "Notches"),
    Kind.INTERHARMONICS: Text.within("disturbance", "Interharmonics"),
    Kind.BANDS: Text.within("disturbance", "2 to 9 kHz"),
}
FLICKER = Text("Flicker")
INDICATIONS = {
    Verdict.COMPLIES: Text("indication: within"),
    Verdict.COMPLIES_WITH_RISK: Text("indication: a risk"),
    Verdict.FAILS: Text("indication: over"),
}
BASES = {
    LimitBasis.STATED: Text.within("limit", "stated"),
    LimitBasis.CONFIRMED: Text.within("limit", "confirmed"),
    LimitBasis.RULES: Text.within("limit", "D-A-CH-CZ"),
    LimitBasis.UNCONFIRMED: Text.within("limit", "unconfirmed"),
}
OWN_PART = Text("Customer's part")
IN_THE_VOLTAGE = Text("In the voltage")
BASIS = Text("Source of the limit")
WHERE = Text.within("disturbance", "Worst at")
WEEK = Text("Week from {day}")
SINGLE_VALUE = Text("single value")
TABLE_NOTE = Text(
    "Each figure is the {percentile} % value of a week on the worst phase; for voltage changes and "
    "notches it is the largest. Brackets mark provisional figures, and ≥ a lower bound. An "
    "indication rests on a limit whose formula is unconfirmed, and is no verdict."
)

#: For page one, by verdict and indication, the gravest first.
SUMMARIES = {
    (Verdict.FAILS, None): Text("Over the limit: {names}."),
    (Verdict.COMPLIES_WITH_RISK, None): Text("Needs the operator's agreement: {names}."),
    (Verdict.UNDECIDED, Verdict.FAILS): Text("Indication only, over: {names}."),
    (Verdict.UNDECIDED, Verdict.COMPLIES_WITH_RISK): Text("Indication only, a risk: {names}."),
    (Verdict.COMPLIES, None): Text("Within the limit: {names}."),
    (Verdict.UNDECIDED, Verdict.COMPLIES): Text("Indication only, within: {names}."),
    (Verdict.UNDECIDED, None): Text("Undecided: {names}."),
}

METHODS = {
    Kind.PST: Text(
        "The customer's flicker is what the measured current would cause across the supply "
        "impedance, on an ideal voltage. No single Pst may exceed {factor} times its limit."
    ),
    Kind.VOLTAGE_CHANGE: Text(
        "The customer's changes may reach {usual} %. Rare ones, fewer than {rate} a minute over 24 "
        "hours, may reach {rare} % if the operator agrees."
    ),
    Kind.UNBALANCE: Text(
        "The negative-sequence current is judged. What balanced motors may draw from an unbalanced "
        "grid is not blamed on the customer."
    ),
    Kind.NOTCHES: Text(
        "Converters cut notches into the voltage. The depth refers to the fundamental's peak, and "
        "the current at that moment tells whose notch it is."
    ),
    Kind.INTERHARMONICS: Text(
        "Interharmonic µ is the current between the orders µ and µ + 1. It is judged by 10-min "
        "values only."
    ),
    Kind.BANDS: Text(
        "The current is measured in bands of 200 Hz, and judged by 10-min values only."
    ),
}
_FLICKER_ADVICE = Text(
    "Find the load that fluctuates, such as a welder, press or saw. Make its steps smaller or "
    "rarer, fit a dynamic compensation, or connect it at a stronger point."
)
ADVICE = {
    Kind.PST: _FLICKER_ADVICE,
    Kind.PLT: _FLICKER_ADVICE,
    Kind.VOLTAGE_CHANGE: Text(
        "Start large motors with a soft starter or a drive, and switch large loads in stages."
    ),
    Kind.UNBALANCE: Text(
        "Spread single-phase loads, chargers and generators evenly over the three phases."
    ),
    Kind.NOTCHES: Text("Fit a commutation choke before the converter, or a larger one."),
    Kind.INTERHARMONICS: Text(
        "Look for drives, furnaces and burst-fired heaters. Change their control, or fit a filter."
    ),
    Kind.BANDS: Text(
        "Look for inverters and drives that switch at this frequency, and check their filters."
    ),
}
UNSTATED_BANKS = Text(
    "The current is over its limit, but capacitors can draw such a current from the grid without "
    "emitting any. Give the customer's banks and filters, if it has any, as existing_capacitors "
    "in [plan]. Then set all_capacitors_stated in [disturbances], and make the report again."
)
OVER = Text("{name}: {value} against a limit of {limit}.")
INDICATED = Text("This is an indication only.")
AGREEMENT = Text(
    "The large changes are rare, so the operator may allow them. If so, enter "
    "rare_voltage_change_pct in [disturbances]."
)
SINGLE_OVER = Text("The highest single Pst is {value}, where {limit} is allowed.")
OVER_AT = Text("Over the limit at: {places}.")

#: Those that the harmonics' wording does not cover, or would misstate.
REASONS = {
    Reason.LIMIT_UNCONFIRMED: Text(
        'The limit is unconfirmed. For a verdict, check it against your rules and add "{name}" to '
        "confirmed in [disturbances], or enter the contract's limit as {key}."
    ),
    Reason.OWN_PART_UNCLEAR: Text(
        "The customer's part may lie on either side of the limit, because the grid's background or "
        "the supply impedance could account for it. Check the impedance and its X/R in [grid], or "
        "compare with a time in which the installation is off."
    ),
    Reason.LEVEL_ONLY: Text(
        "The data holds only the flicker of the voltage. That proves compliance where it is within "
        "the limit, and nothing where it is above. Measure again with this version of pocmeter."
    ),
    Reason.NOT_MEASURED: Text(
        "The data lacks this, wholly or in part. Imports and campaigns of pocmeter's first release "
        "hold less, and a low sample rate carries less."
    ),
    Reason.LOWER_BOUND: Text("The figure is a lower bound, which can fail and never pass."),
}
_MAY_ABSORB = Text(
    "The current is over its limit, but the grid may be driving it: capacitors and filters draw "
    "such currents without emitting any. Either the data shows such a load, or the voltage is not "
    "what this current would cause in the stated supply impedance. Check that impedance, and "
    "measure with the capacitors or the installation switched off: a voltage that stays is the "
    "grid's."
)
_NEEDS_VOLTAGE = Text(
    "The current is over its limit, but without the voltage at this frequency nothing shows "
    "whether the customer emits or absorbs it. Import that voltage too."
)
#: These go before `REASONS`.
REASONS_BY_KIND = {
    (Reason.OWN_PART_UNCLEAR, Kind.INTERHARMONICS): _MAY_ABSORB,
    (Reason.OWN_PART_UNCLEAR, Kind.BANDS): _MAY_ABSORB,
    (Reason.VOLTAGE_MISSING, Kind.INTERHARMONICS): _NEEDS_VOLTAGE,
    (Reason.VOLTAGE_MISSING, Kind.BANDS): _NEEDS_VOLTAGE,
    (Reason.OWN_PART_UNCLEAR, Kind.UNBALANCE): Text(
        "The current is over its limit, but balanced motors and rectifiers could draw that much "
        "because the grid's voltage is unbalanced. Measure again once the grid is balanced. If "
        "the customer has few such loads, lower motor_unbalance_ratio in [disturbances]."
    ),
}
LOWER_BOUNDS = {
    Kind.VOLTAGE_CHANGE: Text("A clamp was overdriven, or only the voltage events were logged."),
    Kind.UNBALANCE: Text(
        "It comes from 10-min values, which read too low where the load moves within them."
    ),
    Kind.NOTCHES: Text(
        "The sample rate and the input filter hide narrow notches, wholly or in part. An "
        "oscilloscope shows their depth."
    ),
}
NO_SHARE = Text(
    "The customer's share of the flicker is not known, and the figure lies between the least and "
    "the greatest limit. Enter network_kva or pst_limit in [disturbances]."
)
NO_BAND_LIMIT = Text(
    "No current limit is known for LV. Enter band_current_a in [rules], or an impedance table that "
    "reaches these frequencies."
)
DOUBTED_WIRING = Text(
    "The result depends on this finding of the wiring check: {findings}. If the wiring was right, "
    "add it to confirmed in [wiring]; otherwise correct it in [corrections]."
)

FLICKER_BOUNDS = Text(
    "Whatever the customer's share, its Pst limit lies between {least:.2f} and {greatest:.2f}."
)
FLICKER_SHARE = Text("The unconfirmed formula gives {limit:.2f}.")
POWER = Text("The unbalanced power is {kva} kVA, against {limit} kVA.")
LARGE_CHANGES = Text("Changes above {usual} %: {number}, at up to {rate} a minute over 24 hours.")
RIPPLE_CONTROL = Text("Ripple control has a limit of its own, at µ = {orders}.")
ABSENT_ONES = Text("Absent from the data: {places}.")
RELAXATION_TOPIC = Text("Small excesses")
RELAXATION = Text(
    "Over the limit, but under {pct} % of the agreed current: {places}. The rules may allow that "
    "in LV. This was not assessed, and the operator decides."
)

SIDES = {
    Culprit.CUSTOMER: Text.within("side", "customer"),
    Culprit.GRID: Text.within("side", "grid"),
    Culprit.UNCLEAR: Text.within("side", "unclear"),
}
EVENT_KINDS = {
    "dip": Text("Dip"),
    "swell": Text("Swell"),
    "interruption": Text("Interruption"),
    "rvc": Text.within("page", "Rapid voltage change"),
}
EVENTS = Text(
    "Of the voltage events, {customer} came from the customer and {grid} from the grid; unclear: "
    "{unclear}."
)
LARGEST_EVENTS = Text("These are the {shown} largest events. report.json lists all.")
NO_NOTCHES = Text("No notch was seen.")
NONE_HIDDEN = Text(
    "The inputs would have shown one at the limit's depth if it lasted {width} µs or more."
)
SIDE = Text.within("side", "Caused by")
EVENT = Text.within("side", "Event")
TIME = Text.within("side", "Time")
DURATION = Text.within("side", "Duration")
CHANGE = Text.within("side", "Change")
DEPTH = Text.within("notch", "Greatest depth")
WIDTH = Text.within("notch", "Width")
CUSTOMER_PST = Text("Pst: the customer's, and that of the voltage")
CHANGE_CHART = Text("The customer's largest change in each 10 min")
UNBALANCE_CHART = Text("Negative-sequence current")
SPECTRUM_CHART = Text("{percentile} % value on the worst phase")
UNCONFIRMED_LIMIT = Text("Limit (unconfirmed)")
