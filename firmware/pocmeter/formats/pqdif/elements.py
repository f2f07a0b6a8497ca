"""A record's body: nested collections of tagged scalars and vectors, to and from bytes."""

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.pqdif import limits
from pocmeter.formats.pqdif.limits import PqdifFault
from pocmeter.text.dates import DAY_US

_COLLECTION, _SCALAR, _VECTOR = 1, 2, 3
_COUNT = struct.Struct("<i")
#: Tag, kind, physical type, whether embedded; then link and size, or the embedded value.
_ENTRY = struct.Struct("<16sBBBxii")
_EMBEDDED_ENTRY = struct.Struct("<16sBBBx8s")
_VALUE_OFFSET = 20

BOOLEAN, TEXT, WIDE_TEXT, INT16, UINT32 = 3, 10, 11, 21, 32
FLOAT32, FLOAT64, TIME_STAMP, GUID = 40, 41, 50, 60
_NUMBER_CODES = {1: "B", 2: "H", 3: "I", 20: "b", 21: "h", 22: "i", 30: "B", 31: "H", 32: "I"}
_NUMBER_CODES |= {FLOAT32: "f", FLOAT64: "d"}
_NUMBERS = {physical: struct.Struct(f"<{code}") for physical, code in _NUMBER_CODES.items()}
STAMP = np.dtype([("days", "<u4"), ("seconds", "<f8")])
_DTYPES = {physical: np.dtype(f"<{code}") for physical, code in _NUMBER_CODES.items()}
_DTYPES |= {TEXT: np.dtype("u1"), WIDE_TEXT: np.dtype("<u2"), TIME_STAMP: STAMP}
#: Day 0 is 1899-12-30.
_DAY_OF_1970 = 25_569
_LONGEST_TEXT = 200


class Elements:
    """A collection that was read. An element of another type than is asked for counts as absent."""

    __slots__ = ("_by_tag",)

    def __init__(self, by_tag: dict[bytes, list[Any]]) -> None:
        self._by_tag = by_tag

    def _first(self, tag: bytes) -> Any:
        found = self._by_tag.get(tag)
        return found[0] if found else None

    def children(self, list_tag: bytes, item_tag: bytes) -> list["Elements"]:
        holder = self._first(list_tag)
        items = holder._by_tag.get(item_tag, []) if isinstance(holder, Elements) else []
        # An item's position is its index, so a faulty one must keep its place.
        return [item if isinstance(item, Elements) else Elements({}) for item in items]

    def number(self, tag: bytes) -> float | None:
        value = self._first(tag)
        return value if isinstance(value, int | float) and math.isfinite(value) else None

    def whole(self, tag: bytes) -> int | None:
        value = self.number(tag)
        return None if value is None else int(value)

    def guid(self, tag: bytes) -> bytes:
        value = self._first(tag)
        return value if isinstance(value, bytes) else b""

    def text(self, tag: bytes) -> str | None:
        value = self._first(tag)
        return value if isinstance(value, str) else None

    def vector(self, tag: bytes) -> NDArray[Any] | None:
        value = self._first(tag)
        return value if isinstance(value, np.ndarray) else None

    def time_us(self, tag: bytes) -> float | None:
        stamps = self.vector(tag)
        if stamps is None or stamps.dtype != STAMP or not len(stamps):
            return None
        return float(stamps_us(stamps[:1])[0])


def stamps_us(stamps: NDArray[Any]) -> NDArray[np.float64]:
    days = stamps["days"].astype(np.float64) - _DAY_OF_1970
    with np.errstate(all="ignore"):
        return np.asarray(days * DAY_US + np.round(stamps["seconds"] * 1e6))


def parse_body(body: bytes) -> Elements:
    return _BodyParser(body).collection(0, 1)


class _BodyParser:
    def __init__(self, body: bytes) -> None:
        self._body, self._entries = body, 0

    def collection(self, at: int, depth: int) -> Elements:
        body = self._body
        if depth > limits.NESTING:
            raise PqdifFault(f"its collections exceed the limit of {limits.NESTING} levels")
        count = _count_at(body, at, _ENTRY.size)
        self._entries += count
        if self._entries > limits.RECORD_ELEMENTS:
            raise PqdifFault(f"it exceeds the limit of {limits.RECORD_ELEMENTS:,} elements")
        # Links may form cycles or share a subtree, but real entries each take room of their own.
        if self._entries * _ENTRY.size > len(body):
            raise PqdifFault("its links lead to the same elements again and again")
        by_tag: dict[bytes, list[Any]] = {}
        value: object
        for place in range(at + 4, at + 4 + count * _ENTRY.size, _ENTRY.size):
            tag, kind, physical, embedded, link, _ = _ENTRY.unpack_from(body, place)
            if kind == _COLLECTION:
                value = self.collection(link, depth + 1)
            elif kind == _SCALAR:
                value = _scalar_at(body, place + _VALUE_OFFSET if embedded else link, physical)
            else:
                value = _vector_at(body, link, physical) if kind == _VECTOR else None
            by_tag.setdefault(tag, []).append(value)
        return Elements(by_tag)


