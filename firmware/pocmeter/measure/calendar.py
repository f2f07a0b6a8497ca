"""Local days and weeks. A day lasts 23, 24 or 25 hours; a value belongs to the day it begins in."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from pocmeter.records.base import from_us, to_us
from pocmeter.records.values import Interval

#: A campaign that starts at midnight has its first value once the meter has locked, and one that
#: ends at midnight loses its last, unfinished value. Both still span the whole day.
EDGE_US = 5_000_000


@dataclass(frozen=True)
class LocalSpan:
    """Whole local days, from the midnight that starts `first_day`."""

    first_day: date
    start_us: int
    end_us: int

    def expected(self, interval: Interval) -> int:
        return expected_values(self.start_us, self.end_us, interval)

    def lies_within(self, start_us: int, end_us: int) -> bool:
        return start_us <= self.start_us + EDGE_US and end_us >= self.end_us - EDGE_US


def expected_values(start_us: int, end_us: int, interval: Interval) -> int:
    return round((end_us - start_us) / interval.length_us)


def midnight_us(day: date, zone: ZoneInfo) -> int:
    """The first instant of the day, also where a clock change skips or repeats midnight."""
    return to_us(datetime.combine(day, time(), zone))


def local_date(time_us: int, zone: ZoneInfo) -> date:
    return from_us(time_us, zone).date()


def local_span(first_day: date, zone: ZoneInfo, days: int = 1) -> LocalSpan:
    end = first_day + timedelta(days)
    return LocalSpan(first_day, midnight_us(first_day, zone), midnight_us(end, zone))


def day_of(time_us: int, zone: ZoneInfo) -> LocalSpan:
    return local_span(local_date(time_us, zone), zone)


def days_between(start_us: int, end_us: int, zone: ZoneInfo) -> list[LocalSpan]:
    """The days of a campaign, part days included."""
    first = local_date(start_us, zone)
    last = local_date(max(start_us, end_us - 1), zone)
    return [local_span(first + timedelta(n), zone) for n in range((last - first).days + 1)]


def first_whole_day(start_us: int, zone: ZoneInfo) -> date:
    """The day that begins with the campaign's first midnight."""
    day = day_of(start_us, zone)
    return day.first_day + timedelta(0 if start_us <= day.start_us + EDGE_US else 1)


def weeks_between(start_us: int, end_us: int, zone: ZoneInfo) -> list[LocalSpan]:
    """The weeks from the campaign's first midnight that hold a whole day; the last may be a part.

    A campaign without a whole day gets one part week, so that its figures can still be shown.
    """
    day = first_whole_day(start_us, zone)
    weeks = []
    while local_span(day, zone).lies_within(start_us, end_us):
        weeks.append(local_span(day, zone, 7))
        day += timedelta(7)
    return weeks or [local_span(local_date(start_us, zone), zone, 7)]
