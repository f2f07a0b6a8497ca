"""A table of any origin: its column names, and its rows as a stream."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from pocmeter.text import limits
from pocmeter.text.batching import batched
from pocmeter.text.layout import Row, find_layout, is_blank_or_note
from pocmeter.text.numbers import MARK_NAMES, Cell, is_missing, parse_number, proven_marks, quoted
from pocmeter.text.units import parse_unit, split_unit
from pocmeter_drivers.errors import InputError

#: The layout is judged from this many rows at the top.
SAMPLE_ROWS = 200
_BATCH_CELLS = 200_000

NumberedRow = tuple[int, Row]


@dataclass(frozen=True)
class Batch:
    #: Each row's line in the file.
    lines: Sequence[int]
    #: Shape (rows, columns asked for as numbers). NaN where a cell is empty.
    numbers: NDArray[np.float64]
    #: One sequence for each column asked for as it stands.
    cells: Sequence[Sequence[Cell]]


class InputTable:
    """Finds a table's names, units and data among its rows, which subclasses give as `_all_rows`.

    Every method reads the rows anew, from the top.
    """

    def __init__(self, name: str, form: str, decimal: str | None) -> None:
        #: The file, and the sheet, as messages name them.
        self.name = name
        self._format = form
        numbered = self._sample()
        sample = [row for _, row in numbered]
        if max(map(len, sample), default=0) > limits.COLUMNS:
            raise InputError(
                f"{name} has more than {limits.COLUMNS:,} columns. Export fewer quantities."
            )
        layout = find_layout(sample)
        data = sample[layout.first_data :]
        #: The rows above the names, or above the data where there are no names.
        self.preamble = sample[: layout.first_data if layout.header is None else layout.header]
        self.has_header = layout.header is not None
        self.has_data = not all(map(is_blank_or_note, data))
        self._names_row: Row = [] if layout.header is None else sample[layout.header]
        titles = [_title(cell) for cell in self._names_row]
        if layout.statistics is not None:
            titles = _with_statistics(titles, sample[layout.statistics])
        width = len(titles) or max(map(len, data[:1]), default=0)
        #: The columns' titles as written; their numbers from 1 where the table has no names.
        self.header = tuple(titles or map(str, range(1, width + 1)))
        units_row = [] if layout.units is None else sample[layout.units]
        below = [str(cell).strip("[]()") for cell in units_row] + [""] * width
        #: The titles without their units, and the units, from the titles or from a row below.
        self.names = tuple(split_unit(title)[0] for title in self.header)
        self.units = tuple(split_unit(title)[1] or below[i] for i, title in enumerate(self.header))
        #: The last line before the data.
        self._above_data = numbered[layout.first_data - 1][0] if layout.first_data else 0
        #: "." or ","; None while no number has shown it.
        self.decimal = decimal
        self._learn_decimal(
            cell for row in data[:50] if not is_blank_or_note(row) for cell in row[:200]
        )

    @property
    def form(self) -> str:
        """How the file was read, for people."""
        return self._format + (f", decimal {MARK_NAMES[self.decimal]}" if self.decimal else "")

    def rows(self) -> Iterator[NumberedRow]:
        """Each data row with its line, filled up to one cell per column."""
        for line, row in self._data(self._all_rows()):
            yield line, [*row, *[""] * (len(self.header) - len(row))]

    def number(self, cell: Cell, line: int, column: int) -> float:
        """The value of one cell of `rows`; NaN if it is empty."""
        try:
            return parse_number(cell, self.decimal)
        except ValueError as error:
            unit = self.units[column]
            # People type the column's unit beside a number. Any other unit would change its size.
            if parse_unit(unit) and (
                match := re.fullmatch(rf"(.{{0,40}}\d) ?{re.escape(unit)}", str(cell))
            ):
                return self.number(match[1], line, column)
            raise self.error(line, str(error), column) from None

    def batches(self, numbers: Sequence[int], cells: Sequence[int] = ()) -> Iterator[Batch]:
        """All data, a bounded amount at a time: some columns as numbers, some as they stand."""
        for chunk in batched(self._data(self._all_rows()), self._batch_rows):
            yield self._convert(chunk, numbers, cells)

    def error(self, line: int, problem: str, column: int | None = None) -> InputError:
        place = "" if column is None else f", column {quoted(self.header[column] or column + 1)}"
        return InputError(f"{self.name}, line {line}{place}: {problem}.")

    def _all_rows(self) -> Iterator[NumberedRow]:
        raise NotImplementedError

    def _sample(self) -> list[NumberedRow]:
        filled = (item for item in self._all_rows() if any(cell != "" for cell in item[1]))
        return next(batched(filled, SAMPLE_ROWS, lambda item: len(item[1]), _BATCH_CELLS), [])

    @property
    def _batch_rows(self) -> int:
        return min(8192, _BATCH_CELLS // max(len(self.header), 1))

    def _data(self, rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
        width = len(self.header)
        for line, row in rows:
            # Files that were joined end to end repeat their names.
            if line <= self._above_data or is_blank_or_note(row) or row == self._names_row:
                continue
            if any(cell != "" for cell in row[width:]):
                raise self.error(
                    line,
                    f"{len(row)} cells, but the table has {width} columns. If commas serve as "
                    "both separator and decimal mark, save the file with semicolons",
                )
            yield line, row[:width]

    def _convert(
        self, chunk: Sequence[NumberedRow], numbers: Sequence[int], cells: Sequence[int]
    ) -> Batch:
        needed = max([*numbers, *cells], default=-1) + 1
        for line, row in chunk:
            if len(row) < needed:
                raise self.error(
                    line,
                    f"only {len(row)} of {len(self.header)} cells. Complete or remove the line",
                )
        self._learn_decimal(row[column] for _, row in chunk for column in numbers)
        values = [[self.number(row[i], line, i) for i in numbers] for line, row in chunk]
        return Batch(
            [line for line, _ in chunk],
            np.array(values, np.float64).reshape(len(chunk), len(numbers)),
            [[row[column] for _, row in chunk] for column in cells],
        )

    def _learn_decimal(self, cells: Iterable[Cell]) -> None:
        if self.decimal is None and len(proven := proven_marks(cells)) == 1:
            (self.decimal,) = proven


def _with_statistics(titles: Sequence[str], statistics: Row) -> list[str]:
    """`U1 [V]` over `Avg` gives `U1 Avg [V]`. A merged cell has its title in its first column."""
    joined, spanning = [], ""
    for title, statistic in zip_longest(titles, map(_title, statistics), fillvalue=""):
        spanning = title or spanning
        name, unit = split_unit(spanning)
        if not parse_unit(unit):
            name, unit = spanning, ""
        with_unit = f"{name} {statistic}".strip() + (f" [{unit}]" if unit else "")
        joined.append(title if is_missing(statistic) else with_unit)
    return joined


def _title(cell: Cell) -> str:
    return str(cell).lstrip("# ").replace("'", "").strip()
