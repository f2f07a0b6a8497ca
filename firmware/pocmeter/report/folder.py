"""Where a report's files go."""

import tempfile
from pathlib import Path

from pocmeter.log.folder import REPORT_FOLDER
from pocmeter_drivers.errors import InputError


def default_folder(campaign: Path) -> Path:
    """Within a data folder, or beside an archive."""
    if campaign.is_dir():
        return campaign / REPORT_FOLDER
    return campaign.with_name(f"{campaign.stem}-{REPORT_FOLDER}")


def writable_folder(folder: Path) -> Path:
    """Returns the folder if it can be written to, so that a long assessment is not in vain."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=nearest):
            return folder
    except OSError as error:
        cause = f"{nearest} is a file" if nearest.is_file() else error.strerror
        raise InputError(
            f"Cannot write the report to {folder}: {cause}. Name another folder with --out."
        ) from error
