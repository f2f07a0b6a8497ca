"""Measures the CPU time of the simulator on the demo's site."""

import time
from collections import deque
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from pocmeter.measure.simulated import simulated_records, simulated_values
from pocmeter.site import parse_site
from pocmeter_drivers.simulator import DEMO_SITE, SimulatedSource, demo_scenario

SITE = parse_site(DEMO_SITE)
START = datetime(2025, 3, 3, tzinfo=UTC)
RATE = 12_800


def cpu_s(work: Iterable[object]) -> float:
    began = time.process_time()
    deque(work, maxlen=0)
    return time.process_time() - began


def main() -> None:
    scenario, week = demo_scenario(), (START, START + timedelta(days=7))
    print(f"A week of values: {cpu_s(simulated_values(scenario, SITE, *week)):.1f} s")
    print(f"A week of all records: {cpu_s(simulated_records(scenario, SITE, *week)):.1f} s")
    hour_s = cpu_s(SimulatedSource(scenario, START, RATE, duration_s=3600).blocks())
    print(f"Samples at {RATE} S/s: {3600 / hour_s:.0f} times real time")


if __name__ == "__main__":
    main()
