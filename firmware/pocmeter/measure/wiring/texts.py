"""Findings and remedies in plain words, in English and German."""

from typing import Any

from pocmeter.measure.wiring.remedies import (
    CONFIRM,
    DECLARE_GENERATION,
    IGNORE_NEUTRAL,
    correction_of,
    identity,
    remedies_of,
)
from pocmeter.records.findings import Finding
from pocmeter.rules.warnings import worded
from pocmeter.site.corrections import Correction

#: Code: (headline, sentence) in English, then in German. The order gives the Modbus codes, so
#: new findings go at the end.
FINDINGS = {
    "voltage_missing": (
        "No voltage {channels}",
        "There is no voltage on {channels}. Check the lead, its clip and its fuse.",
        "Spannung {channels} fehlt",
        "An {channels} liegt keine Spannung. Messleitung, Klemme und Sicherung prüfen.",
    ),
    "voltage_level": (
        "Voltage off nominal",
        "{channels}: {measured} V where {nominal} V is nominal. Check the neutral lead, the "
        "nominal voltage and the voltage ratio.",
        "Spannung weicht ab",
        "{channels}: {measured} V statt der Nennspannung von {nominal} V. Neutralleiter-"
        "Anschluss, Nennspannung und Wandlerverhältnis prüfen.",
    ),
    "voltage_duplicate": (
        "Leads on one phase",
        "The leads {channels} are on the same phase. Move one of them.",
        "Phase doppelt",
        "Die Messleitungen {channels} liegen an derselben Phase. Eine davon umklemmen.",
    ),
    "voltage_angles": (
        "Voltage angles wrong",
        "The voltages are not 120° apart. Check that the neutral lead is on the neutral and each "
        "other lead on a phase of its own.",
        "Spannungswinkel",
        "Die Spannungen liegen nicht 120° auseinander. Prüfen, ob die N-Leitung am Neutralleiter "
        "und jede andere Leitung an einer eigenen Phase liegt.",
    ),
    "voltage_reversed": (
        "Voltage reversed",
        "A voltage is connected the wrong way round ({channels}).",
        "Spannung verpolt",
        "Eine Spannung ist verpolt angeschlossen ({channels}).",
    ),
    "rotation_reversed": (
        "Rotation reversed",
        "The phase rotation is reversed: two voltage leads are swapped ({channels}).",
        "Drehfeld verkehrt",
        "Das Drehfeld ist verkehrt: Zwei Spannungsleitungen sind vertauscht ({channels}).",
    ),
    "rotation_left": (
        "Rotation is left",
        "The phases rotate to the left, and nothing shows that a clamp and its lead are on "
        "different phases. Either the supply rotates that way, or two phases are mislabelled.",
        "Linksdrehfeld",
        "Es liegt ein Linksdrehfeld an, und nichts deutet darauf hin, dass Zange und Leitung an "
        "verschiedenen Phasen liegen. Entweder dreht das Netz so, oder zwei Phasen sind "
        "verwechselt.",
    ),
    "no_current": (
        "Too little current",
        "All currents are below {smallest} A, so the clamps cannot be checked. Check that they "
        "are plugged in and closed, and look again under load.",
        "Zu wenig Strom",
        "Alle Ströme liegen unter {smallest} A, die Zangen lassen sich so nicht prüfen. Sind sie "
        "eingesteckt und geschlossen? Unter Last erneut prüfen.",
    ),
    "current_missing": (
        "No current {channels}",
        "{channels} shows no current, but the other clamps show that some flows. Check that the "
        "clamp is plugged in, closed and around its conductor.",
        "Strom {channels} fehlt",
        "{channels} zeigt keinen Strom, obwohl nach den übrigen Zangen einer fließt. Prüfen, ob "
        "die Zange eingesteckt, geschlossen und um ihren Leiter gelegt ist.",
    ),
    "current_absent": (
        "No current {channels}?",
        "{channels} shows no current. Is the clamp plugged in and closed, and the phase unloaded?",
        "Strom {channels} fehlt?",
        "{channels} zeigt keinen Strom. Ist die Zange eingesteckt und geschlossen und die Phase "
        "unbelastet?",
    ),
    "clamp_duplicate": (
        "Clamps on one phase",
        "The clamps {channels} are on the same conductor. Move one of them.",
        "Zangen an einer Phase",
        "Die Zangen {channels} liegen am selben Leiter. Eine davon umsetzen.",
    ),
    "clamp_reversed": (
        "Reversed: {channels}",
        "Clamp reversed: {channels}. Its arrow must point towards the customer.",
        "Verkehrt: {channels}",
        "Zange verkehrt: {channels}. Ihr Pfeil muss zur Kundenanlage zeigen.",
    ),
    "clamp_wrong_phase": (
        "Clamps mixed up",
        "The clamps {channels} are not on the conductors that belong to their inputs.",
        "Zangen vertauscht",
        "Die Zangen {channels} liegen nicht an den Leitern, die zu ihren Eingängen gehören.",
    ),
    "clamps_ambiguous": (
        "Clamps miswired",
        "The clamps are miswired, and more than one mistake would explain the data. Look at "
        "{channels} before you choose a correction.",
        "Zangen falsch",
        "Die Zangen sind falsch angeschlossen, und mehr als ein Fehler passt zu den Daten. Vor "
        "der Wahl einer Korrektur {channels} ansehen.",
    ),
    "power_exported": (
        "Export or reversed?",
        "Power flows into the grid on {channels}. Does the site generate, or are clamps reversed? "
        "Their arrows must point towards the customer.",
        "Einspeisung?",
        "An {channels} fließt Leistung ins Netz. Speist die Anlage ein, oder sind Zangen verkehrt? "
        "Ihre Pfeile müssen zur Kundenanlage zeigen.",
    ),
    "unusual_angle": (
        "Clamps on phase?",
        "The angle between voltage and current is unusual on {channels} ({angle}°). Is each clamp "
        "on the same phase as its voltage lead?",
        "Zangen richtig?",
        "Der Winkel zwischen Spannung und Strom ist an {channels} ungewöhnlich ({angle}°). Liegt "
        "jede Zange an derselben Phase wie ihre Spannungsleitung?",
    ),
    "current_sum": (
        "Currents do not sum",
        "On three wires the currents must add up to zero, but {pct} % of a phase current remains. "
        "Check that each clamp is closed and set to the same range.",
        "Stromsumme falsch",
        "Bei drei Leitern muss die Stromsumme null sein, es bleiben aber {pct} % eines "
        "Phasenstroms. Prüfen, ob alle Zangen geschlossen und gleich eingestellt sind.",
    ),
    "neutral_reversed": (
        "Reversed: IN",
        "The neutral's clamp is reversed. Its arrow must point towards the grid.",
        "Verkehrt: IN",
        "Die Zange am Neutralleiter ist verkehrt. Ihr Pfeil muss zum Netz zeigen.",
    ),
    "neutral_opposed": (
        "IN against phases",
        "Either the neutral's clamp or all three phase clamps are reversed. The neutral's arrow "
        "must point towards the grid, the others towards the customer.",
        "IN gegen Phasen",
        "Entweder die Zange am Neutralleiter oder alle drei Phasenzangen sind verkehrt. Am "
        "Neutralleiter muss der Pfeil zum Netz zeigen, sonst zur Kundenanlage.",
    ),
    "neutral_missing": (
        "No current IN",
        "IN shows no current, but the phases send some into the neutral. Check its clamp.",
        "Strom IN fehlt",
        "IN zeigt keinen Strom, obwohl die Phasen den Neutralleiter belasten. Zange prüfen.",
    ),
    "neutral_mismatch": (
        "IN is not the sum",
        "The neutral current misses the sum of the phases by {pct} % of a phase current. Check "
        "that each clamp is closed, set to the right range and around all parallel cables. Some "
        "current may also return through earth.",
        "IN ungleich Summe",
        "Der Neutralleiterstrom weicht um {pct} % eines Phasenstroms von der Summe der Phasen ab. "
        "Prüfen, ob jede Zange geschlossen ist, den richtigen Bereich hat und alle parallelen "
        "Kabel umfasst. Ein Teil des Stroms kann auch über Erde zurückfließen.",
    ),
    "clipping": (
        "Input clipped",
        "An input exceeds its range, and such values are not assessed. Choose a larger range or "
        "a less sensitive sensor.",
        "Eingang übersteuert",
        "Ein Eingang ist übersteuert, solche Werte werden nicht bewertet. Größeren Bereich oder "
        "einen weniger empfindlichen Sensor wählen.",
    ),
    "current_sensor_coarse": (
        "Clamps too coarse",
        "The current sensors resolve {resolved} A, but limits go down to {limit} A. Orders "
        "{orders} may stay undecided; use finer sensors if they matter.",
        "Zangen zu grob",
        "Die Stromsensoren lösen {resolved} A auf, die Grenzwerte reichen aber bis {limit} A. Die "
        "Ordnungen {orders} können unentschieden bleiben; bei Bedarf feinere Sensoren verwenden.",
    ),
    "voltage_sensor_coarse": (
        "U input too coarse",
        "The voltage inputs resolve {resolved} V, but limits go down to {limit} V. The difference "
        "index may be unavailable at orders {orders}.",
        "U-Eingang zu grob",
        "Die Spannungseingänge lösen {resolved} V auf, die Grenzwerte reichen aber bis {limit} V. "
        "Der Differenzindex kann bei den Ordnungen {orders} fehlen.",
    ),
    "not_measured": (
        "Channels missing",
        "Not all phases are measured, so the check is incomplete. Absent: {channels}.",
        "Kanäle fehlen",
        "Nicht alle Phasen werden gemessen, die Prüfung ist unvollständig. Es fehlen: {channels}.",
    ),
    "no_angles": (
        "No phase angles",
        "There are no phase angles, so leads and clamps cannot be checked. Check the first "
        "voltage and the nominal frequency.",
        "Keine Phasenwinkel",
        "Es gibt keine Phasenwinkel, Leitungen und Zangen lassen sich nicht prüfen. Erste "
        "Spannung und Nennfrequenz prüfen.",
    ),
}

