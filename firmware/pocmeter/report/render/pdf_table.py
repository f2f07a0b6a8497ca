"""Tables on PDF pages. Cells are wrapped here: thousands of paragraphs would be slow."""

from functools import lru_cache
from typing import Any

import numpy as np
from reportlab import platypus

from pocmeter.evaluate.document.blocks import Cell, Table, placed
from pocmeter.evaluate.document.charts.drawing import Floats
from pocmeter.evaluate.document.style import (
    FULL_WIDTH,
    INK,
    MUTED,
    PANEL,
    RULE,
    Tone,
    font,
    text_width,
)
from pocmeter.report.render.pdf_drawing import colour

_Placed = list[tuple[int, Cell]]
#: A cell is cut after this many lines, since a row cannot be divided between pages.
_MOST_LINES = 55


@lru_cache(maxsize=4096)
def _width(text: str, size: float, bold: bool) -> float:
    return max(text_width(line, size, bold) for line in text.split("\n"))


def pdf_table(table: Table) -> platypus.Table:
    size, lead = (7.0, 0.9) if table.dense else (8.5, 2.0)
    padding = 1.5 if table.dense and table.columns > 14 else 4.0
    head = [
        [(at, Cell(cell.text, cell.tone, cell.span, True)) for at, cell in placed(row)]
        for row in table.head
    ]
    rows = head + [placed(row) for row in table.rows]
    widths = [FULL_WIDTH * share / 100 for share in table.shares]
    if not widths:
        widths, shrink = _column_widths(rows, table.columns, size, 2 * padding)
        size, padding = size * shrink, padding * shrink
    texts = [[""] * table.columns for _ in rows]
    for line, row in zip(texts, rows, strict=True):
        for at, cell in row:
            room = sum(widths[at : at + cell.span]) - 2 * padding
            line[at] = _wrapped(cell.text, room, size, cell.bold)
    everywhere = ((0, 0), (-1, -1))
    commands = [
        ("FONT", *everywhere, font(False), size, size * 1.2),
        ("TEXTCOLOR", *everywhere, colour(INK)),
        ("VALIGN", *everywhere, "TOP"),
        ("LEFTPADDING", *everywhere, padding),
        ("RIGHTPADDING", *everywhere, padding),
        ("TOPPADDING", *everywhere, lead),
        ("BOTTOMPADDING", *everywhere, lead + 0.6),
        *_frame_commands(table),
        *_cell_commands(rows, len(head)),
    ]
    return platypus.Table(
        texts,
        widths,
        style=commands,
        repeatRows=len(head),
        hAlign="LEFT",
        spaceBefore=3,
        spaceAfter=6,
    )


def _frame_commands(table: Table) -> list[tuple[Any, ...]]:
    commands: list[tuple[Any, ...]] = [("LINEBELOW", (0, 0), (-1, -1), 0.4, colour(RULE))]
    for column in range(table.columns):
        commands.append(("ALIGN", (column, 0), (column, -1), table.alignment(column).upper()))
    commands += [
        ("LINEBEFORE", (at, 0), (at, -1), 0.5, colour(MUTED)) for at in table.group_starts()
    ]
    if table.head:
        head = ((0, 0), (-1, len(table.head) - 1))
        commands += [("BACKGROUND", *head, colour(PANEL)), ("VALIGN", *head, "BOTTOM")]
    return commands


def _cell_commands(rows: list[_Placed], head_rows: int) -> list[tuple[Any, ...]]:
    commands: list[tuple[Any, ...]] = []
    for index, row in enumerate(rows):
        for at, cell in row:
            area = ((at, index), (at + cell.span - 1, index))
            if cell.span > 1:
                commands.append(("SPAN", *area))
                if index < head_rows:
                    commands.append(("ALIGN", *area, "CENTER"))
            if cell.bold:
                commands.append(("FONTNAME", *area, font(True)))
            if cell.tone.fill != Tone.PLAIN.fill:
                commands.append(("BACKGROUND", *area, colour(cell.tone.fill)))
            if cell.tone.ink != INK:
                commands.append(("TEXTCOLOR", *area, colour(cell.tone.ink)))
    return commands


def _column_widths(
    rows: list[_Placed], count: int, size: float, padding: float
) -> tuple[list[float], float]:
    """The columns' widths, and the factor by which the type must shrink if even words do not fit.

    As in a browser, each column gets its longest word first, and then the rest by need.
    """
    least, most = np.full(count, padding + size), np.full(count, padding + size)
    cells = {(at, cell.span, cell.text, cell.bold) for row in rows for at, cell in row}
    for at, span, text, bold in sorted(cells, key=lambda cell: cell[1]):
        word = _width(text.replace(" ", "\n"), size, bold)
        _widen(least[at : at + span], min(word, FULL_WIDTH / 3) + padding)
        _widen(most[at : at + span], min(_width(text, size, bold), FULL_WIDTH) + padding)
    most = np.maximum(most, least)
    if most.sum() <= FULL_WIDTH:
        widths = most + (FULL_WIDTH - most.sum()) / count
    elif least.sum() >= FULL_WIDTH:
        widths = least * FULL_WIDTH / least.sum()
    else:
        widths = _shared_out(least, most)
    return [float(width) for width in widths], min(1.0, FULL_WIDTH / float(least.sum()))


def _widen(columns: Floats, needed: float) -> None:
    columns += max(0, needed - columns.sum()) / len(columns)


def _shared_out(least: Floats, most: Floats) -> Floats:
    """Short columns stay on one line where that leaves the long ones half of the page."""
    unwrapped = np.where(most < FULL_WIDTH / 4, most, least)
    if most[most < FULL_WIDTH / 4].sum() < FULL_WIDTH / 2 and unwrapped.sum() < FULL_WIDTH:
        least = unwrapped
    wanted = most - least
    widths: Floats = least + wanted * (FULL_WIDTH - least.sum()) / wanted.sum()
    return widths


def _wrapped(text: str, room: float, size: float, bold: bool) -> str:
    room += 0.01
    if _width(text, size, bold) <= room:
        return text
    lines: list[str] = []
    for paragraph in text.split("\n"):
        line = ""
        for word in paragraph.split(" "):
            if line and text_width(f"{line} {word}", size, bold) > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}" if line else word
            while len(line) > 1 and text_width(line, size, bold) > room:
                cut = max(1, int(0.9 * len(line) * room / text_width(line, size, bold)))
                lines.append(line[:cut])
                line = line[cut:]
        lines.append(line)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = ["…"]
    return "\n".join(lines)
