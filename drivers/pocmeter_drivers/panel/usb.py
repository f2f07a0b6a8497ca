"""Finds mounted USB sticks and copies files so that the stick can be pulled at once."""

import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from pocmeter_drivers.errors import DeviceError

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
            _copy_whole(file, target / file.name)
        _sync(target)
        _sync(target.parent)
    except OSError as error:
        raise DeviceError(
            f"The report could not be copied ({error.strerror}). "
            "Use a stick with free space and a FAT or exFAT file system."
        ) from error


def _copy_whole(source: Path, target: Path) -> None:
    partial = target.with_name(target.name + ".part")
    try:
        shutil.copyfile(source, partial)
        _sync(partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _unescaped(field: bytes) -> Path:
    return Path(os.fsdecode(re.sub(rb"\\([0-7]{3})", lambda m: bytes([int(m[1], 8)]), field)))
