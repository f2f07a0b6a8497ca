"""Each kind of block as ReportLab flowables."""

from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.styles import ParagraphStyle

from pocmeter.evaluate.document import blocks as model
from pocmeter.evaluate.document.charts.drawing import Box, Drawing, Label, Polylines, Shape
from pocmeter.evaluate.document.style import (
    ACCENT,
    FULL_WIDTH,
    INK,
    MUTED,
    PANEL,
    RULE,
    font,
    text_width,
)
from pocmeter.report.render.pdf_drawing import DrawingRow
from pocmeter.report.render.pdf_table import pdf_table

#: Size, bold, colour, space before and space after.
_STYLES = {
    "title": (21, True, ACCENT, 0, 1),
    "subject": (13, False, INK, 0, 4),
    "heading1": (14, True, ACCENT, 16, 5),
    "heading2": (11, True, ACCENT, 10, 4),
    "heading3": (9.5, True, INK, 6, 2),
    "body": (9.5, False, INK, 0, 4),
    "address": (10, False, INK, 0, 0),
    "bullet": (9.5, False, INK, 0, 2.5),
    "small": (8, False, MUTED, 0, 5),
    "figure": (16, True, INK, 0, 0),
}


@cache
def _style(name: str) -> ParagraphStyle:
    size, bold, colour, before, after = _STYLES[name]
    return ParagraphStyle(
        name,
        fontName=font(bold),
        bulletFontName=font(False),
        fontSize=size,
        leading=size * 1.27,
        textColor=colour,
        spaceBefore=before,
        spaceAfter=after,
        leftIndent=10 if name == "bullet" else 0,
        allowWidows=0,
    )


def paragraph(text: str, style: str, lead: str = "") -> platypus.Paragraph:
    """The only way by which text reaches ReportLab's markup parser, so all of it is escaped."""
    markup = escape(text).replace("\n", "<br/>")
    if lead:
        markup = f'<font name="{font(True)}">{escape(lead)}</font> {markup}'
    return platypus.Paragraph(markup, _style(style), "•" if style == "bullet" else None)


def flowables(block: model.Block) -> list[Any]:
    match block:
        case model.Heading():
            return [paragraph(block.text, f"heading{block.level}")]
        case model.Paragraph():
            return [paragraph(block.text, "small" if block.small else "body", block.lead)]
        case model.Bullets():
            return [*(paragraph(item, "bullet") for item in block.items), platypus.Spacer(0, 2)]
        case model.Banner():
            return [_banner(block)]
        case model.KeyFigures():
            return [_key_figures(block)]
        case model.Table():
            return [pdf_table(block)] if block.rows else []
        case model.Key():
            return [DrawingRow([_key(block)])]
        case model.Figure():
            return [_figure(block)]
        case model.Signatures():
            return [_signatures(block)]


def _layout(cells: list[Any], widths: list[float], *commands: tuple[Any, ...]) -> platypus.Table:
    """One row of flowables, which no page break divides."""
    style = [("FONTNAME", (0, 0), (-1, -1), font(False)), ("VALIGN", (0, 0), (-1, -1), "TOP")]
    return platypus.Table(
        [cells], widths, style=[*style, *commands], hAlign="LEFT", spaceBefore=8, spaceAfter=8
    )


def _figure(block: model.Figure) -> platypus.Table:
    caption = [paragraph(block.caption, "small")] if block.caption else []
    sides = ("LEFT", "RIGHT", "TOP", "BOTTOM")
    flush = [(f"{side}PADDING", (0, 0), (0, 0), 0) for side in sides]
    return _layout([[DrawingRow(block.drawings), *caption]], [FULL_WIDTH], *flush)


def _banner(block: model.Banner) -> platypus.Table:
    sign, words = ((0, 0), (0, 0)), ((1, 0), (1, 0))
    return _layout(
        [block.tone.sign, [paragraph(block.title, "figure"), paragraph(block.text, "body")]],
        [50, FULL_WIDTH - 50],
        ("BACKGROUND", *sign, block.tone.fill),
        ("TEXTCOLOR", *sign, block.tone.ink),
        ("FONT", *sign, font(True), 28, 38),
        ("ALIGN", *sign, "CENTER"),
        ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
        ("BACKGROUND", *words, PANEL),
        ("LEFTPADDING", *words, 12),
        ("TOPPADDING", *words, 7),
        ("BOTTOMPADDING", *words, 8),
    )


def _key_figures(block: model.KeyFigures) -> platypus.Table:
    return _layout(
        [[paragraph(figure, "figure"), paragraph(text, "small")] for figure, text in block.items],
        [FULL_WIDTH / len(block.items)] * len(block.items),
        ("LINEBEFORE", (0, 0), (-1, -1), 1.5, RULE, "butt"),
        ("TOPPADDING", (0, 0), (-1, -1), 0),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 1),
    )


def _key(block: model.Key) -> Drawing:
    shapes: list[Shape] = []
    x = y = 0.0
    for cell, meaning in block.items:
        sample = max(16, text_width(cell.text, 7) + 5)
        length = sample + 3 + text_width(meaning, 7.5)
        if x + length > FULL_WIDTH:
            x, y = 0, y + 12
        shapes += [
            Polylines([Box(x, y, sample, 9.5).corners()], RULE, 0.4, fill=cell.tone.fill),
            Label(x + sample / 2, y + 7.2, cell.text, "middle", 7, cell.tone.ink),
            Label(x + sample + 3, y + 7.2, meaning, colour=MUTED),
        ]
        x += length + 9
    return Drawing(FULL_WIDTH, y + 14, shapes)


def _signatures(block: model.Signatures) -> DrawingRow:
    width = FULL_WIDTH / len(block.labels) - 14
    line = Polylines([Box(0, 42, width, 0).corners()[:2]], INK)
    return DrawingRow(
        [Drawing(width, 54, [line, Label(0, 51, label, colour=MUTED)]) for label in block.labels]
    )
