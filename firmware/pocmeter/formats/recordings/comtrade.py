"""A COMTRADE recording: finds its files and gives each row its time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.comtrade_config import Config, parse_config
from pocmeter.formats.recordings.comtrade_data import (
    DataFile,
    Rows,
    binary_samples,
    read_rows,
    stamps_of,
)
from pocmeter.formats.recordings.recording import Chunk, Recording
from pocmeter.formats.recordings.timing import MOST_RATE_SPREAD, rounded_rate
from pocmeter.text import limits
from pocmeter.text.encoding import decode_text, read_bytes
from pocmeter.text.units import parse_unit
from pocmeter_drivers.errors import InputError

_SECTION = re.compile(
    rb"---[ \t]{0,9}file type:[ \t]{0,9}(\w+)[^:\r\n]{0,30}?(?::[ \t]{0,9}(\d{1,15}))?[ \t]{0,9}"
    rb"---[ \t]{0,9}(?:\r\n|\n|\r)",
    re.IGNORECASE,
)
_STAMP_RANGE = 1 << 32
_CODE_PAGES = ("cp1251", "cp866", "gb18030")


def is_comtrade(path: Path) -> bool:
    suffix = path.suffix.lower()
    return suffix in (".cfg", ".cff") or (suffix == ".dat" and bool(_beside(path, ".cfg")))


def read_comtrade(path: Path, sample_rate: float | None) -> Recording:
    config, data = _split_combined(path) if path.suffix.lower() == ".cff" else _find_pair(path)
    clock = _RowTimes(data, config, sample_rate)
    exact_rate = clock.exact_rate(data)

    def chunks(indices: Sequence[int]) -> Iterator[Chunk]:
        return clock.timed(read_rows(data, config, indices))

    return Recording(
        name=path.name,
        form=f"COMTRADE {config.revision}, {config.encoding}",
        traces=[analog.trace for analog in config.analogs],
        chunks=chunks,
        exact_rate=exact_rate,
        declared_samples=config.rates[-1][1],
        start=config.start and config.start + timedelta(seconds=clock.skipped_s),
        nominal_frequency_hz=config.frequency_hz if config.frequency_hz > 0 else None,
        remarks=clock.remarks + (() if config.start else ("The start time is not readable.",)),
        samples=partial(binary_samples, data, config) if exact_rate else None,
    )


def _beside(path: Path, suffix: str) -> Path | None:
    name = path.stem + suffix
    alike = (other for other in path.parent.iterdir() if other.name.lower() == name.lower())
    return path.with_name(name) if path.with_name(name).exists() else next(alike, None)


def _decode_config(name: str, data: bytes, first_line: int = 1) -> Config:
    """A few letters are too few to guess a code page from, but only the right one yields units."""

    def unknown_units(config: Config) -> int:
        units = (analog.trace.unit for analog in config.analogs)
        return sum(not parse_unit(unit) for unit in units)

    readings = [parse_config(name, decode_text(data), first_line)]
    for code_page in _CODE_PAGES if unknown_units(readings[0]) and not data.isascii() else ():
        with suppress(InputError):
            readings.append(parse_config(name, decode_text(data, code_page), first_line))
    return min(readings, key=unknown_units)


def _find_pair(path: Path) -> tuple[Config, DataFile]:
    config_path = path if path.suffix.lower() == ".cfg" else _beside(path, ".cfg") or path
    config = _decode_config(config_path.name, read_bytes(config_path))
    if not (data_path := _beside(path, ".dat")):
        raise InputError(
            f"{path.name} only describes a recording, and its samples, {path.stem}.dat, are not "
            "in the same folder. Copy that file too."
        )
    limits.check_file(data_path)
    return config, DataFile(data_path)


def _split_combined(path: Path) -> tuple[Config, DataFile]:
    with path.open("rb") as file:
        head = file.read(limits.SETTINGS_BYTES)
    sections: dict[bytes, re.Match[bytes]] = {}
    for match in _SECTION.finditer(head):
        sections.setdefault(match[1].upper(), match)
        if b"DAT" in sections:
            break
    if b"CFG" not in sections or b"DAT" not in sections:
        raise InputError(
            f"{path.name} lacks the line '--- file type: CFG ---' or '--- file type: DAT … ---' "
            "in plain ASCII. Export the recording again as COMTRADE."
        )
    start, data = sections[b"CFG"].end(), sections[b"DAT"]
    end = min(match.start() for match in sections.values() if match.start() >= start)
    config = _decode_config(path.name, head[start:end], head.count(b"\n", 0, start) + 1)
    return config, DataFile(path, data.end(), int(data[2]) if data[2] else None)


class _RowTimes:
    """Times from the table of rates, or else from the stamps."""

    def __init__(self, data: DataFile, config: Config, sample_rate: float | None) -> None:
        self._config = config
        self._declared = config.rates[-1][1]
        self._numbered = _is_numbered(data, config)
        rates = ((sample_rate, self._declared),) if sample_rate else config.rates
        self._rates = np.array([rate for rate, _ in rates])
        self._firsts = np.array([0, *(last for _, last in rates[:-1])])
        self._span: tuple[float, float] = (0, np.inf)
        self._counting = np.empty(0)
        self.skipped_s = 0.0
        self.remarks: tuple[str, ...] = ()
        if self._rates[0]:
            self._starts_s = np.cumsum([0, *(np.diff(self._firsts) / self._rates[:-1])])
            self._keep_to_one_rate()

    def exact_rate(self, data: DataFile) -> float | None:
        """The one rate of a binary file that has all the rows that it declares, in order."""
        rate, count, last = float(self._rates[0]), 0, None
        if self._config.encoding == "ASCII" or len(self._rates) > 1 or not 1 <= rate <= 1e9:
            return None
        for rows in read_rows(data, self._config, []):
            if not _counts_up(rows.numbers, float(rows.numbers[0]) - 1 if last is None else last):
                return None
            count, last = count + len(rows.numbers), float(rows.numbers[-1])
        return rounded_rate(rate) if count == self._declared > 1 else None

    def timed(self, batches: Iterator[Rows]) -> Iterator[Chunk]:
        index, number, stamp = -1.0, None, None
        for rows in batches:
            count = len(rows.numbers)
            number = float(rows.numbers[0]) - 1 if number is None else number
            indices, padded_from = self._indices_of(rows.numbers, index, number)
            if self._rates[0]:
                times = self._time_of(indices)
            else:
                stamps = stamps_of(rows) if stamp is None else np.append(stamp, stamps_of(rows))
                if self._config.encoding != "ASCII":
                    stamps = _unwrapped(stamps)
                times, stamp = stamps[-count:] * self._config.stamp_unit_s, stamps[-1]
            first, stop = indices.searchsorted(self._span).tolist()
            used = slice(first, min(stop, padded_from))
            yield times[used], rows.values[used]
            if padded_from < count:
                return
            index, number = indices[-1], float(rows.numbers[-1])

    def _indices_of(
        self, numbers: NDArray[Any], last_index: float, last_number: float
    ) -> tuple[NDArray[np.float64], int]:
        """Each row's place among the samples, and the row at which padding begins."""
        count = len(numbers)
        if len(self._counting) < count:
            self._counting = np.arange(1.0, count + 1)
        counted = last_index + self._counting[:count]
        if _counts_up(numbers, last_number):
            return counted, count
        steps = np.diff(numbers.astype(np.float64), prepend=last_number)
        skips = np.where((steps > 1) & (steps < _STAMP_RANGE) & self._numbered, steps, 1)
        # Rows past the declared end are samples as long as they go on counting, else padding.
        padding = np.flatnonzero((steps != 1) & (counted >= (self._declared or np.inf)))
        return last_index + np.cumsum(skips), int(padding.min(initial=count))

    def _time_of(self, indices: NDArray[np.float64]) -> NDArray[np.float64]:
        first, last = self._firsts.searchsorted(indices[[0, -1]], side="right") - 1
        part = first if first == last else self._firsts.searchsorted(indices, side="right") - 1
        if first == last == 0:
            return np.asarray(indices / self._rates[0])
        return np.asarray(self._starts_s[part] + (indices - self._firsts[part]) / self._rates[part])

    def _keep_to_one_rate(self) -> None:
        """Keeps the longest part at one rate: resampled, a slow part would show orders as zero."""
        starts, low, high = [0], self._rates[0], self._rates[0]
        for part, rate in enumerate(self._rates):
            low, high = min(low, rate), max(high, rate)
            if high - low > 0.9 * MOST_RATE_SPREAD * low:
                starts, low, high = [*starts, part], rate, rate
        if len(starts) == 1:
            return
        edges = [*self._firsts[starts], self._declared]
        longest = int(np.argmax(np.diff(edges)))
        self._span = (edges[longest], edges[longest + 1])
        self.skipped_s = min(float(self._starts_s[starts[longest]]), 1e9)
        self.remarks = (
            f"The rate changes between {self._rates.min():g} and {self._rates.max():g} S/s. Only "
            f"the longest even part is read: samples {self._span[0] + 1} to {self._span[1]}.",
        )


