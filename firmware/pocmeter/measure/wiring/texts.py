"""The wiring check's findings and remedies in plain words."""

from typing import Any

import numpy as np

from pocmeter.i18n import Text, Wording
from pocmeter.measure.wiring.remedies import (
    CONFIRM,
    DECLARE_GENERATION,
    IGNORE_NEUTRAL,
    correction_of,
    identity,
    remedies_of,
)
from pocmeter.records.findings import Finding
from pocmeter.site.corrections import Correction

#: By code: the headline for the display, and the full sentence. The order gives the Modbus codes,
#: so new findings go at the end.
FINDINGS = {
    "voltage_missing": (
        Text.within("display", "No voltage {channels}"),
        Text("There is no voltage on {channels}. Check the lead, its clip and its fuse."),
    ),
    "voltage_level": (
        Text.within("display", "Voltage off nominal"),
        Text(
            "{channels}: {measured} V where {nominal} V is nominal. Check the neutral lead, the "
            "nominal voltage and the voltage ratio."
        ),
    ),
    "voltage_duplicate": (
        Text.within("display", "Leads on one phase"),
        Text("The leads {channels} are on the same phase. Move one of them."),
    ),
    "voltage_angles": (
        Text.within("display", "Voltage angles wrong"),
        Text(
            "The voltages are not 120° apart. Check that the neutral lead is on the neutral and "
            "each other lead on a phase of its own."
        ),
    ),
    "voltage_reversed": (
        Text.within("display", "Voltage reversed"),
        Text("A voltage is connected the wrong way round ({channels})."),
    ),
    "rotation_reversed": (
        Text.within("display", "Rotation reversed"),
        Text("The phase rotation is reversed: two voltage leads are swapped ({channels})."),
    ),
    "rotation_left": (
        Text.within("display", "Rotation is left"),
        Text(
            "The phases rotate to the left, and nothing shows that a clamp and its lead are on "
            "different phases. Either the supply rotates that way, or two phases are mislabelled."
        ),
    ),
    "no_current": (
        Text.within("display", "Too little current"),
        Text(
            "All currents are below {smallest} A, so the clamps cannot be checked. Check that "
            "they are plugged in and closed, and look again under load."
        ),
    ),
    "current_missing": (
        Text.within("display", "No current {channels}"),
        Text(
            "{channels} shows no current, but the other clamps show that some flows. Check that "
            "the clamp is plugged in, closed and around its conductor."
        ),
    ),
    "current_absent": (
        Text.within("display", "No current {channels}?"),
        Text(
            "{channels} shows no current. Is the clamp plugged in and closed, and the phase "
            "unloaded?"
        ),
    ),
    "clamp_duplicate": (
        Text.within("display", "Clamps on one phase"),
        Text("The clamps {channels} are on the same conductor. Move one of them."),
    ),
    "clamp_reversed": (
        Text.within("display", "Reversed: {channels}"),
        Text("Clamp reversed: {channels}. Its arrow must point towards the customer."),
    ),
    "clamp_wrong_phase": (
        Text.within("display", "Clamps mixed up"),
        Text("The clamps {channels} are not on the conductors that belong to their inputs."),
    ),
    "clamps_ambiguous": (
        Text.within("display", "Clamps miswired"),
        Text(
            "The clamps are miswired, and more than one mistake would explain the data. Look at "
            "{channels} before you choose a correction."
        ),
    ),
    "power_exported": (
        Text.within("display", "Export or reversed?"),
        Text(
            "Power flows into the grid on {channels}. Does the site generate, or are clamps "
            "reversed? Their arrows must point towards the customer."
        ),
    ),
    "unusual_angle": (
        Text.within("display", "Clamps on phase?"),
        Text(
            "The angle between voltage and current is unusual on {channels} ({angle}°). Is each "
            "clamp on the same phase as its voltage lead?"
        ),
    ),
    "current_sum": (
        Text.within("display", "Currents do not sum"),
        Text(
            "On three wires the currents must add up to zero, but {pct} % of a phase current "
            "remains. Check that each clamp is closed and set to the same range."
        ),
    ),
    "neutral_reversed": (
        Text.within("display", "Reversed: IN"),
        Text("The neutral's clamp is reversed. Its arrow must point towards the grid."),
    ),
    "neutral_opposed": (
        Text.within("display", "IN against phases"),
        Text(
            "Either the neutral's clamp or all three phase clamps are reversed. The neutral's "
            "arrow must point towards the grid, the others towards the customer."
        ),
    ),
    "neutral_missing": (
        Text.within("display", "No current IN"),
        Text("IN shows no current, but the phases send some into the neutral. Check its clamp."),
    ),
    "neutral_mismatch": (
        Text.within("display", "IN is not the sum"),
        Text(
            "The neutral current misses the sum of the phases by {pct} % of a phase current. "
            "Check that each clamp is closed, set to the right range and around all parallel "
            "cables. Some current may also return through earth."
        ),
    ),
    "clipping": (
        Text.within("display", "Input clipped"),
        Text(
            "An input exceeds its range, and such values are not assessed. Choose a larger range "
            "or a less sensitive sensor."
        ),
    ),
    "current_sensor_coarse": (
        Text.within("display", "Clamps too coarse"),
        Text(
            "The current sensors resolve {resolved} A, but limits go down to {limit} A. Orders "
            "{orders} may stay undecided; use finer sensors if they matter."
        ),
    ),
    "voltage_sensor_coarse": (
        Text.within("display", "U input too coarse"),
        Text(
            "The voltage inputs resolve {resolved} V, but limits go down to {limit} V. The "
            "difference index may be unavailable at orders {orders}."
        ),
    ),
    "not_measured": (
        Text.within("display", "Channels missing"),
        Text("Not all phases are measured, so the check is incomplete. Absent: {channels}."),
    ),
    "no_angles": (
        Text.within("display", "No phase angles"),
        Text(
            "There are no phase angles, so leads and clamps cannot be checked. Check the first "
            "voltage and the nominal frequency."
        ),
    ),
}
#: Findings that take a whole campaign, which the display and Modbus never show.
_CAMPAIGN_SENTENCES = {
    "polarity": Text(
        "The site may generate, so reversed clamps would look like export. Check that each "
        "phase clamp is on its phase, with its arrow towards the customer."
    ),
    "negative_impedance": Text(
        "When the current on {channels} changes, the voltage moves as on no real supply "
        "(negative impedance). The clamps are reversed or on other phases."
    ),
    "direction_jump": Text(
        "The currents {channels} changed their direction at once, and the voltage did not "
        "respond. Were the clamps put back reversed, or on other phases?"
    ),
}
_SENTENCES = {code: sentence for code, (_, sentence) in FINDINGS.items()} | _CAMPAIGN_SENTENCES
_NAMED_REMEDIES = {
    DECLARE_GENERATION: Text("The site generates power"),
    IGNORE_NEUTRAL: Text("Compute IN from the phases"),
    CONFIRM: Text("I have checked: it is right"),
}
_REVERSE = Text("reverse {channels}")
_SWAP = Text("swap {given} and {real}")
_TAKE_AS = Text("take {given} as {real}")
_MULTIPLY = Text("multiply {channel} by {factor}")
_IGNORE = Text("ignore {channel}")


