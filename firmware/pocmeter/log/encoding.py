"""Turns a record into the entries that go into the day files."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import numpy as np

from pocmeter.log.frames import EARLIEST_US, LATEST_US, Entry
from pocmeter.log.record_codec import encode_record
from pocmeter.log.value_codec import encode_values
from pocmeter.measure.calendar import day_of
from pocmeter.records.base import Record
from pocmeter.records.values import Values
from pocmeter_drivers.errors import InputError

#: Damage costs whole frames, so an import's large batches are split too.
_ROWS_PER_FRAME = 20


def encode(record: Record, zone: ZoneInfo) -> Iterator[Entry]:
    if not isinstance(record, Values):
        _check_time(record.filed_us)
        yield encode_record(record)
        return
    first = 0
    while first < len(record.rows):
        starts = record.rows["start_us"][first : first + _ROWS_PER_FRAME]
        _check_time(int(starts[0]))
        count = len(starts)
        if count > 1:
            day = day_of(int(starts[0]), zone)
            count = int(
                np.argmin(np.append((starts >= day.start_us) & (starts < day.end_us), False))
            )
        yield encode_values(record, slice(first, first + count))
        first += count


def _check_time(time_us: int) -> None:
    if not EARLIEST_US <= time_us < LATEST_US:
        raise InputError("A time lies outside the years 1900 to 2199. Check the source's dates.")
