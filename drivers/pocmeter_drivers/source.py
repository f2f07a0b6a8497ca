"""What every source of samples offers: an ADC, a recording or the simulator."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.texts import Text

STANDARD_CHANNELS = ("U1", "U2", "U3", "I1", "I2", "I3", "IN")

#: Frequencies in Hz to the complex factors that undo a sensor's gain and phase error there.
Correction = Callable[[NDArray[np.float64]], NDArray[np.complex128]]


@dataclass(frozen=True)
class FrontEnd:
    """What the core must know of the inputs, by channel name. Unnamed channels are ideal."""

    #: How much later than the scan's instant the channel is sampled.
    skew_s: Mapping[str, float] = field(default_factory=dict)
    #: A sample of this size or more, in the block's units, counts as clipped.
    clip_level: Mapping[str, float] = field(default_factory=dict)
    correction: Mapping[str, Correction] = field(default_factory=dict)
    #: Rogowski coils without an integrator. Their samples are (di/dt) / (2π · nominal frequency).
    differentiated: frozenset[str] = frozenset()


@dataclass(frozen=True)
class SourceInfo:
    description: str
    #: One name per column, from U1 U2 U3 (or U12 U23 U31), UN, I1 I2 I3 and IN.
    channels: tuple[str, ...]
    sample_rate: float
    #: Time of the first sample. Naive where a file gives no zone, None where there is no time.
    start: datetime | None = None
    #: True when a converter sets the pace, so that time must come from the system clock.
    live: bool = False
    simulated: bool = False
    #: The mains frequency, if the source states it.
    nominal_frequency_hz: float | None = None
    total_samples: int | None = None
    front_end: FrontEnd = field(default_factory=FrontEnd)
    #: What the user should be told, such as which channels were picked.
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Block:
    #: Shape (n, channels), in volts and amperes. NaN marks a missing sample. A live source
    #: yields empty blocks while it waits or recovers, so that its reader can always stop.
    samples: NDArray[np.float32]
    #: Samples lost just before this block; None when some were lost and nobody knows how many.
    lost: int | None = 0
    #: Why they were lost: the source's own words, or one of the log's reason codes.
    loss_reason: Text | str = ""


class SampleSource(Protocol):
    @property
    def info(self) -> SourceInfo: ...

    def blocks(self) -> Iterator[Block]: ...

    def close(self) -> None: ...