#: The same for findings that take a whole campaign, which the display and Modbus never show.
_CAMPAIGN_FINDINGS = {
    "polarity": (
        "Clamps' direction?",
        "The site may generate, so reversed clamps would look like export. Check that each "
        "phase clamp is on its phase, with its arrow towards the customer.",
        "Zangenrichtung?",
        "Die Anlage kann einspeisen, verkehrte Zangen sähen also wie Einspeisung aus. Prüfen, ob "
        "jede Phasenzange an ihrer Phase liegt und ihr Pfeil zur Kundenanlage zeigt.",
    ),
    "negative_impedance": (
        "Clamps miswired",
        "When the current on {channels} changes, the voltage moves as on no real supply (negative "
        "impedance). The clamps are reversed or on other phases.",
        "Zangen falsch",
        "Ändert sich der Strom an {channels}, folgt die Spannung wie an keinem wirklichen Netz "
        "(negative Impedanz). Die Zangen sind verkehrt oder liegen an anderen Phasen.",
    ),
    "direction_jump": (
        "Clamps turned round?",
        "The currents {channels} changed their direction at once, and the voltage did not respond. "
        "Were the clamps put back reversed, or on other phases?",
        "Zangen umgedreht?",
        "Die Ströme {channels} wechselten schlagartig die Richtung, ohne dass die Spannung folgte. "
        "Wurden die Zangen verkehrt oder an anderen Phasen wieder angelegt?",
    ),
}
_TEXTS = FINDINGS | _CAMPAIGN_FINDINGS

