"""Measures the assessment without the report's drawing: time, memory, and the error of P²."""

import argparse
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.assess import assess
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.measure.simulated import simulated_values
from pocmeter.measure.tracking import MOST_VALUES_A_DAY, DayTracker, Tracker
from pocmeter.records.values import SLOT, Interval, Values
from pocmeter.rules import limits_for
from pocmeter.site import parse_site
from pocmeter_drivers.simulator import DEMO_SITE, Load, Scenario, World, demo_scenario, loads
from pocmeter_drivers.simulator.scenario import microseconds

SITE = parse_site(DEMO_SITE)
START = datetime(2022, 4, 4, tzinfo=SITE.site.zone).astimezone(UTC)
CORRECTED = SITE.model_validate(
    SITE.model_dump(mode="json", exclude_unset=True)
    | {
        "sensors": {"current_ratio": 2},
        "corrections": {"swapped": {"I1": "I2", "I2": "I1"}, "reversed": ["I3"]},
    }
)
SEEDS, DAY = 10, 28800


def record(folder: Path, weeks: int) -> None:
    end = START + timedelta(weeks=weeks)
    with LogWriter(folder, SITE, origin="simulator", simulated=True) as writer:
        for values in simulated_values(demo_scenario(), SITE, START, end):
            writer.append(values)


def assessment_cost(folder: Path, corrected: bool) -> str:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    assess(open_campaign(folder), CORRECTED if corrected else None)
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return f"{wall_s:.1f} s, {cpu_s:.1f} s of CPU, {peak_mb:.0f} MB"


def live_cost_us(folder: Path) -> float:
    tracker, cpu_s, count = DayTracker(SITE), 0.0, 0
    end_us = microseconds(START + timedelta(1))
    for batch in open_campaign(folder).values(Interval.THREE_SECONDS, end_us=end_us):
        singles = [replace(batch, rows=batch.rows[n : n + 1]) for n in range(len(batch.rows))]
        began_s = time.process_time()
        for single in singles:
            tracker.add(single)
        cpu_s, count = cpu_s + time.process_time() - began_s, count + len(singles)
    return 1e6 * cpu_s / count


def load_days(load: Load) -> NDArray[np.float64]:
    """The 5th harmonic current of a day, one column per seed."""
    times_us = microseconds(START) + 3_000_000 * np.arange(DAY)
    worlds = (World(Scenario(loads=(load,), seed=seed)) for seed in range(SEEDS))
    hours = np.split(times_us, 24)
    days = [np.concatenate([abs(w.state(hour).current[:, 0, 5]) for hour in hours]) for w in worlds]
    return np.stack(days, axis=1)


def sample_days() -> Iterator[tuple[str, NDArray[np.float64]]]:
    steady = np.random.default_rng(0).normal(10, 0.5, (DAY, SEEDS))
    yield "steady", steady
    yield "office", load_days(loads.office(100))
    yield "PV", load_days(loads.pv(100))
    yield "fast charger", load_days(loads.fast_charger(100))
    for minutes, begins in ((24, 23 * 60), (9, 30)):
        burst = steady.copy()
        burst[20 * begins : 20 * (begins + minutes)] *= 10
        yield f"{minutes} min of 10× load at {begins // 60:02}:{begins % 60:02}", burst


def p2_errors_pct(days: NDArray[np.float64]) -> NDArray[np.float64]:
    tracker = Tracker(SITE, limits_for(SITE).daily, MOST_VALUES_A_DAY)
    values = Values.blank(Interval.THREE_SECONDS, ("I1",), DAY)
    values.rows["magnitude"][:, SLOT["I1"], 2 : 2 + SEEDS] = days
    tracker.add(values, np.ones(DAY, bool))
    ranks = tracker.table()[0, 0, 2 : 2 + SEEDS]
    return np.asarray(100 * (ranks["p2"] / ranks["exact"] - 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=1, help="each takes 0.4 GB of scratch space")
    parser.add_argument("--p2", action="store_true", help="compare P² with the exact percentile")
    options = parser.parse_args()
    if options.p2:
        for name, days in sample_days():
            errors = p2_errors_pct(days)
            print(f"{name}: median {np.median(errors):+.1f} %, worst {max(errors, key=abs):+.1f} %")
        return
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh,
    ):
        folder = Path(scratch)
        fresh.submit(record, folder, options.weeks).result()
        for name, corrected in (("as logged", False), ("with corrections", True)):
            cost = fresh.submit(assessment_cost, folder, corrected).result()
            print(f"{options.weeks} week(s), {name}: {cost}")
        print(f"live: {live_cost_us(folder):.1f} µs per 3-s value")


if __name__ == "__main__":
    main()
