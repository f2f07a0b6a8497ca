"""Finds the mains in a recording, and runs the recording through the core."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import lib
from pocmeter.formats.recordings.trace_signals import HIGHEST_HZ, LOWEST_HZ
from pocmeter.measure.corrections import corrected
from pocmeter.measure.sampler import Sampler, SamplerSettings
from pocmeter.records.base import Record, to_us
from pocmeter.records.supply import Event
from pocmeter.records.values import Flag, Interval, Values
from pocmeter.site import Site
from pocmeter.site.grid import disparity
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import SampleSource, SourceInfo

#: The mains is looked for in stretches of this length, and measured in this many of them.
_STRETCH_S, _STRETCHES = 0.1, 100
_HZ_TOLERANCE = 0.15
#: Even a square wave has 81 % of its power in the fundamental.
_LEAST_FUNDAMENTAL_SHARE = 0.6


@dataclass(frozen=True)
class FoundMains:
    frequency_hz: float
    rms_v: float

    def nominal_hz(self, stated_hz: float | None) -> int:
        """50 or 60. From 51 to 57.5 Hz it may be either, and what the file states decides."""
        if stated_hz in (50, 60) and abs(self.frequency_hz / stated_hz - 1) <= _HZ_TOLERANCE:
            return int(stated_hz)
        return 50 if self.frequency_hz < 55 else 60


def find_mains(source: SampleSource) -> FoundMains:
    """Measures the first ten seconds in which the reference voltage is a mains voltage."""
    info = source.info
    reference = reference_channel(info)
    tones = (_tone(part, info.sample_rate) for part in _stretches(source, reference))
    found = np.array(list(islice(filter(None, tones), _STRETCHES))).reshape(-1, 2)
    if not len(found):
        raise InputError(
            f"{info.description} has no usable signal: {reference} is flat, noise, or not at "
            "50 or 60 Hz ±15 %. Check the trace (--channels), and the sample rate of "
            f"{info.sample_rate:g} S/s (--rate). {' '.join(info.remarks)}".rstrip()
        )
    # A dead line still picks up hum, and a dip must not pass for the normal level.
    healthy = found[found[:, 1] > 0.7 * np.quantile(found[:, 1], 0.95)]
    return FoundMains(*np.median(healthy, axis=0).tolist())


def reference_channel(info: SourceInfo) -> str:
    if info.channels[0] in ("U1", "U12"):
        return info.channels[0]
    voltages = [name for name in info.channels if name[0] == "U"]
    raise InputError(
        f"{info.description} has no voltage {'U1 or U12 ' * bool(voltages)}to lock on and to refer "
        f"angles to; its channels are {' '.join(info.channels)}. If a trace is a voltage, name it "
        "with --channels U1=NAME. To measure currents alone, name one of them as U1 too."
    )


def _stretches(source: SampleSource, channel: str) -> Iterator[NDArray[np.float64]]:
    column = source.info.channels.index(channel)
    length = round(_STRETCH_S * source.info.sample_rate)
    kept = np.empty(0)
    for block in source.blocks():
        kept = np.concatenate([kept, block.samples[:, column]])
        whole = len(kept) // length * length
        yield from np.nan_to_num(kept[:whole]).reshape(-1, length)
        kept = kept[whole:]


def _tone(samples: NDArray[np.float64], rate: float) -> tuple[float, float] | None:
    """The frequency and RMS of a stretch that one tone in the mains range dominates."""
    samples = samples - samples.mean()
    window = np.hanning(len(samples))
    spectrum = np.abs(np.fft.rfft(samples * window, 32 * len(samples)))
    peak = int(np.argmax(spectrum))
    frequency_hz = peak * rate / (32 * len(samples))
    tone_v = float(np.sqrt(2) * spectrum[peak] / window.sum())
    rms_v = float(np.sqrt(np.average(samples**2, weights=window)))
    is_mains = (
        LOWEST_HZ <= frequency_hz <= HIGHEST_HZ and tone_v**2 > _LEAST_FUNDAMENTAL_SHARE * rms_v**2
    )
    return (frequency_hz, rms_v) if is_mains and rms_v > 1e-8 else None


_WINDOW_S = Interval.WINDOW.seconds
#: Locking takes a few cycles before the first window, and resampling a few samples after it.
_SHORTEST_S = 0.4


class Analysis:
    """Measures one recording. Its times count from the first sample."""

    def __init__(self, source: SampleSource, site: Site | None = None) -> None:
        self.info = info = source.info
        self._source, self._site = source, site
        self.duration_s = (info.total_samples or 0) / info.sample_rate
        self.remarks = list(info.remarks)
        self.events: list[Event] = []
        reference = reference_channel(info)
        self._check_rate_and_length()
        self._ratios = np.array([site.sensors.ratio(name) if site else 1 for name in info.channels])
        mains = find_mains(source)
        found_v = mains.rms_v * self._ratios[0]
        found_hz = mains.nominal_hz(info.nominal_frequency_hz)
        if site is None:
            self.settings = SamplerSettings(found_hz, found_v)
            self.remarks.append(f"Found in the signal: {found_hz} Hz and {found_v:.6g} V.")
            return
        self.settings = SamplerSettings.of(site, info.channels)
        if (self._ratios != 1).any():
            self.remarks.append("The ratios in the site file's [sensors] are applied.")
        nominal_hz, declared_v = self.settings.frequency_hz, self.settings.declared_v
        if mains.nominal_hz(nominal_hz) != nominal_hz or disparity(found_v, declared_v) > 1.1:
            self.remarks.append(
                f"{reference} has {found_v:.6g} V at {mains.frequency_hz:.0f} Hz, where the site "
                f"file expects {declared_v:.6g} V at {nominal_hz} Hz. Check --scale and [sensors]."
            )

    def windows(self) -> Iterator[Values]:
        """Each window from the first locked one on. It fills `events` as it goes."""
        locked = False
        for record in self._records():
            if isinstance(record, Event):
                self.events.append(record)
            elif isinstance(record, Values) and record.interval is Interval.WINDOW:
                locked = locked or not record.rows["flags"][0] & Flag.UNLOCKED
                if locked:
                    yield self._corrected(record)
        if not locked and self.duration_s < _SHORTEST_S:
            raise self._too_short()
        if not locked:
            raise InputError(
                f"{self.info.description} has no usable signal: {self.info.channels[0]} never "
                f"holds a steady {self.settings.frequency_hz} Hz for a whole window. "
                + self.remarks[-1]
            )

    def _records(self) -> Iterator[Record]:
        info = self.info
        ratios = dict(zip(info.channels, self._ratios.tolist(), strict=True))
        clip_level = {
            name: level * ratios[name] for name, level in info.front_end.clip_level.items()
        }
        front_end = replace(info.front_end, clip_level=clip_level)
        sampler = Sampler(
            self.settings, info.sample_rate, 0, info.channels, front_end, windows=True
        )
        for block in self._source.blocks():
            if block.lost:
                yield from sampler.resume_at(
                    sampler.now_us + round(block.lost * 1e6 / info.sample_rate)
                )
            yield from sampler.feed(block.samples * self._ratios.astype(np.float32))
        yield from sampler.flush()

    def _corrected(self, window: Values) -> Values:
        if self._site is None:
            return window
        # Corrections may hold for a span of real time.
        start = self.info.start
        start_us = to_us(start.replace(tzinfo=start.tzinfo or self._site.site.zone)) if start else 0
        window.rows["start_us"] += start_us
        window = corrected(window, self._site)
        window.rows["start_us"] -= start_us
        return window

    def _check_rate_and_length(self) -> None:
        lowest = 50 * lib.PM_MIN_SAMPLES_PER_CYCLE
        if self.info.sample_rate < lowest:
            raise InputError(
                f"{self.info.description} has {self.info.sample_rate:g} samples per second, and a "
                f"waveform needs {lowest}. If its times are not in seconds, give --rate. "
                "Tables of 3-s or 10-min values are for `pocmeter import`."
            )
        if self.duration_s < 0.85 * _WINDOW_S:
            raise self._too_short()

    def _too_short(self) -> InputError:
        return InputError(
            f"{self.info.description} is too short: it lasts {self.duration_s:.3g} s. One window "
            f"takes {_WINDOW_S} s, after a few cycles to lock. Record at least {_SHORTEST_S} s."
        )
