"""The test bench: a signal as a function of time goes in, the core's records come out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.sampler import Sampler, SamplerSettings
from pocmeter.records.base import Record
from pocmeter.records.layout import Rows
from pocmeter.records.supply import Event
from pocmeter.records.values import Interval, Values
from pocmeter.site.measuring import Measuring

RATE = 12_800
#: Time 0 of every signal: an even UTC hour, where all intervals start.
TICK_US = 1_767_225_600_000_000
THREE_PHASES = ("U1", "U2", "U3")
#: Each phase's delay in cycles, shaped to broadcast over the times.
DELAYS = np.array([[0], [1 / 3], [2 / 3]])
_BLOCK_S = 5

Array = NDArray[np.float64]
#: Takes times in seconds, and gives samples of shape (n,) or (channels, n) over the declared RMS.
Signal = Callable[[Array], Array]
R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class BenchMains:
    hz: int
    declared_v: int

    def __str__(self) -> str:
        return f"{self.declared_v} V {self.hz} Hz"

    def scaled(self, hz_at_50: float) -> float:
        return hz_at_50 * self.hz / 50


BOTH_MAINS = (BenchMains(50, 230), BenchMains(60, 120))


@dataclass(frozen=True)
class BenchRecords:
    records: list[Record]

    def of(self, kind: type[R]) -> list[R]:
        return [record for record in self.records if isinstance(record, kind)]

    def events(self, kind: str) -> list[Event]:
        return [event for event in self.of(Event) if event.kind == kind]

    def values(self, interval: Interval) -> list[Values]:
        """This interval's values from time 0 on."""
        return [v for v in self.of(Values) if v.interval is interval and v.filed_us >= TICK_US]

    def rows(self, interval: Interval) -> Rows:
        return np.concatenate([values.rows for values in self.values(interval)])

    def detail(self, interval: Interval = Interval.TEN_MINUTES) -> np.void:
        """The details of the value that starts at time 0."""
        details = self.values(interval)[0].details
        assert details is not None
        row: np.void = details[0]
        return row


def measure(
    signal: Signal,
    mains: BenchMains,
    end_s: float,
    *,
    start_s: float = -1.5,
    channels: tuple[str, ...] = ("U1",),
    measuring: Measuring | None = None,
    windows: bool = False,
    rate: int = RATE,
) -> BenchRecords:
    settings = SamplerSettings(mains.hz, mains.declared_v, measuring=measuring or Measuring())
    sampler = Sampler(settings, rate, TICK_US + round(start_s * 1e6), channels, windows=windows)
    records, end = [], round(end_s * rate)
    for first in range(round(start_s * rate), end, _BLOCK_S * rate):
        times_s = np.arange(first, min(first + _BLOCK_S * rate, end)) / rate
        block = mains.declared_v * np.atleast_2d(signal(times_s)).T
        records += sampler.feed(block.astype(np.float32))
    return BenchRecords(records + sampler.flush())


def sine(cycles: Array) -> Array:
    """A sine of RMS value 1 at a phase given in cycles."""
    radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.multiply(np.sin(radians), np.sqrt(2), dtype=np.float64)


def spectrum(cycles: Array, levels: Mapping[float, float]) -> Array:
    """The sum of sines, given by order. A negative level stands at 180°."""
    total = np.zeros_like(cycles)
    for order, level in levels.items():
        total += level * sine(order * cycles)
    return total


def triangle(times_s: Array, low: float, high: float, period_s: float) -> Array:
    """A triangle wave that is at `low` at time 0."""
    return low + (high - low) * 2 * np.abs(times_s / period_s - np.rint(times_s / period_s))


def stairs(position: Array, levels: Mapping[float, float]) -> Array:
    """A staircase that starts at 1, and takes each level of `levels` from its key's position on."""
    return np.array([1, *levels.values()])[np.searchsorted(list(levels), position, side="right")]


def seconds(time_us: NDArray[np.int64] | int) -> Array:
    return np.asarray((time_us - TICK_US) / 1e6)
