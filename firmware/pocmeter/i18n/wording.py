"""Texts in English and German, and each language's way of writing numbers and dates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from numbers import Integral, Real
from string import Formatter
from typing import Any, Literal

from pocmeter.records.base import from_us
from pocmeter.rules.warnings import order_ranges

Language = Literal["en", "de"]

ABSENT = "–"
NO_BREAK = "\u00a0"
_GROUPED_FROM = 10_000
_WEEKDAYS = {"en": "Mon Tue Wed Thu Fri Sat Sun", "de": "Mo Di Mi Do Fr Sa So"}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Text:
    """One text in both languages. Placeholders are those of `str.format`."""

    en: str
    de: str


class Wording(Formatter):
    """Writes in one language and time zone: `say(Text("{x:.1f} A", "{x:.1f} A"), x=1.25)`.

    A number gets the language's decimal mark, and None or NaN a dash. A `Text` may be the
    value of a placeholder. Strings are inserted as they are.
    """

    def __init__(self, language: Language, zone: tzinfo = UTC) -> None:
        self.language = language
        self.zone = zone

    def __call__(self, text: Text, /, **facts: object) -> str:
        template: str = getattr(text, self.language)
        return self.vformat(template.replace(" %", f"{NO_BREAK}%"), (), facts)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Text):
            return self(value)
        if value is None:
            return ABSENT
        if isinstance(value, Integral) and not format_spec:
            return str(value)
        if isinstance(value, Real):
            given = ",.10g" if abs(float(value)) >= _GROUPED_FROM else ".10g"
            return self._written(float(value), format_spec or given)
        if isinstance(value, date):
            return self.day(value)
        return format(value, format_spec)

    def _written(self, value: float | None, spec: str) -> str:
        if value is None or not math.isfinite(value):
            return ABSENT
        text = format(value, spec).replace(",", NO_BREAK)
        if not text.strip("-0."):
            text = text.lstrip("-")
        return text.replace("-", "−").replace(".", "," if self.language == "de" else ".")

    def number(self, value: float | None, decimals: int = 0) -> str:
        grouped = value is not None and abs(value) >= _GROUPED_FROM
        return self._written(value, f"{',' if grouped else ''}.{decimals}f")

    def exact(self, value: float) -> str:
        """With the digits that it was given with."""
        return self.format_field(value, "")

    def significant(self, value: float | None, digits: int = 3) -> str:
        """With at least that many significant digits, and never an exponent."""
        if not value or not math.isfinite(value):
            return self.number(value)
        decimals = digits - 1 - math.floor(math.log10(abs(value)))
        return self.number(value, min(max(decimals, 0), 9))

    def percent(self, value_pct: float | None, decimals: int = 0) -> str:
        text = self.number(value_pct, decimals)
        return text if text == ABSENT else f"{text}{NO_BREAK}%"

    def share(self, value_pct: float | None) -> str:
        """Rounded down, so that 89.99 % never reads as the 90 % that it misses."""
        known = value_pct is not None and math.isfinite(value_pct)
        return self.percent(math.floor((value_pct or 0) * 10 + 1e-9) / 10 if known else None, 1)

    def local(self, time_us: int) -> datetime:
        return from_us(time_us, self.zone)

    def day(self, day: date, *, year: bool = True) -> str:
        if self.language == "de":
            return f"{day:%d.%m.}{day.year if year else ''}"
        parts = [day.day, _MONTHS[day.month - 1], *([day.year] if year else [])]
        return NO_BREAK.join(map(str, parts))

    def weekday(self, day: date) -> str:
        return _WEEKDAYS[self.language].split()[day.weekday()]

    def moment(self, time_us: int, *, seconds: bool = False) -> str:
        """Local date and time; with the zone's name in the hour that a clock change repeats."""
        local = self.local(time_us)
        text = f"{self.day(local)} {local:%H:%M:%S}"
        repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return (text if seconds else text[:-3]) + (f" {local:%Z}" if repeated else "")

    def duration(self, seconds: float) -> str:
        if abs(seconds) < 1:
            return f"{self.number(seconds * 1000)}{NO_BREAK}ms"
        for unit, length_s, below_s in (("s", 1, 120), ("min", 60, 7200), ("h", 3600, 172_800)):
            if abs(seconds) < below_s:
                return f"{self._written(round(seconds / length_s, 1), 'g')}{NO_BREAK}{unit}"
        return f"{self._written(round(seconds / 86_400, 1), 'g')}{NO_BREAK}d"

    def listed(self, items: Iterable[object]) -> str:
        """As "5, 7 and 11"."""
        *others, last = [self.format_field(item, "") for item in items] or [""]
        return f"{', '.join(others)} {self(Text('and', 'und'))} {last}" if others else last

    def ranges(self, numbers: Iterable[int]) -> str:
        """As "2, 5–9 and 11"."""
        return self.listed(order_ranges(sorted(set(numbers))).split(", "))
