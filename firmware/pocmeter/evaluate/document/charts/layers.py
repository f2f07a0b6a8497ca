"""What can be drawn on a pair of axes. NaN leaves a gap; a layer with a label enters the legend."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocmeter.evaluate.document.charts.axes import Scale
from pocmeter.evaluate.document.charts.drawing import (
    Box,
    Dots,
    Floats,
    Polylines,
    Shape,
    distinct,
    run,
    unbroken,
)
from pocmeter.evaluate.document.style import LIMIT, SERIES

DASHED = (4.0, 2.0)
DOTTED = (1.0, 1.5)
_BAND_OPACITY = 0.22


@dataclass(frozen=True)
class Frame:
    """The plotting area and its two scales."""

    box: Box
    x_scale: Scale
    y_scale: Scale

    def x(self, values: ArrayLike) -> Floats:
        return self.box.left + self.box.width * self.x_scale.share(values)

    def y(self, values: ArrayLike) -> Floats:
        return self.box.bottom - self.box.height * self.y_scale.share(values)

    def points(self, x: ArrayLike, y: ArrayLike) -> Floats:
        return run(self.x(x), self.y(y))


class Layer(Protocol):
    @property
    def label(self) -> str: ...

    def extent(self) -> tuple[ArrayLike, ArrayLike]:
        """The x and y values that the axes should cover."""

    def shapes(self, frame: Frame) -> list[Shape]: ...

    def sample(self, box: Box) -> Shape:
        """Its mark in the legend."""


def _stroke(box: Box) -> list[Floats]:
    return [run([box.left, box.right], box.top + box.height / 2)]


def _columns(x: Floats, box: Box) -> NDArray[np.intp] | None:
    """Where each half-point column begins, if x ascends and is denser than that."""
    if len(x) <= 4 * box.width or (np.diff(x) < 0).any():
        return None
    return np.flatnonzero(np.diff(np.floor(2 * x), prepend=-np.inf))


@dataclass(frozen=True, eq=False)
class Line:
    """A long series is thinned to each column's extremes, so that no peak is lost."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str = SERIES[0]
    width: float = 0.9
    dash: tuple[float, ...] = ()
    #: False for a reference line that should not widen the axes.
    fits: bool = True

    def extent(self) -> tuple[ArrayLike, ArrayLike]:
        return (self.x, self.y) if self.fits else ([], [])

    def shapes(self, frame: Frame) -> list[Shape]:
        x, y = frame.points(self.x, self.y).T
        if (starts := _columns(x, frame.box)) is not None:
            y = run(np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)).ravel()
            x = np.repeat(x[starts], 2)
        runs = unbroken(run(x, y))
        shapes: list[Shape] = [Polylines(runs, self.colour, self.width, self.dash)]
        if lone := [points for points in runs if len(points) == 1]:
            shapes.append(Dots(np.concatenate(lone), self.colour, 1.5 * self.width))
        return shapes

    def sample(self, box: Box) -> Shape:
        return Polylines(_stroke(box), self.colour, max(self.width, 1.2), self.dash)


@dataclass(frozen=True, eq=False)
class Band:
    """The area between two curves, through which earlier layers show."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    colour: str = SERIES[0]

    def extent(self) -> tuple[ArrayLike, ArrayLike]:
        return self.x, np.append(self.low, self.high)

    def shapes(self, frame: Frame) -> list[Shape]:
        edges = np.column_stack([frame.points(self.x, self.low), frame.y(self.high)])
        areas = [np.vstack([part[:, :2], part[::-1, ::2]]) for part in unbroken(edges)]
        return [Polylines(areas, fill=self.colour, opacity=_BAND_OPACITY)]

    def sample(self, box: Box) -> Shape:
        return Polylines([box.corners()], fill=self.colour, opacity=_BAND_OPACITY)


def time_line(
    end_us: NDArray[np.int64], interval_s: float, y: ArrayLike, label: str, colour: str
) -> Line:
    """A line through values at a fixed interval, broken where some are missing."""
    after_gap = np.flatnonzero(np.diff(end_us) > 1.5e6 * interval_s) + 1
    times_us = np.insert(end_us, after_gap, end_us[after_gap])
    return Line(times_us, np.insert(y, after_gap, np.nan), label, colour, width=0.6)


@dataclass(frozen=True, eq=False)
class Points:
    """A scatter of any size: dots that would cover each other are drawn once."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str = SERIES[0]
    diameter: float = 1.8
    opacity: float = 1.0

    def extent(self) -> tuple[ArrayLike, ArrayLike]:
        return self.x, self.y

    def shapes(self, frame: Frame) -> list[Shape]:
        centres = distinct(frame.points(self.x, self.y), min(0.6 * self.diameter, 1.2))
        return [Dots(centres, self.colour, self.diameter, self.opacity)]

    def sample(self, box: Box) -> Shape:
        return Dots(_stroke(box)[0].mean(axis=0, keepdims=True), self.colour, 4)