_WORDS = {
    DECLARE_GENERATION: ("The site generates power", "Die Anlage speist ein"),
    IGNORE_NEUTRAL: ("Compute IN from the phases", "IN aus den Phasen berechnen"),
    CONFIRM: ("I have checked: it is right", "Geprüft: Es ist richtig so"),
    "fault": ("Fault", "Fehler"),
    "question": ("Question", "Frage"),
    "warning": ("Warning", "Warnung"),
    "no_findings": ("The check finds nothing wrong.", "Die Prüfung findet keinen Fehler."),
    "values_of": ("Values of {}", "Werte vom {}"),
    "remove": ("remove it", "entfernen"),
    "reverse": ("reverse {}", "{} umpolen"),
    "swap": ("swap {} and {}", "{} und {} tauschen"),
    "take": ("take {} as {}", "{} als {} werten"),
    "multiply": ("multiply {} by {}", "{} mit {} multiplizieren"),
    "ignore": ("ignore {}", "{} nicht verwenden"),
}
_HEADLINE_WIDTH = 21


def describe(finding: Finding, language: str = "en") -> str:
    """What is wrong and what to do about it."""
    if finding.code not in _TEXTS:  # Logged by a later version.
        return " ".join((finding.code, *finding.channels))
    facts = {name: worded(fact, language) for name, fact in finding.facts.items()}
    text = _TEXTS[finding.code][3 if language == "de" else 1]
    return text.format(channels=", ".join(finding.channels), **facts)


def headline(finding: Finding, language: str = "en") -> str:
    """One line of the display."""
    text = _TEXTS[finding.code][2 if language == "de" else 0]
    whole = text.format(channels=" ".join(finding.channels))
    return whole if len(whole) <= _HEADLINE_WIDTH else " ".join(text.format(channels="").split())


def word(key: str, language: str) -> str:
    return _WORDS[key][language == "de"]


def listed(finding: Finding, language: str) -> dict[str, Any]:
    """For JSON."""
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
    if remedy in _WORDS:
        return word(remedy, language)
    return describe_correction(correction_of(remedy), language)


def describe_correction(correction: Correction, language: str = "en") -> str:
    """Empty when it changes nothing."""
    words = {key: word(key, language) for key in _WORDS}
    steps = [words["reverse"].format(", ".join(correction.reversed))] if correction.reversed else []
    for given, real in correction.swapped.items():
        if correction.swapped[real] != given:
            steps.append(words["take"].format(given, real))
        elif given < real:
            steps.append(words["swap"].format(given, real))
    for name, factor in correction.factors.items():
        steps.append(words["multiply"].format(name, worded(float(factor), language)))
    steps += [words["ignore"].format(name) for name in correction.ignored]
    text = ", ".join(steps)
    return text[:1].upper() + text[1:]
