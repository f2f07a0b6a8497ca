"""A meter's published state, made from simulated values, for tests of what serves it."""

import time
from datetime import UTC, datetime, timedelta

from pocmeter.measure.simulated import simulated_values
from pocmeter_drivers.simulator import Network, Scenario

NOON = datetime(2025, 3, 25, 11, tzinfo=UTC)


def three_second_values(site, loads, wiring, start=NOON, **more):
    network = Network(site.grid.phase_voltage_v, three_wire=site.grid.wiring != "four_wire")
    scenario = Scenario(network, loads=tuple(loads), wiring=wiring, **more)
    return next(simulated_values(scenario, site, start, start + timedelta(seconds=9)))


def until(condition, deadline_s=90):
    """Waits for a true result, and returns it."""
    end = time.monotonic() + deadline_s
    while not (result := condition()):
        assert time.monotonic() < end, "the condition never came true"
        time.sleep(0.05)
    return result
