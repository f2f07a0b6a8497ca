"""What a report says, apart from its format. Every string is plain text, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass

from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.style import Tone
from pocmeter.i18n import Wording


@dataclass(frozen=True)
class Heading:
    """Level 1 is numbered. Levels 1 and 2 become bookmarks."""

    text: str
    level: int = 1
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    #: Bold words before the text.
    lead: str = ""
    small: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Banner:
    """A verdict in a coloured box."""

    title: str
    text: str
    tone: Tone


@dataclass(frozen=True)
class KeyFigures:
    """A row of large figures, each with its explanation."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    tone: Tone = Tone.PLAIN
    #: How many columns it covers.
    span: int = 1
    bold: bool = False


Row = Sequence[str | Cell]


@dataclass(frozen=True)
class Table:
    """Columns take the width that their content needs, and long text wraps."""

    #: The heading rows, repeated on each page. There may be none.
    head: Sequence[Row]
    rows: Sequence[Row]
    #: One of l, c and r per column. The last one holds for the remaining columns.
    align: str = "lr"
    #: Small type and narrow cells, for up to 30 columns of figures.
    dense: bool = False
    #: Fixed widths in percent, where several tables should line up.
    shares: Sequence[float] = ()

    def alignment(self, column: int) -> str:
        letter = self.align[min(column, len(self.align) - 1)]
        return {"l": "left", "c": "center", "r": "right"}[letter]

    def group_starts(self) -> set[int]:
        """The columns at which a heading over several columns begins or ends."""
        spanning = [(column, cell) for row in self.head[:1] for column, cell in placed(row)]
        edges = {edge for at, cell in spanning if cell.span > 1 for edge in (at, at + cell.span)}
        return edges - {0, self.columns}

    @property
    def columns(self) -> int:
        return sum(cell.span for _, cell in placed([*self.head, *self.rows][0]))


def placed(row: Row) -> list[tuple[int, Cell]]:
    """Each cell with the column at which it begins."""
    cells, column = [], 0
    for entry in row:
        cell = Cell(entry) if isinstance(entry, str) else entry
        cells.append((column, cell))
        column += cell.span
    return cells


@dataclass(frozen=True)
class Key:
    """Explains a table's colours: a sample cell and its meaning."""

    items: Sequence[tuple[Cell, str]]


@dataclass(frozen=True)
class Figure:
    """One chart, or several side by side."""

    drawings: Sequence[Drawing]
    caption: str = ""


@dataclass(frozen=True)
class Signatures:
    labels: Sequence[str]


Block = Heading | Paragraph | Bullets | Banner | KeyFigures | Table | Key | Figure | Signatures


@dataclass(frozen=True)
class Document:
    title: str
    #: Under the title, and at the head of each later page: usually the site.
    subject: str
    say: Wording
    blocks: Sequence[Block]
    #: Kept on the first page, which then holds nothing else.
    cover: Sequence[Block] = ()
    footer: str = ""
    simulated: bool = False
    #: The operator's reference number with its label, on every page.
    reference: str = ""
    #: A PNG file, on the first page.
    logo: bytes = b""

    def numbered_blocks(self) -> list[Block]:
        """The blocks, with a number before each heading of level 1."""
        blocks, chapter = list(self.blocks), 0
        for index, block in enumerate(blocks):
            if isinstance(block, Heading) and block.level == 1:
                chapter += 1
                blocks[index] = Heading(f"{chapter}\u00a0\u00a0{block.text}", 1, block.new_page)
        return blocks
