"""10-min values as a wide table, with the columns of an export."""

import functools
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from pocmeter.fleet.store.tables import INSTANT, starts_us
from pocmeter.formats.tables.columns import Column, columns_of, named
from pocmeter.records.layout import Rows, blank_rows
from pocmeter.records.values import DETAIL, LINE_VOLTAGES, SLOT, VALUE, Interval, Values

#: Gives these columns of a table.
_Select = Callable[[list[str]], pa.Table]

_TICK_US = Interval.TEN_MINUTES.length_us
_OF_THE_ROW = ("start", "time", "flag", "channels")
#: Columns are transposed in blocks that fit the processor's cache.
_BLOCK_WORDS = 64


@functools.cache
def _columns(channels: tuple[str, ...]) -> list[Column]:
    """An export has `U12_rms` only once where U12 is a channel, but a value has it twice."""
    twice = (named(f"{name}_rms") for name in LINE_VOLTAGES if name in channels)
    lines = [replace(one.as_line_rms(), name=f"{one.channel}_line_rms") for one in twice if one]
    return [*columns_of(channels), *lines]


@functools.cache
def _words(channels: tuple[str, ...]) -> dict[str, tuple[bool, int]]:
    """For each float32 column: whether it is a detail, and its place in a row of 4-byte words."""
    places = {}
    for column in _columns(channels):
        is_detail = column.field in (DETAIL.names or ())
        fields: Any = (DETAIL if is_detail else VALUE).fields
        kind, offset = fields[column.field]
        if kind.base == np.float32:
            within = np.ravel_multi_index(column.index, kind.shape) if column.index else 0
            places[column.name] = is_detail, offset // 4 + int(within)
    return places


def _others(channels: tuple[str, ...]) -> list[Column]:
    words = _words(channels)
    return [column for column in _columns(channels) if column.name not in words]


def _view(values: Values, column: Column) -> Rows | None:
    rows = values.rows if column.field in (VALUE.names or ()) else values.details
    index: Any = (slice(None), *column.index)
    return None if rows is None else rows[column.field][index]


def _as_words(rows: Rows) -> NDArray[np.float32]:
    return np.ascontiguousarray(rows).view(np.float32).reshape(len(rows), -1)


def values_table(batches: Iterable[Values]) -> pa.Table:
    """What was not measured is null, and a column that holds nothing is left out."""
    return pa.concat_tables(map(_table, batches), promote_options="default")


def _table(values: Values) -> pa.Table:
    rows = values.rows
    columns = {
        "start": pa.array(rows["start_us"].copy(), INSTANT),
        "time": pa.array(rows["end_us"].copy(), INSTANT),
        "flag": pa.array(rows["flags"].copy()),
        "channels": pa.repeat(" ".join(values.channels), len(rows)),
    }
    for column in _others(values.channels):
        if (cells := _view(values, column)) is not None and not np.isnan(cells).all():
            columns[column.name] = pa.array(cells.copy(), from_pandas=True)
    words = [_as_words(part).T.copy() for part in (rows, values.details) if part is not None]
    held = [np.asarray(~np.isnan(part).all(axis=1)) for part in words]
    for name, (is_detail, place) in _words(values.channels).items():
        if is_detail < len(words) and held[is_detail][place]:
            columns[name] = pa.array(words[is_detail][place], from_pandas=True)
    return pa.table(columns)


def values_in(table: pa.Table) -> Iterator[Values]:
    """A batch for each stretch of rows with the same channels."""
    names = np.array(table["channels"].to_pylist())
    edges = [0, *(np.flatnonzero(names[1:] != names[:-1]) + 1).tolist(), len(names)]
    for first, stop in pairwise(edges if len(names) else []):
        part = table if stop - first == len(names) else table.slice(first, stop - first)
        yield _values(tuple(str(names[first]).split()), part.column_names, part.select)


def values_of_file(file: pq.ParquetFile) -> list[Values]:
    """As `values_in`, but decoding a few columns at a time: fresh memory for all is slow."""

    def select(names: list[str]) -> pa.Table:
        return file.read(names, use_threads=False)

    layouts = pc.unique(select(["channels"])["channels"]).to_pylist()
    if len(layouts) != 1:
        return list(values_in(file.read(use_threads=False)))
    return [_values(tuple(layouts[0].split()), file.schema.names, select)]


