"""Times the answers of `fleet view` on synthetic results: `python tools/benchmark_fleet_view.py`.

Each time is the median of three requests over loopback, from asking to the last byte. The CPU time
is that of all threads of the server and the client together.
"""

import argparse
import statistics
import tempfile
import time
import urllib.request
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pocmeter.evaluate.disturbances.result import DisturbanceKind
from pocmeter.fleet.assess.results import SCHEMAS, write_results
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.view.service import FleetService
from pocmeter.site import Site

_ROUTES = (
    "overview",
    "weeks",
    "weeks?quantity=h5",
    "trends",
    "transformers",
    "dips",
    "point?point=P0017",
    "point?point=P0017&quantity=h5",
    "point/week?point=P0017&week={week}",
)
_PER_TRANSFORMER = 10
_SUPPLY = ("flicker", "frequency", "thd", "unbalance", "voltage")
#: The rows that `fleet assess` writes for a week under D-A-CH-CZ, in the order of its files.
_QUANTITIES = sorted(
    [("emission", f"h{order}", order) for order in range(2, 41)]
    + [("en50160", f"h{order}", order) for order in range(2, 26)]
    + [("en50160", name, None) for name in _SUPPLY]
    + [("disturbances", str(kind), None) for kind in DisturbanceKind]
)


def _table(name: str, /, **columns: Any) -> pa.Table:
    count, schema = len(columns["point"]), SCHEMAS[name]

    def column(field: pa.Field) -> pa.Array:
        given = columns.get(field.name)
        if isinstance(given, list | np.ndarray | pa.Array):
            return pa.array(given).cast(field.type)
        return pa.repeat(pa.scalar(given, field.type), count)

    return pa.table([column(field) for field in schema], schema=schema)


def _write(store: Store, name: str, /, **columns: Any) -> None:
    write_results(store, name, _table(name, **columns))


def _quantities(point: pa.Array, week: np.ndarray, reserve: np.ndarray) -> pa.Table:
    """Of rows in order of point and week, so that the table needs no sorting."""
    parts = []
    for place, (phenomenon, quantity, order) in enumerate(_QUANTITIES):
        own = 100 - (100 - reserve) * (1 if quantity == "h5" else 0.2 + place / 100)
        used = np.maximum(10 - own / 10, 0)
        named = {"phenomenon": phenomenon, "quantity": quantity, "order": order, "phase": "L1"}
        figures = {"value": used, "limit": 10.0, "unit": "A", "reserve_pct": own}
        figures |= {"allowance_a": 10.0, "used_a": used} if phenomenon == "emission" else {}
        rest = {"provisional": False, "verdict": "complies"}
        parts.append(_table("quantities", point=point, week=week, **named, **figures, **rest))
    return pa.concat_tables(parts)


def _write_points(store: Store, ids: pa.Array, chance: np.random.Generator) -> None:
    grid = {"level": "LV", "nominal_v": 400, "short_circuit_mva": 13, "agreed_kva": 60}
    site = Site.model_validate({"site": {"name": "P", "timezone": "UTC"}, "grid": grid})
    _write(
        store,
        "points",
        point=ids,
        name=ids,
        transformer=[f"T{number // _PER_TRANSFORMER}" for number in range(len(ids))],
        latitude=chance.uniform(46, 48, len(ids)),
        longitude=chance.uniform(6, 10, len(ids)),
        timezone="UTC",
        simulated=True,
        permanent=True,
        last_value=time.time_ns() // 1000,
        site=site.model_dump_json(exclude_unset=True),
        **grid,
    )


def _last_week() -> date:
    return date.today() - timedelta(date.today().weekday() + 7)


def synthesise(store: Store, points: int, years: int) -> None:
    """A month at a time. Each week has one dip that twenty points see."""
    chance = np.random.default_rng(1)
    ids = pa.array([f"P{number:04}" for number in range(points)])
    _write_points(store, ids, chance)
    level, slope = chance.uniform(20, 90, points), chance.normal(-2, 3, points)
    weeks = [_last_week() - timedelta(weeks=back) for back in range(round(years * 52.18))]
    for month in sorted({(week.year, week.month) for week in weeks}):
        own = np.array([w for w in weeks if (w.year, w.month) == month], "datetime64[D]")
        number, week = np.repeat(np.arange(points), len(own)), np.tile(own[::-1], points)
        age = (week - np.datetime64(weeks[-1])).astype(float) / 365.25
        reserve = level[number] + slope[number] * age + chance.normal(0, 3, len(week))
        _write(
            store,
            "weeks",
            point=ids.take(number),
            week=week,
            whole=True,
            completeness_pct=chance.uniform(95, 100, len(week)),
            **dict.fromkeys(("verdict", "ten_minute_verdict", "en50160_verdict"), "complies"),
            emission_reserve_pct=reserve,
            emission_quantity="h5",
            en50160_reserve_pct=reserve / 2 + 30,
            en50160_quantity="thd",
            wiring_in_doubt=False,
        )
        file = f"results/quantities/{month[0]}-{month[1]:02}.parquet"
        store.write_table(file, _quantities(ids.take(number), week, reserve))
        seen = np.flatnonzero(number < 20)
        _write(
            store,
            "events",
            point=ids.take(number[seen]),
            week=week[seen],
            start=week[seen].astype("datetime64[us]"),
            kind="dip",
            level_pct=chance.uniform(30, 90, len(seen)),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=5000)
    parser.add_argument("--years", type=int, default=5)
    parser.add_argument("--store", type=Path, help="keeps the results here, and uses them again")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="pocmeter-") as scratch:
        folder = asked.store or Path(scratch) / "store"
        is_new, store = not folder.exists(), Store.at(folder, create=True)
        if is_new:
            synthesise(store, asked.points, asked.years)
        service = FleetService(store, Path(scratch), "127.0.0.1:0")
        service.start()
        client = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        client.addheaders = [("X-Pin", service.pin)]
        rows = sum(pq.read_metadata(file).num_rows for file in folder.glob("results/quantities/*"))
        print(
            f"{rows / 1e6:.0f} million rows of quantities, {len(_QUANTITIES)} for each point-week."
        )
        for route in (route.format(week=_last_week()) for route in _ROUTES):
            times = []
            for _ in range(3):
                wall, cpu = time.perf_counter(), time.process_time()
                size = len(client.open(f"{service.url}api/fleet/{route}").read())
                times.append((time.perf_counter() - wall, time.process_time() - cpu))
            wall, cpu = map(statistics.median, zip(*times, strict=True))
            print(
                f"{route[:30]:30} {wall:5.2f} s  {cpu:5.2f} CPU-s  {size / 1000:6.0f} kB",
                flush=True,
            )
        service.stop()


if __name__ == "__main__":
    main()
