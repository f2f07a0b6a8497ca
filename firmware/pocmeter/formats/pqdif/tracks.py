"""Parks trends on disk as they are read. A track gathers the blocks that have the same columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.pqdif import limits
from pocmeter.formats.pqdif.limits import LimitCounter
from pocmeter.formats.pqdif.observations import Floats
from pocmeter.formats.tables.columns import Column
from pocmeter.formats.tables.local_time import Times
from pocmeter.formats.tables.row_times import row_length_us
from pocmeter.formats.tables.series import ScratchRows
from pocmeter.text.limits import VALUE_ROWS

#: Fewer times than this may all lie across missing rows, so they do not show an interval.
FEWEST_TREND_ROWS = 8


class Claim(NamedTuple):
    """Says that a channel definition holds one of pocmeter's columns. Several may claim one."""

    column: Column
    #: The definition's position and name.
    number: int
    name: str
    #: As in `Meaning`.
    rank: int
    unitless: bool


@dataclass
class TrendBlock:
    """An observation's series that have the same times."""

    times_us: Times
    flags: NDArray[np.uint32]
    series: list[tuple[Claim, Floats]]
    #: Whether the file has flags for these rows.
    has_flags: bool = False
    #: Only pocmeter's own files state the rows' nominal and exact lengths.
    row_us: int | None = None
    durations_s: Floats | None = None


class Track:
    """The rows of all blocks with the same columns and interval."""

    def __init__(self, claims: Sequence[Claim], marks: frozenset[str], folder: Path) -> None:
        self.claims, self.marks = claims, marks
        self.row_us: int | None = None
        #: `own` is true where pocmeter wrote the file.
        self.own = self.has_flags = False
        self.spool = ScratchRows(folder, max(1, len(claims)))
        self.parts: list[tuple[Times, NDArray[np.uint32], Floats]] = []
        #: For each claim, the sum and the largest of its values' sizes. -1 without a value.
        self.sums, self.peaks = np.zeros(len(claims)), np.full(len(claims), -1.0)
        self.impossible = 0
        self._highest = np.array([min(c.column.highest, c.column.over_range) for c in claims])
        self._lowest = np.where([claim.column.signed for claim in claims], -self._highest, 0)

    def add(self, block: TrendBlock) -> None:
        count = len(block.times_us)
        cells = np.full((max(1, len(self.claims)), count), np.nan)
        for target, (_, values) in zip(cells, block.series, strict=False):
            target[: len(values)] = values[:count]
        cells = cells.T
        if self.claims:
            outside = (cells < self._lowest) | (cells > self._highest)
            self.impossible += int(np.count_nonzero(outside))
            cells[outside] = np.nan
            sizes = np.abs(cells)
            self.sums += np.nansum(sizes, axis=0)
            self.peaks = np.fmax(self.peaks, np.fmax.reduce(sizes))
        kept = self.own | block.has_flags | np.isfinite(cells).any(axis=1)
        durations_s = np.full(count, np.nan) if block.durations_s is None else block.durations_s
        self.spool.append(cells[kept])
        self.parts.append((block.times_us[kept], block.flags[kept], durations_s[kept]))
        self.has_flags |= block.has_flags


class Tracks:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._by_key: dict[tuple[object, ...], Track] = {}
        self._count = LimitCounter(limits.TRACKS, "sets of channels")
        self._rows = LimitCounter(VALUE_ROWS, "rows")

    def all(self) -> list[Track]:
        return list(self._by_key.values())

    def add(self, block: TrendBlock, marks: frozenset[str], spend: Callable[[int], None]) -> None:
        claims = tuple(claim for claim, _ in block.series)
        spend(sum(max(0, len(block.times_us) - len(values)) for _, values in block.series))
        self._rows.spend(len(block.times_us))
        own = block.row_us is not None
        row_us = block.row_us or apparent_interval_us(block.times_us, FEWEST_TREND_ROWS)
        key = claims, marks, row_us, own
        if (track := self._by_key.get(key)) is None:
            self._count.spend(1)
            track = self._by_key[key] = Track(claims, marks, self._folder)
            track.row_us, track.own = row_us, own
        track.add(block)


def apparent_interval_us(times_us: Times, fewest: int) -> int | None:
    """The interval that these times show. None with fewer than `fewest`, or without one."""
    if len(np.unique(times_us)) < fewest:
        return None
    try:
        return row_length_us(times_us, np.array([np.nan]), None, only_hertz=True)
    except ValueError:
        return None
