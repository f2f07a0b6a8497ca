"""A span of time in the site file."""

from datetime import date, datetime, tzinfo
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from pocmeter.records.base import to_us
from pocmeter.site.section import BadKey, BadValue, Section
from pocmeter.text.dates import parse_moment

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
        try:
            return parse_moment(str(given))
        except ValueError as error:
            raise BadValue(
                str(error), f'"{given}" ist keine eindeutige Zeit; schreiben Sie 2024-03-31 14:30'
            ) from None

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.start is None and self.end is None:
            raise BadValue(
                "give a start, an end or both", "Geben Sie einen Beginn, ein Ende oder beides an"
            )
        if self.start and self.end:
            if (self.start.tzinfo is None) != (self.end.tzinfo is None):
                raise BadValue(
                    "give start and end both with a UTC offset, or both without",
                    "Geben Sie Beginn und Ende beide mit oder beide ohne Abstand zu UTC an",
                )
            if self.end <= self.start:
                raise BadKey(
                    "end", "end must be later than start", "Das Ende muss nach dem Beginn liegen"
                )
        return self

    def bounds_us(self, zone: ZoneInfo) -> tuple[int, int]:
        """A local time that a clock change makes ambiguous is read so that the span is longest."""
        return (
            min(readings_us(self.start, zone)) if self.start else -_EVER_US,
            max(readings_us(self.end, zone)) if self.end else _EVER_US,
        )


def readings_us(moment: datetime, zone: tzinfo) -> list[int]:
    """The instants that a time can mean: two in the hour that a clock change repeats."""
    if moment.tzinfo:
        return [to_us(moment)]
    return [to_us(moment.replace(tzinfo=zone, fold=fold)) for fold in (0, 1)]
