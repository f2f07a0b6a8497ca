"""Measured values: windows and their aggregates. native/pocmeter.h describes each field."""

from dataclasses import dataclass
from enum import IntFlag, StrEnum
from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import lib
from pocmeter.records.base import Record
from pocmeter.records.layout import Rows, blank_rows, struct_dtype

VALUE = struct_dtype("pm_value")
DETAIL = struct_dtype("pm_detail")

#: Each channel's index in the per-channel arrays.
SLOT = {
    "U1": 0,
    "U2": 1,
    "U3": 2,
    "U12": 0,
    "U23": 1,
    "U31": 2,
    "UN": 3,
    "I1": 4,
    "I2": 5,
    "I3": 6,
    "IN": 7,
}
VOLTAGES = slice(0, 3)
CURRENTS = slice(4, 7)
#: The three voltages and the three currents.
PHASE_SLOTS = [0, 1, 2, 4, 5, 6]
PHASES = ("L1", "L2", "L3")
PHASE_VOLTAGES = ("U1", "U2", "U3")
PHASE_CURRENTS = ("I1", "I2", "I3")
LINE_VOLTAGES = ("U12", "U23", "U31")
#: Index of the three-phase sum in `p_w`, `q_var` and `s_va`.
TOTAL: int = lib.PM_TOTAL
#: Length of the per-order arrays: DC and orders 1 to 50.
ORDERS: int = lib.PM_ORDERS
BAND_CENTRES_HZ = tuple(2100 + 200 * band for band in range(lib.PM_BANDS))


def are_phase_to_phase(channels: tuple[str, ...]) -> bool:
    return "U12" in channels or "U23" in channels or "U31" in channels


class Flag(IntFlag):
    DIP = lib.PM_DIP
    SWELL = lib.PM_SWELL
    INTERRUPTION = lib.PM_INTERRUPTION
    CLIPPED = lib.PM_CLIPPED
    GAP = lib.PM_GAP
    UNLOCKED = lib.PM_UNLOCKED
    #: Another instrument flagged the value and did not say why.
    FOREIGN = 64


class Interval(StrEnum):
    WINDOW = "window"
    THREE_SECONDS = "3s"
    TEN_MINUTES = "10min"
    TWO_HOURS = "2h"

    @property
    def seconds(self) -> float:
        """The length at nominal frequency."""
        return {"window": 0.2, "3s": 3.0, "10min": 600.0, "2h": 7200.0}[self.value]

    @property
    def length_us(self) -> int:
        return round(self.seconds * 1e6)


@dataclass(frozen=True, eq=False)
class Values(Record):
    """Consecutive values of one interval: one row from the meter, many from a log or an import.

    `rows["magnitude"][:, SLOT["I2"], 5]` is the 5th harmonic of I2. What was not measured is NaN.
    A row with any flag is invalid.
    """

    KIND = "values"

    interval: Interval
    #: The channels that were measured. They also tell U1 from U12.
    channels: tuple[str, ...]
    rows: Rows
    #: One `DETAIL` per row, for 10-min and 2-h values.
    details: Rows | None = None

    @classmethod
    def blank(cls, interval: Interval, channels: tuple[str, ...], count: int) -> "Values":
        detailed = interval in (Interval.TEN_MINUTES, Interval.TWO_HOURS)
        details = blank_rows(DETAIL, count) if detailed else None
        return cls(interval, channels, blank_rows(VALUE, count), details)

    def part(self, chosen: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Values":
        """Some of the rows. A slice shares their memory."""
        details = None if self.details is None else self.details[chosen]
        return Values(self.interval, self.channels, self.rows[chosen], details)

    def energy(self) -> NDArray[np.float64]:
        """The sum over the rows, in the order of `pm_detail.energy`. Zeros without details."""
        if self.details is None:
            return np.zeros(DETAIL["energy"].shape)
        return np.asarray(np.nansum(self.details["energy"], axis=0))

    def phase_energy(self) -> NDArray[np.float64]:
        """Wh imported on L1 to L3, then Wh exported, from each row's mean power."""
        hours = (self.rows["end_us"] - self.rows["start_us"]) / 3.6e9
        active = self.rows["p_w"][:, :TOTAL] * hours[:, None]
        return np.asarray(np.nansum(np.maximum(np.hstack([active, -active]), 0), axis=0))

    @property
    def filed_us(self) -> int:
        return int(self.rows["start_us"][0])

    @property
    def phase_to_phase(self) -> bool:
        """Whether the voltage slots hold U12, U23 and U31."""
        return are_phase_to_phase(self.channels)


def is_3s(record: Record) -> TypeGuard[Values]:
    return isinstance(record, Values) and record.interval is Interval.THREE_SECONDS
