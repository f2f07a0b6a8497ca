"""Font, sizes and colours, shared by the charts and both renderers. Lengths are in points."""

from enum import Enum
from functools import cache
from importlib.resources import files
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

#: The width of an A4 page between its margins, and of two or three charts side by side.
FULL_WIDTH = 495.0
HALF_WIDTH = 243.0
THIRD_WIDTH = 159.0

INK = "#1b2430"
MUTED = "#5b6673"
RULE = "#d3d8de"
PANEL = "#f2f4f7"
ACCENT = "#17406b"
WHITE = "#ffffff"
LIMIT = "#9c2a00"
#: For L1, L2, L3 and further series. Neighbours differ in lightness, for grey prints.
SERIES = ("#17406b", "#e69f00", "#3d9bd5", "#1b2430", "#009e73", "#cc79a7")


class Tone(Enum):
    """A background, its ink, and a sign that tells verdicts apart without colour.

    From GOOD to BAD each is darker than the last, and blue stands against orange.
    """

    PLAIN = (WHITE, INK, "")
    #: No result, or one that does not count.
    FAINT = (WHITE, MUTED, "")
    GOOD = ("#e9f2fb", INK, "✓")
    #: Within the limit, but close to it.
    NEAR = ("#bcd9f2", INK, "✓")
    UNKNOWN = ("#c4c4c4", INK, "?")
    WARNING = ("#ee9b2e", INK, "!")
    BAD = ("#9c2a00", WHITE, "×")

    def __init__(self, fill: str, ink: str, sign: str) -> None:
        self.fill = fill
        self.ink = ink
        self.sign = sign


def font_file(bold: bool) -> Path:
    """Source Sans Pro (Adobe, SIL Open Font License), which covers Latin, Greek and Cyrillic."""
    weight = "Bold" if bold else "Regular"
    return Path(str(files("font_source_sans_pro"))) / "files" / f"SourceSansPro-{weight}.ttf"


@cache
def font(bold: bool) -> str:
    """Registers the font with ReportLab and returns its name."""
    path = font_file(bold)
    pdfmetrics.registerFont(TTFont(path.stem, str(path)))
    return path.stem


def text_width(text: str, size: float, bold: bool = False) -> float:
    return float(pdfmetrics.stringWidth(text, font(bold), size))


def shortened(text: str, room: float, size: float) -> str:
    """On one line, and cut with an ellipsis where it is wider than `room`."""
    text = " ".join(text[:300].splitlines())
    while text_width(text, size) > room:
        text = text[:-2] + "…"
    return text
