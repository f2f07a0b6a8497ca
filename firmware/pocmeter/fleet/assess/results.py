"""The tables of results: their columns, their files, and DuckDB on them."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.tables import INSTANT

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_TEXT, _NUMBER, _FLAG, _DAY = pa.string(), pa.float64(), pa.bool_(), pa.date32()
_WEEK = {"point": _TEXT, "week": _DAY}

SCHEMAS: dict[str, pa.Schema] = {
    "points": pa.schema(
        dict.fromkeys(("point", "name", "transformer", "substation"), _TEXT)
        | {"latitude": _NUMBER, "longitude": _NUMBER, "timezone": _TEXT, "simulated": _FLAG}
        | {"first_value": INSTANT, "last_value": INSTANT, "permanent": _FLAG, "pulled": INSTANT}
        | dict.fromkeys(("pull_fault", "fault", "level"), _TEXT)
        | dict.fromkeys(("nominal_v", "agreed_kva", "short_circuit_mva"), _NUMBER)
        | {"site": _TEXT}
    ),
    "quantities": pa.schema(
        _WEEK
        | {"phenomenon": _TEXT, "quantity": _TEXT, "order": pa.int32(), "phase": _TEXT}
        | {"value": _NUMBER, "limit": _NUMBER, "unit": _TEXT, "reserve_pct": _NUMBER}
        | {"provisional": _FLAG, "verdict": _TEXT, "allowance_a": _NUMBER, "used_a": _NUMBER}
        | {"reasons": _TEXT}
    ),
    "days": pa.schema(
        _WEEK
        | {"day": _DAY, "whole": _FLAG, "verdict": _TEXT}
        | {"reserve_pct": _NUMBER, "quantity": _TEXT, "reasons": _TEXT}
    ),
    "events": pa.schema(
        _WEEK
        | {"start": INSTANT, "kind": _TEXT, "duration_s": _NUMBER, "level_pct": _NUMBER}
        | {"phases": _TEXT, "complete": _FLAG, "excluded": _FLAG}
    ),
    "weeks": pa.schema(
        _WEEK
        | {"whole": _FLAG, "completeness_pct": _NUMBER}
        | dict.fromkeys(("verdict", "reasons", "ten_minute_verdict"), _TEXT)
        | {"emission_reserve_pct": _NUMBER, "emission_quantity": _TEXT, "en50160_verdict": _TEXT}
        | {"en50160_reserve_pct": _NUMBER, "en50160_quantity": _TEXT}
        | {"p95_kva": _NUMBER, "max_kva": _NUMBER, "wiring_in_doubt": _FLAG, "fingerprint": _TEXT}
    ),
}
#: `weeks` is written last: its fingerprint says that the others are up to date.
WEEKLY = ("quantities", "days", "events", "weeks")
#: A query for one quantity then skips most of a file.
_ORDER = {
    "quantities": ("phenomenon", "quantity", "point", "week"),
    "days": ("point", "day"),
    "events": ("start", "point", "kind"),
    "weeks": ("point", "week"),
}
_POINTS = "results/points.parquet"


def _file(name: str, month: str) -> str:
    return f"results/{name}/{month}.parquet"


def _files(store: Store, name: str) -> list[str]:
    if name == "points":
        return [_POINTS] if "points" in store.names("results", ".parquet") else []
    return [_file(name, month) for month in store.names(f"results/{name}", ".parquet")]


def read_results(
    store: Store, name: str, columns: list[str] | None = None, where: pc.Expression | None = None
) -> pa.Table:
    empty = SCHEMAS[name].empty_table().select(columns or SCHEMAS[name].names)
    parts = [empty]
    for file in _files(store, name):
        if (part := store.read_table(file, columns if where is None else None)) is not None:
            parts.append(part if where is None else part.filter(where))
    return _joined(parts).select(empty.column_names)


def _joined(parts: list[pa.Table]) -> pa.Table:
    """A column that an earlier pocmeter did not write is null."""
    return pa.concat_tables(parts, promote_options="default")


def write_results(store: Store, name: str, table: pa.Table) -> None:
    """Replaces the points, or the months of which `table` has rows."""
    table = table.select(SCHEMAS[name].names).cast(SCHEMAS[name])
    if name == "points":
        _write(store, _POINTS, table, store.read_table(_POINTS))
        return
    months = _months(table)
    for month in pc.unique(months).to_pylist():
        _write(store, _file(name, month), _sorted(name, table.filter(pc.equal(months, month))))


def replace_weeks(
    store: Store, weeks: Iterable[tuple[str, date]], new: Mapping[str, list[pa.Table]]
) -> None:
    """Takes these weeks of these points out of every table, and puts the `new` rows in."""
    by_month: dict[str, list[str]] = {}
    for point, week in weeks:
        by_month.setdefault(f"{week:%Y-%m}", []).append(f"{week}{point}")
    for name in WEEKLY:
        added = pa.concat_tables([SCHEMAS[name].empty_table(), *new.get(name, ())])
        months = _months(added)
        for month, keys in by_month.items():
            stored, parts = store.read_table(_file(name, month)), []
            if stored is not None:
                own = pc.binary_join_element_wise(stored["week"].cast(_TEXT), stored["point"], "")
                parts.append(stored.filter(pc.invert(pc.is_in(own, pa.array(keys)))))
            table = _joined([added.filter(pc.equal(months, month)), *parts])
            if len(table) or stored is not None:
                _write(store, _file(name, month), _sorted(name, table), stored)


def _months(table: pa.Table) -> pa.ChunkedArray:
    return pc.utf8_slice_codeunits(table["week"].cast(_TEXT), 0, 7)


def _sorted(name: str, table: pa.Table) -> pa.Table:
    return table.sort_by([(column, "ascending") for column in _ORDER[name]])


def _write(store: Store, file: str, table: pa.Table, stored: pa.Table | None = None) -> None:
    if stored is None or not table.equals(stored):
        store.write_table(file, table)


def connect(store: Store) -> "DuckDBPyConnection":
    """With a view of each table, as its files are now. DuckDB never fetches an extension."""
    import duckdb
    import pyarrow.dataset

    settings = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    connection = duckdb.connect(config={**settings})
    # A page asks several times, and a file's footer takes as long as the rows that are wanted.
    connection.execute("SET parquet_metadata_cache = true")
    for name, schema in SCHEMAS.items():
        paths = [store.path(file) for file in _files(store, name)]
        if paths and not store.bucket and set(store.root).isdisjoint("*?["):
            connection.read_parquet(paths, hive_partitioning=False).create_view(name)
        else:
            dataset = pyarrow.dataset.dataset(paths, schema, "parquet", store.filesystem)
            connection.from_arrow(dataset).create_view(name)
    return connection
