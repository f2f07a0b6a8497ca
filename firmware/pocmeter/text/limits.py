"""Sizes beyond which a file is refused. All lie well above real use."""

from pathlib import Path

from pocmeter_drivers.errors import InputError

MIB = 1 << 20
GIB = 1 << 30

#: Files that are streamed. Ten weeks of 3-s values with every column take about 20 GiB as CSV.
FILE_BYTES = 64 * GIB
#: Files that are read whole: settings, column mappings, a COMTRADE configuration.
SETTINGS_BYTES = 4 * MIB
LINE_CHARACTERS = MIB
#: The most columns of a table: as many as a spreadsheet has.
COLUMNS = 16_384
#: The most rows of values, whose times are held in memory: nearly a year of 3-s values.
VALUE_ROWS = 10_000_000
#: A sheet is held in memory whole, the empty cells between the used ones too.
SHEET_CELLS = 20_000_000
SHEET_BYTES = GIB
WORKBOOK_BYTES = 16 * GIB
WORKBOOK_PARTS = 2_000
#: Real workbooks unpack to 5 to 30 times their size.
WORKBOOK_EXPANSION = 200


def check_file(path: Path, most_bytes: int = FILE_BYTES) -> None:
    """Refuses what is absent, unreadable, empty, too large or not a plain file."""
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the name and the folder.")
        if not path.is_file():
            raise InputError(f"{path} is not a file. Name the file itself.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if size == 0:
        raise InputError(f"{path} is empty. Copy or export it again.")
    if size > most_bytes:
        raise InputError(
            f"{path} has {size / MIB:,.0f} MiB; the limit for this kind of file is "
            f"{most_bytes // MIB:,} MiB. Check that it is the right file, or split it."
        )
