"""Writes the archive of docs/worked-example.md: a week of the demo's site with a reversed clamp.

To stay small and quick it has no 3-s values: each 10-min value is merged from a few instants.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from pocmeter.log.archive import write_archive
from pocmeter.log.writer import LogWriter
from pocmeter.measure.calendar import local_span
from pocmeter.measure.merging import merged
from pocmeter.measure.simulated import Excerpts
from pocmeter.measure.three_phase import fill_three_phase
from pocmeter.records.base import Record, from_us
from pocmeter.records.supply import Event
from pocmeter.records.values import CURRENTS, SLOT, VOLTAGES, Flag, Interval, Values
from pocmeter.site import Site, parse_site
from pocmeter_drivers.simulator import DEMO_SITE, Scenario, Wiring, World, demo_scenario
from pocmeter_drivers.simulator.connection import at_inputs

FIRST_DAY = date(2026, 3, 2)
_INSTANTS = 10
_VALUE_US = Interval.TEN_MINUTES.length_us
#: The real core measures each load step from samples, which is most of the work.
_STEP_EVERY_US = 3 * 3_600_000_000


def ten_minutes(world: World, start_us: int) -> Values:
    channels = world.scenario.wiring.channels
    bounds_us = np.linspace(start_us, start_us + _VALUE_US, _INSTANTS + 1).astype(np.int64)
    inputs = at_inputs(world.state(bounds_us[:-1]), world.scenario.wiring)
    orders = np.arange(inputs.shape[-1])
    instants = Values.blank(Interval.THREE_SECONDS, channels, _INSTANTS)
    rows = instants.rows
    phasors = np.zeros(rows["magnitude"].shape, np.complex64)
    slots = [SLOT[name] for name in channels]
    phasors[:, slots] = inputs * np.exp(-1j * np.angle(inputs[:, :1, 1:2]) * orders)
    rows["start_us"], rows["end_us"] = bounds_us[:-1], bounds_us[1:]
    rows["magnitude"][:, slots] = np.abs(phasors[:, slots])
    rows["angle_deg"][:, slots] = np.angle(phasors[:, slots], deg=True)
    rows["prevailing"][:, slots] = 1
    rows["rms"][:, slots] = np.linalg.norm(phasors[:, slots], axis=-1)
    voltages, currents = phasors[:, VOLTAGES].copy(), phasors[:, CURRENTS].copy()
    fill_three_phase(rows, voltages, currents, False)
    return merged(instants, Interval.TEN_MINUTES)


def records(scenario: Scenario, site: Site) -> Iterator[Record]:
    week = local_span(FIRST_DAY, site.site.zone, 7)
    world = World(scenario)
    excerpts = Excerpts(scenario, site, from_us(week.start_us), from_us(week.end_us))
    for start_us in range(week.start_us, week.end_us, _VALUE_US):
        end_us = start_us + _VALUE_US
        # A span that ends short of the hour yields its events, but no step.
        found = list(excerpts.records(start_us, end_us - bool(end_us % _STEP_EVERY_US)))
        values = ten_minutes(world, start_us)
        if any(isinstance(record, Event) and record.kind == "dip" for record in found):
            values.rows["flags"] = Flag.DIP
        yield from (values, *found)


def write_example(archive: Path) -> None:
    site = parse_site(DEMO_SITE)
    scenario = replace(demo_scenario(), wiring=Wiring(gain={"I2": -1}))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with LogWriter(folder, site, origin="simulator", source="simulator", simulated=True) as log:
            for record in records(scenario, site):
                log.append(record)
        write_archive(folder, archive)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path, help="the ZIP file to write")
    write_example(parser.parse_args().archive)


if __name__ == "__main__":
    main()
