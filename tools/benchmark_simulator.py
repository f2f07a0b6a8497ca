"""Measures the CPU time of the simulator on the demo's site, and the step detector's cost."""

import time
from collections import deque
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from pocmeter._core import ffi, lib
from pocmeter.measure.meter import Meter
from pocmeter.measure.simulated import simulated_records, simulated_values
from pocmeter.site import parse_site
from pocmeter_drivers.simulator import DEMO_SITE, Noise, Scenario, SimulatedSource, demo_scenario

SITE = parse_site(DEMO_SITE)
START = datetime(2025, 3, 3, tzinfo=UTC)
RATE = 12_800


def cpu_s(work: Iterable[object]) -> float:
    began = time.process_time()
    deque(work, maxlen=0)
    return time.process_time() - began


def detector_us() -> float:
    """What a quiet window costs more with the detector, by the fastest of many short runs."""
    block = SimulatedSource(Scenario(noise=Noise(0.002, 0.002)), START, 6400).samples(0, 19_200)
    watched, bare = Meter(SITE, 6400, START), Meter(SITE, 6400, START)
    lib.pm_meter_watch_steps(bare._handle, ffi.NULL)
    runs = [[cpu_s(map(meter.feed, [block])) for meter in (watched, bare)] for _ in range(2000)]
    with_s, without_s = map(min, zip(*runs, strict=True))
    return (with_s - without_s) / 15 * 1e6


def main() -> None:
    scenario, week = demo_scenario(), (START, START + timedelta(days=7))
    print(f"A week of values: {cpu_s(simulated_values(scenario, SITE, *week)):.1f} s")
    print(f"A week of all records: {cpu_s(simulated_records(scenario, SITE, *week)):.1f} s")
    hour_s = cpu_s(SimulatedSource(scenario, START, RATE, duration_s=3600).blocks())
    print(f"Samples at {RATE} S/s: {3600 / hour_s:.0f} times real time")
    print(f"Step detector: {detector_us():.1f} µs per quiet window")


if __name__ == "__main__":
    main()
