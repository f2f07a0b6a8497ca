"""Files that survive a power cut, or a stick that is pulled."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path


def sync_path(path: Path) -> None:
    """Stores a file's content, or the new and changed names in a folder."""
    # Windows cannot open a folder, and syncs only a file that is open for writing.
    windows = sys.platform == "win32"
    if windows and path.is_dir():
        return
    handle = os.open(path, os.O_RDWR if windows else os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def lock_folder(folder: Path) -> int:
    """A handle that holds the lock until it is closed or the process ends.

    Raises `BlockingIOError` if another has it. Linux locks the folder itself, which works on a
    read-only card. Windows can lock only a file, and deletes that when it is closed.
    """
    if sys.platform == "win32":
        import msvcrt

        handle = os.open(folder / ".lock", os.O_RDWR | os.O_CREAT | os.O_TEMPORARY)
        try:
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            os.close(handle)
            raise BlockingIOError(*error.args) from error
    else:
        import fcntl

        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(handle)
            raise
    return handle


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft to write. Whatever happens, `path` is the old file or the whole new one."""
    draft = path.with_name(f".{path.name}.new")
    try:
        yield draft
        sync_path(draft)
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    sync_path(path.parent)
