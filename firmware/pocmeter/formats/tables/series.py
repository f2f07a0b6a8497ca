"""One table's values, parked on disk so that any number of tables can be merged by time."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.columns import Column
from pocmeter.formats.tables.frame import Cells, ValueFrame


class ScratchRows:
    """Rows of floats in a scratch file."""

    def __init__(self, folder: Path, width: int) -> None:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            self._path = Path(file.name)
        self._width = width

    def append(self, rows: NDArray[np.floating]) -> None:
        with self._path.open("ab") as file:
            file.write(np.ascontiguousarray(rows, np.float32).data)

    def take(self, rows: NDArray[np.intp]) -> Cells:
        cells = np.empty((len(rows), self._width), np.float32)
        with self._path.open("rb", buffering=0) as file:
            for row, target in zip(rows.tolist(), cells, strict=True):
                file.seek(row * target.nbytes)
                file.readinto(target.data)
        return cells


@dataclass(eq=False)
class TableSeries:
    """The values of one table and interval. Their times are in memory, their numbers on disk."""

    name: str
    step: RowInterval
    #: In time order, each start once; `rows` says where each lies in `spool`.
    start_us: NDArray[np.int64]
    end_us: NDArray[np.int64]
    flags: NDArray[np.uint32]
    rows: NDArray[np.intp]
    spool: ScratchRows
    #: One for each column of `spool`; None for those that are left out.
    columns: list[Column | None]
    #: What turns each of them into primary values in the column's own unit.
    factors: NDArray[np.float32]
    marks: frozenset[str] = frozenset()
    #: Lines that tell the user how the table was read.
    account: list[str] = field(default_factory=list)
    #: The rows' own length, where they have yet to be aggregated to `step`.
    row_us: int | None = None

    @classmethod
    def of_frames(
        cls,
        name: str,
        step: RowInterval,
        frames: Iterable[ValueFrame],
        columns: Sequence[Column],
        folder: Path,
    ) -> "TableSeries | None":
        spool, places = ScratchRows(folder, len(columns)), [column.place for column in columns]
        parts, filled = [], np.zeros(len(columns), bool)
        for frame in frames:
            spool.append(cells := frame.cells[:, places])
            filled |= np.isfinite(cells).any(axis=0)
            parts.append((frame.start_us, frame.end_us, frame.flags))
        if not parts:
            return None
        start_us, end_us, flags = map(np.concatenate, zip(*parts, strict=True))
        rows, factors = np.arange(len(flags)), np.ones(len(columns), np.float32)
        kept = [
            column if any_value else None for column, any_value in zip(columns, filled, strict=True)
        ]
        return cls(name, step, start_us, end_us, flags, rows, spool, kept, factors)

    def drop(self, unwanted: NDArray[np.bool_]) -> None:
        self.start_us, self.end_us = self.start_us[~unwanted], self.end_us[~unwanted]
        self.flags, self.rows = self.flags[~unwanted], self.rows[~unwanted]

    def sample(self) -> dict[str, Cells]:
        """Each column's values in a few hundred rows from all over the series; no percentages."""
        cells = self.spool.take(self.rows[:: len(self.rows) // 300 + 1]) * self.factors
        return {
            column.name: cells[:, i]
            for i, column in enumerate(self.columns)
            if column and column.unit != "%"
        }
