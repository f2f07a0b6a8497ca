"""Packs `Values` into bits. The order of the field lists is part of the format: only append."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import msgpack
import numpy as np

from pocmeter._core import ffi, lib
from pocmeter.log.frames import MINUTE_US, VALUE_TAGS, Entry, UnreadableError, packer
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
#: The core reads 8 bytes at a time, and so beyond the last row.
_SPARE_BYTES = bytes(8)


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


class Packed(NamedTuple):
    """Payloads of one layout, whose sizes have been checked."""

    channels: tuple[str, ...]
    #: For each row, its frame's time.
    times_us: list[int]
    #: The plan and the bytes of the rows, and of the details if there are any.
    parts: list[tuple[_Plan, list[bytes]]]


def open_payload(entry: Entry) -> Packed:
    try:
        items = msgpack.unpackb(entry.payload)
        channels = _channel_names(items[0])
        parts = [(_plan(0, channels, items[1], items[2]), [items[3]])]
        if len(items) > 4:
            parts.append((_plan(1, channels, items[4], items[5]), [items[6]]))
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise UnreadableError(str(error)) from error
    for plan, [packed] in parts:
        if type(packed) is not bytes or len(packed) != plan.packed_bytes * entry.rows:
            raise UnreadableError("the rows have the wrong size")
    return Packed(channels, [entry.time_us] * entry.rows, parts)


def _unpack(part: int, payloads: list[Packed]) -> Rows:
    rows = np.empty(sum(len(p.times_us) for p in payloads), _PARTS[part][0])
    done = 0
    for payload in payloads:
        (plan, pieces), count = payload.parts[part], len(payload.times_us)
        packed = b"".join([*pieces, _SPARE_BYTES])
        target = ffi.from_buffer(rows[done:].view(np.uint8))
        blank = _BLANK_ROWS[part]
        lib.pm_unpack(packer(), plan.handle, packed, count, payload.times_us, blank, target)
        done += count
    return rows


def _readable(entries: Iterable[Entry]) -> list[Packed]:
    """A meter's 3-s payloads differ only in the rows at their end, so one is parsed for many."""
    found: list[Packed] = []
    envelope, shape = b"", None
    for entry in entries:
        _, time_us, payload, rows, _ = entry
        if (len(payload), rows) == shape and payload.startswith(envelope):
            found[-1].times_us.extend([time_us] * rows)
            found[-1].parts[0][1].append(payload[len(envelope) :])
            continue
        with contextlib.suppress(UnreadableError):
            found.append(packed := open_payload(entry))
            envelope = payload[: len(payload) - len(packed.parts[0][1][0])]
            shape = (len(payload), rows) if len(packed.parts) == 1 else None
    return found


def decode_values(interval: Interval, entries: Iterable[Entry]) -> Iterator[Values]:
    """One batch for each stretch of entries with the same channels. Skips unreadable ones."""
    batches = itertools.groupby(_readable(entries), key=lambda p: (p.channels, len(p.parts)))
    for (channels, parts), alike in batches:
        payloads = list(alike)
        yield Values(interval, channels, *(_unpack(part, payloads) for part in range(parts)))
