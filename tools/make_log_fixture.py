"""Writes the small campaign that later versions must still read.

    python tools/make_log_fixture.py tests/log/format-N

Run it once for each new format, and never again for a format that has been released.
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

from pocmeter.log.notes import gap_note
from pocmeter.log.writer import LogWriter
from pocmeter.measure.meter import Meter
from pocmeter.records.base import Note
from pocmeter.site import parse_site
from pocmeter_drivers.simulator import (
    DEMO_SITE,
    Background,
    Dip,
    Load,
    Network,
    Scenario,
    SimulatedSource,
    Switching,
)

SITE = parse_site(DEMO_SITE)
START = datetime(2022, 3, 26, 23, 59, 30, tzinfo=SITE.site.zone)
RATE, CLOCK_BEHIND = 3200, timedelta(seconds=10)
SCENARIO = Scenario(
    Network(phase_ohm=1e-5j, wander_hz=0),
    Background({5: (2, 30)}),
    (Load(69, spectrum={5: (20, -100)}), Load(30, spectrum={7: (20, 0)}, switching=Switching(8))),
    dips=(Dip(START + timedelta(seconds=50), 0.2, (0.5, 1, 1)),),
)


def main(folder: Path) -> None:
    """Its first 20 s are measured by a clock that is 10 s behind."""
    source = SimulatedSource(SCENARIO, START, RATE)
    meter = Meter(SITE, RATE, START - CLOCK_BEHIND)
    with LogWriter(folder, SITE, origin="simulator", source="simulator", simulated=True) as log:

        def append(records):
            for record in records:
                log.append(record)

        log.begin_timeline()
        append([Note(meter.now_us, "campaign", {"state": "started", "origin": "start"})])
        append(meter.feed(source.samples(0, 20 * RATE)))
        append(meter.flush())
        log.begin_timeline(earlier_off_by_us=CLOCK_BEHIND // timedelta(microseconds=1))
        meter = Meter(SITE, RATE, START + timedelta(seconds=22))
        append([gap_note(meter.now_us - 2_000_000, meter.now_us, "an overrun")])
        append(meter.feed(source.samples(22 * RATE, 48 * RATE)))
        append([*meter.flush(), meter.tracker.current()])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
