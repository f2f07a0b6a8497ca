"""Tables on PDF pages. They are laid out and painted here: ReportLab's take five times as long."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np
from reportlab import platypus

from pocmeter.evaluate.document.blocks import Cell, Table, placed
from pocmeter.evaluate.document.charts.drawing import Floats
from pocmeter.evaluate.document.style import (
    FULL_WIDTH,
    MUTED,
    PANEL,
    RULE,
    Tone,
    text_width,
)
from pocmeter.report.render.pdf_text import TextOperators, rgb

_Placed = list[tuple[int, Cell]]
#: A cell is cut after this many lines, since a row cannot be divided between pages.
_MOST_LINES = 55
_LINE_SPACING = 1.2
_SHARE_BEFORE = {"left": 0, "center": 0.5, "right": 1}


@lru_cache(maxsize=4096)
def _width(text: str, size: float, bold: bool) -> float:
    return max(text_width(line, size, bold) for line in text.split("\n"))


@dataclass(frozen=True)
class _Grid:
    """What all parts of a table share. Lengths are in points."""

    #: Each column's left edge, and the last one's right edge.
    edges: list[float]
    size: float
    padding: float
    #: Above a cell's text. There is a little more below it.
    lead: float
    #: For each column, the share of a cell's spare width that lies before its text.
    shares_before: list[float]
    group_starts: set[int]


@dataclass(frozen=True)
class _WrappedRow:
    #: Each with its column and its lines.
    cells: list[tuple[int, Cell, list[str]]]
    height: float
    is_head: bool


def pdf_table(table: Table) -> platypus.Flowable:
    size, lead = (7.0, 0.9) if table.dense else (8.5, 2.0)
    columns = table.columns
    padding = 1.5 if table.dense and columns > 14 else 4.0
    head = [
        [(at, Cell(cell.text, cell.tone, cell.span, True)) for at, cell in placed(row)]
        for row in table.head
    ]
    body = [placed(row) for row in table.rows]
    widths = [FULL_WIDTH * share / 100 for share in table.shares]
    if not widths:
        widths, shrink = _column_widths(head + body, columns, size, 2 * padding)
        size, padding = size * shrink, padding * shrink
    shares_before = [_SHARE_BEFORE[table.alignment(column)] for column in range(columns)]
    grid = _Grid([0, *accumulate(widths)], size, padding, lead, shares_before, table.group_starts())
    return _TablePart(
        grid,
        [_wrapped_row(row, grid, True) for row in head],
        [_wrapped_row(row, grid, False) for row in body],
    )


def _wrapped_row(row: _Placed, grid: _Grid, is_head: bool) -> _WrappedRow:
    cells = []
    for at, cell in row:
        room = grid.edges[at + cell.span] - grid.edges[at] - 2 * grid.padding
        cells.append((at, cell, _wrapped(cell.text, room, grid.size, cell.bold).split("\n")))
    most_lines = max((len(lines) for _, _, lines in cells), default=1)
    return _WrappedRow(cells, most_lines * grid.size * _LINE_SPACING + 2 * grid.lead + 0.6, is_head)


class _TablePart(platypus.Flowable):  # type: ignore[misc]
    """The head, and as many rows as share a page."""

    def __init__(self, grid: _Grid, head: list[_WrappedRow], body: list[_WrappedRow]) -> None:
        super().__init__()
        self._grid, self._head, self._body = grid, head, body
        self.width, self.height = grid.edges[-1], sum(row.height for row in head + body)
        self.spaceBefore, self.spaceAfter = 3, 6

    def split(self, _width: float, height: float) -> list["_TablePart"]:
        room = height - sum(row.height for row in self._head)
        count = sum(end <= room for end in accumulate(row.height for row in self._body))
        parts = (self._body[:count], self._body[count:]) if count else ()
        return [_TablePart(self._grid, self._head, rows) for rows in parts if rows]

    def draw(self) -> None:
        rows, show = self._head + self._body, TextOperators(self.canv)
        tops = list(accumulate((-row.height for row in rows), initial=self.height))
        placed_rows = list(zip(rows, tops, strict=False))
        operators = [one for row, top in placed_rows for one in self._fills(row, top)]
        operators += [one for row, top in placed_rows for one in self._texts(row, top, show)]
        operators.append(f"1 J {rgb(RULE)} RG 0.4 w")
        operators += [f"0 {y:.2f} m {self.width:.2f} {y:.2f} l S" for y in tops[1:]]
        operators.append(f"{rgb(MUTED)} RG 0.5 w")
        operators += [one for row, top in placed_rows for one in self._group_lines(row, top)]
        self.canv.addLiteral("\n".join(operators))

    def _fills(self, row: _WrappedRow, top: float) -> Iterator[str]:
        edges, bottom, height = self._grid.edges, f"{top - row.height:.2f}", f"{row.height:.2f}"
        if row.is_head:
            yield f"{rgb(PANEL)} rg 0 {bottom} {self.width:.2f} {height} re f"
        for at, cell, _ in row.cells:
            if cell.tone.fill != Tone.PLAIN.fill:
                width = edges[at + cell.span] - edges[at]
                yield f"{rgb(cell.tone.fill)} rg {edges[at]:.2f} {bottom} {width:.2f} {height} re f"

    def _texts(self, row: _WrappedRow, top: float, show: TextOperators) -> Iterator[str]:
        """The head's text stands at the bottom of its cells, all other at the top."""
        grid, leading = self._grid, self._grid.size * _LINE_SPACING
        most_lines = max((len(lines) for _, _, lines in row.cells), default=1)
        for at, cell, lines in row.cells:
            left = grid.edges[at] + grid.padding
            room = grid.edges[at + cell.span] - grid.padding - left
            before = 0.5 if row.is_head and cell.span > 1 else grid.shares_before[at]
            for number, line in enumerate(lines, most_lines - len(lines) if row.is_head else 0):
                if line:
                    x = left + before * (room - _width(line, grid.size, cell.bold))
                    y = top - grid.lead - grid.size - number * leading
                    matrix = f"1 0 0 1 {x:.2f} {y:.2f}"
                    yield show(line, grid.size, cell.bold, cell.tone.ink, matrix)

    def _group_lines(self, row: _WrappedRow, top: float) -> Iterator[str]:
        crossed = {k for at, c, _ in row.cells if c.span > 1 for k in range(at + 1, at + c.span)}
        for column in sorted(self._grid.group_starts - crossed):
            x = self._grid.edges[column]
            yield f"{x:.2f} {top:.2f} m {x:.2f} {top - row.height:.2f} l S"


def _column_widths(
    rows: list[_Placed], count: int, size: float, padding: float
) -> tuple[list[float], float]:
    """The columns' widths, and the factor by which the type must shrink if even words do not fit.

    As in a browser, each column gets its longest word first, and then the rest by need.
    """
    needs: dict[tuple[int, int], tuple[float, float]] = {}
    for at, span, text, bold in {(at, c.span, c.text, c.bold) for row in rows for at, c in row}:
        word, whole = needs.get((span, at), (0, 0))
        word = max(word, _width(text.replace(" ", "\n"), size, bold))
        needs[span, at] = word, max(whole, _width(text, size, bold))
    least, most = np.full(count, padding + size), np.full(count, padding + size)
    for (span, at), (word, whole) in sorted(needs.items()):
        _widen(least[at : at + span], min(word, FULL_WIDTH / 3) + padding)
        _widen(most[at : at + span], min(whole, FULL_WIDTH) + padding)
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
