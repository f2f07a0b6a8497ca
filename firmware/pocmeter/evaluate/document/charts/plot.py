"""Charts on two axes: time series, bars against a limit, scatter plots."""

import math
from collections.abc import Sequence

import numpy as np

from pocmeter.evaluate.document.charts.axes import Axis, fit
from pocmeter.evaluate.document.charts.drawing import (
    LABEL_SIZE,
    Box,
    Clipped,
    Drawing,
    Label,
    Polylines,
    Shape,
    run,
)
from pocmeter.evaluate.document.charts.layers import Frame, Layer
from pocmeter.evaluate.document.style import FULL_WIDTH, MUTED, RULE, text_width
from pocmeter.i18n import Wording

_LINE = 10.5


def plot(
    layers: Sequence[Layer],
    x: Axis,
    y: Axis,
    say: Wording,
    *,
    title: str = "",
    width: float = FULL_WIDTH,
    height: float = 160,
) -> Drawing:
    """Later layers are drawn over earlier ones."""
    shapes, top = heading(title, layers, width)
    area_height = height - top - (26 if x.label else 15)
    x_data, y_data = (
        np.concatenate([[], *(np.ravel(np.asarray(one.extent()[k], float)) for one in layers)])
        for k in (0, 1)
    )
    y_scale = fit(y, y_data, max(3, round(area_height / 19)), say)
    widest = max((text_width(text, LABEL_SIZE) for _, text in y_scale.ticks), default=0)
    left = max(34, widest + 16)
    box = Box(left, top, width - left - 8, area_height)
    frame = Frame(box, fit(x, x_data, max(3, round(box.width / 44)), say), y_scale)
    # The clip leaves room for the half of a dot or line that lies on the frame.
    room = Box(box.left - 1, box.top - 2, box.width + 3, box.height + 2.5)
    shapes += _grid(frame, vertical=x.ticks is None or x.log)
    shapes.append(Clipped(room, [shape for layer in layers for shape in layer.shapes(frame)]))
    shapes += _tick_labels(frame, width)
    shapes += [
        Label(box.left + box.width / 2, height - 4, x.label, "middle", colour=MUTED),
        Label(7, box.top + box.height / 2, y.label, "middle", colour=MUTED, upright=True),
    ]
    return Drawing(width, height, shapes, title or y.label)


def heading(title: str, layers: Sequence[Layer], width: float) -> tuple[list[Shape], float]:
    """The title and the legend, and the y below them."""
    shapes: list[Shape] = [Label(0, 9, title, size=8.5, bold=True)]
    entries = [(one, text_width(one.label, LABEL_SIZE) + 23) for one in layers if one.label]
    needed = sum(length for _, length in entries)
    x, y = width - needed, 9.0
    if x < (text_width(title, 8.5, bold=True) + 10 if title else 0) and entries:
        x, y = 0, y + (_LINE + 1 if title else 0)
    for layer, length in entries:
        if x > 0 and x + length > width + 9:
            x, y = 0, y + _LINE
        shapes += [layer.sample(Box(x, y - 5.5, 11, 6)), Label(x + 14, y, layer.label)]
        x += length
    return shapes, (y + 8 if title or entries else 5)


def _grid(frame: Frame, vertical: bool) -> list[Shape]:
    box = frame.box
    lines = [run([box.left, box.right], frame.y(value)) for value, _ in frame.y_scale.ticks]
    if vertical:
        lines += [run(frame.x(value), [box.top, box.bottom]) for value, _ in frame.x_scale.ticks]
    base = frame.y(0) if frame.y_scale.low < 0 < frame.y_scale.high else box.bottom
    return [Polylines(lines, RULE, 0.4), Polylines([run([box.left, box.right], base)], MUTED, 0.6)]


def _tick_labels(frame: Frame, width: float) -> list[Shape]:
    box, ticks = frame.box, frame.x_scale.ticks
    labels: list[Shape] = [
        Label(box.left - 4, float(frame.y(value)) + 2.5, text, "end", colour=MUTED)
        for value, text in frame.y_scale.ticks
    ]
    widths = [text_width(text, LABEL_SIZE) for _, text in ticks]
    stride = math.ceil(len(ticks) * (max(widths, default=0) + 1.5) / box.width) or 1
    for (value, text), length in list(zip(ticks, widths, strict=True))[::stride]:
        centre = min(float(frame.x(value)), width - length / 2)
        labels.append(Label(centre, box.bottom + 10, text, "middle", colour=MUTED))
    return labels
