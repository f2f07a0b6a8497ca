"""The base of all records, their unit of time, and the general-purpose note."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, ClassVar

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_us(moment: datetime) -> int:
    """An aware time as microseconds since 1970, UTC: the unit of every `*_us` field."""
    return (moment - _EPOCH) // timedelta(microseconds=1)


def from_us(time_us: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(microseconds=int(time_us))).astimezone(zone)


class Record:
    """A frozen dataclass of plain values and arrays. `KIND` names it in the log."""

    KIND: ClassVar[str]

    @property
    def filed_us(self) -> int:
        """The instant that decides to which day the record belongs."""
        raise NotImplementedError


@dataclass(frozen=True)
class Note(Record):
    """Something that happened to the meter: a start, a gap, a clock step, a wiring check."""

    KIND = "note"

    time_us: int
    topic: str
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def filed_us(self) -> int:
        return self.time_us
