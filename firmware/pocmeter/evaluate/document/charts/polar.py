"""Phasors as a cloud of points, with 0° to the right and angles counted anticlockwise."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pocmeter.evaluate.document.charts.axes import Axis, Scale, fit
from pocmeter.evaluate.document.charts.drawing import Box, Drawing, Floats, Label, Polylines, Shape
from pocmeter.evaluate.document.charts.layers import DASHED, Frame, Layer, Line, Points
from pocmeter.evaluate.document.charts.plot import heading
from pocmeter.evaluate.document.style import LIMIT, MUTED, RULE, SERIES, THIRD_WIDTH
from pocmeter.i18n import Wording

_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 73))


def polar(
    clouds: Iterable[ArrayLike],
    say: Wording,
    *,
    limit: float | None = None,
    title: str = "",
    height: float = 175,
) -> Drawing:
    """Each cloud holds complex values. The limit is drawn as a circle."""
    layers: list[Layer] = []
    for values, colour in zip(clouds, SERIES, strict=False):
        phasors = np.asarray(values, complex)
        layers.append(Points(phasors.real, phasors.imag, colour=colour, diameter=1.6))
    if limit:
        layers.append(Line(limit * _CIRCLE.real, limit * _CIRCLE.imag, colour=LIMIT, dash=DASHED))
    width = THIRD_WIDTH
    shapes, top = heading(title, layers, width)
    points = np.hstack([np.zeros((2, 0)), *(np.array(layer.extent()) for layer in layers)])
    rings = fit(Axis(), np.hypot(*points), 3, say)
    size = min(width - 36, height - top - 18)
    scale = Scale(-rings.high, rings.high, False, [])
    frame = Frame(Box((width - size) / 2, top + 6, size, size), scale, scale)
    shapes += _rings_and_spokes(frame, rings)
    shapes += [shape for layer in layers for shape in layer.shapes(frame)]
    shapes += _labels(frame, rings, _emptiest_direction(points))
    return Drawing(width, height, shapes, title)


def _rings_and_spokes(frame: Frame, rings: Scale) -> list[Shape]:
    curves = [radius * _CIRCLE for radius, _ in [*rings.ticks[1:], (rings.high, "")]]
    curves += [rings.high * np.array([-turn, turn]) for turn in _CIRCLE[:36:6]]
    return [Polylines([frame.points(curve.real, curve.imag) for curve in curves], RULE, 0.4)]


def _emptiest_direction(points: Floats) -> complex:
    """Where the rings' labels cover the fewest points."""
    angles = np.arctan2(points[1], points[0])
    candidates = np.radians([45, 135, -45, -135, 15, 165, 75, -105])
    nearby = (np.cos(np.subtract.outer(candidates, angles)) > 0.93).sum(axis=1)
    return complex(np.exp(1j * candidates[nearby.argmin()]))


def _labels(frame: Frame, rings: Scale, direction: complex) -> list[Shape]:
    box = frame.box
    x, y = float(frame.x(0)), float(frame.y(0))
    places = [(radius * direction, text) for radius, text in rings.ticks[1:]]
    return [
        Label(box.right + 2, y + 2.5, "0°", colour=MUTED),
        Label(x, box.top - 3, "90°", "middle", colour=MUTED),
        Label(box.left - 2, y + 2.5, "180°", "end", colour=MUTED),
        Label(x, box.bottom + 9, "−90°", "middle", colour=MUTED),
        *(
            Label(float(frame.x(at.real)), float(frame.y(at.imag)) + 2, text, "middle", 6.5, MUTED)
            for at, text in places
        ),
    ]
