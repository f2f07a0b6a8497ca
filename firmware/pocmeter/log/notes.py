"""The notes on gaps and stops, and their reasons in English and German."""

from enum import StrEnum

from pocmeter.records.base import Note


class Reason(StrEnum):
    """The meter's own reasons for a gap or a stop. Logs hold these words, so they never change."""

    NOT_RUNNING = "the meter was not running"
    SOURCE_ENDED = "the source ended"
    SAMPLES_LOST = "samples were lost"
    SAMPLES_LATE = "fewer samples came than the clock counted"
    PROCESSOR = "the processor fell behind"
    CARD = "the card took no data for too long"
    CONVERTER_CHANGED = "the converter's settings were changed"
    BUTTON = "long press of the button"
    BATTERY = "the battery is empty"
    ERROR = "an error"


_GERMAN: dict[str, str] = {
    Reason.NOT_RUNNING: "Gerät ausgeschaltet",
    Reason.SOURCE_ENDED: "Ende der Aufzeichnung",
    Reason.SAMPLES_LOST: "Abtastwerte verloren",
    Reason.SAMPLES_LATE: "weniger Abtastwerte als nach der Uhr erwartet",
    Reason.PROCESSOR: "Prozessor überlastet",
    Reason.CARD: "Speicherkarte nahm zu lange keine Daten an",
    Reason.CONVERTER_CHANGED: "Einstellungen des Wandlers geändert",
    Reason.BUTTON: "mit dem Taster ausgeschaltet",
    Reason.BATTERY: "Akku leer",
    Reason.ERROR: "Programmfehler",
}


def gap_note(start_us: int, end_us: int, reason: str) -> Note:
    return Note(start_us, "gap", {"end_us": end_us, "reason": reason})


def reason_text(reason: str, language: str) -> str:
    """Besides a `Reason`, a log may hold a signal's name or a converter's own message."""
    if reason.startswith("SIG"):
        return f"Gerät angehalten ({reason})" if language == "de" else f"stopped by {reason}"
    if language != "de" or not reason:
        return reason
    return _GERMAN.get(reason, f"Abtastung gestört: {reason}")
