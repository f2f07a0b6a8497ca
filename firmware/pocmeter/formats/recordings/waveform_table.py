"""Waveforms in a table, as oscilloscopes and loggers save them: one row per sample."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.recording import Chunk, Recording, Trace
from pocmeter.formats.recordings.scope_notes import ScopeNotes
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
_INDEX_NAME = re.compile(r"index|samples?|sequence|points?|no\.?|nr\.?", re.I)
_UNIX_SECONDS = (6.3e8, 4.1e9)


def read_waveform_table(
    path: Path, sample_rate: float | None, decimal: str | None, dates: DateOrder | None
) -> Recording:
    table = read_table(path, decimal)
    notes = ScopeNotes(table)
    clock = _TableTimes(table, notes, sample_rate, dates)
    columns = [i for i in notes.columns if i not in clock.columns]
    if not columns:
        raise InputError(f"{table.name} has times, but no column of samples.")
    only = "U1" if len(columns) == 1 else None
    traces = [
        _trace(table, i, noted, only)
        for i, noted in zip(columns, notes.units(len(columns)), strict=True)
    ]

    def chunks(indices: Sequence[int]) -> Iterator[Chunk]:
        position = 0
        numbers = [*(columns[index] for index in indices), *clock.number_columns]
        for batch in table.batches(numbers, clock.text_columns):
            yield clock.times(batch, position), batch.numbers[:, : len(indices)]
            position += len(batch.lines)

    return Recording(
        path.name, table.form, traces, chunks, start=clock.start, remarks=clock.remarks
    )


def _trace(table: InputTable, column: int, noted_unit: str, usual_channel: str | None) -> Trace:
    name = table.names[column]
    # In `U(A)`, `U(B)` and `U(C)`, the brackets hold no units.
    bracketed = {
        unit for other, unit in zip(table.names, table.units, strict=True) if other == name
    }
    if len(bracketed) > 1 and not all(map(parse_unit, bracketed)) and "" not in bracketed:
        return Trace(table.header[column], noted_unit)
    unit = _unit(table, column) or noted_unit
    return Trace(name or table.header[column], unit, usual_channel=usual_channel)


def _unit(table: InputTable, column: int) -> str:
    match = _UNIT_SUFFIX.fullmatch(table.names[column][:200])
    return table.units[column] or (match[1] or match[2] if match else "")


class _TableTimes:
    """A table's time: a stated rate, a column of numbers, or dates and times in one or two."""

    def __init__(
        self, table: InputTable, notes: ScopeNotes, rate: float | None, dates: DateOrder | None
    ) -> None:
        self._table, self._dates = table, dates
        line, row = next(table.rows())
        stamps = [i for i in notes.columns if looks_like_time(str(row[i]))]
        stamps = sorted(stamps, key=lambda column: ":" in str(row[column]))[:2]
        counts = [] if stamps else _counting_columns(table, notes.columns)
        self.columns = stamps + counts
        counts = counts[:1]
        self.remarks: tuple[str, ...] = ()
        if counts and _is_index(table, counts[0]):
            counts = []
        if not (rate or stamps or counts) and (rate := notes.rate):
            self.remarks = (f"The rate of {rate:g} S/s is from the settings in the file.",)
        self._rate = rate
        self.text_columns, self.number_columns = ([], []) if rate else (stamps, counts)
        if not (rate or stamps or counts):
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


def _counting_columns(table: InputTable, columns: Sequence[int]) -> list[int]:
    """The column of times or sample numbers, then any that repeat it for further traces."""
    if not columns:
        return []
    if table.has_header:
        named = [i for i in columns if _TIME_NAME.fullmatch(table.names[i])]
        timed = [i for i in columns if (unit := parse_unit(table.units[i])) and unit.base == "s"]
        numbered = [i for i in columns if _INDEX_NAME.fullmatch(table.names[i])]
        return (named or timed)[:1] + numbered
    top = next(table.batches(columns)).numbers
    top = top[~np.isnan(top[:, 0])]
    first = top[:, 0]
    if not (first.size and (np.diff(first) >= 0).all() and first[-1] > first[0]):
        return []
    return [i for at, i in enumerate(columns) if np.array_equal(top[:, at], first)]


def _is_index(table: InputTable, column: int) -> bool:
    """Whether the column counts the samples, rather than giving their times."""
    if parse_unit(_unit(table, column)):
        return False
    steps = np.diff(next(table.batches([column])).numbers[:, 0])
    return bool(_INDEX_NAME.fullmatch(table.names[column]) or (steps.size and (steps == 1).all()))
