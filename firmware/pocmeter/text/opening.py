"""Opens a table by what the file holds, whatever its extension says."""

from collections.abc import Iterator
from pathlib import Path

from pocmeter.i18n import Text
from pocmeter.text import limits
from pocmeter.text.delimited import DelimitedTable
from pocmeter.text.table import InputTable
from pocmeter_drivers.errors import InputError


def read_tables(path: Path, decimal: str | None = None) -> Iterator[InputTable]:
    """The table in a text or Parquet file, or each sheet of a workbook."""
    limits.check_file(path)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PK\x03\x04":
        from pocmeter.text.workbook import read_sheets

        yield from read_sheets(path, decimal)
    elif magic == b"PAR1":
        require_parquet()
        from pocmeter.text.parquet import ParquetTable

        yield ParquetTable(path)
    elif magic == b"\xd0\xcf\x11\xe0":
        raise InputError(
            f"{path.name} is an old (.xls) or a password-protected workbook. "
            "Save it as XLSX without a password, or as CSV."
        )
    else:
        yield DelimitedTable(path, decimal)


def read_table(path: str | Path, decimal: str | None = None) -> InputTable:
    """The first table in the file that has data."""
    for table in read_tables(Path(path), decimal):
        if table.has_data:
            return table
    raise InputError(f"{Path(path).name} has no rows of numbers. Check that it is the right file.")


def require_parquet() -> None:
    try:
        import pyarrow  # noqa: F401
    except ImportError:
        raise InputError(
            Text("Parquet needs an extra package: pip install 'pocmeter[parquet]'. Or use CSV.")
        ) from None
