"""Finds the separator, and tells title rows, column names, units and data apart."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from pocmeter.text.dates import looks_like_time
from pocmeter.text.numbers import Cell, is_missing, possible_marks, tidy
from pocmeter.text.units import parse_unit

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_SUMMARY = re.compile(
    r"(?:total|sum|summe|gesamt|mean|average|mittelwert|min(?:imum)?|max(?:imum)?)s?:?", re.I
)
#: How instruments spell the statistic of a column.
STATISTICS = {
    "avg": r"avg|ave|average|mean|mittel(?:wert)?|moy(?:enne)?|med(?:io|ia)?|prom(?:edio)?",
    "min": r"m[ií]n(?:imum|imal|imo)?",
    "max": r"m[aá]x(?:imum|imal|imo)?",
}
_STATISTIC = re.compile(rf"(?:{'|'.join(STATISTICS.values())})\.?", re.I)

Row = Sequence[Cell]


@dataclass(frozen=True)
class TableLayout:
    #: The index of the row of names, if there is one, and of the first row of data.
    header: int | None
    first_data: int
    #: The rows between them that hold units, and words such as Min, Avg and Max.
    units: int | None = None
    statistics: int | None = None


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return [tidy(cell) for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [tidy(cell) for cell in cells]


def find_separator(lines: Sequence[str]) -> str:
    """The separator that Excel's `sep=` line names, or else the one that yields the most values."""
    if lines and (named := re.match(r'"?sep=([\t;,|])', lines[0], re.IGNORECASE)):
        return named[1]

    last = [line[:2000] for line in lines[-20:]]

    def merit(separator: str) -> tuple[int, bool]:
        rows = [split_line(line, separator) for line in last if separator in line]
        return sum(_is_value(cell) for row in rows if len(row) > 1 for cell in row), bool(rows)

    has_tabs = any("\t" in line for line in last)
    return max((mark for mark in SEPARATORS if not (mark == " " and has_tabs)), key=merit)


def is_blank_or_note(row: Row) -> bool:
    """Whether a row among the data is blank, a comment, or a spreadsheet's row of totals."""
    first = next((cell for cell in row if cell != ""), None)
    if not isinstance(first, str):
        return first is None
    comment = first.startswith(("#", "```")) and not is_missing(first)
    return comment or _SUMMARY.fullmatch(first) is not None


def find_layout(rows: Sequence[Row]) -> TableLayout:
    """Finds the rows of names, units and data.

    A row of Min, Avg and Max shows where the names are, even if they span merged cells.
    """
    plain = _plain_layout(rows)
    top = range(1, min(plain.first_data + 2, len(rows)))
    statistics = next((index for index in top if _is_statistics(rows[index])), None)
    if statistics is None:
        return plain
    if statistics > 1 and _is_units(rows[statistics - 1]):
        return TableLayout(statistics - 2, statistics + 1, statistics - 1, statistics)
    if statistics + 1 < len(rows) and _is_units_below_names(rows[statistics + 1]):
        return TableLayout(statistics - 1, statistics + 2, statistics + 1, statistics)
    return TableLayout(statistics - 1, statistics + 1, None, statistics)


def _plain_layout(rows: Sequence[Row]) -> TableLayout:
    """The names are the row of words that fits the data, or else the fullest. Units may follow."""
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    widths = sorted(len(_filled(rows[index])) for index in data) or [1]
    width = widths[len(widths) // 2]
    # Where the data starts with a number or a time, a row that starts with a word is a setting.
    timed = bool(data) and _starts_with_value(rows[data[-1]])
    names: list[int] = []
    for index, row in enumerate(rows):
        if names and index in data and (not timed or _starts_with_value(row)):
            break
        if _could_be_names(row, width) and not (names[-1:] == [index - 1] and _is_units(row)):
            names.append(index)
    # Words below a long run of data are a footer or a fault, and must not hide that data.
    if not names or sum(index < names[0] for index in data) > len(data) / 2:
        full = (index for index in data if 2 * len(_filled(rows[index])) > width)
        return TableLayout(None, next(full, len(rows)))

    def merit(index: int) -> tuple[bool, bool, int, int]:
        row, filled = rows[index], len(_filled(rows[index]))
        fits = filled == width and index + 1 in data and row[0] != ""
        return not is_blank_or_note(row), fits, filled, index

    header = max(names, key=merit)
    if header + 1 < len(rows) and _is_units_below_names(rows[header + 1]):
        return TableLayout(header, header + 2, header + 1)
    return TableLayout(header, header + 1)


def _is_units_below_names(row: Row) -> bool:
    # Units that we do not know still show by their place: words, and none under the first name.
    indented = bool(row) and row[0] in ("", "-") and not any(map(_is_value, row[:200]))
    return indented or _is_units(row)


def _is_statistics(row: Row) -> bool:
    filled = _filled(row[:200])
    known = sum(_STATISTIC.fullmatch(str(cell)) is not None for cell in filled)
    return 2 * known > len(filled) and is_missing(row[0]) and not any(map(_is_value, filled))


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row if not is_missing(cell)]


def _is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(possible_marks(cell)) or looks_like_time(cell)


def _starts_with_value(row: Row) -> bool:
    return any(map(_is_value, _filled(row[:200])[:1]))


def _is_data(row: Row) -> bool:
    values = [_is_value(cell) for cell in _filled(row[:200])]
    return (
        bool(values) and not is_blank_or_note(row) and (values[0] or 2 * sum(values) > len(values))
    )


def _could_be_names(row: Row, width: int) -> bool:
    filled = _filled(row)
    if not filled or _is_data(row) or str(filled[0]).lower().startswith(("sep=", "```")):
        return False
    if is_blank_or_note(row):
        return len(filled) == width
    return 2 * len(filled) > width and 2 * sum(map(_is_value, filled[:200])) < len(filled[:200])


def _is_units(row: Row) -> bool:
    words = [cell for cell in _filled(row[:200]) if isinstance(cell, str) and not _is_value(cell)]
    units = [word for word in words if parse_unit(word) or word[0] + word[-1] in ("[]", "()")]
    return bool(units) and 2 * len(units) >= len(words) and not _is_data(row)
