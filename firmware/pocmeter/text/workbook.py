"""Tables in XLSX workbooks, one per sheet."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from pocmeter.text import limits
from pocmeter.text.numbers import Cell, tidy
from pocmeter.text.table import InputTable, NumberedRow
from pocmeter_drivers.errors import InputError

_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""")
_ROW_START = re.compile(rb"<(?:\w{1,9}:)?row[\s>/]")
_UNPLACED_ROW, _UNPLACED_CELL = (
    re.compile(rb"<(?:\w{1,9}:)?%b(?=[\s>/])(?![^<>]*\sr\s*=)[^<>]*>" % tag)
    for tag in (b"row", b"c")
)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
#: A count of shared strings for which the library would reserve gigabytes.
_DECLARED_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']\d{9}""")


class SheetTable(InputTable):
    def __init__(self, name: str, sheet: CalamineSheet, decimal: str | None) -> None:
        self._sheet = sheet
        super().__init__(f"{name}, sheet {sheet.name!r}", "XLSX", decimal)

    def _all_rows(self) -> Iterator[NumberedRow]:
        for line, row in enumerate(self._sheet.iter_rows(), 1):
            yield line, [cell if type(cell) is float else _as_cell(cell) for cell in row]


def _as_cell(value: object) -> Cell:
    if isinstance(value, int):
        return float(value)
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    return value.isoformat() if isinstance(value, date | time) else tidy(str(value))


def read_sheets(path: Path, decimal: str | None) -> Iterator[InputTable]:
    """The sheets that hold anything, loaded one at a time."""
    with _refusing_damage(path):
        _check_size(path)
        file = path.open("rb")
    with file:
        with _refusing_damage(path):
            # By path the library goes by the extension; from an open file it copies the bytes.
            named = path.suffix in (".xlsx", ".xlsm")
            book = CalamineWorkbook.from_object(path if named else file)
        for entry in book.sheets_metadata:
            if entry.typ == SheetTypeEnum.WorkSheet:
                with _refusing_damage(path):
                    sheet = book.get_sheet_by_name(entry.name)
                if sheet.start is not None:
                    yield SheetTable(path.name, sheet, decimal)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (CalamineError, *_ZIP_ERRORS, OSError, ValueError) as error:
        raise InputError(
            f"{path.name} is damaged or not an XLSX workbook ({error}). Save it again as XLSX."
        ) from None


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        sizes = [part.file_size for part in parts]
        allowed = max(16 * limits.MIB, limits.WORKBOOK_EXPANSION * path.stat().st_size)
        if (
            len(parts) > limits.WORKBOOK_PARTS
            or sum(sizes) > min(allowed, limits.WORKBOOK_BYTES)
            or max(sizes, default=0) > limits.SHEET_BYTES
        ):
            raise InputError(
                f"{path.name} unpacks to {sum(sizes) / limits.MIB:,.0f} MiB in {len(parts)} parts, "
                "beyond the limits for a workbook. Save the table as CSV."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("it has no workbook part")
        for part in parts:
            if _claimed_cells(archive, part) > limits.SHEET_CELLS:
                raise InputError(
                    f"{path.name} has a sheet that spans more than {limits.SHEET_CELLS:,} cells. "
                    "Delete stray cells far from the table, or save it as CSV."
                )


def _claimed_cells(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """The size of the rectangle around a sheet's cells, all of which the library allocates."""
    rows = columns = unplaced_rows = in_row = longest_row = cells = 0
    tail = b""
    with archive.open(part) as stream:
        while new := stream.read(limits.MIB):
            text, tail = tail + new, new[-64:]
            if _DECLARED_COUNT.search(text):
                return limits.SHEET_CELLS + 1
            if found := _ADDRESS.findall(text):
                letters, digits = map(set, zip(*found, strict=True))
                rows = max(rows, *(int(row[:12]) for row in digits))
                columns = max(columns, *map(_column_number, letters))
            # A row or cell without an address follows the one before it.
            unplaced_rows += len(_UNPLACED_ROW.findall(new))
            for index, piece in enumerate(_ROW_START.split(new)):
                in_row = (0 if index else in_row) + len(_UNPLACED_CELL.findall(piece))
                longest_row = max(longest_row, in_row)
            cells = (rows + unplaced_rows) * (columns + longest_row)
            if cells > limits.SHEET_CELLS:
                break
    return cells


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters[:8].upper()[::-1]))
