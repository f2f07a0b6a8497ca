"""The simulated site as the 3-s values that a faultless meter would measure."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.simulator.chance import complex_noise, key_of, uniform
from pocmeter_drivers.simulator.connection import at_inputs
from pocmeter_drivers.simulator.scenario import ORDER, Scenario, microseconds
from pocmeter_drivers.simulator.schedule import Times
from pocmeter_drivers.simulator.world import Phasors, World, rotation

_Floats = NDArray[np.float32]

_VALUE_US = 3_000_000
_BATCH_US = 600_000_000
#: Solving several batches at once saves a quarter of the time.
_SOLVED_US = 3 * _BATCH_US
#: The 10-cycle windows of a 3-s value.
_WINDOWS = 15
#: The size of the pool from which each value draws its noise.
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

    def part(self, first: int, stop: int) -> "PhasorBatch":
        arrays: dict[str, Any] = {
            name: array[first:stop] for name, array in vars(self).items() if name != "channels"
        }
        arrays["bounds_us"] = self.bounds_us[first : stop + 1]
        return PhasorBatch(self.channels, **arrays)


def phasor_batches(scenario: Scenario, start: datetime, end: datetime) -> Iterator[PhasorBatch]:
    """The values on the clock's 3-s grid within the span, in one batch per 10-min interval."""
    world = World(scenario)
    line_noise = scenario.noise.of(scenario.wiring.channels)[:, None]
    noise = complex_noise(key_of(scenario.seed, "noise"), _NOISE_ROWS, len(line_noise), len(ORDER))
    noise *= line_noise / np.float32(_WINDOWS**0.5)
    first, last = -(-microseconds(start) // _VALUE_US) * _VALUE_US, microseconds(end)
    while first + _VALUE_US <= last:
        stop = min((first // _SOLVED_US + 1) * _SOLVED_US, last)
        bounds = np.arange(first, stop + 1, _VALUE_US)
        solved = _batch(world, bounds, noise)
        ticks = np.flatnonzero(bounds % _BATCH_US == 0).tolist()
        yield from starmap(solved.part, pairwise(sorted({0, *ticks, len(bounds) - 1})))
        first = int(bounds[-1])


def _batch(world: World, bounds: Times, noise: Phasors) -> PhasorBatch:
    scenario, count = world.scenario, len(bounds) - 1
    # Jumps cut values into parts. Each value's first part comes first, then all further ones.
    edges = world.schedule.cut(bounds)
    part = np.argsort(edges[:-1] % _VALUE_US > 0, kind="stable")
    value = (edges[part] - bounds[0]) // _VALUE_US
    state = world.state((edges[part] + edges[part + 1]) // 2)
    parts = _referred(at_inputs(state, scenario.wiring), scenario)
    rows = uniform(key_of(scenario.seed, "noise row"), bounds[:-1]) * len(noise)
    parts += noise[rows.astype(np.int64)[value]]
    lowest, highest = state.residual[:count].copy(), state.residual[:count].copy()
    np.minimum.at(lowest, value[count:], state.residual[count:])
    np.maximum.at(highest, value[count:], state.residual[count:])
    line_square = scenario.noise.of(scenario.wiring.channels)[:, None] ** 2
    share = np.diff(edges)[part] / _VALUE_US
    return PhasorBatch(
        scenario.wiring.channels,
        bounds,
        np.diff(world.schedule.cycles(bounds)) * (1e6 / _VALUE_US),
        *_aggregated(parts, value, share, line_square.repeat(len(ORDER), axis=1)),
        lowest,
        highest,
    )


def _aggregated(
    parts: Phasors, value: NDArray[np.int64], share: NDArray[np.float64], line_square: _Floats
) -> tuple[_Floats, Phasors, _Floats]:
    """Each value's magnitude, mean phasor and prevailing ratio. It overwrites `parts`."""
    counts = np.bincount(value)
    count, split = len(counts), np.flatnonzero(counts > 1)
    pieces = np.flatnonzero(counts[value] > 1)
    weights = ((value[pieces] == split[:, None]) * share[pieces]).astype(np.float32)

    def mean(of_pieces: _Floats) -> _Floats:
        return np.tensordot(weights, of_pieces, 1)

    sizes = np.abs(parts)
    of_pieces, length = sizes[pieces], sizes[:count]
    square = length * length
    spread = square.copy()
    square[split], spread[split] = mean(of_pieces**2), mean(of_pieces) ** 2
    parts[split] = mean(parts[pieces].view(np.float32)).view(np.complex64)
    length[split] = np.abs(parts[split])
    # A subgroup has three lines of noise. Half a line's power lies across the phasor.
    square += np.float32(3 - 1 / _WINDOWS) * line_square
    spread += line_square / 2 + np.finfo(np.float32).tiny
    length /= np.sqrt(spread, out=spread)
    return np.sqrt(square, out=square), parts[:count], np.minimum(length, 1, out=length)


def _referred(phasors: Phasors, scenario: Scenario) -> Phasors:
    """Turns the angles so that they count from the first voltage input, as the meter's do."""
    wiring = scenario.wiring
    name = next((name for name in wiring.channels if name in ("U1", "U12")), None)
    untouched = name == "U1" and name not in wiring.connected_to and name not in wiring.gain
    if name is None or untouched:
        return phasors
    return phasors * rotation(-np.angle(phasors[:, wiring.channels.index(name), 1]))[:, None]
