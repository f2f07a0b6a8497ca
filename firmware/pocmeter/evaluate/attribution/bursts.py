"""Runs of 3-s values above the long-term limit (Ćuk, 2013)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.extracts import Arrays
from pocmeter.evaluate.emission.judging import current_limits_a
from pocmeter.measure.derived import phasors
from pocmeter.records.layout import Rows
from pocmeter.records.values import CURRENTS, ORDERS, PHASES, SLOT, Interval, Values
from pocmeter.rules import limits_for
from pocmeter.site import Site

_VALUE_S = Interval.THREE_SECONDS.seconds
#: Consecutive values overlap at a 10-min tick, but no more than this lies between them.
_CONTIGUOUS_US = 1_000_000
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Bursts:
    limit_a: float
    count: int
    longest_s: float
    total_s: float


class BurstCounter:
    """Counts bursts of the current that stage A judges. A gap or a dropped value ends one."""

    def __init__(self, site: Site) -> None:
        limits = limits_for(site)
        self._site = site
        self._adds_neutral = limits.neutral_factor is not None
        self._limit_a = current_limits_a(limits, limits.weekly).astype(np.float32)
        self._needed = {"I1", "I2", "I3", *(["IN"] if self._adds_neutral else [])}
        self._count, self._longest, self._total, self._running = np.zeros(
            (4, len(PHASES) * ORDERS), np.int64
        )
        self._seen = np.zeros((len(PHASES), ORDERS), np.bool_)
        self._end_us = 0

    def extract(self, values: Values, valid: NDArray[np.bool_]) -> Arrays:
        current_a = self._currents(values)
        above = (current_a > self._limit_a).reshape(len(valid), -1) & valid[:, None]
        return {"above": np.packbits(above, axis=1), "seen": np.isfinite(current_a[:1])}

    def absorb(self, stamps: Rows, extracted: Arrays) -> None:
        self._seen |= extracted["seen"].any(axis=0)
        for first in range(0, len(stamps), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            self._count_runs(stamps[part], extracted["above"][part])

    def _count_runs(self, rows: Rows, bits: NDArray[np.uint8]) -> None:
        columns = np.flatnonzero(np.unpackbits(np.bitwise_or.reduce(bits, axis=0)))
        above = np.unpackbits(bits, axis=1)[:, columns].view(np.bool_)
        after_gap = rows["start_us"] - np.r_[self._end_us, rows["end_us"][:-1]] > _CONTIGUOUS_US
        # Each value's place within its run: the distance from the last row that broke one.
        row = np.arange(len(rows))[:, None]
        carried = -1 - self._running[columns]
        breaks = np.where(above, np.where(after_gap[:, None], row - 1, carried), row)
        length = row - np.maximum.accumulate(breaks, axis=0)
        self._count[columns] += (length == 1).sum(axis=0)
        self._total[columns] += above.sum(axis=0)
        self._longest[columns] = np.maximum(self._longest[columns], length.max(axis=0))
        self._running[:] = 0
        self._running[columns] = length[-1]
        self._end_us = int(rows["end_us"][-1])

    def result(self, phase: int, order: int) -> Bursts | None:
        """None without 3-s values or a limit."""
        limit_a, cell = float(self._limit_a[order]), phase * ORDERS + order
        if not (self._seen[phase, order] and np.isfinite(limit_a)):
            return None
        longest, total = int(self._longest[cell]), int(self._total[cell])
        return Bursts(limit_a, int(self._count[cell]), longest * _VALUE_S, total * _VALUE_S)

    def _currents(self, values: Values) -> NDArray[np.float32]:
        measured = self._needed.issubset(values.channels)
        sizes = values.rows["magnitude"] if measured else phasors(values, self._site).magnitude
        lines = sizes[:, CURRENTS]
        return np.asarray(lines + sizes[:, SLOT["IN"], None] if self._adds_neutral else lines)
