"""Reads a log in time order, although it may hold records in any order, and more than once.

The files' indices give the stretches to read. Their rows wait until no later stretch can precede
them.
"""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocmeter.log.day_file import DayFile
from pocmeter.log.frames import LATEST_US, Entry, Frames, entries_in
from pocmeter.records.values import Values

#: Room for a 10-min value. It bounds what is read at once where records lie far apart.
_BYTES_PER_ROW = 4096


@dataclass
class Stretch:
    """Rows of one file's index that are read in one go. Its times are corrected."""

    file: DayFile
    places: list[int]
    #: Higher for what was written later.
    written: int
    timeline: int
    shift_us: int
    first_us: int
    last_us: int
    rows: int
    size: int

    def frames(self) -> Frames:
        return self.file.frames_at(self.places)


def stretches_of(
    files: Iterable[DayFile], tag: int, shifts_us: Mapping[int, int], start_us: int, end_us: int
) -> list[Stretch]:
    """Those that may hold a row that starts within the span, by their first time."""
    found: list[Stretch] = []
    shifts = [0, *shifts_us.values()]
    earliest_us, latest_us = start_us - max(shifts), end_us - min(shifts)
    for file in files:
        if file.extent_us[1] < earliest_us or file.extent_us[0] >= latest_us:
            continue
        near = (file.index["last_us"] >= earliest_us) & (file.index["first_us"] < latest_us)
        places = np.flatnonzero(near & (file.index["tag"] == tag)).tolist()
        rows = file.index[places].tolist()
        for place, (offset, end, first, last, count, timeline, _) in zip(places, rows, strict=True):
            shift = shifts_us.get(timeline, 0)
            if last + shift >= start_us and first + shift < end_us:
                facts = timeline, shift, first + shift, last + shift, count, end - offset
                found.append(Stretch(file, [place], len(found), *facts))
    return sorted(found, key=lambda stretch: (stretch.first_us, stretch.written))


def joined(stretches: list[Stretch], most_rows: int) -> list[Stretch]:
    """Those that follow each other, both in time and in their file, become one."""
    result: list[Stretch] = []
    for stretch in stretches:
        if result and _continues(last := result[-1], stretch, most_rows):
            last.places += stretch.places
            last.last_us = max(last.last_us, stretch.last_us)
            last.rows += stretch.rows
            last.size += stretch.size
        else:
            result.append(stretch)
    return result


def _continues(first: Stretch, second: Stretch, most_rows: int) -> bool:
    return (
        first.file is second.file
        and first.timeline == second.timeline
        and second.places[0] == first.places[-1] + 1
        and first.rows + second.rows <= most_rows
        and first.size + second.size <= most_rows * _BYTES_PER_ROW
    )


def with_horizons(stretches: list[Stretch]) -> Iterator[tuple[Stretch, int]]:
    """Each stretch with the time at which the next one begins."""
    return zip(stretches, [*(s.first_us for s in stretches[1:]), LATEST_US], strict=False)


def ordered_entries(stretches: list[Stretch]) -> Iterator[tuple[int, int, Entry]]:
    """Each with its corrected time and its shift. One that was written twice comes out once."""
    waiting: list[tuple[int, int, int, int, Entry]] = []
    seen_us, seen = 0, set[bytes]()
    for stretch, horizon_us in with_horizons(stretches):
        for place, entry in enumerate(entries_in(*stretch.frames())):
            time_us = entry.time_us + stretch.shift_us
            heapq.heappush(waiting, (time_us, stretch.written, place, stretch.shift_us, entry))
        while waiting and waiting[0][0] < horizon_us:
            time_us, _, _, shift_us, entry = heapq.heappop(waiting)
            if time_us != seen_us:
                seen_us, seen = time_us, set()
            if entry.payload not in seen:
                seen.add(entry.payload)
                yield time_us, shift_us, entry


class Piece(NamedTuple):
    values: Values
    timeline: int
    #: Higher for what was written later.
    written: int


def take(values: Values, chosen: NDArray[np.bool_]) -> Values:
    """Spares the copy in the usual case, where all rows are chosen."""
    return values if chosen.all() else values.part(chosen)


def in_time_order(groups: Iterable[tuple[list[Piece], int]]) -> Iterator[Values]:
    """Each group comes with a time before which no row of a later group starts."""
    waiting: list[Piece] = []
    for pieces, horizon_us in groups:
        ready, later = [], []
        for piece in [*waiting, *pieces]:
            due = piece.values.rows["start_us"] < horizon_us
            if due.any():
                ready.append(piece._replace(values=take(piece.values, due)))
            if not due.all():
                later.append(piece._replace(values=take(piece.values, ~due)))
        waiting = later
        if len(ready) == 1 and np.all(np.diff(ready[0].values.rows["start_us"]) > 0):
            yield ready[0].values
        elif ready:
            yield from _merged(sorted(ready, key=lambda piece: piece.written))


def _merged(pieces: list[Piece]) -> Iterator[Values]:
    """Of the rows with one start in one timeline, the last written counts."""
    counts = [len(piece.values.rows) for piece in pieces]
    starts = np.concatenate([piece.values.rows["start_us"] for piece in pieces])
    timelines = np.repeat([piece.timeline for piece in pieces], counts)
    owners = np.repeat(np.arange(len(pieces)), counts)
    places = np.concatenate([np.arange(count) for count in counts])
    order = np.lexsort((timelines, starts))
    replaced = (np.diff(starts[order]) == 0) & (np.diff(timelines[order]) == 0)
    order = order[~np.append(replaced, False)]

    shapes = [(piece.values.channels, piece.values.details is None) for piece in pieces]
    shape_of = np.array([shapes.index(shape) for shape in shapes])[owners[order]]
    for alike in np.split(order, np.flatnonzero(np.diff(shape_of)) + 1):
        yield _gathered(pieces, owners[alike], places[alike])


def _gathered(pieces: list[Piece], owners: NDArray[np.intp], places: NDArray[np.intp]) -> Values:
    batch: Values = pieces[owners[0]].values.part(np.zeros(len(owners), np.intp))
    for owner in np.unique(owners):
        source, own = pieces[owner].values, owners == owner
        batch.rows[own] = source.rows[places[own]]
        if batch.details is not None and source.details is not None:
            batch.details[own] = source.details[places[own]]
    return batch
