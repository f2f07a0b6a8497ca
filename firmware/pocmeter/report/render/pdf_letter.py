"""A document as a business letter, with the address where a window envelope shows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from reportlab import platypus
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from pocmeter.evaluate.document.blocks import Document
from pocmeter.evaluate.document.style import FULL_WIDTH, MUTED, font, shortened
from pocmeter.report.render.pdf import (
    BOTTOM,
    LEFT,
    LOGO_WIDTH,
    RIGHT,
    built,
    draw_logo,
    paginated,
)
from pocmeter.report.render.pdf_blocks import paragraph

#: The address zone of DIN 5008, form B, from the paper's top left corner.
_ADDRESS_LEFT, _ADDRESS_TOP, _ADDRESS_WIDTH, _ADDRESS_HEIGHT = 25 * mm, 63 * mm, 75 * mm, 27 * mm
#: Where the address begins for a window on the right, as is usual in Switzerland.
_ADDRESS_RIGHT = 120 * mm
_HEAD_TOP, _FACTS_TOP, _TEXT_TOP = 15 * mm, 52 * mm, 98 * mm
_FOLDS = (105 * mm, 210 * mm)


@dataclass(frozen=True)
class Envelope:
    """What stands above the letter's text."""

    operator: str
    sender: Sequence[str]
    addressee: Sequence[str]
    window_is_left: bool
    #: Labels and values, beside the address.
    facts: Sequence[tuple[str, str]]


def render_letter(document: Document, envelope: Envelope, closing: str) -> tuple[bytes, int]:
    """The file, and the number of its pages."""
    story = [
        paragraph(document.title, "heading1"),
        *paginated(document.blocks),
        platypus.KeepTogether([platypus.Spacer(0, 4), paragraph(closing, "body")]),
    ]
    return built(document, story, partial(_head, document, envelope), A4[1] - _TEXT_TOP - BOTTOM)


def _head(document: Document, envelope: Envelope, canvas: Canvas) -> None:
    top, room = A4[1] - _HEAD_TOP, FULL_WIDTH - LOGO_WIDTH - 15
    draw_logo(document, canvas, top)
    sender = [paragraph(" ".join(envelope.operator.split()), "heading1")]
    sender.append(paragraph("\n".join(envelope.sender), "small"))
    _fitted(canvas, sender, LEFT, _HEAD_TOP, room, 29 * mm)

    left = _ADDRESS_LEFT if envelope.window_is_left else _ADDRESS_RIGHT
    canvas.setFont(font(False), 7)
    canvas.setFillColor(MUTED)
    return_address = " · ".join(filter(None, [envelope.operator, *envelope.sender[:2]]))
    canvas.drawString(left, A4[1] - _ADDRESS_TOP + 6, shortened(return_address, _ADDRESS_WIDTH, 7))
    address = [paragraph("\n".join(envelope.addressee), "address")]
    _fitted(canvas, address, left, _ADDRESS_TOP, _ADDRESS_WIDTH, _ADDRESS_HEIGHT)

    facts = [
        paragraph(shortened(value, 4 * _ADDRESS_WIDTH, 9.5), "body", f"{label}:")
        for label, value in envelope.facts
    ]
    width = RIGHT - _ADDRESS_RIGHT
    left = _ADDRESS_RIGHT if envelope.window_is_left else LEFT
    _fitted(canvas, facts, left, _FACTS_TOP, width, _TEXT_TOP - _FACTS_TOP - 4 * mm)

    canvas.setStrokeColor(MUTED)
    canvas.setLineWidth(0.3)
    for fold in _FOLDS:
        canvas.line(5 * mm, A4[1] - fold, 9 * mm, A4[1] - fold)


def _fitted(
    canvas: Canvas, story: list[Any], left: float, top: float, width: float, height: float
) -> None:
    """Draws into a box whose `top` counts from the paper's, in smaller type if need be."""
    box = platypus.KeepInFrame(width, height, story, mode="shrink")
    _, used = box.wrapOn(canvas, width, height)
    box.drawOn(canvas, left, A4[1] - top - used)
