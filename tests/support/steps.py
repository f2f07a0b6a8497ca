"""A load that switches behind a known impedance, written apart from the simulator."""

from datetime import UTC, datetime

import numpy as np

from pocmeter.evaluate.attribution.estimate import estimate_steps
from pocmeter.measure.corrections import corrected
from pocmeter.measure.meter import Meter
from pocmeter.records.steps import Step

START = datetime(2025, 3, 4, 0, 1, tzinfo=UTC)
RATE = 3200


def toggling(times, every_s):
    """0 and 1 in turn."""
    return (times / every_s % 2 >= 1).astype(float)


def waves(seconds, phasors_at, noise=0.01):
    """`phasors_at(times)` gives {order: (U, I)} on L1. The frequency drifts by 0.1 Hz."""
    times = np.arange(round(seconds * RATE)) / RATE
    cycles = 50.02 * times + 0.3 * np.sin(times / 6)
    samples = np.random.default_rng(1).standard_normal((len(times), 7), np.float32) * noise
    for order, pair in phasors_at(times).items():
        first = 2**0.5 * np.exp(2j * np.pi * order * cycles)
        for phase in range(3):
            turning = first * np.exp(-2j * np.pi * order * phase / 3)
            for column, phasor in zip((phase, 3 + phase), pair, strict=True):
                samples[:, column] += (phasor * turning).imag
    samples[:, 6] = samples[:, 3:6].sum(axis=1)
    return samples


def steps_in(samples, site, start=START):
    meter = Meter(site, RATE, start)
    return [record for record in meter.feed(samples) + meter.flush() if isinstance(record, Step)]


def estimate_of(steps, site):
    return estimate_steps(steps, site, lambda values: [corrected(values, site)])
