"""The local months by which a point's tables are split."""

from collections.abc import Iterator
from datetime import timedelta
from zoneinfo import ZoneInfo

from pocmeter.measure.calendar import LocalSpan, local_date, midnight_us


def months_between(start_us: int, end_us: int, zone: ZoneInfo) -> Iterator[tuple[str, LocalSpan]]:
    """Each with its name, such as "2025-03"."""
    first = local_date(start_us, zone).replace(day=1)
    while (first_us := midnight_us(first, zone)) < end_us:
        following = (first + timedelta(31)).replace(day=1)
        yield f"{first:%Y-%m}", LocalSpan(first, first_us, midnight_us(following, zone))
        first = following
