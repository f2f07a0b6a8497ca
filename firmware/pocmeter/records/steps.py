"""A step between two steady states, from which impedances are estimated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.base import Record


@dataclass(frozen=True, eq=False)
class Step(Record):
    """One step, or the mean of `count` like ones. Each side's angles count from its own U1.

    The arrays are indexed by channel and by order from 1, in multiples of the channel's `unit`.
    Phasors have a last axis of real and imaginary part.
    """

    KIND = "step"

    start_us: int
    end_us: int
    count: int
    #: How far the step turned U1, on one time base.
    turn_rad: float
    channels: tuple[str, ...]
    unit: NDArray[np.float32]
    before: NDArray[np.float16]
    #: After minus before: it keeps its precision where it is a small part of either.
    change: NDArray[np.float16]
    #: The standard error of `change`, from the windows' scatter on both sides.
    scatter: NDArray[np.float16]

    @property
    def filed_us(self) -> int:
        return self.start_us
