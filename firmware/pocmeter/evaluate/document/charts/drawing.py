"""The shapes of a finished chart, in points from its top left corner."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocmeter.evaluate.document.style import INK

Floats = NDArray[np.float64]
LABEL_SIZE = 7.5


@dataclass(frozen=True, eq=False)
class Polylines:
    """Polylines, each of shape (n, 2). With a fill they are closed."""

    runs: Sequence[Floats]
    stroke: str | None = None
    width: float = 0.5
    dash: tuple[float, ...] = ()
    fill: str | None = None
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Dots:
    #: Shape (n, 2).
    centres: Floats
    colour: str
    diameter: float
    opacity: float = 1.0


@dataclass(frozen=True)
class Label:
    """Text whose baseline passes through (x, y)."""

    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    size: float = LABEL_SIZE
    colour: str = INK
    bold: bool = False
    #: Reads from the bottom up.
    upright: bool = False


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def corners(self) -> Floats:
        return run(
            [self.left, self.right, self.right, self.left, self.left],
            [self.top, self.top, self.bottom, self.bottom, self.top],
        )


@dataclass(frozen=True)
class Clipped:
    """Shapes of which only the part within the box shows."""

    box: Box
    shapes: Sequence["Shape"]


Shape = Polylines | Dots | Label | Clipped


@dataclass(frozen=True)
class Drawing:
    width: float
    height: float
    shapes: Sequence[Shape]
    #: What it shows, for readers who cannot see it.
    description: str = ""


def run(x: ArrayLike, y: ArrayLike) -> Floats:
    """The points of one polyline, shape (n, 2). A single x or y holds for all of them."""
    return np.column_stack(np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float)))


def unbroken(points: Floats) -> list[Floats]:
    """Splits rows into runs at those that hold a NaN."""
    present = np.isfinite(points).all(axis=1)
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    return [points[start:end] for start, end in edges.reshape(-1, 2)]


def distinct(centres: Floats, grid: float) -> Floats:
    """One dot per cell of a grid: dots that would hide each other only enlarge the file."""
    centres = centres[np.isfinite(centres).all(axis=1)]
    cells = np.round(centres / grid)
    _, first = np.unique(cells[:, 0] * 1e6 + cells[:, 1], return_index=True)
    return centres[first]
