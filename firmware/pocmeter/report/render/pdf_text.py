"""Short texts as PDF operators. ReportLab's `drawString` is too slow for thousands of cells."""

from functools import cache
from weakref import WeakKeyDictionary

from reportlab.lib.colors import HexColor
from reportlab.pdfgen.canvas import Canvas

from pocmeter.evaluate.document.style import font

#: For each canvas, since the codes of its letters are its own: by text, size and weight.
_shown: WeakKeyDictionary[Canvas, dict[tuple[str, float, bool], str]] = WeakKeyDictionary()


@cache
def rgb(colour: str) -> str:
    return "{:.4f} {:.4f} {:.4f}".format(*HexColor(colour).rgb())


class TextOperators:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._shown = canvas, _shown.setdefault(canvas, {})

    def __call__(self, text: str, size: float, bold: bool, colour: str, matrix: str) -> str:
        """Shows one line from the origin of `matrix`, which is six numbers."""
        if (shown := self._shown.get((text, size, bold))) is None:
            writer = self._canvas.beginText()
            writer.setFont(font(bold), size)
            writer.textOut(text)
            shown = self._shown[text, size, bold] = writer.getCode()
        return f"q {matrix} cm {rgb(colour)} rg {shown} Q"