def _check_link(body: bytes, at: int, size: int) -> None:
    if not 0 <= at <= at + size <= len(body):
        raise PqdifFault("a link or a count leads outside the record")


def _count_at(body: bytes, at: int, item_bytes: int) -> int:
    _check_link(body, at, 4)
    count: int = _COUNT.unpack_from(body, at)[0]
    _check_link(body, at + 4, count * item_bytes)
    return count


def _scalar_at(body: bytes, at: int, physical: int) -> object:
    if number := _NUMBERS.get(physical):
        _check_link(body, at, number.size)
        return number.unpack_from(body, at)[0]
    if physical == GUID:
        _check_link(body, at, 16)
        return body[at : at + 16]
    if physical == TIME_STAMP:
        _check_link(body, at, STAMP.itemsize)
        return np.frombuffer(body, STAMP, 1, at)
    return None


def _vector_at(body: bytes, at: int, physical: int) -> object:
    if (dtype := _DTYPES.get(physical)) is None:
        return None
    items = np.frombuffer(body, dtype, _count_at(body, at, dtype.itemsize), at + 4)
    if physical not in (TEXT, WIDE_TEXT):
        return items
    raw = items[:_LONGEST_TEXT].tobytes()
    if physical == WIDE_TEXT:
        text = raw.decode("utf-16-le", "replace")
    else:
        try:
            text = raw.partition(b"\0")[0].decode()
        except UnicodeDecodeError:
            text = raw.decode("latin-1")
    return "".join(c if c.isprintable() else " " for c in text.partition("\0")[0]).strip()


class Element(NamedTuple):
    """An element to be written: its bytes, or a collection's elements."""

    tag: bytes
    kind: int
    physical: int
    content: "bytes | Sequence[Element]"


def collection_of(tag: bytes, elements: Sequence[Element]) -> Element:
    return Element(tag, _COLLECTION, 0, elements)


def scalar(tag: bytes, value: float, physical: int = UINT32) -> Element:
    return Element(tag, _SCALAR, physical, _NUMBERS[physical].pack(value))


def identifier(tag: bytes, guid: bytes) -> Element:
    return Element(tag, _SCALAR, GUID, guid)


def time_stamp(tag: bytes, time_us: int) -> Element:
    days, rest_us = divmod(time_us, DAY_US)
    return Element(tag, _SCALAR, TIME_STAMP, struct.pack("<Id", days + _DAY_OF_1970, rest_us / 1e6))


def vector(tag: bytes, items: Sequence[float] | NDArray[Any], physical: int) -> Element:
    data = np.asarray(items, _DTYPES[physical]).tobytes()
    return Element(tag, _VECTOR, physical, _COUNT.pack(len(items)) + data)


def text(tag: bytes, words: str) -> Element:
    data = words.encode("ascii", "replace") + b"\0"
    return Element(tag, _VECTOR, TEXT, _COUNT.pack(len(data)) + data)


def body_of(elements: Sequence[Element]) -> bytearray:
    _append_collection(body := bytearray(), elements)
    return body


def _append_collection(body: bytearray, elements: Sequence[Element]) -> None:
    place = len(body) + _COUNT.size
    body += _COUNT.pack(len(elements)) + bytes(len(elements) * _ENTRY.size)
    for tag, kind, physical, content in elements:
        link = len(body)
        if isinstance(content, bytes) and kind == _SCALAR and len(content) <= 8:
            _EMBEDDED_ENTRY.pack_into(body, place, tag, kind, physical, 1, content)
        else:
            if isinstance(content, bytes):
                body += content + bytes(-len(content) % 4)
            else:
                _append_collection(body, content)
            _ENTRY.pack_into(body, place, tag, kind, physical, 0, link, len(body) - link)
        place += _ENTRY.size
