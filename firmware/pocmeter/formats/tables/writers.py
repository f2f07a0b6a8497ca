"""Writes a table of times and numbers as CSV, XLSX or Parquet, a batch at a time."""

import contextlib
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import orjson
from numpy.typing import NDArray

from pocmeter.formats.tables.columns import ISO_SUFFIX
from pocmeter.i18n import Text
from pocmeter.records.base import from_us
from pocmeter.text import limits
from pocmeter.text.batching import batched
from pocmeter.text.opening import require_parquet
from pocmeter_drivers.errors import InputError

#: Times in microseconds, then each row's words, and its numbers.
SheetRows = tuple[NDArray[np.int64], Sequence[Sequence[str]], NDArray[np.float64]]

#: Values of `Sheet.digits`: for a whole number, and for a duration to the microsecond.
WHOLE, EXACT = 0, 12

_SHEET_ROWS = 1_048_575
#: Writer and reader keep a description of each column in each row group, so groups must be large.
_GROUP_CELLS = 4_000_000


@dataclass(frozen=True)
class Sheet:
    """A table to write. Its columns are `time_name`, `word_names`, then the keys of `digits`."""

    time_name: str
    word_names: Sequence[str]
    #: For each column of numbers the significant digits that its values carry, or `WHOLE`.
    digits: Mapping[str, int]
    parts: Iterable[SheetRows]
    zone: ZoneInfo
    #: Facts about the whole, for formats that have a place for them.
    about: Mapping[str, str]
    decimal: str = "."

    @property
    def names(self) -> list[str]:
        return [self.time_name, *self.word_names, *self.digits]

    def text_rows(self) -> Iterator[tuple[list[str], str]]:
        """Each row's time and words, and its numbers joined by commas."""
        digits = np.array([count or EXACT for count in self.digits.values()])
        for times_us, words, numbers in self.parts:
            lines = _rows_as_text(numbers, digits)
            for row, time_us in enumerate(times_us.tolist()):
                time = from_us(time_us, self.zone).isoformat()
                yield [time, *(column[row] for column in words)], lines[row]


def _rows_as_text(numbers: NDArray[np.float64], digits: NDArray[np.int64]) -> list[str]:
    """Each row as text. orjson writes numbers several times as fast as Python's own formatting."""
    size = np.floor(np.log10(np.fmax(np.abs(numbers), 1e-12)))
    scale = 10.0 ** np.maximum(digits - 1 - size, 0)
    rounded = np.ascontiguousarray(np.rint(numbers * scale) / scale)
    text = orjson.dumps(rounded, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return text.replace("null", "").replace(".0,", ",").replace(".0]", "]")[2:-2].split("],[")


def writer_for(path: Path) -> Callable[[Path, Sheet], None]:
    writers = {".csv": _write_csv, ".xlsx": _write_xlsx, ".parquet": _write_parquet}
    if path.suffix.lower() not in writers:
        raise InputError(
            Text("{name}: the name must end in .csv, .xlsx, .parquet or .pqd.")(name=path.name)
        )
    if path.suffix.lower() == ".parquet":
        require_parquet()
    return writers[path.suffix.lower()]


@contextlib.contextmanager
def export_draft(path: Path) -> Iterator[Path]:
    """A draft in a scratch folder of its own, which becomes `path` only if all goes well."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file with --out.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".export-", dir=path.parent)
    except OSError as error:
        problem = Text("Cannot write {path}: {cause}. Name another --out.")
        raise InputError(problem(path=path, cause=error.strerror)) from None
    with scratch as folder:
        yield Path(folder) / path.name
        (Path(folder) / path.name).replace(path)


def _write_csv(path: Path, sheet: Sheet) -> None:
    separator = ";" if sheet.decimal == "," else ","
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(separator.join(sheet.names) + "\n")
        for texts, numbers in sheet.text_rows():
            if sheet.decimal == ",":
                numbers = numbers.replace(",", ";").replace(".", ",")
            file.write(separator.join([*texts, numbers]) + "\n")


def _write_xlsx(path: Path, sheet: Sheet) -> None:
    """A long table goes on in new sheets.

    The first column holds the local time as a spreadsheet's own. That has neither an offset nor
    microseconds, so the last column repeats it in full, as text.
    """
    import xlsxwriter

    options = {"constant_memory": True, "use_zip64": True, "tmpdir": str(path.parent)}
    names = [*sheet.names, sheet.time_name + ISO_SUFFIX]
    last = len(names) - 1
    rows_per_sheet = min(_SHEET_ROWS, limits.SHEET_CELLS // 2 // len(names))
    with xlsxwriter.Workbook(path, options) as book:
        as_time = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss.000"})

        def add_page() -> "xlsxwriter.worksheet.Worksheet":
            number = len(book.worksheets())
            page = book.add_worksheet(f"values {number + 1}" if number else "values")
            page.freeze_panes(1, 1)
            page.set_column(0, 0, 24)
            page.set_column(1, last - 1, 13)
            page.set_column(last, last, 32)
            page.write_row(0, 0, names)
            return page

        page, row = add_page(), 0
        for (time, *words), numbers in sheet.text_rows():
            page, row = (page, row + 1) if row < rows_per_sheet else (add_page(), 1)
            page.write_datetime(row, 0, datetime.fromisoformat(time).replace(tzinfo=None), as_time)
            for column, word in enumerate(words, 1):
                page.write_string(row, column, word)
            for column, number in enumerate(numbers.split(","), 1 + len(words)):
                if number:
                    page.write_number(row, column, float(number))
            page.write_string(row, last, time)
        about = book.add_worksheet("about")
        about.set_column(0, 1, 30)
        for row, fact in enumerate([*sheet.about.items(), ("time zone", sheet.zone.key)]):
            for column, text in enumerate(fact):
                about.write_string(row, column, text)


def _write_parquet(path: Path, sheet: Sheet) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds = {WHOLE: pa.int32(), EXACT: pa.float64()}
    types = [
        pa.timestamp("us", sheet.zone.key),
        *[pa.string()] * len(sheet.word_names),
        *(kinds.get(count, pa.float32()) for count in sheet.digits.values()),
    ]
    schema = pa.schema(zip(sheet.names, types, strict=True), metadata=dict(sheet.about))
    with pq.ParquetWriter(
        path, schema, use_dictionary=False, write_statistics=[sheet.time_name]
    ) as file:
        for group in batched(
            sheet.parts, size_of=lambda part: part[2].size, full_size=_GROUP_CELLS
        ):
            times, words, numbers = zip(*group, strict=True)
            texts = (list(chain(*column)) for column in zip(*words, strict=True))
            columns = [np.concatenate(times), *texts, *np.hstack([part.T for part in numbers])]
            arrays = (pa.array(column, from_pandas=True) for column in columns)
            typed = [one.cast(kind, safe=False) for one, kind in zip(arrays, types, strict=True)]
            file.write_table(pa.Table.from_arrays(typed, schema=schema))
