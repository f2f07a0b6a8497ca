"""A span cut into a fixed number of slices, so that a plot of any length takes the same memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SLICES = 400


class Slices:
    """Per slice and column: the extremes, the mean and one phasor."""

    def __init__(self, count: int, columns: int) -> None:
        shape = (count, columns)
        self.low, self.high = np.full(shape, np.nan), np.full(shape, np.nan)
        self.total, self.count = np.zeros(shape), np.zeros(shape)
        self.phasor = np.full(shape, complex(np.nan, np.nan))

    def add(self, at: NDArray[Any], sizes: NDArray[Any]) -> None:
        """`at` holds each row's slice."""
        self.widen(at, sizes, sizes)
        np.add.at(self.total, at, np.nan_to_num(sizes))
        np.add.at(self.count, at, np.isfinite(sizes))

    def widen(self, at: NDArray[Any], low: NDArray[Any], high: NDArray[Any]) -> None:
        np.fmin.at(self.low, at, low)
        np.fmax.at(self.high, at, high)

    def sizes(self, column: int) -> dict[str, NDArray[Any]]:
        count = self.count[:, column]
        mean = self.total[:, column] / np.where(count > 0, count, np.nan)
        return {"min": self.low[:, column], "mean": mean, "max": self.high[:, column]}

    def phasors(self, column: int) -> dict[str, NDArray[Any]]:
        phasor = self.phasor[:, column]
        return {"magnitude": np.abs(phasor), "angle_deg": np.angle(phasor, deg=True)}


class TimeAxis:
    """The slices' times, and marks on them such as gaps and events."""

    def __init__(self, start_us: int, end_us: int) -> None:
        self.start_us, self.end_us = start_us, end_us
        self.step_us = -(-(end_us - start_us) // SLICES)
        self._marks: dict[str, NDArray[np.bool_]] = {}

    def slice_at(self, time_us: Any) -> NDArray[np.int64]:
        return np.asarray(np.clip((time_us - self.start_us) // self.step_us, 0, SLICES - 1))

    def mark(self, kind: str, start_us: int, end_us: int) -> None:
        if end_us > self.start_us and start_us < self.end_us:
            first, last = int(self.slice_at(start_us)), int(self.slice_at(end_us - 1))
            self._marks.setdefault(kind, self.marked(kind))[first : last + 1] = True

    def marked(self, kind: str) -> NDArray[np.bool_]:
        return self._marks.get(kind, np.zeros(SLICES, np.bool_))

    def marks(self) -> list[dict[str, Any]]:
        """Neighbouring slices of one kind are joined."""
        found = []
        for kind, marked in self._marks.items():
            edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
            times_us = np.minimum(self.start_us + edges * self.step_us, self.end_us)
            for start_us, end_us in times_us.reshape(-1, 2).tolist():
                found.append({"kind": kind, "start_us": start_us, "end_us": end_us})
        return found