@dataclass(frozen=True, eq=False)
class Bars:
    """Bars at whole-numbered x. `place` = (k, n) makes them the k-th of n side by side."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str = SERIES[0]
    place: tuple[int, int] = (0, 1)
    base: ArrayLike = 0.0

    def extent(self) -> tuple[ArrayLike, ArrayLike]:
        return np.add.outer(self.x, [-0.5, 0.5]), np.append(self.y, self.base)

    def shapes(self, frame: Frame) -> list[Shape]:
        index, count = self.place
        left = np.asarray(self.x, float) - 0.39 + 0.78 * index / count
        tops = frame.points(left, self.y)
        feet = frame.points(left + 0.78 / count, self.base)
        bars = [
            Box(x0, y0, x1 - x0, y1 - y0).corners()
            for (x0, y0), (x1, y1) in zip(tops, feet, strict=True)
            if np.isfinite(y0 + y1)
        ]
        return [Polylines(bars, fill=self.colour)]

    def sample(self, box: Box) -> Shape:
        return Polylines([box.corners()], fill=self.colour)


@dataclass(frozen=True, eq=False)
class ErrorBars:
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    colour: str = SERIES[0]

    def extent(self) -> tuple[ArrayLike, ArrayLike]:
        return self.x, np.append(self.low, self.high)

    def shapes(self, frame: Frame) -> list[Shape]:
        ends = np.column_stack([frame.points(self.x, self.low), frame.y(self.high)])
        present = ends[np.isfinite(ends).all(axis=1)]
        return [Polylines([self._whisker(*end) for end in present], self.colour, 0.6)]

    def sample(self, box: Box) -> Shape:
        return Polylines(
            [self._whisker(box.left + box.width / 2, box.bottom, box.top)], self.colour
        )

    @staticmethod
    def _whisker(x: float, foot: float, top: float) -> Floats:
        return run(x + np.array([-1.8, 1.8, 0, 0, -1.8, 1.8]), [foot] * 3 + [top] * 3)


@dataclass(frozen=True, eq=False)
class Marks:
    """A short level stroke at each whole-numbered x: a limit that differs by order."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    colour: str = LIMIT

    def extent(self) -> tuple[ArrayLike, ArrayLike]:
        return np.add.outer(self.x, [-0.5, 0.5]), self.y

    def shapes(self, frame: Frame) -> list[Shape]:
        strokes = [
            frame.points([x - 0.46, x + 0.46], y) for x, y in run(self.x, self.y) if np.isfinite(y)
        ]
        return [Polylines(strokes, self.colour, 1.2)]

    def sample(self, box: Box) -> Shape:
        return Polylines(_stroke(box), self.colour, 1.2)


@dataclass(frozen=True)
class Level:
    """A level line across the chart, usually a limit."""

    y: float
    label: str = ""
    colour: str = LIMIT
    dash: tuple[float, ...] = DASHED

    def extent(self) -> tuple[ArrayLike, ArrayLike]:
        return [], [self.y]

    def shapes(self, frame: Frame) -> list[Shape]:
        across = run([frame.box.left, frame.box.right], frame.y(self.y))
        return [Polylines(unbroken(across), self.colour, 1.0, self.dash)]

    def sample(self, box: Box) -> Shape:
        return Polylines(_stroke(box), self.colour, 1.0, self.dash)
