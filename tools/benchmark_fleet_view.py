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
    "point?point=P17",
)
_PER_TRANSFORMER = 10


def _write(store: Store, name: str, /, **columns: Any) -> None:
    count, schema = len(columns["point"]), SCHEMAS[name]

    def column(field: pa.Field) -> pa.Array:
        given = columns.get(field.name)
        if isinstance(given, list | np.ndarray | pa.Array):
            return pa.array(given).cast(field.type)
        return pa.repeat(pa.scalar(given, field.type), count)

    write_results(store, name, pa.table([column(field) for field in schema], schema=schema))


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


def synthesise(store: Store, points: int, years: int, orders: int) -> None:
    """A month at a time. Each week has one dip that twenty points see."""
    chance = np.random.default_rng(1)
    ids = pa.array([f"P{number}" for number in range(points)])
    _write_points(store, ids, chance)
    level, slope = chance.uniform(20, 90, points), chance.normal(-2, 3, points)
    weeks = [date.today() - timedelta(weeks=back + 1) for back in range(round(years * 52.18))]
    for month in sorted({(week.year, week.month) for week in weeks}):
        own = np.array([w for w in weeks if (w.year, w.month) == month], "datetime64[D]")
        number, week = np.tile(np.arange(points), len(own)), np.repeat(own, points)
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
        row, order = np.divmod(np.arange(len(week) * orders), orders)
        _write(
            store,
            "quantities",
            point=ids.take(number[row]),
            week=week[row],
            phenomenon="emission",
            quantity=pa.array([f"h{h + 2}" for h in range(orders)]).take(order),
            order=order + 2,
            reserve_pct=reserve[row],
            provisional=False,
            allowance_a=10.0,
            used_a=np.maximum(10 - reserve[row] / 10, 0),
        )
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
    parser.add_argument("--orders", type=int, default=4, help="rows of `quantities` a week")
    parser.add_argument("--store", type=Path, help="keeps the results here, and uses them again")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="pocmeter-") as scratch:
        folder = asked.store or Path(scratch) / "store"
        is_new, store = not folder.exists(), Store.at(folder, create=True)
        if is_new:
            synthesise(store, asked.points, asked.years, asked.orders)
        service = FleetService(store, Path(scratch), "127.0.0.1:0")
        service.start()
        client = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        client.addheaders = [("X-Pin", service.pin)]
        for route in _ROUTES:
            times = []
            for _ in range(3):
                wall, cpu = time.perf_counter(), time.process_time()
                size = len(client.open(f"{service.url}api/fleet/{route}").read())
                times.append((time.perf_counter() - wall, time.process_time() - cpu))
            wall, cpu = map(statistics.median, zip(*times, strict=True))
            print(f"{route:20} {wall:5.2f} s  {cpu:5.2f} CPU-s  {size / 1000:6.0f} kB", flush=True)
        service.stop()


if __name__ == "__main__":
    main()
