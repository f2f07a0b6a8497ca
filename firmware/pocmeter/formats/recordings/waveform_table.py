"""Waveforms in a table, as oscilloscopes and loggers save them: one row per sample."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.recording import Chunk, Recording, Trace
from pocmeter.text import Batch, InputTable, read_table
from pocmeter.text.dates import (
    ABSENT,
    DAY_US,
    TimeColumn,
    as_datetime,
    looks_like_time,
    parse_clock,
    parse_stamp,
)
from pocmeter.text.spelling import DateOrder
from pocmeter.text.units import parse_unit
from pocmeter_drivers.errors import InputError

_TIME_NAME = re.compile(r"(t|x|time\w*|zeit\w*|temps|sec(ond)?s?|sekunden?)([ _-].*)?", re.I)
#: Only units that cannot be taken for a phase: `I_A` is phase A, and may be in any unit.
_UNIT_SUFFIX = re.compile(r".+[ _]([kmµμu][vas]|ns)|.*(?:\d|[uvi][abcn])[ _]([va])", re.I)
_UNIX_SECONDS = (6.3e8, 4.1e9)


def read_waveform_table(
    path: Path, sample_rate: float | None, decimal: str | None, dates: DateOrder | None
) -> Recording:
    table = read_table(path, decimal)
    clock = _TableTimes(table, sample_rate, dates)
    columns = [i for i, name in enumerate(table.names) if name and i not in clock.columns]
    if not columns:
        raise InputError(f"{table.name} has times, but no column of samples.")
    only = "U1" if len(columns) == 1 else None
    traces = [Trace(table.names[i], _unit(table, i), usual_channel=only) for i in columns]

    def chunks(indices: Sequence[int]) -> Iterator[Chunk]:
        position = 0
        numbers = [*(columns[index] for index in indices), *clock.number_columns]
        for batch in table.batches(numbers, clock.text_columns):
            yield clock.times(batch, position), batch.numbers[:, : len(indices)]
            position += len(batch.lines)

    return Recording(path.name, table.form, traces, chunks, start=clock.start)


def _unit(table: InputTable, column: int) -> str:
    match = _UNIT_SUFFIX.fullmatch(table.names[column][:200])
    return table.units[column] or (match[1] or match[2] if match else "")


class _TableTimes:
    """A table's time: a given rate, a column of numbers, or dates and times in one or two."""

    def __init__(self, table: InputTable, rate: float | None, dates: DateOrder | None) -> None:
        self._table, self._rate, self._dates = table, rate, dates
        line, row = next(table.rows())
        stamps = [i for i, cell in enumerate(row) if looks_like_time(str(cell))]
        stamps = sorted(stamps, key=lambda column: ":" in str(row[column]))[:2]
        counts = [] if stamps else _counting_column(table)
        self.columns = stamps + counts
        self.text_columns, self.number_columns = ([], []) if rate else (stamps, counts)
        if not rate and not self.columns:
            raise InputError(
                f"{table.name} has no column of times. Give the sample rate with --rate."
            )
        self.start: datetime | None = None
        self._origin_us = 0
        self._has_date = bool(stamps) and not re.match(r"\d\d?:", str(row[stamps[0]]))
        if self._has_date:
            self._find_start(line, [str(row[column]) for column in stamps])
        elif counts:
            first_s = table.number(row[counts[0]], line, counts[0]) * self._unit_s(counts[0])
            if _UNIX_SECONDS[0] < first_s < _UNIX_SECONDS[1]:
                self.start = datetime.fromtimestamp(first_s, UTC)

    def times(self, batch: Batch, position: int) -> NDArray[np.float64]:
        if self._rate:
            return (position + np.arange(len(batch.lines))) / self._rate
        if self.number_columns:
            return batch.numbers[:, -1] * self._unit_s(self.number_columns[0])
        times_us = np.empty(len(batch.lines), np.int64)
        for index, cells in enumerate(zip(*batch.cells, strict=True)):
            try:
                if self._has_date:
                    stamp = parse_stamp(*cells)
                    times_us[index] = stamp[self._dates == DateOrder.MONTH_FIRST]
                    times_us[index] -= 0 if stamp.offset_us == ABSENT else stamp.offset_us
                else:
                    times_us[index] = parse_clock(cells[0])[0] % DAY_US
            except ValueError as error:
                raise self._table.error(batch.lines[index], str(error)) from None
        return (times_us - self._origin_us) / 1e6

    def _unit_s(self, column: int) -> float:
        unit = parse_unit(_unit(self._table, column))
        return unit.factor if unit else 1.0

    def _find_start(self, line: int, cells: Sequence[str]) -> None:
        column = TimeColumn()
        try:
            column.add(*cells)
            (wall_us,), (offset_us,) = column.settle(self._dates)
        except ValueError as error:
            raise self._table.error(line, str(error)) from None
        if wall_us != parse_stamp(*cells).day_first_us:
            self._dates = DateOrder.MONTH_FIRST
        self.start = as_datetime(wall_us, offset_us)
        self._origin_us = int(wall_us)


def _counting_column(table: InputTable) -> list[int]:
    if table.has_header:
        units = [parse_unit(unit) for unit in table.units]
        named = [i for i, name in enumerate(table.names) if _TIME_NAME.fullmatch(name)]
        return (named or [i for i, unit in enumerate(units) if unit and unit.base == "s"])[:1]
    first = next(table.batches([0])).numbers[:, 0]
    return [0] if (np.diff(first) >= 0).all() and first[-1] > first[0] else []
