"""A grid of coloured cells with a label for each row and column."""

from collections.abc import Sequence

from pocmeter.evaluate.document.blocks import Cell
from pocmeter.evaluate.document.charts.drawing import (
    LABEL_SIZE,
    Box,
    Drawing,
    Label,
    Polylines,
    Shape,
)
from pocmeter.evaluate.document.style import FULL_WIDTH, MUTED, WHITE, shortened, text_width

_TOP = 11.0
_ROW = 12.0
_CELL_SIZE = 6.0


def heat_map(
    row_labels: Sequence[str], column_labels: Sequence[str], cells: Sequence[Sequence[Cell]]
) -> Drawing:
    """A drawing stays on one page, so give it at most 50 rows."""
    names = [shortened(label, FULL_WIDTH / 4, LABEL_SIZE) for label in row_labels]
    left = max((text_width(name, LABEL_SIZE) for name in names), default=0) + 5
    pitch = (FULL_WIDTH - left) / max(len(column_labels), 1)
    shapes: list[Shape] = [
        Label(left + (column + 0.5) * pitch, _TOP - 3, label, "middle", 6.5, MUTED)
        for column, label in enumerate(column_labels)
    ]
    for row, (name, line) in enumerate(zip(names, cells, strict=True)):
        y = _TOP + row * _ROW
        shapes.append(Label(0, y + 8.5, name))
        for column, cell in enumerate(line):
            shapes += _cell(Box(left + column * pitch, y, pitch, _ROW), cell)
    return Drawing(FULL_WIDTH, _TOP + len(names) * _ROW + 2, shapes)


def _cell(box: Box, cell: Cell) -> list[Shape]:
    fitting = (box.width - 1.2) / max(text_width(cell.text, 1), 0.1)
    centre = box.left + box.width / 2
    return [
        Polylines([box.corners()], WHITE, 0.6, fill=cell.tone.fill),
        Label(centre, box.top + 8.2, cell.text, "middle", min(_CELL_SIZE, fitting), cell.tone.ink),
    ]
