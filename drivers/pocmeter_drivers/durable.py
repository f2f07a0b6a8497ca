"""Files that survive a power cut, or a stick that is pulled."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


def sync_path(path: Path) -> None:
    """Stores a file's content, or the new and changed names in a folder."""
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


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
