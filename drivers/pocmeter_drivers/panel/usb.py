"""Finds mounted USB sticks and copies files so that the stick can be pulled at once."""

import contextlib
import errno
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from pocmeter_drivers.durable import replacing, sync_path

MOUNTS = Path("/proc/self/mounts")
LABELS = Path("/dev/disk/by-label")
#: For the folder, and for each file's last cluster.
_SPARE_BYTES = 1 << 20


def mounted_sticks(folder: Path) -> list[Path]:
    """File systems mounted below `folder`. A mere directory there would be on the meter's card."""
    return sorted(point for point in _mounted_devices() if folder in point.parents)


def stick_name(stick: Path) -> str:
    """Such as "KINGSTON (sda1)": the label that a laptop shows, and the folder's name."""
    device = _mounted_devices().get(stick)
    for link in LABELS.glob("*"):
        if link.resolve() == device:
            label = re.sub(r"\\x([0-7][0-9a-f])", lambda m: chr(int(m[1], 16)), link.name)
            return f"{os.fsencode(label).decode(errors='replace')} ({stick.name})"
    return stick.name


def check_room(stick: Path, size_bytes: int) -> None:
    """Raises the `OSError` that writing would, before anything has been written."""
    status = os.statvfs(stick)
    if status.f_flag & os.ST_RDONLY:
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))
    if status.f_bavail * status.f_frsize < size_bytes + _SPARE_BYTES:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def copy_to(target: Path, files: Sequence[Path]) -> None:
    with _folder(target):
        for file in files:
            with replacing(target / file.name) as draft:
                shutil.copyfile(file, draft)
            settle(target / file.name)


def settle(file: Path) -> None:
    """FAT keeps a file's size with its name, so a renamed file is empty until it is synced anew."""
    for path in (file, file.parent, file.parent.parent):
        sync_path(path)


@contextlib.contextmanager
def _folder(path: Path) -> Iterator[None]:
    """Makes the folder, and takes it away again if it could not be filled."""
    is_new = not path.exists()
    path.mkdir(exist_ok=True)
    try:
        yield
    except OSError:
        if is_new:
            shutil.rmtree(path, ignore_errors=True)
        raise


def _mounted_devices() -> dict[Path, Path]:
    """The device at each mount point."""
    entries = (line.split() for line in MOUNTS.read_bytes().splitlines())
    return {_unescaped(x[1]): _unescaped(x[0]) for x in entries if x[0].startswith(b"/dev/")}


def _unescaped(field: bytes) -> Path:
    return Path(os.fsdecode(re.sub(rb"\\([0-7]{3})", lambda m: bytes([int(m[1], 8)]), field)))
