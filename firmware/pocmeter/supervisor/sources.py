"""The two sources that need no file."""

import time

from pocmeter.records.base import from_us
from pocmeter.site import Site
from pocmeter_drivers.source import SampleSource


def converter(site: Site, _log_end_us: int | None) -> SampleSource:
    from pocmeter.supervisor.acquisition import open_adc

    return open_adc(site)


def simulator(_site: Site, log_end_us: int | None) -> SampleSource:
    """The demo's site. It starts now, but never within what is logged."""
    from pocmeter_drivers.simulator import SimulatedSource, demo_scenario

    start_us = max(time.time_ns() // 1000, log_end_us or 0)
    return SimulatedSource(demo_scenario(), from_us(start_us))
