"""Appends to one day's file. Each frame records how much was synced, so that a reader can tell
a power cut's torn tail from damage."""

import dataclasses
from collections import Counter
from pathlib import Path
from typing import Self

import numpy as np

from pocmeter.log.card import Card
from pocmeter.log.day_file import DayFile, seal_entry
from pocmeter.log.frames import HEAD_BYTES, MAX_FRAME_BYTES, MINUTE_US, Entry, framed
from pocmeter.log.header import Header
from pocmeter.log.index import index_entry, index_of

_HEADER_EVERY_US = 60 * MINUTE_US
#: The hourly header waits for this many times its own size, so that it cannot bloat a thin file.
_BYTES_PER_HEADER_BYTE = 1000
_INDEX_FROM_BYTES = 1 << 18
#: Follows a torn tail, so that the next frame's first bytes cannot complete it by chance.
_PADDING = bytes(8)


class Appender:
    """After an `OSError` only `abandon` may be called; a new appender then mends the tail."""

    def __init__(self, path: Path, card: Card) -> None:
        self._path, self._card = path, card
        self._header: Header | None = None
        self._header_us = self._header_due_bytes = self._time_us = 0
        self._handle = card.open(path)
        try:
            card.sync_folder(path.parent)
            self._take_over(DayFile.at(path))
        except BaseException:
            self.abandon()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type:
            self.abandon()
        else:
            self.close()

    def _take_over(self, file: DayFile) -> None:
        frames = file.frames()
        self._size = file.size
        self._synced = int(frames["synced"].max(initial=0))
        sizes = np.bincount(frames["tag"], frames["end"] - frames["offset"])
        self.bytes_by_tag = Counter({tag: int(size) for tag, size in enumerate(sizes)})
        self._torn = [(hole.start, hole.end) for hole in file.holes(frames) if hole.torn]
        if self._torn and self._torn[-1][1] == self._size:
            self._write(_PADDING)
            self._torn[-1] = (self._torn[-1][0], self._size)

    @property
    def unsynced_bytes(self) -> int:
        return self._size - self._synced

    def append(self, entry: Entry, timeline: int, header: Header) -> None:
        self._time_us = entry.time_us
        an_hour_later = abs(entry.time_us - self._header_us) >= _HEADER_EVERY_US
        if header is not self._header or (an_hour_later and self._size >= self._header_due_bytes):
            self._append_header(header, timeline)
        self._append(entry, timeline)

    def _append_header(self, header: Header, timeline: int) -> None:
        entry = dataclasses.replace(header, torn=self._torn).entry(self._time_us)
        self._append(entry, timeline)
        self._header, self._header_us, self._timeline = header, self._time_us, timeline
        self._header_due_bytes = self._size + len(entry.payload) * _BYTES_PER_HEADER_BYTE

    def _append(self, entry: Entry, timeline: int) -> None:
        self._write(framed(entry, timeline, self._synced))
        self.bytes_by_tag[entry.tag] += HEAD_BYTES + len(entry.payload)

    def _write(self, data: bytes) -> None:
        self._card.write(self._handle, data)
        self._size += len(data)

    def sync(self) -> None:
        if self.unsynced_bytes:
            self._card.sync(self._handle)
            self._synced = self._size

    def close(self) -> None:
        """Ends the file with a spare header, its index, and a seal that marks it closed."""
        try:
            if self._header:
                self._append_header(self._header, self._timeline)
                index_offset = self._size
                self._append_index()
                self.sync()
                self._append(seal_entry(self._time_us, self._size, index_offset), 0)
                self.sync()
        finally:
            self.abandon()

    def _append_index(self) -> None:
        if self._size >= _INDEX_FROM_BYTES:
            entry = index_entry(index_of(DayFile.at(self._path).frames()), self._time_us)
            if HEAD_BYTES + len(entry.payload) <= MAX_FRAME_BYTES:
                self._append(entry, 0)

    def abandon(self) -> None:
        self._card.close(self._handle)
