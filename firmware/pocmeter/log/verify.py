"""Checks every frame of a log, and says what is damaged and what a power cut tore."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pocmeter.log.campaign import log_files, newest_header
from pocmeter.log.day_file import DayFile, Hole
from pocmeter.log.frames import (
    FIRST_RECORD_TAG,
    HEADER_TAG,
    VALUE_TAGS,
    Entry,
    UnreadableError,
    entries_in,
)
from pocmeter.log.header import decode_header
from pocmeter.log.record_codec import open_record
from pocmeter.log.value_codec import payload_layout
from pocmeter.records.layout import Rows

_INTERVALS = {tag: interval.value for interval, tag in VALUE_TAGS.items()}


@dataclass(frozen=True)
class Loss:
    """A hole in a file, and where it lies in time."""

    hole: Hole
    #: The starts of the intact values on either side. None at an end of the file.
    after_us: int | None
    before_us: int | None


@dataclass(frozen=True)
class FileCheck:
    name: str
    size: int
    #: Intact values by interval, and other records by kind.
    counts: dict[str, int]
    losses: list[Loss]

    @property
    def damaged(self) -> bool:
        return any(not loss.hole.torn for loss in self.losses)


def verify(path: str | Path) -> list[FileCheck]:
    files = log_files(path)
    header = newest_header(files)
    return [_check(file, dict(header.shifts) if header else {}) for file in files]


def _check(file: DayFile, shifts_us: dict[int, int]) -> FileCheck:
    counts: Counter[str] = Counter()
    frames = file.frames()
    holes = file.holes(frames)
    for start, data, found in file.scan():
        for at, entry in enumerate(entries_in(data, found)):
            try:
                if kind := _kind(entry):
                    counts[kind] += entry.rows
            except UnreadableError:
                offset, end = int(found["offset"][at]), int(found["end"][at])
                holes.append(Hole(start + offset, start + end, torn=False))
    tags = (frames[frames["tag"] == tag] for tag in VALUE_TAGS.values())
    values = next((alike for alike in tags if len(alike)), frames[:0])
    losses = [_located(hole, values, shifts_us) for hole in sorted(holes, key=lambda h: h.start)]
    return FileCheck(file.name, file.size, dict(counts), losses)


def _kind(entry: Entry) -> str | None:
    if entry.tag in _INTERVALS:
        payload_layout(entry.payload, entry.rows)
        return _INTERVALS[entry.tag]
    if entry.tag == HEADER_TAG:
        decode_header(entry)
    return open_record(entry)[0] if entry.tag >= FIRST_RECORD_TAG else None


def _located(hole: Hole, values: Rows, shifts_us: dict[int, int]) -> Loss:
    def time_us(at: int) -> int | None:
        if not 0 <= at < len(values):
            return None
        return int(values["time_us"][at]) + shifts_us.get(int(values["timeline"][at]), 0)

    before, after = np.searchsorted(values["offset"], [hole.start, hole.end]).tolist()
    return Loss(hole, time_us(before - 1), time_us(after))
