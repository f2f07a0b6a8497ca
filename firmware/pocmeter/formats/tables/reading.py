"""Reads one table into a series: its numbers, flags, times and interval."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timezone, tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.choices import RowInterval, Stamps
from pocmeter.formats.tables.columns import DURATION, MARKS
from pocmeter.formats.tables.local_time import Times, to_utc
from pocmeter.formats.tables.recognition import ColumnPlan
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
#: Beyond these, by field, a number is a fault in the file.
_HIGHEST = {"prevailing": 1.001, "windows": 65_535, "angle_deg": 720}
#: Beyond these, by unit, no grid has such a value: it is a code for "over range", as 9.9e37 is.
_OVER_RANGE = {"V": 2e6, "A": 9e5, "Hz": 900, "%": 9e5, "": 9e5}
_OVER_RANGE_POWER = 9e10
#: Such codes within the possible range: a full display or register, with the point anywhere.
_CODES = np.outer([99_999, 999_999, 32_767, 65_535], 10.0 ** np.arange(-3, 2)).ravel()
#: They count as codes only at this many times their column's usual size.
_CODE_RATIO = 10
_SECOND_US = 1_000_000
#: How far a time may lie from the clock's tick and still mean that tick.
_JITTER_US = {RowInterval.THREE_SECONDS: 250_000, RowInterval.TEN_SECONDS: _SECOND_US}
_LONG_JITTER_US = 5 * _SECOND_US
#: What instruments offer. Rows within `_LENGTH_JITTER` of such a length are taken to have it.
_USUAL_LENGTHS_US = [
    round(seconds * _SECOND_US)
    for seconds in (0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 900, 1800, 3600, 86_400)
]
_LENGTH_JITTER = 0.03


@dataclass(frozen=True)
class ReadOptions:
    """What the user states about the files; None leaves it to be found."""

    zone: tzinfo | None = None
    step: RowInterval | None = None
    stamps: Stamps = Stamps.END
    dates: DateOrder | None = None
    decimal: str | None = None


def read_series(
    table: InputTable,
    plan: ColumnPlan,
    options: ReadOptions,
    site_zone: tzinfo,
    folder: Path,
    progress: Callable[[str], None],
    warnings: list[Text],
) -> TableSeries:
    reader = _Reader(table, plan, folder)
    numbers = [*(source.position for source in plan.sources), *plan.extras.values()]
    for batch in table.batches(numbers, [*plan.time, *plan.flags]):
        if batch.lines[-1] > limits.VALUE_ROWS:
            raise InputError(f"{table.name} has more than {limits.VALUE_ROWS:,} rows. Split it.")
        reader.add(batch)
        progress(f"Reading {table.name}, line {batch.lines[-1]:,}")
    if not reader.parts:
        raise InputError(f"{table.name} has column names but no rows. Export it again.")
    lines, flags, duration_s = map(np.concatenate, zip(*reader.parts, strict=True))
    try:
        utc_us, zone_used = _utc(table, plan, reader.times, options, site_zone)
        row_us = _row_length_us(utc_us, duration_s, options.step, plan)
    except ValueError as error:
        raise InputError(f"{table.name}: {error}.") from None
    standard = next((step for step in _standard_steps(plan) if step.us == row_us), None)
    if standard:
        step, kind = standard, f"{standard.label} values"
        start_us, end_us = _bounds(utc_us, duration_s, step, options.stamps)
    else:
        step, kind = RowInterval.TEN_MINUTES, f"{row_us / _SECOND_US:g}-s values"
        start_us, end_us = _other_bounds(utc_us, row_us, options.stamps)
    if over := reader.over_range:
        warnings.append(
            Text.counted(
                "{table}: {count} cell holds a code for “over range” and is left out ({columns}).",
                "{table}: {count} cells hold a code for “over range” and are left out ({columns}).",
            )(table=table.name, count=over.total(), columns=", ".join(list(over)[:6]))
        )
    rows = _once_each(table, reader.spool, start_us, lines, flags)
    if standard is RowInterval.TEN_MINUTES and DURATION not in plan.extras:
        flags[rows[1:][np.diff(end_us[rows]) < 0.9 * step.us]] |= np.uint32(Flag.GAP)
    repeats = f", {len(lines) - len(rows)} repeated ones left out" * (len(rows) < len(lines))
    account = [
        f"rows: {len(rows):,} of {kind}, {np.count_nonzero(flags[rows]):,} flagged" + repeats,
        f"times: {zone_used}, each the {options.stamps} of its interval",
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


class _Reader:
    def __init__(self, table: InputTable, plan: ColumnPlan, folder: Path) -> None:
        self._table, self._plan = table, plan
        self.spool = ScratchRows(folder, len(plan.sources))
        self.times = TimeColumn()
        self.marks: set[str] = set()
        self.parts: list[tuple[NDArray[np.int64], NDArray[np.uint32], NDArray[np.float64]]] = []
        #: By column name, how many cells held a code.
        self.over_range: Counter[str] = Counter()
        columns, factors = zip(*((s.column, s.factor) for s in plan.sources), strict=True)
        self._highest = np.divide([_HIGHEST.get(one.field, np.inf) for one in columns], factors)
        self._lowest = np.where([one.signed for one in columns], -self._highest, 0)
        largest = [_OVER_RANGE.get(one.unit, _OVER_RANGE_POWER) for one in columns]
        self._largest = np.divide(largest, factors)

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


def _utc(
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


def _standard_steps(plan: ColumnPlan) -> list[RowInterval]:
    only_hertz = all(source.column.unit == "Hz" for source in plan.sources)
    return [step for step in RowInterval if only_hertz or step is not RowInterval.TEN_SECONDS]


def _row_length_us(
    utc_us: Times, duration_s: NDArray[np.float64], stated: RowInterval | None, plan: ColumnPlan
) -> int:
    if np.isfinite(duration_s).any():
        # The first and last value of a measurement are cut short.
        usual_us = float(np.nanmax(duration_s)) * _SECOND_US
        shortest = 0.0 if len(utc_us) <= 2 else 1.0
    elif len(steps_us := np.diff(np.unique(utc_us))):
        usual_us, shortest = float(np.sort(steps_us)[len(steps_us) * 2 // 5]), 1.0
    elif stated:
        usual_us, shortest = stated.us, 0.0
    else:
        raise ValueError("one time alone does not show the interval. Give --interval 3s or 10min")
    for step in _standard_steps(plan):
        # 3-s values are 150 cycles long, so they follow the frequency.
        slack = 1.2 if step is RowInterval.THREE_SECONDS else 1.02
        fits = shortest / slack <= usual_us / step.us <= (np.inf if stated else slack)
        if fits and stated in (None, step):
            return step.us
    if stated:
        raise ValueError(
            f"its rows are {usual_us / _SECOND_US:g} s apart, which {stated.label} values cannot "
            "be. Leave out --interval"
        )
    # Times jitter, and rows that count mains cycles follow the frequency.
    nearest_us = min(_USUAL_LENGTHS_US, key=lambda length_us: abs(length_us - usual_us))
    if abs(usual_us / nearest_us - 1) <= _LENGTH_JITTER:
        return nearest_us
    if not _USUAL_LENGTHS_US[0] < usual_us < _USUAL_LENGTHS_US[-1]:
        raise ValueError(
            f"its rows are {usual_us / _SECOND_US:g} s apart, and an import takes rows of 0.2 s to "
            "a day. Replay a waveform with `run --source`; or, if rows are missing, give --interval"
        )
    return round(usual_us / _SECOND_US) * _SECOND_US or round(usual_us)


def _other_bounds(utc_us: Times, row_us: int, stamps: Stamps) -> tuple[Times, Times]:
    """Moves times that all jitter around the clock's ticks onto them."""
    ticks_us = (utc_us + row_us // 2) // row_us * row_us
    if (np.abs(utc_us - ticks_us) <= min(_LONG_JITTER_US, row_us // 4)).all():
        utc_us = ticks_us
    start_us = utc_us if stamps is Stamps.START else utc_us - row_us
    return start_us, start_us + row_us


def _bounds(
    utc_us: Times, duration_s: NDArray[np.float64], step: RowInterval, stamps: Stamps
) -> tuple[Times, Times]:
    exact = np.isfinite(duration_s)
    length_us = np.where(exact, np.round(duration_s * _SECOND_US), step.us).astype(np.int64)
    ticks_us = (utc_us + step.us // 2) // step.us * step.us
    near = np.abs(utc_us - ticks_us) <= _JITTER_US.get(step, _LONG_JITTER_US)
    if step is RowInterval.THREE_SECONDS:
        near &= near.all()
    else:
        utc_us = np.where(exact, utc_us, (utc_us + _SECOND_US // 2) // _SECOND_US * _SECOND_US)
    utc_us = np.where(near & ~exact, ticks_us, utc_us)
    start_us = utc_us if stamps is Stamps.START else utc_us - length_us
    end_us = start_us + length_us
    if step is RowInterval.THREE_SECONDS and not exact.any():
        start_us = _restarted_at_ticks(start_us)
    return start_us, end_us


def _restarted_at_ticks(start_us: Times) -> Times:
    """Corrects the starts of values that began on a 10-min tick. Above the nominal frequency
    they end less than 3 s after it."""
    early_us = -start_us % RowInterval.TEN_MINUTES.us
    ordered = np.append(np.unique(start_us), np.iinfo(np.int64).max)
    alone = ordered[np.searchsorted(ordered, start_us, "right")] > start_us + _SECOND_US
    return np.where(
        alone & (early_us < _JITTER_US[RowInterval.THREE_SECONDS]), start_us + early_us, start_us
    )


def _once_each(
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
