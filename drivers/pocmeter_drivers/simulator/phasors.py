"""The simulated site as the 3-s values that a faultless meter would measure."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.simulator.chance import complex_noise, key_of, uniform
from pocmeter_drivers.simulator.connection import at_inputs
from pocmeter_drivers.simulator.scenario import ORDER, Scenario, microseconds
from pocmeter_drivers.simulator.schedule import Times
from pocmeter_drivers.simulator.world import Phasors, World, rotation

_VALUE_US = 3_000_000
_BATCH_US = 600_000_000
_WINDOWS = 15
_NOISE_ROWS = 1021


@dataclass(frozen=True, eq=False)
class PhasorBatch:
    """Consecutive 3-s values. The per-order arrays have the shape (n, channel, order)."""

    channels: tuple[str, ...]
    #: The n + 1 bounds of the values, in microseconds since 1970.
    bounds_us: Times
    frequency_hz: NDArray[np.float64]
    #: The subgroup's RMS over the value, noise included.
    magnitude: NDArray[np.float32]
    #: The mean phasor, with angles from the first voltage input.
    phasor: Phasors
    prevailing: NDArray[np.float32]
    #: The dips' smallest and largest factor on each phase within the value, shape (n, 3).
    lowest: NDArray[np.float32]
    highest: NDArray[np.float32]


def phasor_batches(scenario: Scenario, start: datetime, end: datetime) -> Iterator[PhasorBatch]:
    """The values on the clock's 3-s grid within the span, in one batch per 10-min interval."""
    world = World(scenario)
    line_noise = scenario.noise.of(scenario.wiring.channels)[:, None]
    noise = complex_noise(key_of(scenario.seed, "noise"), _NOISE_ROWS, len(line_noise), len(ORDER))
    noise *= line_noise / np.float32(_WINDOWS**0.5)
    first, last = -(-microseconds(start) // _VALUE_US) * _VALUE_US, microseconds(end)
    while first + _VALUE_US <= last:
        stop = min((first // _BATCH_US + 1) * _BATCH_US, last)
        bounds = np.arange(first, stop + 1, _VALUE_US)
        yield _batch(world, bounds, noise)
        first = int(bounds[-1])


def _batch(world: World, bounds: Times, noise: Phasors) -> PhasorBatch:
    scenario = world.scenario
    edges = world.schedule.cut(bounds)
    state = world.state((edges[:-1] + edges[1:]) // 2)
    parts = _referred(at_inputs(state, scenario.wiring), scenario)
    value = (edges[:-1] - bounds[0]) // _VALUE_US
    firsts = edges.searchsorted(bounds[:-1])
    rows = uniform(key_of(scenario.seed, "noise row"), bounds[:-1]) * len(noise)
    parts += noise[rows.astype(np.int64)[value]]

    phasor, mean_size, mean_square = _means(parts, value, np.diff(edges) / _VALUE_US)
    line_square = scenario.noise.of(scenario.wiring.channels)[:, None] ** 2
    # A subgroup has three lines of noise. Half a line's power lies across the phasor.
    magnitude = np.sqrt(mean_square + np.float32(3 - 1 / _WINDOWS) * line_square)
    spread = np.sqrt(mean_size**2 + (line_square / 2 + np.finfo(np.float32).tiny))
    return PhasorBatch(
        channels=scenario.wiring.channels,
        bounds_us=bounds,
        frequency_hz=np.diff(world.schedule.cycles(bounds)) * (1e6 / _VALUE_US),
        magnitude=magnitude,
        phasor=phasor,
        prevailing=np.minimum(np.abs(phasor) / spread, 1),
        lowest=np.minimum.reduceat(state.residual, firsts),
        highest=np.maximum.reduceat(state.residual, firsts),
    )


def _means(
    parts: Phasors, value: NDArray[np.int64], share: NDArray[np.float64]
) -> tuple[Phasors, NDArray[np.float32], NDArray[np.float32]]:
    """Each value's mean phasor, size and square. One with a jump in it has several parts."""
    counts = np.bincount(value)
    firsts = np.cumsum(counts) - counts
    split, pieces = np.flatnonzero(counts > 1), np.flatnonzero(counts[value] > 1)
    weights = ((value[pieces] == split[:, None]) * share[pieces]).astype(np.float32)

    def mean(array: NDArray[np.float32]) -> NDArray[np.float32]:
        flat = array.reshape(len(array), -1)
        result = flat[firsts]
        result[split] = weights @ flat[pieces]
        return result.reshape(-1, *array.shape[1:])

    sizes = np.abs(parts)
    return mean(parts.view(np.float32)).view(np.complex64), mean(sizes), mean(sizes * sizes)


def _referred(phasors: Phasors, scenario: Scenario) -> Phasors:
    wiring = scenario.wiring
    name = next((name for name in wiring.channels if name in ("U1", "U12")), None)
    untouched = name == "U1" and name not in wiring.connected_to and name not in wiring.gain
    if name is None or untouched:
        return phasors
    return phasors * rotation(-np.angle(phasors[:, wiring.channels.index(name), 1]))[:, None]