def _values(channels: tuple[str, ...], held: Collection[str], select: _Select) -> Values:
    """`held` names the columns that there are."""
    held, stamps = set(held), select(["start", "time", "flag"])
    by_place: tuple[dict[int, str], ...] = {}, {}
    for name, (is_detail, place) in _words(channels).items():
        if name in held:
            by_place[is_detail][place] = name
    rows = _rows(VALUE, len(stamps), by_place[False], select)
    details = _rows(DETAIL, len(stamps), by_place[True], select)
    values = Values(Interval.TEN_MINUTES, channels, rows, details)
    for column in _others(channels):
        if column.name in held and (cells := _view(values, column)) is not None:
            cells[:] = select([column.name])[0].to_numpy()
    rows["start_us"], rows["end_us"] = starts_us(stamps), starts_us(stamps, "time")
    rows["flags"] = stamps["flag"].to_numpy()
    return values


def _rows(dtype: np.dtype[Any], count: int, names: dict[int, str], select: _Select) -> Rows:
    """Blank but for these columns, which are named by their place in a row of 4-byte words."""
    if not names:
        return blank_rows(dtype, count)
    blank, rows = _as_words(blank_rows(dtype, 1))[0], np.empty(count, dtype)
    target, turned = _as_words(rows), np.empty((_BLOCK_WORDS, count), np.float32)
    for first in range(0, len(blank), _BLOCK_WORDS):
        places = range(first, min(first + _BLOCK_WORDS, len(blank)))
        block = select([names[place] for place in places if place in names])
        for line, place in zip(turned, places, strict=False):
            line[:] = block[names[place]].to_numpy() if place in names else blank[place]
        target[:, first : places.stop] = turned[: len(places)].T
    return rows


def merged_values(old: pa.Table, new: pa.Table) -> pa.Table:
    """A new value replaces those of the same ten minutes, and keeps what only they had."""
    old_ticks, new_ticks = _ticks(old), _ticks(new)
    replaced = np.isin(old_ticks, new_ticks)
    if replaced.any():
        # Ten minutes in which the meter restarted hold several values, which are no pairs.
        single = _occurs_once(old_ticks, new_ticks) & _occurs_once(new_ticks, new_ticks)
        places = pc.index_in(pa.array(new_ticks, mask=~single), pa.array(old_ticks))
        new = _completed(new, old.take(places))
    return pa.concat_tables([old.filter(pa.array(~replaced)), new], promote_options="default")


def _ticks(table: pa.Table) -> NDArray[np.int64]:
    """A meter's values begin with a cycle, and so not exactly when an export of them says."""
    return (starts_us(table) + starts_us(table, "time")) // (2 * _TICK_US)


def _occurs_once(among: NDArray[np.int64], ticks: NDArray[np.int64]) -> NDArray[np.bool_]:
    distinct, counts = np.unique(among, return_counts=True)
    return np.isin(ticks, distinct[counts == 1])


def _completed(new: pa.Table, before: pa.Table) -> pa.Table:
    columns = dict(zip(new.column_names, new.columns, strict=True))
    kept = np.zeros(len(new), np.bool_)
    for name, old in zip(before.column_names, before.columns, strict=True):
        own = columns.get(name)
        if name in _OF_THE_ROW or old.null_count == len(old) or (own and not own.null_count):
            continue
        own = own or pa.nulls(len(new), old.type)
        kept |= np.asarray(pc.and_(pc.is_null(own), pc.is_valid(old)))
        columns[name] = pc.coalesce(own, old)
    old_flags = before["flag"].fill_null(0).to_numpy()
    columns["flag"] = pa.array(new["flag"].to_numpy() | old_flags * kept)
    pairs = zip(new["channels"].to_pylist(), before["channels"].to_pylist(), kept, strict=True)
    columns["channels"] = pa.array([_union(own, old) if both else own for own, old, both in pairs])
    return pa.table(columns)


@functools.cache
def _union(first: str, second: str) -> str:
    return " ".join(sorted({*first.split(), *second.split()}, key=SLOT.__getitem__))
