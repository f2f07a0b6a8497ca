"""A span of time in the site file."""

from datetime import date, datetime, timedelta, timezone
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from pocmeter.records.base import from_us, to_us
from pocmeter.site.section import Section
from pocmeter_drivers.text.dates import ABSENT, parse_stamp

_EVER_US = 2**62


class Span(Section):
    start: datetime | None = Field(
        None,
        description="From when, in local time or with an offset. Default: the beginning.",
        examples=[datetime(2025, 3, 24, 8)],
    )
    end: datetime | None = Field(
        None,
        description="Until when, in local time or with an offset. Default: the end.",
        examples=[datetime(2025, 3, 24, 14, 30)],
    )

    @field_validator("start", "end", mode="before")
    @classmethod
    def _is_a_time(cls, given: Any) -> Any:
        if given is None or isinstance(given, date):
            return given
        return _typed_time(str(given))

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.start is None and self.end is None:
            raise ValueError("give a start, an end or both")
        if self.start and self.end:
            if (self.start.tzinfo is None) != (self.end.tzinfo is None):
                raise ValueError("give start and end both with a UTC offset, or both without")
            if self.end <= self.start:
                raise ValueError("end must be later than start")
        return self

    def bounds_us(self, zone: ZoneInfo) -> tuple[int, int]:
        """A local time that a clock change makes ambiguous is read so that the span is longest."""
        return (
            min(_readings_us(self.start, zone)) if self.start else -_EVER_US,
            max(_readings_us(self.end, zone)) if self.end else _EVER_US,
        )


def _readings_us(moment: datetime, zone: ZoneInfo) -> list[int]:
    if moment.tzinfo:
        return [to_us(moment)]
    return [to_us(moment.replace(tzinfo=zone, fold=fold)) for fold in (0, 1)]


def _typed_time(text: str) -> datetime:
    day_first_us, month_first_us, offset_us = parse_stamp(text.strip())
    readings_us = {day_first_us, month_first_us} - {ABSENT}
    if len(readings_us) > 1:
        raise ValueError(f"{text} may begin with the day or the month: write 2022-03-24 14:30:00")
    zone = None if offset_us == ABSENT else timezone(timedelta(microseconds=offset_us))
    return from_us(readings_us.pop()).replace(tzinfo=zone)
