"""A span of time in the site file."""

import re
from datetime import date, datetime, tzinfo
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from pocmeter.i18n import Text, text_of
from pocmeter.records.base import to_us
from pocmeter.site.section import BadKey, BadValue, Section
from pocmeter.text.dates import parse_moment

#: Stands for an open start or end.
_EVER_US = 2**62
#: How the log writes a time. It is read back in any year, also one that `parse_moment` refuses.
_AS_LOGGED = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)?")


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
            if _AS_LOGGED.fullmatch(str(given)):
                return given
            raise BadValue(text_of(error)) from None

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.start is None and self.end is None:
            raise BadValue(Text("give a start, an end or both"))
        if self.start and self.end:
            if (self.start.tzinfo is None) != (self.end.tzinfo is None):
                raise BadValue(Text("give start and end both with a UTC offset, or both without"))
            if self.end <= self.start:
                raise BadKey("end", Text("end must be later than start"))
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
