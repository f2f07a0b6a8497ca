"""A COMTRADE recording: finds its files and gives each row its time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.comtrade_config import Config, parse_config
from pocmeter.formats.recordings.comtrade_data import DataFile, read_rows
from pocmeter.formats.recordings.recording import Chunk, Recording
from pocmeter.formats.recordings.timing import MOST_RATE_SPREAD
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

    def chunks(indices: Sequence[int]) -> Iterator[Chunk]:
        multipliers = [config.analogs[index].multiplier for index in indices]
        offsets = [config.analogs[index].offset for index in indices]
        for times, codes in clock.timed(read_rows(data, config, indices)):
            with np.errstate(over="ignore"):
                values = codes * multipliers + offsets
            yield times, values

    return Recording(
        name=path.name,
        form=f"COMTRADE {config.revision}, {config.encoding}",
        traces=[analog.trace for analog in config.analogs],
        chunks=chunks,
        declared_samples=config.rates[-1][1],
        start=config.start and config.start + timedelta(seconds=clock.skipped_s),
        nominal_frequency_hz=config.frequency_hz if config.frequency_hz > 0 else None,
        remarks=clock.remarks + (() if config.start else ("The start time is not readable.",)),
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
        self.skipped_s = 0.0
        self.remarks: tuple[str, ...] = ()
        if self._rates[0]:
            self._starts_s = np.cumsum([0, *(np.diff(self._firsts) / self._rates[:-1])])
            self._keep_to_one_rate()

    def timed(self, batches: Iterator[NDArray[np.float64]]) -> Iterator[Chunk]:
        index, number, stamp = -1.0, None, None
        for rows in batches:
            steps = np.diff(rows[:, 0], prepend=rows[0, 0] - 1 if number is None else number)
            skips = np.where((steps > 1) & (steps < _STAMP_RANGE) & self._numbered, steps, 1)
            indices = index + np.cumsum(skips)
            # Rows past the declared end are samples as long as they go on counting, else padding.
            counted = index + 1 + np.arange(len(rows))
            padding = np.flatnonzero((steps != 1) & (counted >= (self._declared or np.inf)))
            if self._rates[0]:
                times = self._time_of(indices)
            else:
                stamps = rows[:, 1] if stamp is None else np.append(stamp, rows[:, 1])
                if self._config.encoding != "ASCII":
                    stamps = np.unwrap(stamps, period=_STAMP_RANGE)
                times, stamp = stamps[-len(rows) :] * self._config.stamp_unit_s, stamps[-1]
            used = (indices >= self._span[0]) & (indices < self._span[1])
            used[padding.min(initial=len(rows)) :] = False
            yield times[used], rows[used, 2:]
            if padding.size:
                return
            index, number = indices[-1], rows[-1, 0]

    def _time_of(self, indices: NDArray[np.float64]) -> NDArray[np.float64]:
        part = np.searchsorted(self._firsts, indices, side="right") - 1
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


def _is_numbered(data: DataFile, config: Config) -> bool:
    """Whether the rows count up, so that a skipped number means a lost row."""
    rows = next(read_rows(data, config, []), np.empty((0, 2)))
    steps = np.diff(rows[: config.rates[-1][1] or None, 0])
    if 2 * np.count_nonzero(steps == 1) >= len(steps):
        return True
    if config.encoding != "ASCII" and (steps != steps[0]).any():
        raise InputError(
            f"{data.path.name} does not fit its configuration: read as {config.encoding} with "
            f"{len(config.analogs)} analog and {config.status_count} status channels, its rows "
            "are not numbered in order. Check that both belong together."
        )
    return False
