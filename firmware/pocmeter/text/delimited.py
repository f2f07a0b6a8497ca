"""Tables in text files: CSV and its relatives."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.text import limits
from pocmeter.text.batching import batched
from pocmeter.text.encoding import file_encoding, read_lines
from pocmeter.text.layout import SEPARATORS, find_separator, is_blank_or_note, split_line
from pocmeter.text.numbers import tidy
from pocmeter.text.table import SAMPLE_ROWS, Batch, InputTable, NumberedRow
from pocmeter_drivers.errors import InputError

_BATCH_CHARACTERS = 2 * limits.MIB
_OPEN_QUOTE = re.compile(r'(?:^|[\t;,|])"(?:[^"]|"")*+$')
_CELL_LINES = 20


def line_chunks(lines: Iterator[tuple[int, str]], most: int) -> Iterator[list[tuple[int, str]]]:
    """Groups of at most `most` lines; fewer where they are long."""
    return batched(lines, most, lambda item: len(item[1]), _BATCH_CHARACTERS)


def plain_numbers(
    lines: Sequence[str], separator: str, decimal: str, columns: Sequence[int]
) -> NDArray[np.float64] | None:
    """The fast path, for lines of plain numbers and empty cells. None if there is anything else."""
    if not columns:
        return np.empty((len(lines), 0))
    if decimal == ",":
        # A point would group thousands here, so it must not pass as a decimal mark.
        lines = [line.replace(".", "!").replace(",", ".") for line in lines]
    # Filling empty cells takes several passes over the text, and most tables have none.
    values = _load_numbers(lines, separator, columns)
    return (
        _load_numbers(_with_nan_in_empty_cells(lines, separator), separator, columns)
        if values is None
        else values
    )


def _with_nan_in_empty_cells(lines: Sequence[str], separator: str) -> list[str]:
    text = "\n" + "\n".join(lines) + "\n"
    if separator + " " in text:
        text = re.sub(f"{re.escape(separator)} +", separator, text)
    for before, after in [(separator, separator)] * 2 + [(separator, "\n"), ("\n", separator)]:
        text = text.replace(before + after, f"{before}nan{after}")
    return text[1:-1].split("\n")


def _load_numbers(
    lines: Sequence[str], separator: str, columns: Sequence[int]
) -> NDArray[np.float64] | None:
    try:
        values = np.loadtxt(lines, delimiter=separator, usecols=columns, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if len(values) == len(lines) and not np.isinf(values).any() else None


def _whole_rows(name: str, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Joins the lines of a quoted cell that has line breaks in it."""
    for number, line in lines:
        breaks = 0
        while '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
            if (breaks := breaks + 1) > _CELL_LINES or not (more := next(lines, None)):
                raise InputError(f"{name}, line {number}: a quotation mark is not closed. Add it.")
            line += " " + more[1]
        yield number, line


class DelimitedTable(InputTable):
    def __init__(self, path: Path, decimal: str | None = None) -> None:
        self._path = path
        self._encoding = file_encoding(path)
        top = [line for _, line in next(line_chunks(self._lines(), SAMPLE_ROWS), [])]
        if any("\0" in line for line in top):
            raise InputError(f"{path.name} is not a text file. Save the table as CSV or XLSX.")
        self._separator = find_separator(top)
        if self._separator == "," and not any(re.search(r'"[-+\d. ]+,\d', line) for line in top):
            decimal = decimal or "."
        form = f"{self._encoding}, {SEPARATORS[self._separator]}-separated"
        super().__init__(path.name, form, decimal)

    def batches(self, numbers: Sequence[int], cells: Sequence[int] = ()) -> Iterator[Batch]:
        lines = (item for item in self._lines() if item[0] > self._above_data)
        for chunk in line_chunks(lines, self._batch_rows):
            if batch := self._convert_plain(chunk, numbers, cells):
                yield batch
            elif rows := list(self._data(map(self._split, chunk))):
                yield self._convert(rows, numbers, cells)

    def _lines(self) -> Iterator[tuple[int, str]]:
        return _whole_rows(self._path.name, read_lines(self._path, self._encoding))

    def _split(self, item: tuple[int, str]) -> NumberedRow:
        return item[0], split_line(item[1], self._separator)

    def _all_rows(self) -> Iterator[NumberedRow]:
        return map(self._split, self._lines())

    def _convert_plain(
        self, chunk: Sequence[tuple[int, str]], numbers: Sequence[int], cells: Sequence[int]
    ) -> Batch | None:
        separator, count = self._separator, len(self.header) - 1
        lines = [line for _, line in chunk]
        if self.decimal in (None, separator) or separator == " ":
            return None
        if any(line.count(separator) != count or '"' in line for line in lines):
            return None
        unusual = (split_line(line, separator) for line in lines if line[0] not in "0123456789-")
        if any(is_blank_or_note(row) or row == self._names_row for row in unusual):
            return None
        values = plain_numbers(lines, separator, self.decimal or ".", numbers)
        if values is None:
            return None
        heads = [line.split(separator, max(cells) + 1) for line in lines] if cells else []
        texts = [[tidy(head[column]) for head in heads] for column in cells]
        return Batch([number for number, _ in chunk], values, texts)
