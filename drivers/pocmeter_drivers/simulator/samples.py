"""The simulated site as samples."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.simulator.chance import key_of, uniform
from pocmeter_drivers.simulator.connection import at_inputs
from pocmeter_drivers.simulator.scenario import ORDER, Scenario, microseconds
from pocmeter_drivers.simulator.world import Phasors, World, rotation
from pocmeter_drivers.source import Block, FrontEnd, SourceInfo

#: Where the lamp and the eye are most sensitive (IEC 61000-4-15).
FLICKER_HZ = 8.8
_MINUTE_US = 60_000_000
#: How many samples `_synthesise` derives from one exact phase.
_CHUNK = 64
#: At how many places in the pool a run of noise may begin.
_NOISE_STARTS = 1 << 15
#: Orders above this share of the sample rate are left out, as by an anti-alias filter.
_BANDWIDTH = 0.48


@dataclass(frozen=True, eq=False)
class _Minute:
    """One minute, cut into stretches within which the phasors and the frequency hold."""

    #: The first sample of each stretch, and the one after the last.
    bounds: NDArray[np.int64]
    #: Peak phasors (stretch, channel, order), and the phase at each stretch's first sample.
    peaks: Phasors
    cycles: NDArray[np.float64]
    frequency_hz: NDArray[np.float64]
    flicker_pct: NDArray[np.float64]
    noise_start: NDArray[np.int64]


class SimulatedSource:
    """A `SampleSource`, as fast as it is read. It never ends unless `duration_s` is given.

    A channel named in `skew_s` is sampled that much late, as by a multiplexed converter.
    """

    def __init__(
        self,
        scenario: Scenario,
        start: datetime,
        sample_rate: float = 12_800.0,
        *,
        duration_s: float | None = None,
        block_s: float = 1.0,
        skew_s: Mapping[str, float] | None = None,
    ) -> None:
        wiring, network = scenario.wiring, scenario.network
        self.world = World(scenario)
        self.info = SourceInfo(
            description="simulator",
            channels=wiring.channels,
            sample_rate=sample_rate,
            start=start,
            simulated=True,
            nominal_frequency_hz=50.0 if network.frequency_hz < 55 else 60.0,
            total_samples=None if duration_s is None else round(duration_s * sample_rate),
            front_end=FrontEnd(skew_s=skew_s or {}, clip_level=wiring.clip_level),
        )
        self._start_us = microseconds(start)
        self._block = max(1, round(block_s * sample_rate))
        highest_hz = network.frequency_hz + network.wander_hz
        self._carried = ORDER * highest_hz < _BANDWIDTH * sample_rate
        self._noise = self._noise_pool()
        self._minute: _Minute | None = None

    def blocks(self) -> Iterator[Block]:
        first, total = 0, self.info.total_samples
        while total is None or first < total:
            count = self._block if total is None else min(self._block, total - first)
            yield Block(self.samples(first, count))
            first += count

    def close(self) -> None:
        self._minute = None

    def samples(self, first: int, count: int) -> NDArray[np.float32]:
        """Any run of samples, shape (count, channels). Sample 0 is taken at the start."""
        result = np.empty((count, len(self.info.channels)), np.float32)
        position = first
        while position < first + count:
            minute = self._minute_of(position)
            stretch = int(minute.bounds.searchsorted(position, side="right")) - 1
            end = min(int(minute.bounds[stretch + 1]), first + count)
            self._fill(result[position - first : end - first], minute, stretch, position)
            position = end
        for name, level in self.world.scenario.wiring.clip_level.items():
            column = result[:, self.info.channels.index(name)]
            column.clip(-level, level, out=column)
        return result

    def _fill(self, out: NDArray[np.float32], minute: _Minute, stretch: int, position: int) -> None:
        into = position - int(minute.bounds[stretch])
        step = minute.frequency_hz[stretch] / self.info.sample_rate
        wave = _synthesise(
            minute.peaks[stretch], minute.cycles[stretch] + into * step, step, len(out)
        )
        if minute.flicker_pct[stretch]:
            self._modulate(wave, minute.flicker_pct[stretch], position)
        noise_start = int(minute.noise_start[stretch]) + into
        np.add(wave, self._noise[noise_start : noise_start + len(out)], out=out)

    def _modulate(self, wave: NDArray[np.float32], depth_pct: float, position: int) -> None:
        rate = self.info.sample_rate
        # Five seconds hold a whole number of the modulation's periods.
        first = FLICKER_HZ * (self._start_us % 5_000_000 / 1e6 + position / rate) % 1
        turns = np.arange(len(wave), dtype=np.float32) * np.float32(FLICKER_HZ / rate)
        swing = np.sin(np.float32(2 * np.pi) * (turns + np.float32(first)))
        envelope = 1 + np.float32(depth_pct / 200) * swing
        for column, name in enumerate(self.info.channels):
            if name[0] == "U":
                wave[:, column] *= envelope

    def _minute_of(self, position: int) -> _Minute:
        while not (self._minute and self._minute.bounds[0] <= position < self._minute.bounds[-1]):
            time_us = self._start_us + math.floor(position * 1e6 / self.info.sample_rate)
            number = time_us // _MINUTE_US
            self._minute = self._solve_minute(number)
            # Rounding can put a sample that lies on the minute on either side of it.
            if position < self._minute.bounds[0]:
                self._minute = self._solve_minute(number - 1)
            elif position >= self._minute.bounds[-1]:
                self._minute = self._solve_minute(number + 1)
        return self._minute

    def _solve_minute(self, number: int) -> _Minute:
        scenario, schedule, rate = self.world.scenario, self.world.schedule, self.info.sample_rate
        tick_us = 1_000_000 // scenario.ticks_per_s
        ticks = number * _MINUTE_US + np.arange(0, _MINUTE_US + 1, tick_us)
        edges = schedule.cut(ticks)
        tick = (edges[:-1] - ticks[0]) // tick_us
        middles = (edges[:-1] + edges[1:]) // 2
        state = self.world.state(middles)
        tick_cycles = schedule.cycles(ticks)
        frequency_hz = np.diff(tick_cycles)[tick] * scenario.ticks_per_s
        bounds = np.ceil((edges - self._start_us) / 1e6 * rate - 1e-5).astype(np.int64)
        into_tick_s = bounds[:-1] / rate - (ticks[tick] - self._start_us) / 1e6
        cycles = tick_cycles[tick] + frequency_hz * into_tick_s + state.turn / (2 * np.pi)
        skew_s = [self.info.front_end.skew_s.get(name, 0.0) for name in self.info.channels]
        peaks = at_inputs(state, scenario.wiring) * (2**0.5 * self._carried).astype(np.float32)
        if any(skew_s):
            peaks *= rotation(2 * np.pi * np.outer(frequency_hz, skew_s))
        noise_start = uniform(key_of(scenario.seed, "noise start"), edges[:-1]) * _NOISE_STARTS
        flicker_pct = schedule.flicker_pct(middles)
        return _Minute(
            bounds, peaks, cycles, frequency_hz, flicker_pct, noise_start.astype(np.int64)
        )

    def _noise_pool(self) -> NDArray[np.float32]:
        """A store of noise to copy from at random places, which is quicker than drawing it anew."""
        scenario, rate = self.world.scenario, self.info.sample_rate
        shape = (_NOISE_STARTS + math.ceil(rate) + 2, len(self.info.channels))
        pool = np.random.default_rng(key_of(scenario.seed, "noise")).standard_normal(shape, "f4")
        lines = rate / 2 / 5
        return pool * scenario.noise.of(self.info.channels) * np.float32(lines**0.5)


def _synthesise(peaks: Phasors, cycles: float, step: float, count: int) -> NDArray[np.float32]:
    """Sums the harmonics as one matrix product: a sample's phase is that of its chunk's start
    plus that of its place within the chunk, so few sines are needed and no error accumulates."""
    starts = (cycles + step * _CHUNK * np.arange(-(-count // _CHUNK))) % 1
    # The conjugate times j is (sin, cos), which picks the imaginary part of the product.
    outer = rotation(-2 * np.pi * starts) * np.complex64(1j)
    inner = rotation(2 * np.pi * step * np.arange(_CHUNK))[:, None] * peaks
    wave = outer.view(np.float32) @ inner.view(np.float32).reshape(_CHUNK * len(peaks), -1).T
    return wave.reshape(-1, len(peaks))[:count]
