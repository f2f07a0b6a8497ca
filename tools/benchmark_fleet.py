"""What `fleet assess` costs, for points of 13 weeks with all orders and angles of 7 channels.

    python tools/benchmark_fleet.py 20 200

Times are processor times, of this process and its workers together. Each point is a copy of one
simulated point: the work does not depend on the values, and making them takes longer than
judging them.
"""

import argparse
import multiprocessing
import os
import resource
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.parquet as pq

from pocmeter.fleet.assess.results import WEEKLY, read_results
from pocmeter.fleet.assess.running import assess_fleet
from pocmeter.fleet.store.adding import add_values
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import Point, read_point, write_point
from pocmeter.live.processes import tune_process
from pocmeter.records.base import to_us
from pocmeter.records.values import ORDERS, SLOT, Interval, Values
from pocmeter.site import Site

WEEKS = 13
START = datetime(2025, 4, 7, tzinfo=ZoneInfo("Europe/Zurich"))
SITE = Site.model_validate(
    {
        "site": {"name": "Benchmark", "timezone": "Europe/Zurich"},
        "grid": {"level": "LV", "frequency_hz": 50, "nominal_v": 400, "agreed_kva": 277}
        | {"short_circuit_mva": 24.5, "x_over_r": 1.2, "at_busbar": True},
        "assessment": {"current_threshold_a": 0.05, "voltage_threshold_v": 0.053},
    }
)


def simulated(first_week: int, weeks: int) -> Values:
    channels, count = ("U1", "U2", "U3", "I1", "I2", "I3", "IN"), 1008 * weeks
    values, random = Values.blank(Interval.TEN_MINUTES, channels, count), np.random.default_rng(1)
    rows, orders = values.rows, np.arange(ORDERS)
    rows["start_us"] = to_us(START + timedelta(weeks=first_week)) + 600_000_000 * np.arange(count)
    rows["end_us"], rows["frequency_hz"] = rows["start_us"] + 600_000_000, 50
    for name in channels:
        slot, is_voltage = SLOT[name], name[0] == "U"
        sizes = random.uniform(0.5, 1, (count, ORDERS)) * (2 if is_voltage else 9) / (orders + 1)
        fundamental = 230 if is_voltage else 1 if name == "IN" else 250
        sizes[:, 1] = fundamental * random.normal(1, 0.005, count)
        angles = random.normal(0, 20, (count, ORDERS))
        angles[:, 1] = angles[:, 1] / 100 - (0 if is_voltage else 20)
        rows["magnitude"][:, slot], rows["rms"][:, slot] = sizes, np.linalg.norm(sizes, axis=1)
        rows["angle_deg"][:, slot] = (angles - 120 * (slot % 4) * orders + 180) % 360 - 180
        rows["prevailing"][:, slot] = random.uniform(0.9, 1, (count, ORDERS))
    return values


def cpu_s() -> float:
    return sum(os.times()[:4])


def add(root: Path, first_week: int, weeks: int) -> float:
    values, began_s = simulated(first_week, weeks), cpu_s()
    add_values(Store.at(root, create=True), Point(id="0"), SITE, values)
    return cpu_s() - began_s


def copied(model: Path, root: Path, points: int) -> Store:
    store, state = Store.at(root, create=True), read_point(Store.at(model), "0")
    for number in range(points):
        shutil.copytree(
            model / "values/point=0", root / f"values/point={number}", copy_function=os.link
        )
        write_point(store, state.model_copy(update={"point": Point(id=str(number))}))
    return store


def plain_reading_s(model: Path) -> float:
    """For each point-week: pyarrow reads the files, and numpy takes each column's percentile."""
    began_s = time.process_time()
    for file in sorted(model.glob("values/*/*.parquet")):
        table = pq.read_table(file, partitioning=None, use_threads=False)
        cells = np.array([column.to_numpy() for column in table.columns if column.type == "float"])
        for first in range(0, len(table), 1008):
            np.percentile(cells[:, first : first + 1008], 95, axis=1)
    return (time.process_time() - began_s) / WEEKS


def timed_assessment(root: Path, workers: int) -> tuple[int, float, float]:
    """The weeks assessed, the time, and the largest worker's megabytes."""
    tune_process()
    began_s = cpu_s()
    outcome = assess_fleet(Store.at(root), workers)
    assert not outcome.faults, outcome.faults
    largest_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return outcome.assessed, cpu_s() - began_s, largest_mb


def apart(work, *arguments):
    """In a new process, whose workers inherit no memory figure from this one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", type=int, nargs="*", default=[20, 200])
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "model")
        added_s = apart(add, model, 0, WEEKS) / WEEKS
        size_mb = sum(f.stat().st_size for f in model.rglob("*.parquet")) / 1e6 / WEEKS
        print(f"A point-week takes {size_mb:.1f} MB, and {added_s:.2f} s to log and add.")
        for points in parser.parse_args().points:
            root = Path(scratch, str(points))
            store = copied(model, root, points)
            before_s = [plain_reading_s(model) for _ in range(3)]
            weeks, spent_s, largest_mb = apart(timed_assessment, root, 2)
            plain_s = float(np.median(before_s + [plain_reading_s(model) for _ in range(2)]))
            each_s, rows = spent_s / weeks, sum(len(read_results(store, one)) for one in WEEKLY)
            results_kb = sum(f.stat().st_size for f in root.glob("results/*/*")) / 1e3
            print(
                f"{points} points: {spent_s:.1f} s, or {1e3 * each_s:.0f} ms for each point-week, "
                f"{each_s / plain_s:.1f} times plain reading ({1e3 * plain_s:.0f} ms). "
                f"Largest worker: {largest_mb:.0f} MB. Results for each point-week: "
                f"{rows / weeks:.0f} rows, {results_kb / weeks:.2f} kB."
            )
            weeks, spent_s, _ = apart(timed_assessment, root, 1)
            print(f"  Nothing new: {weeks} weeks assessed in {spent_s:.2f} s.")
            apart(add, root, WEEKS, 1)
            weeks, spent_s, _ = apart(timed_assessment, root, 1)
            print(f"  One more week: {weeks} assessed in {spent_s:.2f} s.", flush=True)


if __name__ == "__main__":
    main()
