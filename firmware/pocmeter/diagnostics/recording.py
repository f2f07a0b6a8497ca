"""A few seconds from the converter, for calibration and checks."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.sampler import Sampler, SamplerSettings
from pocmeter.records.layout import Rows
from pocmeter.records.values import Flag, Interval, Values
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.source import SampleSource

#: Recorded beyond what is asked: one 3-s value while the core locks, and samples to end the last.
_EXTRA_S = 3.5


@dataclass(frozen=True, eq=False)
class ShortMeasurement:
    #: 3-s values.
    rows: Rows
    #: Each channel's mean.
    means: dict[str, float]


def samples_for(source: SampleSource, seconds: float) -> Iterator[NDArray[np.float32]]:
    """The source's next samples. Unlike the meter, this gives up at the first fault."""
    remaining = round(seconds * source.info.sample_rate)
    for block in source.blocks():
        if block.loss_reason:
            raise DeviceError(block.loss_reason)
        if len(block.samples):
            yield block.samples[:remaining]
        remaining -= len(block.samples)
        if remaining <= 0:
            return


def record(source: SampleSource, frequency_hz: int, seconds: float) -> ShortMeasurement:
    info = source.info
    blocks = samples_for(source, seconds + _EXTRA_S)
    first = np.concatenate(list(itertools.islice(blocks, 4)))
    # A test signal can have any size, so whatever the first channel carries counts as nominal.
    settings = SamplerSettings(frequency_hz, max(float(first[:, 0].std()), 1e-3))
    sampler = Sampler(settings, info.sample_rate, 0, info.channels, info.front_end)
    sums, rows = np.zeros(len(info.channels)), []
    for samples in itertools.chain([first], blocks):
        sums += samples.sum(axis=0, dtype=np.float64)
        for values in sampler.feed(samples):
            if isinstance(values, Values) and values.interval == Interval.THREE_SECONDS:
                rows.append(values.rows)
    means = dict(zip(info.channels, (sums / sampler.samples).tolist(), strict=True))
    recording = ShortMeasurement(np.concatenate(rows[1:] or rows), means)
    if np.any(recording.rows["flags"] & Flag.CLIPPED):
        raise InputError("An input is overdriven. Use a smaller signal or a wider range in [adc].")
    return recording
