"""Reads one day's file: its frames, its index, and the holes between its frames."""

import contextlib
import errno
import functools
import itertools
import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgpack
import numpy as np

from pocmeter.log.frames import (
    EARLIEST_US,
    FRAME,
    HEAD_BYTES,
    HEADER_TAG,
    INDEX_TAG,
    LATEST_US,
    MAX_FRAME_BYTES,
    SEAL_TAG,
    SPARE_BYTES,
    Entry,
    Frames,
    UnreadableError,
    claimed_end,
    entries_in,
    find_frames,
)
from pocmeter.log.header import Header, decode_header
from pocmeter.log.index import decode_index, index_of
from pocmeter.records.layout import Rows
from pocmeter_drivers.errors import DeviceError

#: The writer never leaves more than this unsynced, so a longer hole is never a torn tail.
MAX_UNSYNCED_BYTES = 4 * MAX_FRAME_BYTES

_SEAL = struct.Struct("<QQ")
_CHUNK_BYTES = 1 << 19
_BLOCK_BYTES = 4096


def seal_entry(time_us: int, own_offset: int, index_offset: int) -> Entry:
    """The last frame of a closed file. `index_offset` is `own_offset` where there is no index."""
    return Entry(SEAL_TAG, time_us, msgpack.packb(_SEAL.pack(own_offset, index_offset)))


_SEAL_BYTES = HEAD_BYTES + len(seal_entry(0, 0, 0).payload)


@dataclass(frozen=True)
class Hole:
    """Bytes that belong to no intact frame."""

    start: int
    end: int
    #: True: they had not been synced, as at a power cut. False: stored records are damaged.
    torn: bool


