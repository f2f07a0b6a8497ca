"""Accounts for every value: valid, flagged, excluded, repeated, without current or missing."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.no_current import CurrentlessSpan, unmeasured
from pocmeter.evaluate.vocabulary import Coverage
from pocmeter.i18n import Text
from pocmeter.log.notes import reason_of
from pocmeter.measure.cleaning import Cleaner
from pocmeter.records.base import Note
from pocmeter.records.layout import Rows
from pocmeter.records.values import Flag, Interval

_TICK_US = Interval.TEN_MINUTES.length_us
#: Neighbours may overlap or lie apart by this share of their length: time stamps are rounded.
_SLACK = 0.1
#: A note on a gap may precede it by the unfinished value that the gap cost.
_NOTE_SLACK_US = 4_000_000


@dataclass(frozen=True, slots=True)
class TimeStretch:
    """A gap, a run of flagged values with its `flags`, or an exclusion with its `reason`."""

    start_us: int
    end_us: int
    flags: Flag | None = None
    reason: str = ""
    #: A gap's `reason` in a form that can be translated.
    cause: Text | None = None

    @property
    def duration_s(self) -> float:
        return (self.end_us - self.start_us) / 1e6


class Ledger:
    """Counts the values of one period, which come in order of time."""

    def __init__(
        self, cleaner: Cleaner, interval: Interval, not_measured: Sequence[CurrentlessSpan]
    ) -> None:
        self._cleaner, self._interval, self._not_measured = cleaner, interval, not_measured
        self._without_current = 0
        self._length_us = interval.length_us
        self._valid = self._flagged = self._excluded = self._repeated_us = 0
        self._covered_until_us = np.iinfo(np.int64).min
        self._flags: Counter[Flag] = Counter()

    def add(self, rows: Rows) -> NDArray[np.bool_]:
        """Returns which values to rank. If one phase lacks current, the others are still ranked."""
        valid, flags = self._cleaner.valid(rows), rows["flags"]
        count, flagged = int(np.count_nonzero(valid)), int(np.count_nonzero(flags))
        measured = valid & ~unmeasured(rows, self._not_measured).any(axis=1)
        self._valid += int(np.count_nonzero(measured))
        self._without_current += int(np.count_nonzero(valid & ~measured))
        self._flagged += flagged
        self._excluded += len(rows) - count - flagged
        if flagged:
            self._flags += Counter({flag: int(np.count_nonzero(flags & flag)) for flag in Flag})
        if measured.any():
            self._count_repeats(rows["start_us"][measured], rows["end_us"][measured])
        return valid

    def _count_repeats(self, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> None:
        if self._interval == Interval.THREE_SECONDS:
            # The value that runs over a 10-min tick overlaps the next one by design.
            ends = np.minimum(ends, (starts // _TICK_US + 1) * _TICK_US)
        covered = np.maximum.accumulate(np.append(self._covered_until_us, ends))
        overlap = np.clip(covered[:-1], starts, ends) - starts
        self._repeated_us += int(overlap[overlap > _SLACK * self._length_us].sum())
        self._covered_until_us = int(covered[-1])

    def coverage(self, expected: int) -> Coverage:
        repeated = round(self._repeated_us / self._length_us)
        valid = self._valid - repeated
        return Coverage(
            expected,
            valid,
            self._flagged,
            self._excluded,
            repeated,
            dict(self._flags),
            self._without_current,
        )


def total_coverage(parts: Sequence[Coverage], expected: int) -> Coverage:
    return Coverage(
        expected,
        sum(part.valid for part in parts),
        sum(part.flagged for part in parts),
        sum(part.excluded for part in parts),
        sum(part.repeated for part in parts),
        dict(sum((Counter(part.flags) for part in parts), Counter())),
        sum(part.without_current for part in parts),
    )


class Timeline:
    """Collects a campaign's gaps and runs of flagged values, from values in order of time."""

    def __init__(self, interval: Interval, start_us: int) -> None:
        self._slack_us = _SLACK * interval.length_us
        self._reached_us = start_us
        self.gaps: list[TimeStretch] = []
        self.flagged: list[TimeStretch] = []

    def add(self, rows: Rows) -> None:
        starts, ends, flags = rows["start_us"], rows["end_us"], rows["flags"]
        reached = np.maximum.accumulate(np.append(self._reached_us, ends))
        for row in np.flatnonzero(starts - reached[:-1] > self._slack_us):
            self.gaps.append(TimeStretch(int(reached[row]), int(starts[row])))
        self._reached_us = int(reached[-1])
        marked = flags != 0
        for start_us, end_us, bits in zip(
            starts[marked].tolist(), ends[marked].tolist(), flags[marked].tolist(), strict=True
        ):
            self._flag(start_us, end_us, bits)

    def _flag(self, start_us: int, end_us: int, bits: int) -> None:
        if self.flagged and start_us - self.flagged[-1].end_us <= self._slack_us:
            run = self.flagged.pop()
            start_us, end_us = run.start_us, max(end_us, run.end_us)
            bits |= int(run.flags or 0)
        self.flagged.append(TimeStretch(start_us, end_us, Flag(bits)))

    def reach(self, time_us: int) -> None:
        """Lists the time since the last value as a gap, as no more values come before `time_us`."""
        if time_us - self._reached_us > self._slack_us:
            self.gaps.append(TimeStretch(self._reached_us, time_us))
        self.skip_to(time_us)

    def skip_to(self, time_us: int) -> None:
        """The time until then was measured, though its values are no longer in the log."""
        self._reached_us = max(self._reached_us, time_us)


def with_reasons(gaps: Iterable[TimeStretch], notes: Iterable[Note]) -> tuple[TimeStretch, ...]:
    """Gives each gap the reason that the meter noted for it, if any."""
    causes = [note for note in notes if note.topic in ("gap", "stop") and note.facts.get("reason")]
    times_us = [note.time_us for note in causes]

    def explained(gap: TimeStretch) -> TimeStretch:
        first = bisect_left(times_us, gap.start_us - _NOTE_SLACK_US)
        if first == len(causes) or times_us[first] > gap.end_us:
            return gap
        return replace(
            gap, reason=str(causes[first].facts["reason"]), cause=reason_of(causes[first])
        )

    return tuple(map(explained, gaps))
