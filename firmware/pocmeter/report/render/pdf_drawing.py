"""Drawings side by side on a PDF page."""

from collections.abc import Sequence
from functools import cache

from reportlab.lib.colors import HexColor
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from pocmeter.evaluate.document.charts.drawing import (
    Clipped,
    Dots,
    Drawing,
    Label,
    Polylines,
    Shape,
)
from pocmeter.evaluate.document.style import FULL_WIDTH, text_width
from pocmeter.report.render.pdf_text import TextOperators

#: ReportLab would parse a colour's text anew at each use, at half the cost of the whole PDF.
colour = cache(HexColor)


class DrawingRow(Flowable):  # type: ignore[misc]
    def __init__(self, drawings: Sequence[Drawing]) -> None:
        super().__init__()
        self.drawings = drawings
        self.width = FULL_WIDTH
        self.height = max(drawing.height for drawing in drawings)

    def draw(self) -> None:
        spare = FULL_WIDTH - sum(drawing.width for drawing in self.drawings)
        # Drawings count y downwards.
        self.canv.transform(1, 0, 0, -1, 0, self.height)
        self.canv.setLineJoin(1)
        for drawing in self.drawings:
            _paint(self.canv, drawing.shapes)
            self.canv.translate(drawing.width + spare / max(len(self.drawings) - 1, 1), 0)


def _paint(canvas: Canvas, shapes: Sequence[Shape]) -> None:
    for shape in shapes:
        canvas.saveState()
        match shape:
            case Polylines() if shape.runs:
                _path(canvas, shape)
            case Dots() if len(shape.centres):
                _dots(canvas, shape)
            case Label() if shape.text:
                _label(canvas, shape)
            case Clipped(box, inner):
                outline = canvas.beginPath()
                outline.rect(box.left, box.top, box.width, box.height)
                canvas.clipPath(outline, stroke=0)
                _paint(canvas, inner)
        canvas.restoreState()


def _path(canvas: Canvas, path: Polylines) -> None:
    """Writes the operators directly: ReportLab's path object takes ten times as long."""
    if path.stroke:
        canvas.setStrokeColor(colour(path.stroke), path.opacity)
        canvas.setLineWidth(path.width)
        canvas.setDash(list(path.dash))
    if path.fill:
        canvas.setFillColor(colour(path.fill), path.opacity)
    for points in path.runs:
        operators = "%.2f %.2f m " + "%.2f %.2f l " * (len(points) - 1)
        canvas.addLiteral(operators % tuple(points.ravel().tolist()))
    canvas.addLiteral("B" if path.stroke and path.fill else "f" if path.fill else "S")


def _dots(canvas: Canvas, dots: Dots) -> None:
    """A line of no length with round ends is a dot."""
    canvas.setStrokeColor(colour(dots.colour), dots.opacity)
    canvas.setLineWidth(dots.diameter)
    canvas.setLineCap(1)
    ends = dots.centres.repeat(2, axis=0).ravel().tolist()
    canvas.addLiteral("%.1f %.1f m %.1f %.1f l " * len(dots.centres) % tuple(ends) + "S")


def _label(canvas: Canvas, label: Label) -> None:
    share = {"start": 0, "middle": 0.5, "end": 1}[label.anchor]
    before = share * text_width(label.text, label.size, label.bold)
    if label.upright:
        matrix = f"0 -1 -1 0 {label.x:.2f} {label.y + before:.2f}"
    else:
        matrix = f"1 0 0 -1 {label.x - before:.2f} {label.y:.2f}"
    show = TextOperators(canvas)
    canvas.addLiteral(show(label.text, label.size, label.bold, label.colour, matrix))
