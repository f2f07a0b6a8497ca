"""Records of the supply's quality: frequency, voltage events and what was captured of them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.base import Record


@dataclass(frozen=True)
class Frequency(Record):
    """The frequency over one 10-s clock interval. NaN when no cycle was locked."""

    KIND = "frequency"
    LENGTH_US: ClassVar[int] = 10_000_000

    end_us: int
    hz: float
    flags: int

    @property
    def filed_us(self) -> int:
        return self.end_us - self.LENGTH_US


@dataclass(frozen=True)
class Event(Record):
    """A polyphase voltage event, reported when it ends. An interruption is also a dip.

    Levels are phase to neutral in four-wire LV and phase to phase otherwise.
    """

    KIND = "event"

    #: "dip", "swell", "interruption" or "rvc".
    kind: str
    start_us: int
    duration_s: float
    #: The residual voltage, a swell's maximum, or an RVC's farthest value from the earlier mean.
    level_v: float
    #: The declared voltage that goes with `level_v`.
    declared_v: float
    #: Bit k is set when the k-th voltage crossed the threshold.
    phases: int
    #: False when the measurement began or ended within the event, so that it lasted longer.
    complete: bool = True
    #: ΔUmax and ΔUss of a rapid voltage change.
    change_max_v: float | None = None
    change_steady_v: float | None = None

    @property
    def filed_us(self) -> int:
        return self.start_us


@dataclass(frozen=True, eq=False)
class Capture(Record):
    """The RMS trace and the waveforms of the `Event` with the same kind and start."""

    KIND = "capture"

    kind: str
    start_us: int
    #: Urms(1/2), one entry per half cycle and voltage; times count from the event's start.
    trace_time_s: NDArray[np.float32]
    trace_phase: NDArray[np.uint8]
    trace_v: NDArray[np.float32]
    channels: tuple[str, ...]
    sample_rate: float
    #: Volts or amperes per count, for each channel.
    count_size: NDArray[np.float32]
    #: Counts, shape (n, channels), around the start and the end; times are of the first sample.
    start_wave: NDArray[np.int16]
    start_wave_us: int
    end_wave: NDArray[np.int16]
    end_wave_us: int

    @property
    def filed_us(self) -> int:
        return self.start_us
