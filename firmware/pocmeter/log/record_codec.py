"""Every record but `Values`, stored by field name, so that a new kind needs no code here."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterable
from typing import Any, TypeVar

import msgpack
import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from pocmeter.log.frames import (
    HEAD_BYTES,
    MAX_FRAME_BYTES,
    Entry,
    Frames,
    UnreadableError,
    entries_in,
    record_tag,
)
from pocmeter.log.notes import with_sentences, without_sentences
from pocmeter.records.base import Note, Record
from pocmeter.records.layout import Rows
from pocmeter.records.supply import Frequency

R = TypeVar("R", bound=Record)

_ARRAY, _TUPLE, _COMPLEX = 1, 2, 3
_PLAIN_TYPES: tuple[Any, ...] = (int, float, str, dict, list)

FREQUENCY = np.dtype([("end_us", "i8"), ("hz", "f8"), ("flags", "i8")])
#: What MessagePack puts before each figure of a `Frequency`, if the time takes 8 bytes and the
#: flags one.
_FREQUENCY_KEYS = {
    "end_us": b"\x92\xa9frequency\x83\xa6end_us\xcf",
    "hz": b"\xa2hz\xcb",
    "flags": b"\xa5flags",
}
_USUAL_FREQUENCY = np.dtype(
    [
        column
        for (name, key), code in zip(_FREQUENCY_KEYS.items(), (">i8", ">f8", "i1"), strict=True)
        for column in ((f"before_{name}", f"S{len(key)}"), (name, code))
    ]
)
#: By their description's `repr`, since making a structured one takes long.
_DTYPES: dict[str, np.dtype[Any]] = {}
_MOST_DTYPES = 64


def _extension(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        parts = [dtype_to_descr(value.dtype), list(value.shape), value.tobytes()]
        return msgpack.ExtType(_ARRAY, pack(parts))
    if isinstance(value, np.generic):
        plain = value.item()
        return _extension(plain) if isinstance(plain, complex) else plain
    if isinstance(value, tuple):
        return msgpack.ExtType(_TUPLE, pack(list(value)))
    if isinstance(value, complex):
        return msgpack.ExtType(_COMPLEX, pack([value.real, value.imag]))
    for base in _PLAIN_TYPES:
        if isinstance(value, base):
            return base(value)
    raise TypeError(f"a record cannot hold a {type(value).__name__}")


def _dtype_of(descr: Any) -> np.dtype[Any]:
    if isinstance(descr, str):
        return np.dtype(descr)
    if (dtype := _DTYPES.get(key := repr(descr))) is None:
        dtype = descr_to_dtype(descr)
        if len(_DTYPES) < _MOST_DTYPES:
            _DTYPES[key] = dtype
    return dtype


def _from_extension(code: int, data: bytes, depth: int) -> Any:
    parts = _unpack(data, depth + 1)
    if code == _ARRAY:
        descr, shape, content = parts
        return np.frombuffer(content, _dtype_of(descr)).reshape(shape).copy()
    if code == _COMPLEX:
        return complex(*parts)
    if code == _TUPLE:
        return tuple(parts)
    raise ValueError(f"unknown extension {code}")


#: One hook for each depth of nesting, so that a damaged payload cannot overflow the C stack.
_HOOKS = [functools.partial(_from_extension, depth=depth) for depth in range(12)]


def _unpack(payload: bytes, depth: int) -> Any:
    return msgpack.unpackb(payload, ext_hook=_HOOKS[depth], strict_map_key=False)


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, default=_extension, strict_types=True)
    return packed


def unpack(payload: bytes) -> Any:
    try:
        return _unpack(payload, 0)
    except (ValueError, TypeError, LookupError, OverflowError, SyntaxError) as error:
        raise UnreadableError(str(error)) from error


@functools.cache
def _field_names(cls: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(cls))


def encode_record(record: Record) -> Entry:
    if isinstance(record, Note):
        record = dataclasses.replace(record, facts=without_sentences(record.facts))
    cls: Any = type(record)
    payload = pack([record.KIND, {name: getattr(record, name) for name in _field_names(cls)}])
    if len(payload) + HEAD_BYTES > MAX_FRAME_BYTES:
        raise ValueError(f"a {record.KIND} record of {len(payload)} bytes is too large to log")
    return Entry(record_tag(record.KIND), int(record.filed_us), payload)


def open_record(entry: Entry) -> tuple[str, dict[str, Any]]:
    """The record's kind and its fields."""
    parts = unpack(entry.payload)
    if type(parts) is not list or list(map(type, parts)) != [str, dict]:
        raise UnreadableError("not a record")
    return parts[0], parts[1]


def _shifted(fields: dict[str, Any], shift_us: int) -> dict[str, Any]:
    """Moves every instant. They are known by their names, in a note's facts too."""
    moved = dict(fields)
    for name, value in fields.items():
        if isinstance(value, dict):
            moved[name] = _shifted(value, shift_us)
        elif str(name).endswith("_us") and isinstance(value, int | np.ndarray):
            moved[name] = value + shift_us
    return moved


def decode_record(cls: type[R], entry: Entry, shift_us: int = 0) -> R | None:
    """None when the entry is of another kind, or unreadable. Unknown fields are ignored."""
    try:
        kind, fields = open_record(entry)
        if kind != cls.KIND:
            return None
        if shift_us:
            fields = _shifted(fields, shift_us)
        names = _field_names(cls)  # type: ignore[arg-type]
        if tuple(fields) != names:
            fields = {name: fields[name] for name in names if name in fields}
        if kind == Note.KIND:
            fields["facts"] = with_sentences(fields.get("facts", {}))
        return cls(**fields)
    except (ValueError, TypeError, OverflowError, LookupError, AttributeError):
        return None


def decode_frequencies(frames: Frames) -> Rows:
    """As `FREQUENCY` rows. Nearly all payloads have the usual form, and are read all at once."""
    data, heads = frames
    starts = heads["offset"] + HEAD_BYTES
    is_usual = heads["end"] - starts == _USUAL_FREQUENCY.itemsize
    places = starts[is_usual, None] + np.arange(_USUAL_FREQUENCY.itemsize)
    packed = np.frombuffer(data, np.uint8)[places].view(_USUAL_FREQUENCY)[:, 0]
    fits = (packed["end_us"] >= 0) & (packed["flags"] >= 0)
    for name, key in _FREQUENCY_KEYS.items():
        fits &= packed[f"before_{name}"] == key
    is_usual[is_usual] = fits
    usual = packed[fits][list(_FREQUENCY_KEYS)].astype(FREQUENCY)
    return np.concatenate([usual, _frequencies_one_by_one(entries_in(data, heads[~is_usual]))])


def _frequencies_one_by_one(entries: Iterable[Entry]) -> Rows:
    rows = []
    for entry in entries:
        with contextlib.suppress(ValueError, TypeError, LookupError, OverflowError):
            kind, fields = msgpack.unpackb(entry.payload)
            if kind == Frequency.KIND:
                rows.append(np.array([tuple(fields[name] for name in _FREQUENCY_KEYS)], FREQUENCY))
    return np.concatenate([np.empty(0, FREQUENCY), *rows])
