"""How leads and clamps are connected, as three drawings that share the width of a page."""

from typing import Literal

import numpy as np

from pocmeter.evaluate.document.charts.drawing import (
    Box,
    Drawing,
    Floats,
    Label,
    Polylines,
    Shape,
    run,
)
from pocmeter.evaluate.document.style import INK, PANEL, WHITE
from pocmeter.i18n import Text, Wording

_VOLTAGE, _CURRENT = "#b3261e", "#1a5fb4"
#: Heights from the top, in points.
_CONDUCTORS = {"L1": 31, "L2": 43, "L3": 55, "N": 67}
_PRIMARY, _SECONDARY, _FUSE, _TERMINALS, _HEIGHT = 70, 77, 101, 116, 142


class _Diagram:
    """The conductors above, the suitcase below, and the symbols that go between them."""

    def __init__(self, title: str, width: float, conductors: int, say: Wording) -> None:
        self._title, self._width = title, width
        self._shapes: list[Shape] = [Label(0, 8, title, size=8.5, bold=True)]
        self.label(12, 20, say(Text.within("diagram", "Grid")), "start")
        self.label(width - 1, 20, say(Text.within("diagram", "Customer")), "end")
        for name, y in list(_CONDUCTORS.items())[:conductors]:
            self.label(0, y + 2.3, name, "start")
            self.line([12, width - 1], y, width=1.5)
        self.box(Box(12, _TERMINALS, width - 13, 22), INK, PANEL)
        self.label(width - 4, _TERMINALS + 19, say(Text.within("diagram", "Suitcase")), "end")

    def drawing(self) -> Drawing:
        return Drawing(self._width, _HEIGHT, self._shapes, self._title)

    def label(
        self, x: float, y: float, text: str, anchor: Literal["start", "middle", "end"] = "middle"
    ) -> None:
        self._shapes.append(Label(x, y, text, anchor, size=7))

    def line(
        self, x: float | list[float], y: float | list[float], colour: str = INK, width: float = 0.7
    ) -> None:
        self._shapes.append(Polylines([run(x, y)], colour, width))

    def box(self, box: Box, colour: str, fill: str) -> None:
        self._shapes.append(Polylines([box.corners()], colour, 0.7, fill=fill))

    def circle(
        self, x: float, y: float, radius: float, colour: str = INK, fill: str | None = None
    ) -> None:
        self._shapes.append(Polylines([_ellipse(x, y, radius, radius)], colour, 0.7, fill=fill))

    def joint(self, x: float, y: float, colour: str = INK) -> None:
        self.circle(x, y, 1.5, colour, colour)

    def earth(self, x: float, y: float) -> None:
        self.line(x, [y, y + 4])
        for step, half in enumerate((3.3, 2.1, 0.9)):
            self.line([x - half, x + half], y + 4 + 1.6 * step)

    def lead(self, x: float, top: float, terminal: str, colour: str) -> None:
        """From `top` down to a terminal of the suitcase."""
        self.line(x, [top, _TERMINALS], colour)
        self.circle(x, _TERMINALS, 2, colour, WHITE)
        self.terminal_name(x, terminal, colour)

    def terminal_name(self, x: float, name: str, colour: str, row: int = 0) -> None:
        y = _TERMINALS + 10 + 8 * row
        self._shapes.append(Label(x, y, name, "middle", colour=colour, bold=True))

    def fused_lead(self, x: float, top: float, terminal: str, fuse_top: float = _FUSE) -> None:
        self.box(Box(x - 2, fuse_top, 4, 8), _VOLTAGE, WHITE)
        self.lead(x, top, terminal, _VOLTAGE)

    def clamp(self, x: float, y: float, half_width: float, half_height: float) -> None:
        self._shapes.append(Polylines([_ellipse(x, y, half_width, half_height)], _CURRENT, 1.3))

    def arrow(self, x: float, y: float, dx: float, dy: float) -> None:
        tail, step = complex(x, y), complex(dx, dy)
        tip = tail + step
        points = [tail, tip, tip - step * (0.4 + 0.22j), tip - step * (0.4 - 0.22j), tip]
        outline = run([point.real for point in points], [point.imag for point in points])
        self._shapes.append(Polylines([outline], _CURRENT, 0.8, fill=_CURRENT))

    def voltage_transformer(self, x: float) -> None:
        self.circle(x, _PRIMARY, 5)
        self.circle(x, _SECONDARY, 5)

    def current_transformer(self, x: float, phase: int) -> None:
        """Its secondary runs from S1 through the clamp and the burden to S2, which is earthed."""
        y = _CONDUCTORS[f"L{phase}"]
        self.circle(x, y, 4.5)
        self.label(x - 5, y - 2.5, "P1", "end")
        for side, terminal in ((-1, "S1"), (1, "S2")):
            near, far = x + 2.5 * side, x + 7 * side
            self.line([near, near, far, far, x], [y + 3.7, 70, 70, 98, 98])
            self.label(x + 7.5 * side, 67.5, terminal)
        self.box(Box(x - 4, 94.5, 8, 7), INK, PANEL)
        self.joint(x + 7, 98)
        self.earth(x + 7, 98)
        self.clamp(x - 7, 82, 4, 2.5)
        self.arrow(x, 77, 0, 10)
        self.line([x - 11, x - 14], 82, _CURRENT)
        self.lead(x - 14, 82, f"I{phase}", _CURRENT)


