"""The log's records as tables. Each row's `start` decides its day and month."""

import dataclasses
import functools
import importlib
import pkgutil
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pocmeter import records
from pocmeter.log.frames import Entry
from pocmeter.log.record_codec import R, decode_record, encode_record
from pocmeter.records.base import Record
from pocmeter.records.layout import Rows
from pocmeter.records.percentiles import INDICES, RANK, DayPercentiles, Fate
from pocmeter.records.supply import Event, Frequency
from pocmeter.records.values import ORDERS, PHASES, Values

INSTANT = pa.timestamp("us", "UTC")
VALUES, FREQUENCY, EVENTS, PERCENTILES = "values", "frequency", "events", "percentiles"
SUMMARIES = "summaries"
#: A day has one row for each topic. `key` is a digest of all on which `packed` depends.
SUMMARY = pa.schema(
    {"start": INSTANT, "topic": pa.string(), "key": pa.string(), "packed": pa.binary()}
)

_EVENTS = pa.schema(
    {"start": INSTANT, "kind": pa.string()}
    | dict.fromkeys(("duration_s", "level_v", "declared_v"), pa.float64())
    | {"phases": pa.int32(), "complete": pa.bool_()}
    | dict.fromkeys(("change_max_v", "change_steady_v"), pa.float64())
)
_FREQUENCY = np.dtype([("end_us", "i8"), ("hz", "f8"), ("flags", "i8")])
_SHAPE = (len(INDICES), len(PHASES), ORDERS)
_OF_THE_DAY = ("day", "values", "dropped", "first_value_after_s")


@functools.cache
def packed_kinds() -> list[type[Record]]:
    """The records that only pocmeter reads. Each has a table named by its `KIND`."""
    for module in pkgutil.iter_modules(records.__path__):
        importlib.import_module(f"{records.__name__}.{module.name}")
    own = (cls for cls in _descendants(Record) if cls.__module__.startswith(records.__name__))
    in_columns = (Values, Frequency, Event, DayPercentiles)
    return [cls for cls in own if "KIND" in vars(cls) and cls not in in_columns]


def _descendants(cls: type[Record]) -> Iterator[type[Record]]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)


def starts_us(table: pa.Table, column: str = "start") -> NDArray[np.int64]:
    return np.asarray(table[column].cast(pa.int64()).to_numpy())


def between(table: pa.Table, start_us: int, end_us: int) -> pa.Table:
    """Of a table that is in order of time."""
    first, stop = np.searchsorted(starts_us(table), [start_us, end_us]).tolist()
    return table.slice(first, stop - first)


def frequency_table(rows: Rows) -> pa.Table:
    return pa.table(
        {
            "start": pa.array(rows["end_us"] - Frequency.LENGTH_US, INSTANT),
            "hz": pa.array(rows["hz"].copy(), from_pandas=True),
            "flags": rows["flags"].copy(),
        }
    )


def frequencies_in(tables: Iterable[pa.Table]) -> Rows:
    parts = [np.empty(0, _FREQUENCY)]
    for table in tables:
        rows = np.empty(len(table), _FREQUENCY)
        rows["end_us"] = starts_us(table) + Frequency.LENGTH_US
        rows["hz"], rows["flags"] = table["hz"].to_numpy(), table["flags"].to_numpy()
        parts.append(rows)
    return np.concatenate(parts)


def events_table(events: Iterable[Event]) -> pa.Table:
    rows = [dataclasses.asdict(event) | {"start": event.start_us} for event in events]
    return pa.Table.from_pylist(rows, _EVENTS)


def events_in(table: pa.Table) -> Iterator[Event]:
    rows = table.select(_EVENTS.names[1:]).to_pylist()
    for start_us, row in zip(starts_us(table).tolist(), rows, strict=True):
        yield Event(start_us=start_us, **row)


def packed_table(kept: Sequence[Record]) -> pa.Table:
    return pa.table(
        {
            "start": pa.array([record.filed_us for record in kept], INSTANT),
            "packed": pa.array([encode_record(one).payload for one in kept], pa.binary()),
        }
    )


def packed_in(table: pa.Table, cls: type[R]) -> Iterator[R]:
    decoded = (decode_record(cls, Entry(0, 0, one)) for one in table["packed"].to_pylist())
    return (record for record in decoded if record is not None)


def percentiles_table(day: DayPercentiles, site_key: str) -> pa.Table:
    index, phase, order = np.indices(_SHAPE).reshape(3, -1)
    ranks, count = day.table.ravel(), len(order)
    least = np.full(count, np.nan, np.float32) if day.least is None else day.least.ravel()
    columns: dict[str, Any] = {
        "start": pa.array(np.full(count, day.start_us), INSTANT),
        "index": np.array(INDICES)[index],
        "phase": np.array(PHASES)[phase],
        "order": order.astype(np.int32),
        **{name: pa.array(ranks[name].copy(), from_pandas=True) for name in ("exact", "p2")},
        "least": pa.array(least, from_pandas=True),
        "count": ranks["count"].copy(),
        **{fate.name.lower(): ranks["fates"][:, fate].copy() for fate in Fate},
        **{name: pa.repeat(getattr(day, name), count) for name in _OF_THE_DAY},
        "without_current": pa.repeat(" ".join(day.without_current), count),
        "site": pa.repeat(site_key, count),
    }
    return pa.table(columns)


def percentiles_in(table: pa.Table) -> Iterator[tuple[DayPercentiles, str]]:
    """Each day, with the key of the parameters under which its values were ranked."""
    times_us = starts_us(table)
    for first, stop in pairwise(range(0, len(table) + 1, int(np.prod(_SHAPE)))):
        rows, ranks = table.slice(first, stop - first), np.zeros(stop - first, RANK)
        for name in ("exact", "p2", "count"):
            ranks[name] = rows[name].to_numpy()
        for fate in Fate:
            ranks["fates"][:, fate] = rows[fate.name.lower()].to_numpy()
        day = DayPercentiles(
            start_us=int(times_us[first]),
            table=ranks.reshape(_SHAPE),
            least=rows["least"].to_numpy().reshape(_SHAPE),
            without_current=tuple(rows["without_current"][0].as_py().split()),
            **{name: rows[name][0].as_py() for name in _OF_THE_DAY},
        )
        yield day, rows["site"][0].as_py()


def merged_records(name: str, old: pa.Table, new: pa.Table) -> pa.Table:
    """A new record replaces the same one. Of two versions of a day, the fuller one stays."""
    if name == PERCENTILES:
        stored = {day.start_us: (day.values, key) for day, key in percentiles_in(old)}
        poorer = [
            day.start_us
            for day, key in percentiles_in(new)
            if (before := stored.get(day.start_us)) and before[0] > day.values and before[1] == key
        ]
        new = new.filter(pa.array(~np.isin(starts_us(new), poorer)))
    if name not in (PERCENTILES, FREQUENCY):
        identity = {EVENTS: "kind", SUMMARIES: "topic"}.get(name, "packed")
        again = set(_keys(new, identity))
        replaced = np.array([key in again for key in _keys(old, identity)], np.bool_)
    else:
        replaced = np.isin(starts_us(old), starts_us(new))
    return pa.concat_tables([old.filter(pa.array(~replaced)), new], promote_options="permissive")


def _keys(table: pa.Table, column: str) -> Iterator[tuple[int, Any]]:
    return zip(starts_us(table).tolist(), table[column].to_pylist(), strict=True)
