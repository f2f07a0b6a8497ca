"""What the reader of each format provides."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

#: Times in seconds from any origin, and samples of shape (n, traces asked for).
Chunk = tuple[NDArray[np.float64], NDArray[np.floating]]


@dataclass(frozen=True)
class Trace:
    """One recorded signal, as the file describes it."""

    name: str
    unit: str = ""
    phase: str = ""
    #: Turns the recorded secondary values into primary ones.
    ratio: float = 1.0
    skew_s: float = 0.0
    clip_level: float | None = None
    #: The channel that it is taken for when nothing else tells.
    usual_channel: str | None = None


@dataclass(frozen=True)
class Recording:
    name: str
    form: str
    traces: Sequence[Trace]
    #: Reads the traces with these indices, from the top, each in its own unit.
    chunks: Callable[[Sequence[int]], Iterator[Chunk]]
    #: Set where the format leaves no doubt of the rate and length, so the times need no survey.
    exact_rate: float | None = None
    declared_samples: int | None = None
    start: datetime | None = None
    nominal_frequency_hz: float | None = None
    remarks: tuple[str, ...] = ()
