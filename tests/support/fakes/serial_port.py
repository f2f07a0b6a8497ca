"""A pseudo-terminal that stands in for a serial device, for tests."""

import contextlib
import os
import select
import tty
from pathlib import Path


class FakePort:
    """`path` is a link, like those in /dev/serial, so that it survives being plugged in again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._ends: tuple[int, int] | None = None
        self.plug_in()

    def plug_in(self) -> None:
        self._ends = device, host = os.openpty()
        tty.setraw(host)
        os.set_blocking(device, False)
        self.path.symlink_to(os.ttyname(host))

    def unplug(self) -> None:
        ends, self._ends = self._ends, None
        self.path.unlink(missing_ok=True)
        for end in ends or ():
            os.close(end)

    def receive(self) -> bytes:
        with contextlib.suppress(BlockingIOError):
            return os.read(self._ends[0], 4096) if self._ends else b""
        return b""

    def send(self, data: bytes, timeout_s: float = 1.0) -> int:
        """How many bytes the host had room for."""
        if self._ends and select.select([], self._ends[:1], [], timeout_s)[1]:
            with contextlib.suppress(BlockingIOError):
                return os.write(self._ends[0], data)
        return 0
