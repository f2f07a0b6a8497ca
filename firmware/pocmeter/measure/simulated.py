"""The records of a simulated campaign, far faster than its samples could be measured."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.merging import merged, plt, thd_pct
from pocmeter.measure.meter import Meter
from pocmeter.measure.simulated_part import simulated_part
from pocmeter.measure.three_phase import energy, fill_deviation, fill_three_phase
from pocmeter.records.base import Record, from_us, to_us
from pocmeter.records.disturbances import EventPhasors
from pocmeter.records.layout import joined_rows
from pocmeter.records.steps import Step
from pocmeter.records.supply import Capture, Event, Frequency
from pocmeter.records.values import CURRENTS, SLOT, VOLTAGES, Flag, Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.simulator import PhasorBatch, Scenario, SimulatedSource, phasor_batches
from pocmeter_drivers.simulator.schedule import Schedule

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
                    kinds = Event | Capture | EventPhasors
                    yield from (one for one in records if isinstance(one, kinds))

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


#: IEC 61000-4-15, Table 1: a ΔU/U of 0.25 % at 8.8 Hz gives Pinst = 1 for the 230 V lamp. A steady
#: Pinst of 1 gives a Pst of 0.714, the root of the sum of the Pst formula's weights.
_UNIT_FLICKER_PCT = 0.25
_PST_OF_UNIT_FLICKER = 0.714


def simulated_values(
    scenario: Scenario, site: Site, start: datetime, end: datetime
) -> Iterator[Values]:
    """For each 10-min interval its 3-s values and, if it is whole, its own value; then the 2-h
    value where one ends."""
    schedule = Schedule(scenario)
    pending: list[Values] = []
    for batch in phasor_batches(scenario, start, end):
        values = _three_seconds(batch, site)
        yield values
        if len(values.rows) == 200:
            pending.append(_ten_minutes(values, schedule))
            yield pending[-1]
        if batch.bounds_us[-1] % Interval.TWO_HOURS.length_us == 0:
            if len(pending) == 12:
                yield _two_hours(pending)
            pending = []


def simulated_records(
    scenario: Scenario, site: Site, start: datetime, end: datetime
) -> Iterator[Record]:
    """What the meter would log, ten minutes at a time, but with only one step an hour, without
    notches and the days' percentiles, and with the customer's own part only for four wires."""
    schedule, excerpts = Schedule(scenario), Excerpts(scenario, site, start, end)
    for values in simulated_values(scenario, site, start, end):
        if values.interval is Interval.THREE_SECONDS:
            yield from _frequencies(values, schedule)
            yield from excerpts.records(values.filed_us, int(values.rows["end_us"][-1]))
            if len(values.rows) == 200 and site.grid.level == "LV" and not values.phase_to_phase:
                yield from simulated_part(values, scenario.network.phase_ohm)
        yield values


def _frequencies(values: Values, schedule: Schedule) -> Iterator[Frequency]:
    rows = values.rows
    first = -(-int(rows["start_us"][0]) // Frequency.LENGTH_US) * Frequency.LENGTH_US
    bounds = np.arange(first, rows["end_us"][-1] + 1, Frequency.LENGTH_US)
    if len(bounds) < 2:
        return
    flagged = rows[["start_us", "end_us", "flags"]][np.flatnonzero(rows["flags"])].tolist()
    hertz = np.diff(schedule.cycles(bounds)) / 10
    for end_us, hz in zip(bounds[1:].tolist(), hertz.tolist(), strict=True):
        flags = 0
        for begins, ends, flag in flagged:
            if begins < end_us and ends > end_us - Frequency.LENGTH_US:
                flags |= flag
        yield Frequency(end_us, hz, flags)


def _ten_minutes(values: Values, schedule: Schedule) -> Values:
    result, rows = merged(values, Interval.TEN_MINUTES), values.rows
    details = result.details
    assert details is not None
    details["energy"] = energy(rows).sum(axis=0)
    details["rms_min"], details["rms_max"] = rows["rms"].min(axis=0), rows["rms"].max(axis=0)
    details["frequency_min_hz"] = rows["frequency_hz"].min()
    details["frequency_max_hz"] = rows["frequency_hz"].max()
    pinst = (schedule.flicker_pct(rows["start_us"]) / _UNIT_FLICKER_PCT) ** 2
    details["pinst_max"] = pinst.max()
    details["pst"] = _PST_OF_UNIT_FLICKER * np.sqrt(pinst.mean())
    return result


def _two_hours(parts: list[Values]) -> Values:
    rows = joined_rows([part.rows for part in parts])
    source = np.concatenate([part.details for part in parts if part.details is not None])
    result = merged(replace(parts[0], rows=rows, details=source), Interval.TWO_HOURS)
    details = result.details
    assert details is not None
    details["energy"] = source["energy"].sum(axis=0)
    for name in ("rms_min", "frequency_min_hz"):
        details[name] = source[name].min(axis=0)
    for name in ("rms_max", "frequency_max_hz", "pinst_max"):
        details[name] = source[name].max(axis=0)
    details["plt"] = plt(source["pst"], axis=0)
    return result


def _three_seconds(batch: PhasorBatch, site: Site) -> Values:
    """The simulator's phasors as 3-s values, with the quantities that follow from them."""
    values = Values.blank(Interval.THREE_SECONDS, batch.channels, len(batch.magnitude))
    rows, slots = values.rows, [SLOT[name] for name in batch.channels]
    rows["start_us"], rows["end_us"] = batch.bounds_us[:-1], batch.bounds_us[1:]
    rows["windows"] = 15
    rows["flags"] = _flags(batch, site)
    rows["frequency_hz"] = batch.frequency_hz
    rows["magnitude"][:, slots] = batch.magnitude
    angle = np.angle(batch.phasor)
    angle[..., 0] = 0
    rows["angle_deg"][:, slots] = angle * np.float32(180 / np.pi)
    rows["prevailing"][:, slots] = batch.prevailing
    rows["rms"][:, slots] = np.sqrt(np.vecdot(batch.magnitude, batch.magnitude))
    rows["thd_pct"][:, slots] = thd_pct(batch.magnitude)
    fill_three_phase(rows, _three(batch, VOLTAGES), _three(batch, CURRENTS), values.phase_to_phase)
    fill_deviation(values, site.grid)
    return values


def _flags(batch: PhasorBatch, site: Site) -> NDArray[np.int64]:
    limits = site.measuring
    return np.asarray(
        Flag.DIP * (100 * batch.lowest.min(axis=1) < limits.dip_pct)
        + Flag.SWELL * (100 * batch.highest.max(axis=1) > limits.swell_pct)
        + Flag.INTERRUPTION * (100 * batch.lowest.max(axis=1) < limits.interruption_pct)
    )


def _three(batch: PhasorBatch, slots: slice) -> NDArray[np.complex64]:
    """The three phases. Where the Aron circuit leaves one out, they add up to zero."""
    columns = {SLOT[name] - slots.start: column for column, name in enumerate(batch.channels)}
    result = np.empty((len(batch.phasor), 3, batch.phasor.shape[-1]), np.complex64)
    present = [columns[phase] for phase in range(3) if phase in columns]
    aron = len(present) == 2 and "U12" in batch.channels
    for phase in range(3):
        if phase in columns:
            result[:, phase] = batch.phasor[:, columns[phase]]
        else:
            result[:, phase] = -batch.phasor[:, present].sum(axis=1) if aron else np.nan
    return result