def _ellipse(x: float, y: float, half_width: float, half_height: float) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 25)
    return run(x + half_width * np.cos(angles), y + half_height * np.sin(angles))


def _low_voltage(say: Wording) -> Drawing:
    diagram = _Diagram(say(Text.within("diagram", "Low voltage, four wires")), 136, 4, say)
    terminals = (("U1", "I1"), ("U2", "I2"), ("U3", "I3"), ("N", "IN"))
    for index, (y, (voltage, current)) in enumerate(
        zip(_CONDUCTORS.values(), terminals, strict=True)
    ):
        x = 21 + 13 * index
        diagram.fused_lead(x, y, voltage, fuse_top=y + 2.2)
        diagram.joint(x, y, _VOLTAGE)
        x = 76 + 15 * index
        diagram.clamp(x, y, 2.5, 4.5)
        diagram.lead(x, y + 4.5, current, _CURRENT)
        if current == "IN":
            diagram.arrow(x + 13.5, y - 4.5, -9, 0)
        else:
            diagram.arrow(x + 4.5, y - 4.5, 9, 0)
    return diagram.drawing()


def _medium_voltage(say: Wording) -> Drawing:
    diagram = _Diagram(say(Text.within("diagram", "Medium voltage, phase to earth")), 190, 3, say)
    star_point = 90
    for phase in (1, 2, 3):
        x, y = 3 + 21 * phase, _CONDUCTORS[f"L{phase}"]
        diagram.voltage_transformer(x)
        diagram.line(x, [y, _PRIMARY - 5])
        diagram.joint(x, y)
        diagram.line([x + 5, x + 9], _PRIMARY - 1)
        diagram.earth(x + 9, _PRIMARY - 1)
        diagram.fused_lead(x, _SECONDARY + 5, f"U{phase}")
        diagram.line([x - 4.5, x - 7, x - 7], [79, 79, star_point], _VOLTAGE)
        if phase > 1:
            diagram.joint(x - 7, star_point, _VOLTAGE)
        diagram.current_transformer(81 + 32 * phase, phase)
    diagram.line([17, 85], star_point, _VOLTAGE)
    diagram.fused_lead(85, star_point, "N")
    diagram.joint(75, star_point)
    diagram.earth(75, star_point)
    return diagram.drawing()


def _aron(say: Wording) -> Drawing:
    diagram = _Diagram(say(Text.within("diagram", "Medium voltage, Aron circuit")), 153, 3, say)
    for x, first, second in ((28, 1, 2), (63, 2, 3)):
        diagram.voltage_transformer(x)
        diagram.terminal_name(x, f"U{first}{second}", _VOLTAGE, row=1)
        for side, phase, sign in ((-1, first, "+"), (1, second, "−")):
            edge, wire, y = x + 5 * side, x + 9 * side, _CONDUCTORS[f"L{phase}"]
            diagram.line([wire, wire, edge], [y, _PRIMARY, _PRIMARY])
            diagram.joint(wire, y)
            diagram.line([edge, wire], _SECONDARY, _VOLTAGE)
            diagram.fused_lead(wire, _SECONDARY, sign)
    diagram.line([37, 54], 87, _VOLTAGE)
    for x in (37, 54):
        diagram.joint(x, 87, _VOLTAGE)
    diagram.joint(45.5, 87)
    diagram.earth(45.5, 87)
    diagram.current_transformer(103, 1)
    diagram.current_transformer(139, 3)
    return diagram.drawing()


def connection_diagrams(say: Wording) -> dict[str, Drawing]:
    return {"lv": _low_voltage(say), "mv": _medium_voltage(say), "aron": _aron(say)}