def describe(finding: Finding, language: str = "en") -> str:
    """What is wrong and what to do about it."""
    if finding.code not in _SENTENCES:  # Logged by a later version.
        return identity(finding)
    say = Wording(language)
    facts = {name: _three_digits(fact, say) for name, fact in finding.facts.items()}
    return say(_SENTENCES[finding.code], channels=", ".join(finding.channels), **facts)


def _three_digits(fact: object, say: Wording) -> object:
    """A float with three significant digits at most. Other facts stay as they are."""
    if not isinstance(fact, float):
        return fact
    digits = np.format_float_positional(fact, precision=3, fractional=False, trim="-")
    return say.format_field(float(digits), f".{len(digits.partition('.')[2])}f")


def finding_json(finding: Finding, language: str) -> dict[str, Any]:
    """As the API and `pocmeter check --json` give it."""
    return {
        "id": identity(finding),
        "code": finding.code,
        "severity": finding.severity,
        "channels": finding.channels,
        "text": describe(finding, language),
        "remedies": [
            {"id": remedy, "text": describe_remedy(remedy, language)}
            for remedy in remedies_of(finding)
        ],
    }


def describe_remedy(remedy: str, language: str = "en") -> str:
    if remedy in _NAMED_REMEDIES:
        return Wording(language)(_NAMED_REMEDIES[remedy])
    return describe_correction(correction_of(remedy), language)


def describe_correction(correction: Correction, language: str = "en") -> str:
    """Such as "Reverse I2, swap I1 and I3". Empty when the correction changes nothing."""
    say = Wording(language)
    steps = [_REVERSE(channels=", ".join(correction.reversed))] if correction.reversed else []
    for given, real in correction.swapped.items():
        if correction.swapped[real] != given:
            steps.append(_TAKE_AS(given=given, real=real))
        elif given < real:
            steps.append(_SWAP(given=given, real=real))
    for name, factor in correction.factors.items():
        steps.append(_MULTIPLY(channel=name, factor=_three_digits(float(factor), say)))
    steps += [_IGNORE(channel=name) for name in correction.ignored]
    text = ", ".join(map(say, steps))
    return text[:1].upper() + text[1:]
