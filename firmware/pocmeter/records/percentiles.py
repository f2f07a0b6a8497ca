"""The day's percentiles of the emission indices."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import lib
from pocmeter.records.base import Record
from pocmeter.records.layout import Rows, struct_dtype

RANK = struct_dtype("pm_rank")
#: The first axis of `DayPercentiles.table`.
INDICES = ("current", "magnitude", "difference")


class Fate(IntEnum):
    """What became of one value of one index. It indexes the field `fates` of a `RANK`."""

    RANKED = lib.PM_RANKED
    BELOW_THRESHOLD = lib.PM_BELOW_THRESHOLD
    NON_PREVAILING = lib.PM_NON_PREVAILING
    NO_CURRENT = lib.PM_NO_CURRENT
    NO_VOLTAGE = lib.PM_NO_VOLTAGE
    NO_NEUTRAL = lib.PM_NO_NEUTRAL
    NO_ANGLE = lib.PM_NO_ANGLE
    NO_IMPEDANCE = lib.PM_NO_IMPEDANCE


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
    #: `RANK`s of shape (index, phase, order). Fields `p2` and `exact` are in amperes, volts, and
    #: as a ratio to the limit; NaN where not available. Field `count` is the number of values
    #: ranked. In MV the voltage indices are those of the pairs 12, 23 and 31. Order 0 of the
    #: current is the total distortion current.
    table: Rows
    #: How long after midnight the first value began.
    first_value_after_s: float = 0.0
    #: Shaped like `table`: the lowest that each exact percentile can become, whatever the day's
    #: other values are; NaN where nothing bounds it. None in older logs.
    least: NDArray[np.float32] | None = None
    #: The clamps that showed no current in any of the values.
    without_current: tuple[str, ...] = ()

    @property
    def filed_us(self) -> int:
        return self.start_us
