"""The frame around every record: how it is written, and how it is found again."""

import functools
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pocmeter._core import ffi, lib
from pocmeter.records.layout import Rows, struct_dtype
from pocmeter.records.values import Interval

FRAME = struct_dtype("pm_frame")
HEAD_BYTES: int = lib.PM_FRAME_HEAD
MAX_FRAME_BYTES: int = lib.PM_FRAME_MAX
MINUTE_US = 60_000_000
#: The years 1900 to 2200. Within them no arithmetic on a time overflows.
EARLIEST_US, LATEST_US = -2_208_988_800_000_000, 7_258_118_400_000_000

HEADER_TAG, INDEX_TAG, SEAL_TAG = 0, 1, 2
VALUE_TAGS = {
    Interval.WINDOW: 3,
    Interval.THREE_SECONDS: 4,
    Interval.TEN_MINUTES: 5,
    Interval.TWO_HOURS: 6,
}
FIRST_RECORD_TAG = 16
#: The core reads 8 bytes at a time, and so beyond the last row.
SPARE_BYTES = bytes(8)

_MAGIC = b"\xc1PQ"
_CHECKED_HEAD = struct.Struct("<BIHHIq")


class UnreadableError(ValueError):
    """A frame's checksum holds, but its payload is not what its tag promises."""


class Entry(NamedTuple):
    """An encoded record that has no place in a file yet."""

    tag: int
    time_us: int
    payload: bytes
    rows: int = 1
    #: No row starts more than this many minutes after `time_us`.
    span_min: int = 0


class Frames(NamedTuple):
    """Intact frames, where they were read to."""

    #: It ends with `SPARE_BYTES`.
    data: bytes
    #: `FRAME` rows, whose offsets are into `data`.
    heads: Rows


def record_tag(kind: str) -> int:
    """A hash of the kind, by which a reader skips other records. Two kinds may share one."""
    return FIRST_RECORD_TAG + zlib.crc32(kind.encode()) % (256 - FIRST_RECORD_TAG)


def framed(entry: Entry, timeline: int, synced_bytes: int) -> bytes:
    head = _CHECKED_HEAD.pack(
        entry.tag,
        entry.rows | len(entry.payload) << 8,
        timeline,
        entry.span_min,
        min(synced_bytes, 0xFFFFFFFF),
        entry.time_us,
    )
    checksum = zlib.crc32(entry.payload, zlib.crc32(head))
    return b"".join((_MAGIC, checksum.to_bytes(4, "little"), head, entry.payload))


@functools.cache
def packer() -> Any:
    """The lookup tables with which the core checks frames and unpacks values."""
    # glibc reuses freed blocks only up to the size of the largest that it has seen. Without this
    # allocation it maps and zeroes fresh pages for every batch, which doubles the decoding time.
    np.empty(MAX_FRAME_BYTES, np.uint8)
    tables = ffi.new("struct pm_packer *")
    lib.pm_packer_init(tables)
    return tables


def find_frames(data: bytes | memoryview, stop: int | None = None) -> Rows:
    """The intact frames that start before `stop`, as `FRAME` rows."""
    stop = len(data) if stop is None else min(stop, len(data))
    room = np.empty(stop // HEAD_BYTES + 1, FRAME)
    count = lib.pm_frames_find(
        packer(), ffi.from_buffer(data), len(data), stop, ffi.from_buffer("struct pm_frame[]", room)
    )
    frames = room[:count]
    return frames[(frames["time_us"] >= EARLIEST_US) & (frames["time_us"] < LATEST_US)]


def claimed_end(data: bytes) -> int:
    """How far the frames that start in `data` would reach, if they all proved intact."""
    end, at = len(data) + HEAD_BYTES, data.find(_MAGIC)
    while at >= 0:
        size = HEAD_BYTES + int.from_bytes(data[at + 9 : at + 12], "little")
        if size <= MAX_FRAME_BYTES:
            end = max(end, at + size)
        at = data.find(_MAGIC, at + 1)
    return end


def entries_in(data: bytes, frames: Rows) -> Iterator[Entry]:
    columns = (frames[name].tolist() for name in ("tag", "time_us", "rows", "span_min"))
    tags, times_us, rows, spans_min = columns
    places = zip((frames["offset"] + HEAD_BYTES).tolist(), frames["end"].tolist(), strict=True)
    payloads = (data[start:end] for start, end in places)
    return map(Entry._make, zip(tags, times_us, payloads, rows, spans_min, strict=True))
