"""The C core, from samples to values and events. It needs no site file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.measure.bandwidth import uncarried
from pocmeter.measure.captures import EventRecorder, read_waveform
from pocmeter.measure.disturbances import NotchRecorder, customer_records
from pocmeter.measure.settings import SamplerSettings, core_config
from pocmeter.records.base import Record
from pocmeter.records.layout import Rows
from pocmeter.records.supply import Frequency
from pocmeter.records.values import DETAIL, VALUE, Interval, Values
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import STANDARD_CHANNELS, FrontEnd

__all__ = ["Sampler", "SamplerSettings"]

_INTERVALS = {
    lib.PM_WINDOW: Interval.WINDOW,
    lib.PM_THREE_SECONDS: Interval.THREE_SECONDS,
    lib.PM_TEN_MINUTES: Interval.TEN_MINUTES,
    lib.PM_TWO_HOURS: Interval.TWO_HOURS,
}
# Looked up once: with blocks of 0.1 s, a tenth of the time goes into calling the core.
_FLOATS, _from_buffer, _feed = ffi.typeof("float[]"), ffi.from_buffer, lib.pm_meter_feed


class Sampler:
    """Feeds samples to the core and returns its records. Only one thread may use it at a time.

    The results do not depend on how the samples are divided into blocks.
    """

    def __init__(
        self,
        settings: SamplerSettings,
        sample_rate: float,
        start_us: int = 0,
        channels: tuple[str, ...] = STANDARD_CHANNELS,
        front_end: FrontEnd | None = None,
        windows: bool = False,
    ) -> None:
        self.channels = tuple(channels)
        self.sample_rate = sample_rate
        #: All samples fed so far, per channel.
        self.samples = 0
        self._cycle = sample_rate / settings.frequency_hz
        self._scan_shape = (len(self.channels),)
        self._flushed = False
        front_end = front_end or FrontEnd()
        config, _tables = core_config(settings, sample_rate, self.channels, front_end)
        config.report_windows = windows
        handle = lib.pm_meter_create(config, start_us)
        if not handle:
            raise MemoryError("The measuring core could not get its memory.")
        self._handle = ffi.gc(handle, lib.pm_meter_destroy)
        self._results = lib.pm_meter_results(handle)
        self._events = EventRecorder(
            self._handle, self.channels, sample_rate, settings.frequency_hz, config.three_wire
        )
        self._notches = NotchRecorder(
            self._handle,
            self.channels,
            sample_rate,
            settings.frequency_hz,
            config.three_wire,
            front_end,
        )
        self._uncarried = uncarried(front_end, self.channels, settings.frequency_hz)

    def feed(self, block: NDArray[np.float32]) -> list[Record]:
        """Takes samples of shape (n, channels) and returns the records that they completed."""
        block = np.ascontiguousarray(block, np.float32)
        if block.shape[1:] != self._scan_shape:
            raise InputError(
                f"The block has shape {block.shape}. It must be (n, {len(self.channels)}), "
                f"with the columns {' '.join(self.channels)}."
            )
        if self._flushed:
            raise InputError("The signal has ended with flush(). Call resume() to feed more.")
        records: list[Record] = []
        scans, left = _from_buffer(_FLOATS, block), len(block)
        self.samples += left
        while True:
            taken = _feed(self._handle, scans, left)
            if self._results.any:
                records += self._collect()
            if taken == left:
                return records
            scans, left = scans + taken * len(self.channels), left - taken

    def flush(self) -> list[Record]:
        """Ends the signal: the last windows, open events, and the unfinished 10 min, flagged."""
        records = self._pause()
        lib.pm_meter_close(self._handle)
        self._flushed = True
        return records + self._collect()

    def resume_at(self, time_us: int) -> list[Record]:
        """The next sample is taken at this time, after lost samples or a step of the clock."""
        records = self._pause()
        lib.pm_meter_resume(self._handle, time_us)
        self._flushed = False
        return records + self._collect()

    def discipline(self, next_sample_at_us: int, true_rate: float) -> None:
        """Follows the system clock in small steps, which leave no gap."""
        if not abs(true_rate / self.sample_rate - 1) < 0.05:
            raise ValueError(f"{true_rate} S/s is no correction of {self.sample_rate} S/s.")
        lib.pm_meter_discipline(self._handle, next_sample_at_us, true_rate)

    @property
    def now_us(self) -> int:
        """The time of the next sample."""
        return int(lib.pm_meter_time_us(self._handle, lib.pm_meter_position(self._handle)))

    def latest_window(self) -> Values | None:
        value = ffi.new("struct pm_value *")
        if not lib.pm_meter_latest_window(self._handle, value):
            return None
        return Values(Interval.WINDOW, self.channels, _one_row(value, VALUE))

    def waveform(self, cycles: float) -> NDArray[np.float32]:
        """The newest samples, shape (n, channels)."""
        position = lib.pm_meter_position(self._handle)
        count = int(min(position, cycles * self._cycle, lib.PM_KEPT_MS * self.sample_rate / 1000))
        return np.nan_to_num(read_waveform(self._handle, self.channels, position - count, count))

    def _pause(self) -> list[Record]:
        lib.pm_meter_pause(self._handle)
        return self._collect(last=True)

    def _collect(self, last: bool = False) -> list[Record]:
        results = self._results
        records = self._events.collect(last)
        for index in range(results.frequency_count):
            frequency = results.frequencies[index]
            records.append(Frequency(frequency.end_us, frequency.hz, frequency.flags))
        for index in range(results.aggregate_count):
            aggregate = results.aggregates[index]
            if aggregate.interval == lib.PM_THREE_SECONDS:
                self._notches.sample(aggregate.value)
            elif aggregate.interval == lib.PM_TEN_MINUTES:
                records += customer_records(aggregate, self.channels)
                records += self._notches.collect(aggregate.value)
            records += self._completed(self._values(aggregate))
        return records

    def _completed(self, values: Values) -> list[Record]:
        """The records to return for newly finished values. Subclasses add their own."""
        return [values]

    def _values(self, aggregate: Any) -> Values:
        details = None
        if aggregate.interval >= lib.PM_TEN_MINUTES:
            details = _one_row(ffi.addressof(aggregate.detail), DETAIL)
            for name, absent in self._uncarried.items():
                details[name][0, absent] = np.nan
        rows = _one_row(ffi.addressof(aggregate.value), VALUE)
        return Values(_INTERVALS[aggregate.interval], self.channels, rows, details)


def _one_row(pointer: Any, dtype: np.dtype[Any]) -> Rows:
    return np.frombuffer(bytearray(ffi.buffer(pointer)), dtype)
