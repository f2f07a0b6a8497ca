"""Which part of a campaign is exported."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import tzinfo

from pocmeter.formats.tables.columns import Column
from pocmeter.i18n import Text, text_of
from pocmeter.records.values import ORDERS, SLOT
from pocmeter.site.spans import readings_us
from pocmeter.text.dates import parse_moment
from pocmeter.text.numbers import quoted
from pocmeter_drivers.errors import InputError


@dataclass(frozen=True)
class Selection:
    """The rows and columns to export; None stands for all. A row counts where its interval
    starts."""

    start_us: int | None = None
    end_us: int | None = None
    channels: frozenset[str] | None = None
    orders: frozenset[int] | None = None

    @property
    def span_us(self) -> tuple[int | None, int | None]:
        return self.start_us, self.end_us

    def includes(self, column: Column) -> bool:
        channel = column.name.partition("_")[0] if column.field == "line_rms_v" else column.channel
        if self.channels is not None and channel not in (None, *self.channels):
            return False
        if self.orders is None:
            return True
        return column.field != "band" and (column.order is None or column.order in self.orders)


def parse_selection(
    zone: tzinfo,
    start: str | None = None,
    end: str | None = None,
    channels: str | None = None,
    orders: str | None = None,
) -> Selection:
    """Reads a selection as a user types it. Times without an offset are local."""
    start_us = _instant_us(start, zone, min) if start else None
    end_us = _instant_us(end, zone, max) if end else None
    if start_us is not None and end_us is not None and end_us <= start_us:
        raise InputError(
            Text("The end, {end}, must be later than the start, {start}.")(end=end, start=start)
        )
    return Selection(
        start_us,
        end_us,
        _channels(channels) if channels else None,
        _orders(orders) if orders else None,
    )


def _instant_us(text: str, zone: tzinfo, pick: Callable[[Iterable[int]], int]) -> int:
    """`pick` chooses between the two passes of an hour that a clock change repeats."""
    try:
        return pick(readings_us(parse_moment(text), zone))
    except ValueError as error:
        raise InputError(Text("{problem}.")(problem=text_of(error))) from None


def _channels(text: str) -> frozenset[str]:
    names = frozenset(text.upper().replace(",", " ").split())
    if not names or not names <= set(SLOT):
        problem = Text("The channels {given} are not known. Choose from {known}.")
        raise InputError(problem(given=quoted(text), known=",".join(SLOT)))
    return names


def _orders(text: str) -> frozenset[int]:
    orders: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r" *(\d\d?) *(?:[-–] *(\d\d?) *)?", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not first <= last < ORDERS:
            raise InputError(
                Text(
                    "The orders {given} are not understood. Write them as 1,5,7 or 2-25, from 0 "
                    "to {last}."
                )(given=quoted(text), last=ORDERS - 1)
            )
        orders.update(range(first, last + 1))
    return frozenset(orders)
