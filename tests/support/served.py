"""Meters for tests of what they serve: a real one in a thread, and one that only holds a state."""

import contextlib
import threading
from datetime import UTC, datetime, timedelta
from unittest import mock

from pocmeter.live.snapshot import Snapshot
from pocmeter.measure.simulated import simulated_values
from pocmeter.records.base import from_us
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.supervisor import Supervisor
from pocmeter_drivers.simulator import Network, Scenario, SimulatedSource
from support.waiting import wait_until

NOON = datetime(2025, 3, 25, 11, tzinfo=UTC)


def three_second_values(site, loads, wiring, start=NOON, **more):
    network = Network(site.grid.phase_voltage_v, three_wire=site.grid.wiring != "four_wire")
    scenario = Scenario(network, loads=tuple(loads), wiring=wiring, **more)
    # The simulator's stock of noise is sized for a week, and drawing it would be most of the work.
    with mock.patch("pocmeter_drivers.simulator.phasors._NOISE_ROWS", 16):
        return next(simulated_values(scenario, site, start, start + timedelta(seconds=9)))


class StillMeter:
    """Shows the snapshot that it is given, and remembers what it is asked."""

    def __init__(self, **state):
        self.state, self.report_origins, self.alarms = Snapshot(**state), [], {}

    def snapshot(self):
        return self.state

    def request_report(self, origin):
        self.report_origins.append(origin)

    def set_alarm(self, part, message):
        self.alarms[part] = message


@contextlib.contextmanager
def running_meter(folder, scenario, speed):
    """Its site file is folder/site.toml, which need not exist. Its time begins at NOON."""

    def open_source(_site, log_end_us):
        return SimulatedSource(scenario, from_us(log_end_us) if log_end_us else NOON, 6400)

    options = Options(
        folder / "site.toml", folder / "data", open_source, "simulator", speed, "off", "127.0.0.1:0"
    )
    meter = Supervisor(options)
    thread = threading.Thread(target=meter.run)
    thread.start()
    try:
        host, port = wait_until(lambda: meter.services and meter.services.web_address)
        meter.url, meter.pin = (
            f"http://{host}:{port}",
            (folder / "data/web.pin").read_text().strip(),
        )
        yield meter
    finally:
        meter.stop("the test ended")
        thread.join()
