"""Finds the frames in the byte stream of the DaqOpen firmware."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MARKER = b"\xff\xff"
HEADER_BYTES = 6
CODES = 4096
COUNTS = 2**32


@dataclass(frozen=True, eq=False)
class DueFrame:
    counter: int
    codes: NDArray[np.uint16]


class FrameParser:
    """Accepts a frame once the next has begun, since frames have no length and no checksum.

    That also drops the frame before a jump of the counter, which may have been overwritten.
    """

    def __init__(self, samples_per_frame: int) -> None:
        self._size = HEADER_BYTES + 2 * samples_per_frame
        self._pending = bytearray()

    def feed(self, data: bytes) -> list[DueFrame]:
        self._pending += data
        frames = []
        while len(self._pending) >= self._size + HEADER_BYTES:
            if frame := self._first_frame():
                frames.append(frame)
                del self._pending[: self._size]
            else:
                marker = self._pending.find(MARKER, 1)
                del self._pending[:marker]  # without a marker, the last byte may be half of one
        return frames

    def _first_frame(self) -> DueFrame | None:
        counter = self._counter_at(0)
        if counter is None or self._counter_at(self._size) != (counter + 1) % COUNTS:
            return None
        codes = np.frombuffer(self._pending[HEADER_BYTES : self._size], "<u2")
        return DueFrame(counter, codes) if codes.max() < CODES else None

    def _counter_at(self, start: int) -> int | None:
        header = self._pending[start : start + HEADER_BYTES]
        return int.from_bytes(header[2:], "little") if header.startswith(MARKER) else None
