"""What the reader of each format provides."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from pocmeter.text.units import parse_unit

#: Times in seconds from any origin, and samples of shape (n, traces asked for).
Chunk = tuple[NDArray[np.float64], NDArray[np.floating]]
#: The unit of a format that has none.
COUNTS = "counts"
#: Larger samples are no measurement. The square of this one still fits a 32-bit float.
LARGEST_SAMPLE = 1e12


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
    #: The bay or feeder, where the file names it apart from the trace.
    circuit: str = ""

    @property
    def factor(self) -> float:
        """Turns the recorded values into primary ones, in the unit without its prefix."""
        unit = parse_unit(self.unit)
        return self.ratio * (unit.factor if unit else 1)


@dataclass(frozen=True)
class Recording:
    """A reader only describes its traces and streams them. `replay_recording` does the rest."""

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
    #: A quicker way than `chunks` where the rate is exact. It reads the traces with these indices
    #: times these factors, with NaN for what exceeds `LARGEST_SAMPLE`.
    samples: Callable[[Sequence[int], Sequence[float]], Iterator[NDArray[np.float32]]] | None = None
