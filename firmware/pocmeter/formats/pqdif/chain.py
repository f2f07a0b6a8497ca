"""A file's chain of records, read and written one at a time."""

import os
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from pocmeter.formats.pqdif import limits
from pocmeter.formats.pqdif.elements import Element, Elements, body_of, parse_body, scalar
from pocmeter.formats.pqdif.ids import SIGNATURE, Tag
from pocmeter.formats.pqdif.limits import LimitCounter, PqdifFault
from pocmeter.i18n import Text
from pocmeter.text.limits import MIB
from pocmeter_drivers.errors import InputError

#: Signature, the record's tag, header size, body size, the next record's offset, checksum.
_HEADER = struct.Struct("<16s16siiiI16x")
_LINK_OFFSET = 40
_PER_RECORD, _ZLIB = 2, 1
_KNOWN = (Tag.CONTAINER, Tag.REC_DATA_SOURCE, Tag.REC_MONITOR_SETTINGS, Tag.REC_OBSERVATION)
SUFFIXES = (".pqd", ".pqdif")

_BAD_CHECKSUM = Text("{file}: a record's checksum is wrong, so its values may be damaged.")
_BROKEN_CHAIN = Text(
    "{file}: the last record points to one that is not there. The file may be incomplete."
)
_TOO_LARGE = Text(
    "A PQDIF file holds at most 2 GiB. Export a shorter span, or the 10-min values alone."
)


def is_pqdif(path: Path) -> bool:
    if path.suffix.lower() in SUFFIXES:
        return True
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE


def read_records(path: Path, warn: Callable[[Text], None]) -> Iterator[tuple[bytes, Elements]]:
    """The tag and the content of each record of a known type."""
    size = path.stat().st_size
    unpacked = LimitCounter(limits.RECORD_BYTES + limits.BYTES_PER_BYTE * size, "unpacked bytes")
    records = LimitCounter(limits.RECORDS, "records")
    at, visited, compressed = 0, set(), False
    with path.open("rb") as file:
        while True:
            records.spend(1)
            visited.add(at)
            tag, stored, following, checksum = _record_at(file, at, size)
            if (tag == Tag.CONTAINER) != (at == 0):
                raise PqdifFault("it must have one container, as its first record")
            unpacked.spend(len(stored))
            if tag in _KNOWN:
                body = _inflated(stored) if compressed else stored
                unpacked.spend(len(body) - len(stored))
                # Writers disagree on the kind of checksum.
                if checksum not in (0, zlib.adler32(stored)) and checksum != zlib.crc32(body):
                    warn(_BAD_CHECKSUM(file=path.name))
                content = parse_body(body)
                compressed = compressed if at else _is_compressed(content)
                yield tag, content
            if following in (0, size):
                return
            if following in visited or not 0 < following < size:
                warn(_BROKEN_CHAIN(file=path.name))
                return
            at = following


def _record_at(file: BinaryIO, at: int, file_bytes: int) -> tuple[bytes, bytes, int, int]:
    file.seek(at)
    header = file.read(_HEADER.size)
    if not SIGNATURE.startswith(header[: len(SIGNATURE)]):
        raise PqdifFault(f"there is no PQDIF signature at byte {at:,}")
    if len(header) < _HEADER.size:
        raise PqdifFault("it is cut short")
    _, tag, header_bytes, body_bytes, following, checksum = _HEADER.unpack(header)
    if header_bytes < _HEADER.size or body_bytes < 0:
        raise PqdifFault(f"the record at byte {at:,} has an impossible size")
    if at + header_bytes + body_bytes > file_bytes:
        raise PqdifFault("it is cut short")
    _check_size(body_bytes)
    file.seek(at + header_bytes)
    return tag, file.read(body_bytes), following, checksum


def _check_size(body_bytes: int) -> None:
    if body_bytes > limits.RECORD_BYTES:
        raise PqdifFault(f"a record exceeds the limit of {limits.RECORD_BYTES // MIB} MiB")


def _inflated(stored: bytes) -> bytes:
    stream = zlib.decompressobj()
    try:
        body = stream.decompress(stored, limits.RECORD_BYTES + 1)
    except zlib.error:
        raise PqdifFault("a compressed record is damaged") from None
    _check_size(len(body))
    if not stream.eof:
        raise PqdifFault("a compressed record is cut short")
    return body


def _is_compressed(container: Elements) -> bool:
    style = container.whole(Tag.COMPRESSION_STYLE_ID)
    algorithm = container.whole(Tag.COMPRESSION_ALGORITHM_ID)
    if style and algorithm and (style, algorithm) != (_PER_RECORD, _ZLIB):
        raise PqdifFault("its compression is obsolete or unknown; only zlib by record is read")
    return bool(style and algorithm)


class ChainWriter:
    """Writes the container, and then compressed records. The file is whole after each."""

    def __init__(self, file: BinaryIO, container: Sequence[Element]) -> None:
        self._file, self._last = file, 0
        style = scalar(Tag.COMPRESSION_STYLE_ID, _PER_RECORD)
        algorithm = scalar(Tag.COMPRESSION_ALGORITHM_ID, _ZLIB)
        self._append(Tag.CONTAINER, bytes(body_of([*container, style, algorithm])))

    def write(self, tag: bytes, elements: Sequence[Element]) -> None:
        # Measured floats hardly repeat, so a higher level would only take longer.
        self._append(tag, zlib.compress(body_of(elements), 1))

    def _append(self, tag: bytes, stored: bytes) -> None:
        at = self._file.tell()
        if at + _HEADER.size + len(stored) > limits.FILE_BYTES:
            raise InputError(_TOO_LARGE)
        if at:
            self._file.seek(self._last + _LINK_OFFSET)
            self._file.write(struct.pack("<i", at))
            self._file.seek(at)
        checksum = zlib.adler32(stored)
        self._file.write(_HEADER.pack(SIGNATURE, tag, _HEADER.size, len(stored), 0, checksum))
        self._file.write(stored)
        self._last = at
