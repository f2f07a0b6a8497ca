"""Why the meter stopped or lost values, and how a note's words are kept in the log.

Whoever writes a note gives its `reason` as a `StopReason` or a `Text`, and its `message` as a
`Text`. The log stores their codes and facts, and the sentences are made when the note is read.
"""

from enum import StrEnum, auto
from typing import Any

from pocmeter.i18n import LANGUAGES, Text, Wording
from pocmeter.records.base import Note


class StopReason(StrEnum):
    """The meter's own reasons for a gap or a stop. Logs hold these codes, so they never change."""

    NOT_RUNNING = auto()
    SOURCE_ENDED = auto()
    SAMPLES_LOST = auto()
    SAMPLES_LATE = auto()
    PROCESSOR = auto()
    CARD = auto()
    CONVERTER_CHANGED = auto()
    BUTTON = auto()
    BATTERY = auto()
    ERROR = auto()

    @property
    def text(self) -> Text:
        return _TEXTS[self]


#: Older logs and report.json hold the English, so it never changes either.
_TEXTS: dict[str, Text] = {
    StopReason.NOT_RUNNING: Text("the meter was not running"),
    StopReason.SOURCE_ENDED: Text("the source ended"),
    StopReason.SAMPLES_LOST: Text("samples were lost"),
    StopReason.SAMPLES_LATE: Text("fewer samples came than the clock counted"),
    StopReason.PROCESSOR: Text("the processor fell behind"),
    StopReason.CARD: Text("the card took no data for too long"),
    StopReason.CONVERTER_CHANGED: Text("the converter's settings were changed"),
    StopReason.BUTTON: Text("long press of the button"),
    StopReason.BATTERY: Text("the battery is empty"),
    StopReason.ERROR: Text("an error"),
}
_BY_ENGLISH = {text.english: text for text in _TEXTS.values()}
_SIGNAL = Text("stopped by {signal}")
_CONVERTER = Text.within("a converter's message as a gap's cause", "{message}")
#: The field of a warning's facts that holds its sentence, by language.
_MESSAGE_FIELDS = {language: f"message_{language}" for language in LANGUAGES} | {"en": "message"}


def gap_note(start_us: int, end_us: int, reason: Text | str) -> Note:
    return Note(start_us, "gap", {"end_us": end_us, "reason": reason})


def reason_of(note: Note) -> Text:
    """Why the gap or the stop came about, for a note that was read from any log."""
    if "reason_text" in note.facts:
        return _CONVERTER(message=Text.from_data(note.facts["reason_text"]))
    reason = str(note.facts.get("reason", ""))
    if reason.startswith("SIG"):
        return _SIGNAL(signal=reason)
    return _BY_ENGLISH.get(reason) or (_CONVERTER(message=reason) if reason else Text(reason))


def without_sentences(facts: dict[str, Any]) -> dict[str, Any]:
    """A note's facts as the log stores them. Plain strings stay as they are."""
    stored = dict(facts)
    for name in ("reason", "message"):
        if isinstance(facts.get(name), Text):
            stored[f"{name}_text"] = facts[name].as_data()
    if isinstance(reason := facts.get("reason"), str) and reason in _TEXTS:
        stored["reason_code"] = str(reason)
    worded = _sentences(stored)
    return {name: fact for name, fact in stored.items() if name not in worded}


def with_sentences(stored: dict[str, Any]) -> dict[str, Any]:
    """A note's facts as readers get them: with `reason` in English, and `message` translated."""
    return stored | _sentences(stored)


def _sentences(stored: dict[str, Any]) -> dict[str, str]:
    if "reason_code" in stored:
        # A code from a newer pocmeter is shown as it is.
        return {"reason": str(_TEXTS.get(stored["reason_code"], stored["reason_code"]))}
    if "reason_text" in stored:
        return {"reason": str(Text.from_data(stored["reason_text"]))}
    if "message_text" in stored:
        text = Text.from_data(stored["message_text"])
        return {field: Wording(language)(text) for language, field in _MESSAGE_FIELDS.items()}
    return {}
