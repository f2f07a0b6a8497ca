"""Keeps a permanent installation's log within bounds. Old 3-s values go first."""

import dataclasses
import math
import time
from collections.abc import Container
from pathlib import Path

from pocmeter.log.appender import Appender
from pocmeter.log.campaign import newest_header
from pocmeter.log.card import Card
from pocmeter.log.day_file import DayFile
from pocmeter.log.folder import day_files, day_paths
from pocmeter.log.frames import (
    HEADER_TAG,
    INDEX_TAG,
    SEAL_TAG,
    VALUE_TAGS,
    UnreadableError,
    entries_in,
)
from pocmeter.log.header import Header, decode_header
from pocmeter.log.record_codec import encode_record
from pocmeter.log.writer import LogWriter
from pocmeter.records.alarms import Alarm
from pocmeter.records.base import Note
from pocmeter.records.values import Interval
from pocmeter.site.storage import Storage
from pocmeter_drivers.errors import DeviceError

_THREE_SECONDS = VALUE_TAGS[Interval.THREE_SECONDS]
#: Today's file and yesterday's may still be written to.
_YOUNG_FILES = 2
_TEND_EVERY_S = 10.0


class Housekeeper:
    """Watches the free space and applies the retention, in the thread that writes."""

    def __init__(self, writer: LogWriter) -> None:
        self._writer = writer
        self._due_s = -math.inf
        self._settled: tuple[list[Path], Storage] | None = None
        self.free_bytes: int | None = None
        self.alarm: Alarm | None = None
        #: Set while a report reads the files.
        self.paused = False

    def tend(self, at_once: bool = False) -> None:
        if time.monotonic() < self._due_s and not at_once:
            return
        self._due_s = time.monotonic() + _TEND_EVERY_S
        try:
            self.alarm = self._tend(self._writer.folder, self._writer.site.storage)
        except (OSError, DeviceError) as error:
            self.alarm = Alarm("card_untended", str(error))

    def _tend(self, folder: Path, settings: Storage) -> Alarm | None:
        card = self._writer.card
        short = card.free_bytes(folder) < settings.reserve_mb * 1e6
        if not self.paused and (short or self._settled != (day_paths(folder), settings)):
            apply_retention(folder, settings, card, self._writer.open_names)
            self._settled = day_paths(folder), settings
        self.free_bytes = card.free_bytes(folder)
        if self.free_bytes >= settings.reserve_mb * 1e6:
            return None
        return Alarm("card_low", facts={"free_mb": self.free_bytes / 1e6})


def apply_retention(
    folder: Path, settings: Storage, card: Card, spared: Container[str] = ()
) -> None:
    """Ages are counted in files, not read off the clock, so a wrong date cannot wipe the log."""
    if not settings.retains:
        return
    files = day_files(folder)
    header = newest_header(files)
    if header is None:
        return
    files.sort(key=lambda file: _last_us(file, header))
    for age, file in zip(range(len(files) - 1, _YOUNG_FILES - 1, -1), files, strict=False):
        if file.name in spared:
            continue
        if settings.keep_days is not None and age > settings.keep_days:
            file.path.unlink()
            card.sync_folder(folder)
        elif _THREE_SECONDS in file.index["tag"]:
            expired = settings.keep_3s_days is not None and age > settings.keep_3s_days
            if expired or card.free_bytes(folder) < settings.reserve_mb * 1e6:
                _thin(file, header, card)


def _last_us(file: DayFile, header: Header) -> int:
    shifts_us = dict(header.shifts)
    pairs = zip(file.index["last_us"].tolist(), file.index["timeline"].tolist(), strict=True)
    return max((last_us + shifts_us.get(timeline, 0) for last_us, timeline in pairs), default=0)


def _thin(file: DayFile, header: Header, card: Card) -> None:
    """Replaces the file, in one step, by a copy without its 3-s values."""
    scratch = file.path.with_name("retention.tmp")
    scratch.unlink(missing_ok=True)
    copy = Appender(scratch, card)
    try:
        header = _copy_the_rest(file, copy, header)
        first = file.index[file.index["tag"] == _THREE_SECONDS][0]
        note = Note(int(first["first_us"]), "retention", {"day": file.path.stem})
        copy.append(encode_record(note), int(first["timeline"]), header)
    except BaseException:
        copy.abandon()
        raise
    copy.close()
    scratch.replace(file.path)
    card.sync_folder(file.path.parent)


def _copy_the_rest(file: DayFile, copy: Appender, header: Header) -> Header:
    for _, data, frames in file.scan():
        for entry, timeline in zip(
            entries_in(data, frames), frames["timeline"].tolist(), strict=True
        ):
            if entry.tag == HEADER_TAG:
                try:
                    found = dataclasses.replace(decode_header(entry), torn=[])
                except UnreadableError:
                    continue
                header = header if found == header else found
            elif entry.tag not in (_THREE_SECONDS, INDEX_TAG, SEAL_TAG):
                copy.append(entry, timeline, header)
    return header
