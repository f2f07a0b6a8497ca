"""How a meter is to be run, and the two sources that need no file."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pocmeter.log.card import Card
from pocmeter.log.header import Origin
from pocmeter.records.base import from_us
from pocmeter.site import Site
from pocmeter_drivers.source import SampleSource

#: Gets the site and the end of the campaign's log, which is None for a new campaign.
Opener = Callable[[Site, int | None], SampleSource]


@dataclass(frozen=True)
class Options:
    #: It need not exist yet: the web page's form can write it.
    site_path: Path
    data: Path
    open_source: Opener
    origin: Origin
    #: In multiples of real time, for a source that does not set its own pace.
    speed: float = math.inf
    #: "HOST:PORT" or "off", in place of the site file's.
    modbus: str | None = None
    web: str | None = None
    #: Whether a converter that cannot be opened at the start is waited for.
    unattended: bool = False
    #: Tells a recording from all others, so that it is never logged twice.
    fingerprint: str = ""
    card: Card = field(default_factory=Card)

    @property
    def can_wait(self) -> bool:
        """A replay waits for the core and the card. A source in real time never does."""
        return self.origin == "replay" or (self.origin == "simulator" and self.speed != 1)


def open_converter(site: Site, _log_end_us: int | None) -> SampleSource:
    from pocmeter.supervisor.acquisition import open_adc

    return open_adc(site)


def open_simulator(_site: Site, log_end_us: int | None) -> SampleSource:
    """The demo's site. It starts now, but never within what is logged."""
    from pocmeter_drivers.simulator import SimulatedSource, demo_scenario

    start_us = max(time.time_ns() // 1000, log_end_us or 0)
    return SimulatedSource(demo_scenario(), from_us(start_us))
