"""Events and steps of a simulated campaign, from a few seconds of samples around each."""

from collections.abc import Iterator
from datetime import datetime

from pocmeter.measure.meter import Meter
from pocmeter.records.base import Record, from_us, to_us
from pocmeter.records.steps import Step
from pocmeter.records.supply import Capture, Event
from pocmeter.site import Site
from pocmeter_drivers.simulator import Scenario, SimulatedSource

_RATE = 12_800
#: Excerpts start and end on this grid, which is a whole number of samples.
_GRID_US = 10_000
#: Enough for the core to lock and to find the voltage steady.
_AROUND_STEP_US, _AROUND_DIP_US = 1_900_000, 3_000_000
#: One step is measured per hour, taken from each switching load in turn.
_STEP_EVERY_US = 3_600_000_000


class Excerpts:
    """Synthesises the samples around dips and switchings, and measures them with a real `Meter`."""

    def __init__(self, scenario: Scenario, site: Site, start: datetime, end: datetime) -> None:
        self._source = SimulatedSource(scenario, start, _RATE)
        self._schedule = self._source.world.schedule
        self._meter = Meter(site, _RATE, start, channels=scenario.wiring.channels)
        self._dips = scenario.dips
        self._start_us, self._end_us = to_us(start), to_us(end)

    def records(self, start_us: int, end_us: int) -> Iterator[Record]:
        """The events and steps that begin within this span. Ask for spans in time order."""
        found = [*self._of_dips(start_us, end_us), *self._of_step(start_us, end_us)]
        yield from sorted(found, key=lambda record: record.filed_us)

    def _of_dips(self, start_us: int, end_us: int) -> Iterator[Record]:
        for dip in self._dips:
            for dip_us in self._schedule.dip_starts(dip, start_us, end_us).tolist():
                if dip_us >= start_us:
                    over_us = dip_us + round(dip.duration_s * 1e6)
                    records = self._measure(dip_us - _AROUND_DIP_US, over_us + _AROUND_DIP_US)
                    yield from (one for one in records if isinstance(one, Event | Capture))

    def _of_step(self, start_us: int, end_us: int) -> Iterator[Record]:
        turn, into_us = divmod(end_us, _STEP_EVERY_US)
        switching = [n for n, load in enumerate(self._schedule.loads) if load.switching]
        if into_us or not switching:
            return
        in_turn = [switching[(turn + n) % len(switching)] for n in range(len(switching))]
        instants = [self._schedule.switchings(number, start_us, end_us) for number in in_turn]
        if step_us := next((int(own[0]) for own in instants if len(own)), None):
            records = self._measure(step_us - _AROUND_STEP_US, step_us + _AROUND_STEP_US)
            yield from (one for one in records if isinstance(one, Step))

    def _measure(self, from_time_us: int, to_time_us: int) -> list[Record]:
        first = (max(from_time_us, self._start_us) - self._start_us) // _GRID_US
        stop = (min(to_time_us, self._end_us) - self._start_us) // _GRID_US
        per_grid = _RATE * _GRID_US // 1_000_000
        records = self._meter.resume(from_us(self._start_us + first * _GRID_US))
        for part in range(first, stop, 1000):
            count = min(1000, stop - part) * per_grid
            records += self._meter.feed(self._source.samples(part * per_grid, count))
        return records + self._meter.flush()
