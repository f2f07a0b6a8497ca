"""The rows of a COMTRADE data file, in any of its encodings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.comtrade_config import ENCODINGS, Config
from pocmeter.text.delimited import line_chunks, plain_numbers
from pocmeter.text.encoding import file_encoding, read_lines
from pocmeter.text.limits import MIB
from pocmeter.text.numbers import parse_number, quoted, tidy
from pocmeter_drivers.errors import InputError

_CHUNK_ROWS = 8192
_ASCII_MISSING = (99_999, 999_999)
_MISSING_STAMP = 0xFFFF_FFFF


@dataclass(frozen=True)
class DataFile:
    path: Path
    #: Where the data starts and how long it is, within a .cff file.
    offset: int = 0
    size: int | None = None


def read_rows(
    data: DataFile, config: Config, analogs: Sequence[int]
) -> Iterator[NDArray[np.float64]]:
    """Columns: sample number, time stamp, then each analog's code. NaN where one is missing."""
    reader = _ascii_rows if config.encoding == "ASCII" else _binary_rows
    return reader(data, config, analogs)


def _binary_rows(
    data: DataFile, config: Config, analogs: Sequence[int]
) -> Iterator[NDArray[np.float64]]:
    code = np.dtype(ENCODINGS[config.encoding])
    row = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("codes", code, (len(config.analogs),)),
            ("status", "<u2", (math.ceil(config.status_count / 16),)),
        ]
    )
    missing = np.finfo(np.float32).min if code.kind == "f" else np.iinfo(code).min
    left = (data.size or data.path.stat().st_size) // row.itemsize
    with data.path.open("rb") as file:
        file.seek(data.offset)
        while len(rows := np.fromfile(file, row, min(left, _CHUNK_ROWS, MIB // row.itemsize))):
            left -= len(rows)
            with np.errstate(invalid="ignore"):
                codes = rows["codes"][:, list(analogs)].astype(np.float64)
            codes[(codes == missing) | np.isinf(codes)] = np.nan
            stamps = np.where(rows["stamp"] == _MISSING_STAMP, np.nan, rows["stamp"])
            yield np.column_stack([rows["number"], stamps, codes])


def _ascii_rows(
    data: DataFile, config: Config, analogs: Sequence[int]
) -> Iterator[NDArray[np.float64]]:
    columns = [0, 1, *(index + 2 for index in analogs)]
    encoding = "utf-8" if data.offset else file_encoding(data.path)
    lines = _whole_lines(data.path.name, read_lines(data.path, encoding, data.offset), config)
    for chunk in line_chunks(lines, _CHUNK_ROWS):
        rows = plain_numbers([line for _, line in chunk], ",", ".", columns)
        if rows is None:
            rows = np.array([_parse_line(data.path.name, *item, columns) for item in chunk])
        for place, index in enumerate(analogs, 2):
            marks = [mark for mark in _ASCII_MISSING if mark >= config.analogs[index].largest_code]
            rows[np.isin(rows[:, place], marks), place] = np.nan
        yield rows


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
