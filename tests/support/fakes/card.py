"""A card that stalls, fills up, turns read-only and loses power, on top of real files."""

import errno
import os
import random
import threading
from pathlib import Path

from pocmeter.log.card import Card


class PowerCut(BaseException):
    """Not an `Exception`: nothing in a meter without power can handle it."""


class FakeCard(Card):
    def __init__(self) -> None:
        #: Writes and syncs wait while this is clear.
        self.responding = threading.Event()
        self.responding.set()
        self.room_bytes: int | None = None
        self.read_only = False
        #: When set, the next sync fails, and what it should have stored is gone.
        self.sync_fails = False
        #: The power fails after this many more writes and syncs.
        self.operations_left: int | None = None
        self.syncs = 0
        self._paths: dict[int, Path] = {}
        self._synced_bytes: dict[Path, int] = {}
        self._unlisted: set[Path] = set()

    def _operate(self) -> None:
        self.responding.wait()
        if self.operations_left is not None:
            if self.operations_left == 0:
                raise PowerCut
            self.operations_left -= 1
        if self.read_only:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    def open(self, path: Path) -> int:
        self._operate()
        if not path.exists():
            self._unlisted.add(path)
        handle = super().open(path)
        self._paths[handle] = path
        size = path.stat().st_size
        self._synced_bytes[path] = min(size, self._synced_bytes.get(path, size))
        return handle

    def write(self, handle: int, data: bytes) -> None:
        self._operate()
        fitting = data[: self.room_bytes]
        super().write(handle, fitting)
        if self.room_bytes is not None:
            self.room_bytes -= len(fitting)
        if len(fitting) < len(data):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def sync(self, handle: int) -> None:
        self._operate()
        if self.sync_fails:
            self.sync_fails = False
            os.ftruncate(handle, self._synced_bytes[self._paths[handle]])
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        self._synced_bytes[self._paths[handle]] = os.fstat(handle).st_size
        self.syncs += 1

    def close(self, handle: int) -> None:
        del self._paths[handle]
        super().close(handle)

    def sync_folder(self, folder: Path) -> None:
        self._operate()
        self._unlisted = {path for path in self._unlisted if path.parent != folder}

    def free_bytes(self, folder: Path) -> int:
        return super().free_bytes(folder) if self.room_bytes is None else self.room_bytes

    def cut_power(self, chance: random.Random) -> None:
        """Leaves the files as a real card might, and then comes back up."""
        for handle in list(self._paths):
            self.close(handle)
        for path, synced in self._synced_bytes.items():
            if path in self._unlisted and chance.random() < 0.5:
                path.unlink(missing_ok=True)
            elif path.exists() and path.stat().st_size > synced:
                with path.open("r+b") as file:
                    file.seek(synced)
                    tail = _torn(file.read(), chance)
                    file.seek(synced)
                    file.write(tail)
                    file.truncate()
        self._synced_bytes.clear()
        self._unlisted.clear()
        self.operations_left = None


def _torn(unsynced: bytes, chance: random.Random) -> bytes:
    """Cut at any byte, with stretches that never arrived: NULs, erased flash, or old content."""
    tail = bytearray(unsynced[: chance.choice([len(unsynced), chance.randint(0, len(unsynced))])])
    for _ in range(chance.randint(0, 3)):
        start, end = sorted(chance.randint(0, len(tail)) for _ in range(2))
        size = end - start
        tail[start:end] = chance.choice([bytes(size), b"\xff" * size, chance.randbytes(size)])
    return bytes(tail)
