"""Writes texts, numbers and dates in one language, from the catalogues that the build compiles."""

import math
from collections.abc import Iterable
from datetime import UTC, date, datetime, tzinfo
from functools import cache
from gettext import GNUTranslations, NullTranslations
from itertools import groupby
from numbers import Integral, Real
from pathlib import Path
from string import Formatter
from typing import Any

from pocmeter.records.base import from_us
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.texts import Text, text_of

_FOLDER = Path(__file__).parent
#: English is the source's own language, and needs no catalogue.
LANGUAGES = ("en", *sorted(path.stem for path in _FOLDER.glob("*.mo")))


@cache
def catalogue(language: str) -> NullTranslations:
    if language not in LANGUAGES:
        choices = " or ".join(f'"{known}"' for known in LANGUAGES)
        raise InputError(f"There are no texts in {language!r}. Choose {choices}.")
    if language == "en":
        return NullTranslations()
    with (_FOLDER / f"{language}.mo").open("rb") as file:
        return GNUTranslations(file)


ABSENT = "–"
NO_BREAK = "\u00a0"
_GROUPED_FROM = 10_000

# A language's habits stand in its catalogue too, so that it needs no code.
_DECIMAL_MARK = Text.within("decimal mark", ".")
_WEEKDAYS = Text.within("weekdays", "Mon Tue Wed Thu Fri Sat Sun")
_MONTHS = Text.within("months", "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec")
_DAYS = Text.within("the unit of days", "d")
_NOTICE = Text.within("notice on the translation, or - for none", "-")
_AND = Text("and")
_DATE = Text.within("date pattern", "{day} {month_name} {year}")
_DATE_WITHOUT_YEAR = Text.within("date pattern", "{day} {month_name}")


class Wording(Formatter):
    """Writes in one language and time zone: `say(Text("{x:.1f} A"), x=1.25)`.

    A number gets the language's decimal mark, and None or NaN a dash. A `Text` or an error may be
    the value of a placeholder. Strings are inserted as they are.
    """

    def __init__(self, language: str, zone: tzinfo = UTC) -> None:
        self.language = language
        self.zone = zone
        self._catalogue = catalogue(language)
        self._decimal_mark = self.template(_DECIMAL_MARK)

    def __call__(self, text: Text, /, **facts: object) -> str:
        known = {**text.facts, **facts}
        template = self.template(text, known.get("count", 1) if text.plural else 1)
        return self.vformat(template.replace(" %", f"{NO_BREAK}%"), (), known)

    @property
    def notice(self) -> str:
        """What a reader must know about this translation, such as that nobody has reviewed it."""
        return self(_NOTICE).removeprefix("-")

    def template(self, text: Text, count: Any = 1) -> str:
        """The translation, with its placeholders still open."""
        if text.plural:
            return self._catalogue.ngettext(text.english, text.plural, int(count))
        if text.context:
            return self._catalogue.pgettext(text.context, text.english)
        # gettext keeps a catalogue's header under the empty string.
        return text.english and self._catalogue.gettext(text.english)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, BaseException):
            value = text_of(value)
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
        return text.replace("-", "−").replace(".", self._decimal_mark)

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
        pattern = self.template(_DATE if year else _DATE_WITHOUT_YEAR).replace(" ", NO_BREAK)
        month_name = self.template(_MONTHS).split()[day.month - 1]
        return pattern.format(day=day.day, month=day.month, month_name=month_name, year=day.year)

    def weekday(self, day: date) -> str:
        return self.template(_WEEKDAYS).split()[day.weekday()]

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
        return f"{self._written(round(seconds / 86_400, 1), 'g')}{NO_BREAK}{self(_DAYS)}"

    def listed(self, items: Iterable[object]) -> str:
        """As "5, 7 and 11"."""
        *others, last = [self.format_field(item, "") for item in items] or [""]
        return f"{', '.join(others)} {self(_AND)} {last}" if others else last

    def ranges(self, numbers: Iterable[int]) -> str:
        """As "2, 5–9 and 11"."""
        return self.listed(order_ranges(sorted(set(numbers))).split(", "))


def order_ranges(orders: Iterable[int]) -> str:
    """[2, 3, 4, 7] as "2–4, 7"."""
    runs = [
        [order for _, order in run]
        for _, run in groupby(enumerate(orders), lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
