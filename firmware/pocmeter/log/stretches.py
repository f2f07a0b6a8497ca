"""Chooses, from the files' indices, the pieces to read and their order."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pocmeter.log.day_file import DayFile
from pocmeter.log.frames import LATEST_US, Entry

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

    def entries(self) -> Iterator[Entry]:
        return self.file.entries(self.places)


def stretches_of(
    files: Iterable[DayFile], tag: int, shifts_us: Mapping[int, int], start_us: int, end_us: int
) -> list[Stretch]:
    """Those that may hold a row that starts within the span, by their first time."""
    found: list[Stretch] = []
    shifts = [0, *shifts_us.values()]
    earliest_us, latest_us = start_us - max(shifts), end_us - min(shifts)
    for file in files:
        near = (file.index["last_us"] >= earliest_us) & (file.index["first_us"] < latest_us)
        places = np.flatnonzero(near & (file.index["tag"] == tag))
        rows = file.index[places].tolist()
        for place, (offset, end, first, last, count, timeline, _) in zip(places, rows, strict=True):
            shift = shifts_us.get(timeline, 0)
            if last + shift >= start_us and first + shift < end_us:
                facts = timeline, shift, first + shift, last + shift, count, end - offset
                found.append(Stretch(file, [int(place)], len(found), *facts))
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
        for place, entry in enumerate(stretch.entries()):
            time_us = entry.time_us + stretch.shift_us
            heapq.heappush(waiting, (time_us, stretch.written, place, stretch.shift_us, entry))
        while waiting and waiting[0][0] < horizon_us:
            time_us, _, _, shift_us, entry = heapq.heappop(waiting)
            if time_us != seen_us:
                seen_us, seen = time_us, set()
            if entry.payload not in seen:
                seen.add(entry.payload)
                yield time_us, shift_us, entry
