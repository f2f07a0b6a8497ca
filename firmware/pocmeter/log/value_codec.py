"""Packs `Values` into bits. The order of the field lists is part of the format: only append."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgpack
import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.log.frames import (
    HEAD_BYTES,
    MINUTE_US,
    VALUE_TAGS,
    Entry,
    Frames,
    UnreadableError,
    packer,
)
from pocmeter.records.layout import Rows, blank_rows
from pocmeter.records.values import DETAIL, SLOT, VALUE, Interval, Values

CHANNEL_DIGITS = ("U1", "U2", "U3", "U12", "U23", "U31", "UN", "I1", "I2", "I3", "IN")


class StoredField(NamedTuple):
    name: str
    code: int
    per_channel: bool = False


VALUE_FIELDS = (
    StoredField("start_us", lib.PM_CODE_TIME),
    StoredField("end_us", lib.PM_CODE_TIME),
    StoredField("flags", lib.PM_CODE_BYTE),
    StoredField("windows", lib.PM_CODE_SHORT),
    StoredField("frequency_hz", lib.PM_CODE_FLOAT),
    StoredField("rms", lib.PM_CODE_FLOAT, True),
    StoredField("thd_pct", lib.PM_CODE_SIZE, True),
    StoredField("crest", lib.PM_CODE_SIZE, True),
    StoredField("line_rms_v", lib.PM_CODE_FLOAT),
    StoredField("p_w", lib.PM_CODE_FLOAT),
    StoredField("q_var", lib.PM_CODE_FLOAT),
    StoredField("s_va", lib.PM_CODE_FLOAT),
    StoredField("unbalance_pct", lib.PM_CODE_SIZE),
    StoredField("under_pct", lib.PM_CODE_SIZE),
    StoredField("over_pct", lib.PM_CODE_SIZE),
    StoredField("signalling_v", lib.PM_CODE_SIZE),
    StoredField("magnitude", lib.PM_CODE_SIZE, True),
    StoredField("prevailing", lib.PM_CODE_RATIO, True),
    StoredField("angle_deg", lib.PM_CODE_ANGLE, True),
)
DETAIL_FIELDS = (
    StoredField("energy", lib.PM_CODE_WORD),
    StoredField("rms_min", lib.PM_CODE_FLOAT, True),
    StoredField("rms_max", lib.PM_CODE_FLOAT, True),
    StoredField("frequency_min_hz", lib.PM_CODE_FLOAT),
    StoredField("frequency_max_hz", lib.PM_CODE_FLOAT),
    StoredField("signalling_max_v", lib.PM_CODE_FLOAT),
    StoredField("pinst_max", lib.PM_CODE_FLOAT),
    StoredField("pst", lib.PM_CODE_FLOAT),
    StoredField("plt", lib.PM_CODE_FLOAT),
    StoredField("interharmonic", lib.PM_CODE_SIZE, True),
    StoredField("band", lib.PM_CODE_SIZE, True),
)
#: What a payload holds, in order. Details are optional.
_PARTS = ((VALUE, VALUE_FIELDS), (DETAIL, DETAIL_FIELDS))
_BLANK_ROWS = tuple(blank_rows(dtype, 1).tobytes() for dtype, _ in _PARTS)


class _Plan(NamedTuple):
    """Tells the core which parts of a row are stored, and in which code."""

    handle: Any
    packed_bytes: int
    #: Keeps alive what `handle` points to.
    runs: Any


def _adjacent(slots: list[int]) -> Iterator[tuple[int, int]]:
    """The first slot and the length of each run of neighbours: long runs are packed faster."""
    for _, row in itertools.groupby(enumerate(slots), lambda pair: pair[1] - pair[0]):
        members = list(row)
        yield members[0][1], len(members)


@functools.lru_cache(maxsize=256)
def _plan(part: int, channels: tuple[str, ...], present: int, exact: int) -> _Plan:
    dtype, fields = _PARTS[part]
    members: Any = dtype.fields
    runs = []
    for bit, field in enumerate(fields):
        if not present >> bit & 1:
            continue
        member, offset = members[field.name][:2]
        size = member.itemsize // (member.shape[0] if field.per_channel else 1)
        code = lib.PM_CODE_WORD if exact >> bit & 1 else field.code
        count = 1 if code == lib.PM_CODE_TIME else size // 4
        slots = [SLOT[name] for name in channels] if field.per_channel else [0]
        for slot, neighbours in _adjacent(slots):
            runs.append((offset + slot * size, count * neighbours, code, bit))
    array = ffi.new("struct pm_run[]", runs)
    handle = ffi.new("struct pm_plan *", (array, len(runs), dtype.itemsize))
    return _Plan(handle, lib.pm_pack_size(handle), array)


@functools.lru_cache(maxsize=64)
def _channel_number(channels: tuple[str, ...]) -> int:
    return sum((CHANNEL_DIGITS.index(name) + 1) << 4 * at for at, name in enumerate(channels))


@functools.lru_cache(maxsize=64)
def _channel_names(number: int) -> tuple[str, ...]:
    digits = [number >> shift & 15 for shift in range(0, number.bit_length(), 4)]
    if number < 0 or not all(1 <= digit <= len(CHANNEL_DIGITS) for digit in digits):
        raise UnreadableError("unknown channel")
    return tuple(CHANNEL_DIGITS[digit - 1] for digit in digits)


def _pack(part: int, channels: tuple[str, ...], rows: Rows, time_us: int) -> list[Any]:
    source = ffi.from_buffer(np.ascontiguousarray(rows, _PARTS[part][0]).view(np.uint8))
    survey = lib.pm_pack_survey(_plan(part, channels, -1, 0).handle, source, len(rows), time_us)
    plan = _plan(part, channels, survey.present, survey.unfit)
    packed = bytearray(plan.packed_bytes * len(rows))
    lib.pm_pack(plan.handle, source, len(rows), time_us, ffi.from_buffer(packed))
    return [survey.present, survey.unfit, packed]


def encode_values(values: Values, rows: slice) -> Entry:
    """One frame's worth: at most 255 rows, which start on the same day."""
    starts = values.rows["start_us"][rows].tolist()
    time_us = min(starts)
    payload = [_channel_number(values.channels)]
    payload += _pack(0, values.channels, values.rows[rows], time_us)
    if values.details is not None:
        payload += _pack(1, values.channels, values.details[rows], time_us)
    span_min = -((time_us - max(starts)) // MINUTE_US)
    return Entry(
        VALUE_TAGS[values.interval], time_us, msgpack.packb(payload), len(starts), span_min
    )


class Layout(NamedTuple):
    """What a payload holds, and where."""

    channels: tuple[str, ...]
    #: Of the rows, and of the details if there are any: the plan, and the place in the payload.
    parts: tuple[tuple[_Plan, int], ...]


def payload_layout(payload: bytes, rows: int) -> Layout:
    """Checks the sizes too."""
    try:
        items = msgpack.unpackb(payload)
        channels = _channel_names(items[0])
        parts = [(_plan(0, channels, items[1], items[2]), 3)]
        if len(items) > 4:
            parts.append((_plan(1, channels, items[4], items[5]), 6))
        for plan, item in parts:
            if type(items[item]) is not bytes or len(items[item]) != plan.packed_bytes * rows:
                raise ValueError("the rows have the wrong size")
        ends = _item_ends(payload)
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise UnreadableError(str(error)) from error
    return Layout(channels, tuple((plan, ends[item] - len(items[item])) for plan, item in parts))


def _item_ends(payload: bytes) -> list[int]:
    unpacker, ends = msgpack.Unpacker(max_buffer_size=len(payload)), []
    unpacker.feed(payload)
    for _ in range(unpacker.read_array_header()):
        unpacker.skip()
        ends.append(unpacker.tell())
    return ends


def _layouts(frames: Frames) -> tuple[list[Layout], NDArray[np.intp]]:
    """The layouts, and each frame's index among them; -1 if it is unreadable.

    A meter's payloads differ only in their rows, so one is parsed for all that are like it.
    """
    data, heads = frames
    content = np.frombuffer(data, np.uint8)
    starts, counts = heads["offset"] + HEAD_BYTES, heads["rows"]
    sizes = heads["end"] - starts
    layouts: list[Layout] = []
    chosen, left = np.full(len(heads), -1), np.arange(len(heads))
    while len(left):
        start, size, count = (int(column[left[0]]) for column in (starts, sizes, counts))
        try:
            layout = payload_layout(data[start : start + size], count)
        except UnreadableError:
            left = left[1:]
            continue
        is_envelope = np.ones(size, np.bool_)
        for plan, place in layout.parts:
            is_envelope[place : place + plan.packed_bytes * count] = False
        places = np.flatnonzero(is_envelope)
        sized = left[(sizes[left] == size) & (counts[left] == count)]
        alike = (content[starts[sized, None] + places] == content[start + places]).all(axis=1)
        chosen[sized[alike]] = len(layouts)
        layouts.append(layout)
        left = left[chosen[left] < 0]
    return layouts, chosen


def _unpack(part: int, data: bytes, runs: list[tuple[Layout, Rows]]) -> Rows:
    rows = np.empty(sum(int(heads["rows"].sum()) for _, heads in runs), _PARTS[part][0])
    done = 0
    for layout, heads in runs:
        (plan, place), each = layout.parts[part], int(heads["rows"][0])
        within = HEAD_BYTES + place + plan.packed_bytes * np.arange(each)
        offsets = (heads["offset"][:, None] + within).ravel()
        lib.pm_unpack_rows(
            packer(),
            plan.handle,
            data,
            ffi.from_buffer("int64_t[]", offsets),
            ffi.from_buffer("int64_t[]", heads["time_us"].repeat(each)),
            len(offsets),
            _BLANK_ROWS[part],
            ffi.from_buffer(rows[done:].view(np.uint8)),
        )
        done += len(offsets)
    return rows


def decode_values(interval: Interval, frames: Frames) -> Iterator[Values]:
    """One batch for each stretch of frames with the same channels. Skips unreadable ones."""
    layouts, chosen = _layouts(frames)
    heads, chosen = frames.heads[chosen >= 0], chosen[chosen >= 0]
    edges = np.flatnonzero(np.diff(chosen, prepend=-1, append=-1)).tolist()
    runs = (
        (layouts[chosen[first]], heads[first:stop]) for first, stop in itertools.pairwise(edges)
    )
    batches = itertools.groupby(runs, key=lambda run: (run[0].channels, len(run[0].parts)))
    for (channels, parts), alike in batches:
        batch = list(alike)
        yield Values(interval, channels, *(_unpack(k, frames.data, batch) for k in range(parts)))
