"""How a meter is to be run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pocmeter.log.card import Card
from pocmeter.log.header import Origin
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
    #: Times real time, for a source that does not set its own pace.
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
        """A replay waits for the core and the card. What stands for real time never does."""
        return self.origin == "replay" or (self.origin == "simulator" and self.speed != 1)
