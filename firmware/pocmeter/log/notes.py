"""Notes that more than one part of the meter writes."""

from pocmeter.records.base import Note


def gap_note(start_us: int, end_us: int, reason: str) -> Note:
    return Note(start_us, "gap", {"end_us": end_us, "reason": reason})
