"""Signals with analytic answers."""

from datetime import UTC, datetime

import numpy as np

from pocmeter.measure.sampler import Sampler, SamplerSettings
from pocmeter.records.base import to_us
from pocmeter.records.values import Values
from pocmeter_drivers.source import STANDARD_CHANNELS

TICK = datetime(2026, 3, 2, 12, tzinfo=UTC)
BALANCED = np.exp(1j * np.radians([0, -120, 120]))


def polar(size, angle_deg):
    return np.asarray(size) * np.exp(1j * np.radians(angle_deg))


def waves(phasors, hz, rate, seconds, start_s=0.0):
    """Samples of RMS phasors, shape (channel, order from 1), in the sine convention."""
    phasors = np.asarray(phasors).reshape(len(phasors), -1)
    times_s = start_s + np.arange(round(seconds * rate)) / rate
    turns = 2 * np.pi * hz * np.outer(times_s, np.arange(1, phasors.shape[1] + 1))
    signal = np.sin(turns) @ phasors.real.T + np.cos(turns) @ phasors.imag.T
    return (np.sqrt(2) * signal).astype(np.float32)


def plain_load(seconds, hz=50.0, rate=3200):
    """230 V and 100 A lagging by 30°, on the seven standard channels."""
    return waves([*230 * BALANCED, *polar(100, -30) * BALANCED, 0], hz, rate, seconds)


def sampler(rate=3200, channels=STANDARD_CHANNELS, nominal_hz=50, declared_v=230, **options):
    settings = SamplerSettings(nominal_hz, declared_v, options.pop("three_wire", False))
    return Sampler(settings, rate, to_us(TICK), channels, windows=True, **options)


def measured(samples, *arguments, **options):
    meter = sampler(*arguments, **options)
    return meter.feed(samples) + meter.flush()


def rows_of(records, interval):
    return np.concatenate(
        [r.rows for r in records if isinstance(r, Values) and r.interval == interval]
    )


def phasors_of(rows):
    return polar(rows["magnitude"], rows["angle_deg"].astype(float))
