"""Runs a recording through the core."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pocmeter._core import lib
from pocmeter.diagnostics.analysis.mains import find_mains, reference_channel
from pocmeter.measure.corrections import corrected
from pocmeter.measure.sampler import Sampler, SamplerSettings
from pocmeter.records.base import Record, to_us
from pocmeter.records.supply import Event
from pocmeter.records.values import Flag, Interval, Values
from pocmeter.site import Site
from pocmeter.site.grid import disparity
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import SampleSource

_WINDOW_S = Interval.WINDOW.seconds
#: Locking takes a few cycles before the first window, and resampling a few samples after it.
_ENOUGH_S = 0.4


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
        if not locked and self.duration_s < _ENOUGH_S:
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
            f"takes {_WINDOW_S} s, after a few cycles to lock. Record at least {_ENOUGH_S} s."
        )
