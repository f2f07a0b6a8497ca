"""Turns the steps that the core finds into records, within a budget for each day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.measure.calendar import day_of
from pocmeter.records.base import Record
from pocmeter.records.layout import struct_dtype
from pocmeter.records.steps import Step
from pocmeter.records.values import ORDERS, SLOT
from pocmeter.site import Site

_FOUND = struct_dtype("pm_step")
#: The most single steps logged a day. At 3.8 kB each, they and the sums stay within 2.8 MB.
STEPS_PER_DAY = 630
#: This share of them may be used at any time. The rest becomes free in the course of the day.
_FREE_SHARE = 0.75
_SUMS = 4
_SUM_US = 3_600_000_000
#: Steps are of one load when the cosine between their changes of current exceeds this.
_ALIKE = 0.95
#: The largest value of each channel is stored as this: half precision ends at 65504.
_FULL_SCALE = 2.0**14
#: A harmonic current's weight in that cosine is its order, as in the voltage that it causes.
_WEIGHT = np.arange(1, ORDERS, dtype=np.float32)[:, None]


@dataclass(eq=False)
class _StepSum:
    """The sum of `count` steps, each taken in the direction of the first."""

    start_us: int
    end_us: int
    count: int
    turn_rad: float
    before: NDArray[np.float32]
    change: NDArray[np.float32]
    variance: NDArray[np.float32]

    def add(self, other: "_StepSum", same_direction: bool) -> None:
        sign = 1 if same_direction else -1
        self.end_us = other.end_us
        self.count += 1
        self.turn_rad += sign * other.turn_rad
        self.before += other.before if same_direction else other.before + other.change
        self.change += sign * other.change
        self.variance += other.variance

    def record(self, channels: tuple[str, ...]) -> Step:
        both = np.abs(np.stack([self.before, self.change]))
        largest = np.fmax.reduce(both, axis=(0, 2, 3), initial=1e-9)
        scale = (_FULL_SCALE / largest)[:, None]
        return Step(
            self.start_us,
            self.end_us,
            self.count,
            self.turn_rad / self.count,
            channels,
            unit=largest / np.float32(_FULL_SCALE * self.count),
            before=(self.before * scale[..., None]).astype(np.float16),
            change=(self.change * scale[..., None]).astype(np.float16),
            scatter=np.minimum(np.sqrt(self.variance) * scale, _FULL_SCALE).astype(np.float16),
        )


class StepRecorder:
    """Records the load steps that the core's detector, `handle`, finds. Steps beyond the day's
    budget are added up, one sum for each of a few loads, and the sums are recorded every hour."""

    def __init__(self, site: Site, channels: tuple[str, ...]) -> None:
        handle = lib.pm_steps_create(ffi.new("struct pm_step_floors *", _floors(site)))
        if not handle:
            raise MemoryError("The step detector could not get its memory.")
        self.handle = ffi.gc(handle, lib.pm_steps_destroy)
        self._pointer = ffi.new("struct pm_step *")
        self._found = np.frombuffer(ffi.buffer(self._pointer), _FOUND)[0]
        self._channels = channels
        self._slots = [SLOT[name] for name in channels]
        self._currents = [column for column, name in enumerate(channels) if name[0] == "I"]
        self._smallest_summed_a = 0.01 * site.grid.agreed_current_a
        self._zone = site.site.zone
        self._day = day_of(0, self._zone)
        self._used = self._hour = 0
        self._sums: list[_StepSum] = []

    def collect(self, now_us: int, last: bool = False) -> list[Record]:
        """The new steps. Call it after each 3-s value, and with `last` when the signal ends."""
        records: list[Record] = []
        if now_us // _SUM_US != self._hour:
            self._hour = now_us // _SUM_US
            records += self._close_sums()
        while lib.pm_steps_take(self.handle, self._pointer):
            if not self._currents:
                continue
            step = self._read()
            if self._affordable(step.start_us):
                records.append(step.record(self._channels))
            else:
                self._add_to_sums(step)
        return records + self._close_sums() if last else records

    def _read(self) -> _StepSum:
        found, slots = self._found, self._slots
        return _StepSum(
            int(found["start_us"]),
            int(found["end_us"]),
            1,
            float(found["turn_rad"]),
            found["before"][slots, 1:],
            found["change"][slots, 1:],
            found["scatter"][slots, 1:] ** 2,
        )

    def _affordable(self, time_us: int) -> bool:
        if not self._day.start_us <= time_us < self._day.end_us:
            self._day, self._used = day_of(time_us, self._zone), 0
        passed = (time_us - self._day.start_us) / (self._day.end_us - self._day.start_us)
        if self._used + 1 > STEPS_PER_DAY * (_FREE_SHARE + (1 - _FREE_SHARE) * passed):
            return False
        self._used += 1
        return True

    def _add_to_sums(self, step: _StepSum) -> None:
        if not np.abs(step.change[self._currents, 0]).max() > self._smallest_summed_a:
            return
        signature = self._signature(step)
        for running in self._sums:
            cosine = float(signature @ self._signature(running))
            if abs(cosine) > _ALIKE:
                running.add(step, cosine > 0)
                return
        if len(self._sums) < _SUMS:
            self._sums.append(step)

    def _signature(self, step: _StepSum) -> NDArray[np.float32]:
        weighted = (step.change[self._currents] * _WEIGHT).ravel()
        weighted[np.isnan(weighted)] = 0
        return np.asarray(weighted / np.linalg.norm(weighted))

    def _close_sums(self) -> list[Record]:
        sums, self._sums = self._sums, []
        return [running.record(self._channels) for running in sums]


def _floors(site: Site) -> dict[str, float]:
    """The smallest changes that count as a step. Smaller ones say little about an impedance."""
    harmonic_a = max(site.assessment.current_threshold_a, 5e-4 * site.grid.agreed_current_a)
    harmonic_v = max(site.assessment.voltage_threshold_v, 2e-4 * site.grid.declared_v)
    return {
        "fundamental_v": 10 * harmonic_v,
        "fundamental_a": 10 * harmonic_a,
        "harmonic_v": harmonic_v,
        "harmonic_a": harmonic_a,
    }
