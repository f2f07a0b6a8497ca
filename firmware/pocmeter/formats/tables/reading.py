"""Reads one table into a series: its numbers, flags, times and interval."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timezone, tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.choices import AngleConvention, RowInterval, Stamps
from pocmeter.formats.tables.columns import DURATION, MARKS
from pocmeter.formats.tables.local_time import Times, to_utc
from pocmeter.formats.tables.recognition import ColumnPlan
from pocmeter.formats.tables.row_times import row_bounds, row_length_us, standard_step
from pocmeter.formats.tables.series import ScratchRows, TableSeries
from pocmeter.i18n import Text
from pocmeter.records.base import from_us
from pocmeter.records.values import Flag
from pocmeter.text import Batch, InputTable, limits
from pocmeter.text.dates import ABSENT, TimeColumn, stated_offset
from pocmeter.text.numbers import Cell, is_missing
from pocmeter.text.spelling import DateOrder
from pocmeter_drivers.errors import InputError

#: A status word without any bit set, or a word for "no".
_VALID = re.compile(
    r"(?:0x|0b|&h)?[0 ]+(?:[.,]0*)?h?|false|falsch|faux|falso|no|nein|non|ok|valid|good"
)
_KNOWN_FLAGS = sum(Flag)
#: Codes for "over range" within the possible range: a full display or register, with the
#: point anywhere.
_CODES = np.outer([99_999, 999_999, 32_767, 65_535], 10.0 ** np.arange(-3, 2)).ravel()
#: They count as codes only at this many times their column's usual size.
_CODE_RATIO = 10


@dataclass(frozen=True)
class ReadOptions:
    """What the user states about the files; None leaves it to be found."""

    zone: tzinfo | None = None
    step: RowInterval | None = None
    stamps: Stamps | None = None
    dates: DateOrder | None = None
    decimal: str | None = None
    #: The convention of a PQDIF file's angles. Without it, other writers' angles are left out.
    angles: AngleConvention | None = None


def read_series(
    table: InputTable,
    plan: ColumnPlan,
    options: ReadOptions,
    site_zone: tzinfo,
    folder: Path,
    progress: Callable[[str], None],
    warnings: list[Text],
) -> TableSeries:
    reader = _BatchReader(table, plan, folder)
    numbers = [*(source.position for source in plan.sources), *plan.extras.values()]
    for batch in table.batches(numbers, [*plan.time, *plan.flags]):
        if batch.lines[-1] > limits.VALUE_ROWS:
            raise InputError(f"{table.name} has more than {limits.VALUE_ROWS:,} rows. Split it.")
        reader.add(batch)
        progress(f"Reading {table.name}, line {batch.lines[-1]:,}")
    if not reader.parts:
        raise InputError(f"{table.name} has column names but no rows. Export it again.")
    lines, flags, duration_s = map(np.concatenate, zip(*reader.parts, strict=True))
    only_hertz = all(source.column.unit == "Hz" for source in plan.sources)
    try:
        utc_us, zone_used = _utc_times(table, plan, reader.times, options, site_zone)
        row_us = row_length_us(utc_us, duration_s, options.step, only_hertz)
    except ValueError as error:
        raise InputError(f"{table.name}: {error}.") from None
    standard, stamps = standard_step(row_us, only_hertz), options.stamps or Stamps.END
    start_us, end_us = row_bounds(utc_us, duration_s, standard, row_us, stamps)
    step = standard or RowInterval.TEN_MINUTES
    kind = f"{standard.label} values" if standard else f"{row_us / 1e6:g}-s values"
    if over := reader.over_range:
        warnings.append(
            Text.counted(
                "{table}: {count} cell holds a code for “over range” and is left out ({columns}).",
                "{table}: {count} cells hold a code for “over range” and are left out ({columns}).",
            )(table=table.name, count=over.total(), columns=", ".join(list(over)[:6]))
        )
    rows = _unique_rows(table, reader.spool, start_us, lines, flags)
    if standard is RowInterval.TEN_MINUTES and DURATION not in plan.extras:
        flags[rows[1:][np.diff(end_us[rows]) < 0.9 * step.us]] |= np.uint32(Flag.GAP)
    repeats = f", {len(lines) - len(rows)} repeated ones left out" * (len(rows) < len(lines))
    account = [
        f"rows: {len(rows):,} of {kind}, {np.count_nonzero(flags[rows]):,} flagged" + repeats,
        f"times: {zone_used}, each the {stamps} of its interval",
    ]
    return TableSeries(
        table.name,
        step,
        start_us[rows],
        end_us[rows],
        flags[rows],
        rows,
        reader.spool,
        [source.column for source in plan.sources],
        np.array([source.factor for source in plan.sources], np.float32),
        frozenset(reader.marks),
        account,
        None if standard else row_us,
    )


class _BatchReader:
    """Checks a table's batches, puts their numbers on disk, and keeps their times and flags."""

    def __init__(self, table: InputTable, plan: ColumnPlan, folder: Path) -> None:
        self._table, self._plan = table, plan
        self.spool = ScratchRows(folder, len(plan.sources))
        self.times = TimeColumn()
        self.marks: set[str] = set()
        self.parts: list[tuple[NDArray[np.int64], NDArray[np.uint32], NDArray[np.float64]]] = []
        #: By column name, how many cells held a code.
        self.over_range: Counter[str] = Counter()
        columns, factors = zip(*((s.column, s.factor) for s in plan.sources), strict=True)
        self._highest = np.divide([one.highest for one in columns], factors)
        self._lowest = np.where([one.signed for one in columns], -self._highest, 0)
        self._largest = np.divide([one.over_range for one in columns], factors)

    def add(self, batch: Batch) -> None:
        plan = self._plan
        values = batch.numbers[:, : len(plan.sources)]
        self._blank_codes(values)
        self._check_range(batch, values)
        self.spool.append(values)
        for line, *cells in zip(batch.lines, *batch.cells[: len(plan.time)], strict=True):
            try:
                self.times.add(*cells)
            except ValueError as error:
                raise self._table.error(line, str(error)) from None
        flags = np.zeros(len(values), np.uint32)
        for flag, column in zip(plan.flags.values(), batch.cells[len(plan.time) :], strict=True):
            flags |= np.array([self._flag(cell, flag) for cell in column], np.uint32)
        extras = dict(zip(plan.extras, batch.numbers[:, len(plan.sources) :].T, strict=True))
        self.marks |= {mark for mark in MARKS if mark in extras and (extras[mark] == 1).any()}
        duration_s = extras[DURATION].copy() if DURATION in extras else np.full(len(flags), np.nan)
        if (faulty := (duration_s < 0) | (duration_s > 10_000)).any():
            line = batch.lines[int(np.argmax(faulty))]
            raise self._table.error(line, "this is no interval's length", plan.extras[DURATION])
        self.parts.append((np.array(batch.lines), flags, duration_s))

    def _blank_codes(self, values: NDArray[np.float64]) -> None:
        size = np.abs(values)
        coded = size > self._largest
        suspects = np.flatnonzero(np.fmax.reduce(values) >= _CODES.min())
        with np.errstate(over="ignore"):  # Rounding multiplies, and a cell may hold 1e308.
            like_code = np.isin(np.round(values[:, suspects], 4), np.round(_CODES, 4))
        for at in np.flatnonzero(like_code.any(axis=0)):
            column, marked = size[:, suspects[at]], like_code[:, at]
            others = column[~marked & np.isfinite(column)]
            if len(others):
                coded[:, suspects[at]] |= marked & (column > _CODE_RATIO * np.median(others))
        for at in np.flatnonzero(coded.any(axis=0)):
            self.over_range[self._plan.sources[at].column.name] += int(coded[:, at].sum())
        values[coded] = np.nan

    def _check_range(self, batch: Batch, values: NDArray[np.float64]) -> None:
        if (outside := (values < self._lowest) | (values > self._highest)).any():
            row, at = np.argwhere(outside)[0]
            source = self._plan.sources[at]
            raise self._table.error(
                batch.lines[row],
                f"{values[row, at]:g} is not a possible {source.column.name}. "
                "If it stands for no value, leave the cell empty",
                source.position,
            )

    def _flag(self, cell: Cell, meaning: Flag) -> int:
        text = str(cell).lower()
        if _VALID.fullmatch(text) or is_missing(text):
            return 0
        # Only pocmeter's own export, which has the duration too, means its numbers as `Flag`.
        code = text.removesuffix(".0")
        if DURATION in self._plan.extras and code.isdecimal() and len(code) < 4:
            return int(code) if int(code) <= _KNOWN_FLAGS else meaning
        return meaning


