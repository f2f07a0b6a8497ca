"""The day's percentiles of the emission indices."""

from dataclasses import dataclass

from pocmeter.records.base import Record
from pocmeter.records.layout import Rows

#: The first axis of `DayPercentiles.table`.
INDICES = ("current", "magnitude", "difference")


@dataclass(frozen=True, eq=False)
class DayPercentiles(Record):
    """The 99th percentiles of one local day's 3-s values, finished or so far."""

    KIND = "percentiles"

    #: The local date, ISO 8601, and the midnight that starts it.
    day: str
    start_us: int
    #: All 3-s values seen, and those of them that cleaning dropped.
    values: int
    dropped: int
    #: Shape (index, phase, order). Fields `p2` and `exact` are in amperes, volts, and as a ratio
    #: to the limit; NaN where not available. Field `count` is the number of values ranked.
    table: Rows

    @property
    def filed_us(self) -> int:
        return self.start_us
