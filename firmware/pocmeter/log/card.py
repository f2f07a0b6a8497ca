"""The writer's calls to the file system, in one class so that tests can simulate power cuts."""

import os
import shutil
from pathlib import Path

from pocmeter_drivers.durable import sync_path

#: Without it, Windows would turn each line feed into two bytes.
_BINARY = getattr(os, "O_BINARY", 0)


class Card:
    def open(self, path: Path) -> int:
        """Opens a file for appending, and makes it if need be."""
        return os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | _BINARY, 0o644)

    def write(self, handle: int, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(handle, rest) :]

    def sync(self, handle: int) -> None:
        os.fsync(handle)

    def close(self, handle: int) -> None:
        os.close(handle)

    def sync_folder(self, folder: Path) -> None:
        sync_path(folder)

    def free_bytes(self, folder: Path) -> int:
        return shutil.disk_usage(folder).free
