"""Finds mounted USB sticks and copies files so that the stick can be pulled at once."""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from pocmeter_drivers.durable import replacing, sync_path
from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.texts import Text

MOUNTS = Path("/proc/self/mounts")


def mounted_sticks(folder: Path) -> list[Path]:
    """File systems mounted below `folder`. A mere directory there would be on the meter's card."""
    entries = (line.split() for line in MOUNTS.read_bytes().splitlines())
    points = {_unescaped(entry[1]) for entry in entries if entry[0].startswith(b"/dev/")}
    return sorted(point for point in points if folder in point.parents)


def copy_to(target: Path, files: Iterable[Path]) -> None:
    try:
        target.mkdir(exist_ok=True)
        for file in files:
            with replacing(target / file.name) as draft:
                shutil.copyfile(file, draft)
        sync_path(target.parent)
    except OSError as error:
        raise DeviceError(
            Text(
                "The report could not be copied ({cause}). Use a stick with free space and a "
                "FAT or exFAT file system."
            )(cause=error.strerror)
        ) from error


def _unescaped(field: bytes) -> Path:
    return Path(os.fsdecode(re.sub(rb"\\([0-7]{3})", lambda m: bytes([int(m[1], 8)]), field)))