def _utc_times(
    table: InputTable, plan: ColumnPlan, times: TimeColumn, options: ReadOptions, site_zone: tzinfo
) -> tuple[Times, str]:
    wall_us, offset_us = times.settle(options.dates, plan.usual_dates)
    if ABSENT not in offset_us:
        return wall_us - offset_us, "with their own offsets"
    if (offset_us != ABSENT).any():
        raise ValueError("some times have an offset from UTC and some do not. Give all or none")
    zone, origin = site_zone, "the site's zone, since the file names none; see --timezone"
    titles = [f"{table.header[position]} {table.units[position]}" for position in plan.time]
    if options.zone:
        zone, origin = options.zone, "as given"
    elif (offset := stated_offset(" ".join(titles))) is not None:
        zone, origin = timezone(offset), "as the file states"
    return to_utc(wall_us, zone), f"{zone} ({origin})"


def _unique_rows(
    table: InputTable, spool: ScratchRows, start_us: Times, lines: Times, flags: NDArray[np.uint32]
) -> NDArray[np.intp]:
    """The rows in time order, without those that only repeat another."""
    order = np.argsort(start_us, kind="stable")
    repeats = np.flatnonzero(np.diff(start_us[order]) == 0)
    for part in np.array_split(repeats, len(repeats) // 500 + 1):
        first, second = order[part], order[part + 1]
        alike = np.isclose(spool.take(first), spool.take(second), equal_nan=True).all(axis=1)
        if not alike.all():
            at = int(np.argmin(alike))
            raise table.error(
                lines[second[at]],
                f"line {lines[first[at]]} has other values for the same interval, which starts "
                f"{from_us(start_us[first[at]]):%Y-%m-%d %H:%M:%S} UTC. Check --timezone, or "
                "delete one of the two",
            )
        np.bitwise_or.at(flags, first, flags[second])
    return np.delete(order, repeats + 1)
