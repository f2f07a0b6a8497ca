"""Dates and times in the usual spellings. Whether the day or the month comes first is settled
for a whole column, never for one cell."""

import re
from array import array
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocmeter.i18n import Text
from pocmeter.text.numbers import Cell, parse_number, possible_marks, quoted
from pocmeter.text.spelling import DateOrder

DAY_US = 86_400_000_000
#: Stands for an impossible date, and for an offset that is not given.
ABSENT = -(1 << 62)
EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25_569
_YEARS = range(1970, 2200)
_NOT_A_DATE = Text("{given} is not a date. Write it as 2024-03-31 14:30:00")
_NOT_A_TIME = Text("{given} is not a time of day. Write it as 14:30:00")
_DAY_OR_MONTH = Text("{given} may begin with the day or the month. Write it as 2024-03-31 14:30:00")
_WHICH_YEAR = Text("{given} may begin or end with the year. Write it with 4 digits")

#: How each month's name begins in English, German, French and Spanish.
_MONTHS = (
    "jan|jän|ene", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin",
    "jul|juil", "aug|aoû|ago", "sep|set", "oct|okt", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_OFFSET = r"(?:(?:utc|gmt)? ?(?P<sign>[-+])(?P<hours>\d\d?)(?:[:h]?(?P<minutes>\d\d))?|z|utc|gmt)"
_CLOCK = re.compile(
    r"(?<![\d:])(?P<h>\d\d?) ?: ?(?P<m>\d\d)(?: ?: ?(?P<s>\d\d?)(?:[.,](?P<fraction>\d{1,12}))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m(?:\.(?!\d))?(?:[.,](?P<late_fraction>\d{1,12}))?|uhr|hrs?|h)?"
    rf" ?\(?(?P<offset>{_OFFSET})?\)? ?[(\[]?(?P<zone>[a-z]{{3,5}}|[a-z]+/[a-z_/-]+)?[)\]]?$",
    re.ASCII,
)
#: Hours from UTC, of the abbreviations that mean one thing only. CST, IST and BST do not.
_ZONE_HOURS = {
    "wet": 0, "wez": 0, "west": 1, "wesz": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "oez": 2, "eest": 3, "oesz": 3, "msk": 3, "jst": 9, "aest": 10, "aedt": 11,
    "est": -5, "edt": -4, "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
_DATE = re.compile(
    r"(\d{1,4}|[^\W\d]{3,10})([-/. ]) ?(\d\d?|[^\W\d]{3,10})[-/., ]{1,2}(\d{1,4})\.?"
)


class Stamp(NamedTuple):
    """What the clock showed, in microseconds since 1970, in either reading of the date."""

    day_first_us: int
    month_first_us: int
    offset_us: int = ABSENT


def looks_like_time(text: str) -> bool:
    if len(text) >= 60:
        return False
    return bool(_CLOCK.search(text.lower()) or _match_date(text))


def _match_date(text: str) -> re.Match[str] | None:
    """Also in the Spanish forms `14 de marzo de 2024` and `14-mar.-2024`."""
    return _DATE.fullmatch(text) or _DATE.fullmatch(re.sub(r" de(?= )|(?<=[a-z])\.", "", text))


def stated_offset(text: str) -> timedelta | None:
    """The offset in a title such as `Time (UTC+2)`."""
    match = re.search(rf"(?<![a-z])(?=utc|gmt){_OFFSET}(?![a-z\d])", text.lower())
    offset = timedelta(microseconds=_offset_us(match)) if match else None
    return offset if offset is not None and abs(offset) <= timedelta(hours=14) else None


def _offset_us(match: re.Match[str]) -> int:
    minutes = 60 * int(match["hours"] or 0) + int(match["minutes"] or 0)
    return minutes * (-60_000_000 if match["sign"] == "-" else 60_000_000)


def parse_stamp(cell: Cell, clock: Cell | None = None) -> Stamp:
    """A date with its time, or a date and the cell that holds its time. Raises `ValueError`."""
    text = str(cell).lower()
    if not isinstance(cell, str) or possible_marks(text):
        stamp = _from_count(text)
    else:
        match = _CLOCK.search(text)
        day_first, month_first = _midnights_us(
            text[: match.start()].rstrip("t ,_") if match else text
        )
        stamp = _with_clock(
            Stamp(day_first, month_first), *(_clock_us(match) if match else (0, ABSENT))
        )
    if clock is None:
        return stamp
    midnight = Stamp(*(us if us == ABSENT else us - us % DAY_US for us in stamp[:2]))
    return _with_clock(midnight, *parse_clock(clock))


def parse_moment(text: str) -> datetime:
    """One typed time, with its offset if it has one. Raises `ValueError`."""
    stamp = parse_stamp(text.strip())
    readings_us = set(stamp[:2]) - {ABSENT}
    if len(readings_us) > 1:
        raise ValueError(_DAY_OR_MONTH(given=quoted(text)))
    return as_datetime(readings_us.pop(), stamp.offset_us)


def as_datetime(wall_us: int, offset_us: int = ABSENT) -> datetime:
    """What a clock showed. It is naive where the offset is absent."""
    zone = None if offset_us == ABSENT else timezone(timedelta(microseconds=int(offset_us)))
    return (EPOCH + timedelta(microseconds=int(wall_us))).replace(tzinfo=zone)


def parse_clock(cell: Cell) -> tuple[int, int]:
    """The time of day and its offset from UTC, in microseconds."""
    text = str(cell).lower()
    if match := _CLOCK.search(text):
        return _clock_us(match)
    if (marks := possible_marks(text)) and 0 <= (days := parse_number(text, marks[0])) <= 1:
        return round(days * DAY_US), ABSENT
    raise ValueError(_NOT_A_TIME(given=quoted(cell)))


def _with_clock(stamp: Stamp, clock_us: int, offset_us: int) -> Stamp:
    day_first, month_first = (us if us == ABSENT else us + clock_us for us in stamp[:2])
    return Stamp(day_first, month_first, offset_us)


def _clock_us(match: re.Match[str]) -> tuple[int, int]:
    hour, minute, second = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 60 or seconds > 86_400 or int(match["hours"] or 0) > 14:
        raise ValueError(_NOT_A_TIME(given=quoted(match[0])))
    fraction_us = round(float(f"0.{match['fraction'] or match['late_fraction'] or 0}") * 1e6)
    offset_us = _offset_us(match) if match["offset"] else _zone_offset_us(match["zone"])
    return seconds * 1_000_000 + fraction_us, offset_us


def _zone_offset_us(zone: str | None) -> int:
    if zone and zone not in _ZONE_HOURS:
        raise ValueError(
            Text(
                "the time zone {zone} is unknown or has several meanings. Write its offset, as in "
                "+01:00, or remove it"
            )(zone=quoted(zone.upper()))
        )
    return _ZONE_HOURS[zone] * 3_600_000_000 if zone else ABSENT


def _from_count(text: str) -> Stamp:
    """Reads a number as spreadsheet days or Unix time, whose ranges differ from 1990 to 2100."""
    marks = possible_marks(text)
    count = parse_number(text, marks[0]) if marks else 0
    if 32_874 <= count < 73_051:
        wall_us = round((count - _SPREADSHEET_EPOCH_DAYS) * DAY_US)
        return Stamp(wall_us, wall_us)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 6.3e8 <= count / per_second < 4.1e9:
            utc_us = round(count / per_second * 1e6)
            return Stamp(utc_us, utc_us, 0)
    raise ValueError(_NOT_A_DATE(given=quoted(text)))


@lru_cache(maxsize=256)
def _midnights_us(text: str) -> tuple[int, int]:
    if not (match := _match_date(text)):
        raise ValueError(_NOT_A_DATE(given=quoted(text)))
    first, mark, second, last = match.groups()
    if len(first) == 4 and first.isdecimal():
        readings = [(first, second, last)] * 2
    elif not first.isdecimal():
        readings = [(last, first, second)] * 2
    elif mark == "." or not second.isdecimal():
        readings = [(last, second, first)] * 2
    elif mark == "-" and len(last) == 2:
        raise ValueError(_WHICH_YEAR(given=quoted(text)))
    else:
        readings = [(last, second, first), (last, first, second)]
    day_first, month_first = (_midnight_us(*reading) for reading in readings)
    if day_first == month_first == ABSENT:
        raise ValueError(_NOT_A_DATE(given=quoted(text)))
    return day_first, month_first


def _midnight_us(year: str, month: str, day: str) -> int:
    named = [str(n) for n, names in enumerate(_MONTHS, 1) if re.match(names, month)]
    try:
        full_year = int(year) if len(year) > 2 else 1970 + (int(year) - 70) % 100
        found = date(full_year, int(named[0] if named else month), int(day))
    except ValueError:
        return ABSENT
    return (found - EPOCH.date()).days * DAY_US if found.year in _YEARS else ABSENT


class TimeColumn:
    """Collects a column's stamps, and settles the order of day and month once it has them all."""

    def __init__(self) -> None:
        self._stamps = array("q")
        self._ambiguous: Cell | None = None

    def add(self, cell: Cell, clock: Cell | None = None) -> None:
        stamp = parse_stamp(cell, clock)
        if self._ambiguous is None and stamp.day_first_us != stamp.month_first_us:
            self._ambiguous = cell
        self._stamps.extend(stamp)

    def settle(
        self, order: DateOrder | None, usual: DateOrder | None = None
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """What the clock showed and its offset from UTC (or `ABSENT`), in microseconds.

        `order` is what the user stated. The format's `usual` order counts only in case of doubt.
        """
        day_first, month_first, offset_us = np.array(self._stamps, np.int64).reshape(-1, 3).T
        if self._ambiguous is None:
            return day_first, offset_us
        readings = {DateOrder.DAY_FIRST: day_first, DateOrder.MONTH_FIRST: month_first}
        possible = [us for key, us in readings.items() if order in (key, None) and ABSENT not in us]
        if not possible:
            raise ValueError(
                f"dates like {quoted(self._ambiguous)} are not all {order or 'in one order'}. "
                "Check --dates, or write them as 2024-03-31"
            )
        if len(possible) > 1:
            possible = [us for us in possible if _runs_through_midnight(us)]
        if len(possible) != 1 and usual:
            possible = [readings[usual]]
        if len(possible) != 1:
            raise ValueError(
                f"in {quoted(self._ambiguous)} the day or the month may come first. "
                "Give --dates day-first or --dates month-first"
            )
        return possible[0], offset_us


def _runs_through_midnight(wall_us: NDArray[np.int64]) -> bool:
    """Whether the times pass a midnight smoothly. With day and month swapped they leap a month."""
    steps = np.diff(np.unique(wall_us // DAY_US))
    return bool(len(steps) and (steps == 1).any() and steps.max() < 27)