@dataclass(frozen=True)
class DayFile:
    """The file as it was when it was listed. What is appended later is not seen."""

    name: str
    path: Path
    size: int
    inode: int
    #: Where it starts within `path`, which may be an archive.
    base: int = 0
    #: The offsets at which the card has failed to read so far.
    bad_blocks: set[int] = field(default_factory=set, compare=False)

    @classmethod
    def at(cls, path: Path) -> "DayFile":
        status = path.stat()
        return cls(path.name, path, status.st_size, status.st_ino)

    def read(self, start: int, end: int) -> bytes:
        return self._read_all([(start, end)])

    def _read_all(self, spans: Iterable[tuple[int, int]], *ending: bytes) -> bytes:
        with self.path.open("rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            if status.st_ino != self.inode or status.st_size < self.base + self.size:
                raise DeviceError(f"{self.path} was replaced while it was being read. Try again.")
            pieces = [
                self._read_around_bad_blocks(
                    file.fileno(), self.base + start, self.base + min(end, self.size)
                )
                for start, end in spans
            ]
        return b"".join([*pieces, *ending])

    def _read_around_bad_blocks(self, handle: int, start: int, end: int) -> bytes:
        """A block that the card cannot read comes as zeros, and costs its own records only."""
        try:
            return _read_at(handle, max(0, end - start), start)
        except OSError as error:
            if error.errno != errno.EIO:
                raise
        inner = range(start - start % _BLOCK_BYTES + _BLOCK_BYTES, end, _BLOCK_BYTES)
        if not inner:
            self.bad_blocks.add(start)
            return bytes(end - start)
        blocks = itertools.pairwise([start, *inner, end])
        return b"".join(self._read_around_bad_blocks(handle, *block) for block in blocks)

    def chunks(self) -> Iterator[bytes]:
        for start in range(0, self.size, _CHUNK_BYTES):
            yield self.read(start, start + _CHUNK_BYTES)

    def scan(self) -> Iterator[tuple[int, bytes, Rows]]:
        """All intact frames, piece by piece: the piece's offset, its bytes and its frames."""
        start = 0
        while start < self.size:
            data = self.read(start, start + _CHUNK_BYTES)
            frames = _unbroken(find_frames(data))
            if len(frames):
                used = int(frames["end"][-1])
            else:  # Damage or a long frame: look far enough ahead to tell which.
                reach = claimed_end(self.read(start, start + _CHUNK_BYTES + HEAD_BYTES))
                data = self.read(start, start + reach)
                frames = find_frames(data, _CHUNK_BYTES)
                used = int(frames["end"].max(initial=_CHUNK_BYTES))
            yield start, data, frames
            start += used

    def frames(self) -> Rows:
        found = [np.empty(0, FRAME)]
        for start, _, frames in self.scan():
            frames["offset"] += start
            frames["end"] += start
            found.append(frames)
        return np.concatenate(found)

    @functools.cached_property
    def index(self) -> Rows:
        """`STRETCH` rows: read from the end of a closed file, and otherwise made by a scan."""
        with contextlib.suppress(UnreadableError):
            return self._stored_index()
        return index_of(self.frames())

    def _stored_index(self) -> Rows:
        seal_offset = max(0, self.size - _SEAL_BYTES)
        seal = self._only_entry(seal_offset, self.size, SEAL_TAG).payload[-_SEAL.size :]
        own_offset, index_offset = _SEAL.unpack(seal.ljust(_SEAL.size))
        if own_offset != seal_offset or not 0 < seal_offset - index_offset <= MAX_FRAME_BYTES:
            raise UnreadableError("no index")
        return decode_index(self._only_entry(index_offset, seal_offset, INDEX_TAG), self.size)

    def _only_entry(self, start: int, end: int, tag: int) -> Entry:
        data = self.read(start, end)
        entries = list(entries_in(data, find_frames(data)))
        if [entry.tag for entry in entries] != [tag]:
            raise UnreadableError("another frame was expected")
        return entries[0]

    def frames_at(self, places: Sequence[int], index: Rows | None = None) -> Frames:
        """What is still intact in these rows of the index, which share a tag and a timeline."""
        stretches = (self.index if index is None else index)[list(places)]
        spans = zip(stretches["offset"].tolist(), stretches["end"].tolist(), strict=True)
        data = self._read_all(spans, SPARE_BYTES)
        heads = find_frames(memoryview(data)[: -len(SPARE_BYTES)])
        tag, timeline = stretches["tag"][0], stretches["timeline"][0]
        return Frames(data, heads[(heads["tag"] == tag) & (heads["timeline"] == timeline)])

    @functools.cached_property
    def extent_us(self) -> tuple[int, int]:
        """No row starts outside these times."""
        first_us, last_us = self.index["first_us"], self.index["last_us"]
        return int(first_us.min(initial=LATEST_US)), int(last_us.max(initial=EARLIEST_US))

    def headers(self, index: Rows | None = None) -> Iterator[Header]:
        """The intact headers, the newest first."""
        index = self.index if index is None else index
        for place in np.flatnonzero(index["tag"] == HEADER_TAG)[::-1].tolist():
            for entry in reversed(list(entries_in(*self.frames_at([place], index)))):
                with contextlib.suppress(UnreadableError):
                    yield decode_header(entry)

    def holes(self, frames: Rows) -> list[Hole]:
        """What lies between `frames`, which are all of this file's."""
        starts, ends = np.append(0, frames["end"]), np.append(frames["offset"], self.size)
        gaps = starts < ends
        if not gaps.any():
            return []
        synced = max(int(frames["synced"].max(initial=0)), self.size - MAX_UNSYNCED_BYTES)
        known = {span for header in self.headers(index_of(frames)) for span in header.torn}
        return [
            Hole(start, end, start >= synced or _within(start, min(end, synced), known))
            for start, end in zip(starts[gaps].tolist(), ends[gaps].tolist(), strict=True)
        ]


def _read_at(handle: int, size: int, offset: int) -> bytes:
    if hasattr(os, "pread"):
        return os.pread(handle, size, offset)
    os.lseek(handle, offset, os.SEEK_SET)
    return os.read(handle, size)


def _within(start: int, end: int, spans: set[tuple[int, int]]) -> bool:
    return any(first <= start and end <= last for first, last in spans)


def _unbroken(frames: Rows) -> Rows:
    """The leading frames that follow each other from the first byte on."""
    breaks = np.flatnonzero(frames["offset"] != np.append(0, frames["end"])[:-1])
    return frames[: breaks[0]] if len(breaks) else frames
