"""A file's table of contents, which lets a reader skip what it does not want."""

import msgpack
import numpy as np

from pocmeter.log.frames import (
    EARLIEST_US,
    INDEX_TAG,
    LATEST_US,
    MAX_FRAME_BYTES,
    MINUTE_US,
    SEAL_TAG,
    Entry,
    UnreadableError,
)
from pocmeter.records.layout import Rows

#: Frames of one tag and timeline that lie close together, with whatever lies between them.
#: No row starts before `first_us` or after `last_us`.
STRETCH = np.dtype(
    [
        ("offset", "<i8"),
        ("end", "<i8"),
        ("first_us", "<i8"),
        ("last_us", "<i8"),
        ("rows", "<u4"),
        ("timeline", "<u2"),
        ("tag", "u1"),
    ]
)

STRETCH_ROWS = 100
#: A stretch ends where its next frame is further away than this.
_FAR_BYTES = 1 << 16
#: A stretch also ends at each multiple of this offset, which bounds what is read at once.
_PIECE_BYTES = 1 << 21


def index_of(frames: Rows) -> Rows:
    tags = set(np.unique(frames["tag"]).tolist()) - {INDEX_TAG, SEAL_TAG}
    parts = [_stretches(frames[frames["tag"] == tag]) for tag in sorted(tags)]
    return np.concatenate([np.empty(0, STRETCH), *parts])


def _stretches(frames: Rows) -> Rows:
    rows = frames["rows"].astype(np.int64)
    breaks = (
        (np.diff(frames["timeline"]) != 0)
        | (frames["offset"][1:] - frames["end"][:-1] > _FAR_BYTES)
        | (np.diff(frames["offset"] // _PIECE_BYTES) != 0)
        | (np.diff((np.cumsum(rows) - rows) // STRETCH_ROWS) != 0)
    )
    firsts = np.flatnonzero(np.append(True, breaks))
    last_us = frames["time_us"] + frames["span_min"].astype(np.int64) * MINUTE_US
    stretches = np.empty(len(firsts), STRETCH)
    for name in ("offset", "timeline", "tag"):
        stretches[name] = frames[name][firsts]
    stretches["end"] = np.maximum.reduceat(frames["end"], firsts)
    stretches["first_us"] = np.minimum.reduceat(frames["time_us"], firsts)
    stretches["last_us"] = np.maximum.reduceat(last_us, firsts)
    stretches["rows"] = np.add.reduceat(rows, firsts)
    return stretches


def index_entry(index: Rows, time_us: int) -> Entry:
    return Entry(INDEX_TAG, time_us, msgpack.packb(index.tobytes()))


def decode_index(entry: Entry, file_size: int) -> Rows:
    try:
        index = np.frombuffer(msgpack.unpackb(entry.payload), STRETCH)
    except (ValueError, TypeError) as error:
        raise UnreadableError(str(error)) from error
    offset, end = index["offset"], index["end"]
    first_us, last_us = index["first_us"], index["last_us"]
    inside = (offset >= 0) & (offset < end) & (end <= file_size)
    short = end - offset <= _PIECE_BYTES + MAX_FRAME_BYTES
    timely = (first_us >= EARLIEST_US) & (first_us <= last_us) & (last_us <= LATEST_US)
    if not np.all(inside & short & timely):
        raise UnreadableError("the index does not fit its file")
    return index
