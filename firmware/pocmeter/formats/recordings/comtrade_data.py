"""The rows of a COMTRADE data file, in any of its encodings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.formats.recordings.comtrade_config import ENCODINGS, Config
from pocmeter.formats.recordings.recording import LARGEST_SAMPLE
from pocmeter.text.delimited import line_chunks, plain_numbers
from pocmeter.text.encoding import file_encoding, read_lines
from pocmeter.text.limits import MIB
from pocmeter.text.numbers import parse_number, quoted, tidy
from pocmeter_drivers.errors import InputError

_CHUNK_ROWS = 8192
_ASCII_MISSING = (99_999, 999_999)
_MISSING_STAMP = 0xFFFF_FFFF
_CODE_TYPES = {
    "BINARY": lib.PM_RECORDED_INT16,
    "BINARY32": lib.PM_RECORDED_INT32,
    "FLOAT32": lib.PM_RECORDED_FLOAT32,
}
#: A binary row begins with its number and its stamp.
_FIRST_CODE_BYTE = 8


@dataclass(frozen=True)
class DataFile:
    path: Path
    #: Where the data starts and how long it is, within a .cff file.
    offset: int = 0
    size: int | None = None


class Rows(NamedTuple):
    """Neighbouring rows. Where an array is of floats, NaN marks what is missing."""

    numbers: NDArray[Any]
    #: Raw in a binary file: see `stamps_of`.
    stamps: NDArray[Any]
    #: Shape (rows, analogs asked for), each in its own unit.
    values: NDArray[np.float64]


def read_rows(data: DataFile, config: Config, analogs: Sequence[int]) -> Iterator[Rows]:
    reader = _ascii_rows if config.encoding == "ASCII" else _binary_rows
    return reader(data, config, analogs)


def stamps_of(rows: Rows) -> NDArray[np.float64]:
    """NaN where one is missing."""
    stamps = rows.stamps.astype(np.float64)
    if rows.stamps.dtype.kind == "u" and stamps.max() == _MISSING_STAMP:
        stamps[stamps == _MISSING_STAMP] = np.nan
    return stamps


def binary_samples(
    data: DataFile, config: Config, analogs: Sequence[int], factors: Sequence[float]
) -> Iterator[NDArray[np.float32]]:
    """As `Recording.samples`, of every row."""
    columns, code_type = _columns(config, analogs, factors), _CODE_TYPES[config.encoding]
    for rows in _raw_rows(data, config, 4 * len(analogs)):
        samples = np.empty((len(rows), len(analogs)), np.float32)
        source = ffi.from_buffer(rows.base), len(rows), rows.itemsize, code_type
        target = ffi.from_buffer("float[]", samples)
        lib.pm_recorded_samples(*source, columns, len(analogs), LARGEST_SAMPLE, target)
        yield samples


def _binary_rows(data: DataFile, config: Config, analogs: Sequence[int]) -> Iterator[Rows]:
    columns, code_type = _columns(config, analogs, [1] * len(analogs)), _CODE_TYPES[config.encoding]
    for rows in _raw_rows(data, config, 8 * len(analogs)):
        values = np.empty((len(rows), len(analogs)))
        source = ffi.from_buffer(rows.base), len(rows), rows.itemsize, code_type
        lib.pm_recorded_values(*source, columns, len(analogs), ffi.from_buffer("double[]", values))
        yield Rows(rows["number"], rows["stamp"], values)


def _columns(config: Config, analogs: Sequence[int], factors: Sequence[float]) -> Any:
    size, columns = np.dtype(ENCODINGS[config.encoding]).itemsize, []
    for index, factor in zip(analogs, factors, strict=True):
        analog = config.analogs[index]
        columns.append((_FIRST_CODE_BYTE + index * size, analog.multiplier, analog.offset, factor))
    return ffi.new("struct pm_recorded_column[]", columns)


def _raw_rows(data: DataFile, config: Config, bytes_made_per_row: int) -> Iterator[NDArray[Any]]:
    row = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("codes", ENCODINGS[config.encoding], (len(config.analogs),)),
            ("status", "<u2", (math.ceil(config.status_count / 16),)),
        ]
    )
    left = (data.size or data.path.stat().st_size) // row.itemsize
    # An array of a MiB or more would get fresh pages from the system for every chunk.
    most = max(1, min(2 * _CHUNK_ROWS, (MIB - 4096) // max(row.itemsize, bytes_made_per_row)))
    with data.path.open("rb") as file:
        file.seek(data.offset)
        while count := len(content := file.read(min(left, most) * row.itemsize)) // row.itemsize:
            left -= count
            yield np.frombuffer(content, row, count)


def _ascii_rows(data: DataFile, config: Config, analogs: Sequence[int]) -> Iterator[Rows]:
    columns = [0, 1, *(index + 2 for index in analogs)]
    multipliers = [config.analogs[index].multiplier for index in analogs]
    offsets = [config.analogs[index].offset for index in analogs]
    encoding = "utf-8" if data.offset else file_encoding(data.path)
    lines = _whole_lines(data.path.name, read_lines(data.path, encoding, data.offset), config)
    for chunk in line_chunks(lines, _CHUNK_ROWS):
        rows = plain_numbers([line for _, line in chunk], ",", ".", columns)
        if rows is None:
            rows = np.array([_parse_line(data.path.name, *item, columns) for item in chunk])
        for place, index in enumerate(analogs, 2):
            marks = [mark for mark in _ASCII_MISSING if mark >= config.analogs[index].largest_code]
            rows[np.isin(rows[:, place], marks), place] = np.nan
        with np.errstate(over="ignore"):
            values = rows[:, 2:] * multipliers + offsets
        yield Rows(rows[:, 0], rows[:, 1], values)


def _whole_lines(
    name: str, lines: Iterator[tuple[int, str]], config: Config
) -> Iterator[tuple[int, str]]:
    """A line with other fields than declared has shifted, unless it is the cut-off last one."""
    least = 2 + len(config.analogs)
    most = least + config.status_count
    width = None
    for number, line in lines:
        fields = line.count(",") + 1
        if width is None and least <= fields <= most + line.rstrip().endswith(","):
            width = fields
        if fields == width:
            yield number, line
        elif not width or fields > width or next(lines, None):
            raise InputError(
                f"{name}, line {number}: {quoted(line)} has {fields} fields, and the configuration "
                f"declares {most}. Check that both belong together and that the data is ASCII."
            )


def _parse_line(name: str, number: int, line: str, columns: Sequence[int]) -> list[float]:
    fields = line.split(",")
    try:
        return [parse_number(tidy(fields[column]), ".") for column in columns]
    except ValueError as error:
        raise InputError(f"{name}, line {number}: {error}.") from None