def _counts_up(numbers: NDArray[Any], last_number: float) -> bool:
    numbers = numbers.copy()  # Gathered first, which is quicker than two passes over whole rows.
    ends_fit = float(numbers[0]) == last_number + 1 == float(numbers[-1]) - len(numbers) + 1
    return ends_fit and bool((numbers[1:] - numbers[:-1] == 1).all())


def _unwrapped(stamps: NDArray[np.float64]) -> NDArray[np.float64]:
    """Binary stamps start again after 32 bits. The first of `stamps` may be unwrapped already."""
    if len(stamps) < 2 or not np.ptp(stamps[1:]) < _STAMP_RANGE / 2:
        return np.unwrap(stamps, period=_STAMP_RANGE)
    stamps[1:] += np.round((stamps[0] - stamps[1]) / _STAMP_RANGE) * _STAMP_RANGE
    return stamps


def _is_numbered(data: DataFile, config: Config) -> bool:
    """Whether the rows count up, so that a skipped number means a lost row."""
    rows = next(read_rows(data, config, []), None)
    numbers = rows.numbers.astype(np.float64) if rows else np.empty(0)
    steps = np.diff(numbers[: config.rates[-1][1] or None])
    if 2 * np.count_nonzero(steps == 1) >= len(steps):
        return True
    if config.encoding != "ASCII" and (steps != steps[0]).any():
        raise InputError(
            f"{data.path.name} does not fit its configuration: read as {config.encoding} with "
            f"{len(config.analogs)} analog and {config.status_count} status channels, its rows "
            "are not numbered in order. Check that both belong together."
        )
    return False
