"""Tables in Parquet files. Needs the `parquet` extra."""

from collections.abc import Iterator, Sequence
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pocmeter.text import limits
from pocmeter.text.numbers import Cell
from pocmeter.text.table import Batch, InputTable, NumberedRow
from pocmeter_drivers.errors import InputError


class ParquetTable(InputTable):
    def __init__(self, path: Path) -> None:
        self._path = path
        super().__init__(path.name, "Parquet", None)

    def batches(self, numbers: Sequence[int], cells: Sequence[int] = ()) -> Iterator[Batch]:
        line = 2
        for part in self._parts(1024):
            lines = range(line, line := line + part.num_rows)
            values = np.empty((part.num_rows, len(numbers)), order="F")
            for place, index in enumerate(numbers):
                try:
                    values[:, place] = part[index].to_numpy(zero_copy_only=False)
                except (ValueError, TypeError):
                    raise self.error(lines[0], "the column holds no numbers", index) from None
            yield Batch(lines, values, [_cells(part[index]) for index in cells])

    def _sample(self) -> list[NumberedRow]:
        part = next(self._parts(1), None)
        if part is None:
            return []
        return [(1, part.schema.names), (2, [0.0] * part.num_columns)]

    def _all_rows(self) -> Iterator[NumberedRow]:
        parts = (zip(*map(_cells, part.columns), strict=True) for part in self._parts(256))
        return enumerate((row for rows in parts for row in rows), 2)

    def _check_size(self, metadata: Any) -> None:
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        largest = max((group.total_byte_size for group in groups), default=0)
        if metadata.num_rows > limits.VALUE_ROWS or largest > 4 * limits.GIB:
            raise InputError(
                f"{self._path.name} has more than {limits.VALUE_ROWS:,} rows, or a row group of "
                "more than 4 GiB. Split it."
            )

    def _parts(self, rows: int) -> Iterator[Any]:
        try:
            with pq.ParquetFile(self._path, pre_buffer=False) as file:
                self._check_size(file.metadata)
                for group in range(file.num_row_groups):
                    yield from file.iter_batches(rows, [group], use_threads=False)
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(f"{self._path.name} is damaged ({error}). Export it again.") from None


def _cells(column: Any) -> list[Cell]:
    if pa.types.is_timestamp(column.type):
        moments = column.to_numpy(zero_copy_only=False)
        zone = "UTC" if column.type.tz else "naive"
        return list(np.datetime_as_string(moments, "us", zone).tolist())  # type: ignore[call-overload]
    return [_cell(value) for value in column.to_pylist()]


def _cell(value: object) -> Cell:
    if isinstance(value, int | float):
        return float(value)
    return value.isoformat() if isinstance(value, date | time) else str(value or "")
