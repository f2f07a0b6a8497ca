"""A span of time in the site file."""

from datetime import date, datetime
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from pocmeter.records.base import to_us
from pocmeter.site.section import Section

_EVER_US = 2**62


class Span(Section):
    start: datetime | None = Field(
        None, description="From when, in local time or with an offset. Default: the beginning."
    )
    end: datetime | None = Field(
        None, description="Until when, in local time or with an offset. Default: the end."
    )

    @field_validator("start", "end", mode="before")
    @classmethod
    def _is_a_time(cls, given: Any) -> Any:
        # Left to pydantic, a number would count as seconds since 1970.
        if isinstance(given, str):
            try:
                return datetime.fromisoformat(given.strip())
            except ValueError:
                pass
        elif given is None or isinstance(given, date):
            return given
        raise ValueError(f"write the date and time as 2022-03-24 14:30:00, not as {given}")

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
