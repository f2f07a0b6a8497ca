"""Keeps a permanent installation's log within bounds. Old 3-s values go first."""

import contextlib
import dataclasses
import errno
import math
import os
import time
from collections import Counter
from collections.abc import Container, Iterator
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from pocmeter.i18n import text_of
from pocmeter.log.appender import Appender
from pocmeter.log.campaign import Campaign, newest_header
from pocmeter.log.card import Card
from pocmeter.log.day_file import DayFile
from pocmeter.log.folder import day_files, day_paths
from pocmeter.log.frames import (
    HEADER_TAG,
    INDEX_TAG,
    SEAL_TAG,
    VALUE_TAGS,
    Entry,
    UnreadableError,
    entries_in,
    framed,
)
from pocmeter.log.header import Header, decode_header
from pocmeter.log.reading import Reader
from pocmeter.log.record_codec import encode_record
from pocmeter.log.writer import LogWriter
from pocmeter.records.alarms import Alarm
from pocmeter.records.base import Note
from pocmeter.records.supply import Event
from pocmeter.records.values import Interval
from pocmeter.site.storage import Storage
from pocmeter_drivers.errors import DeviceError

_THREE_SECONDS = VALUE_TAGS[Interval.THREE_SECONDS]
#: Today's file and yesterday's may still be written to, so retention leaves them whole.
_YOUNG_FILES = 2
_TEND_EVERY_S = 10.0
_CARD_FULL = (errno.ENOSPC, errno.EDQUOT)


class Housekeeper:
    """Watches the free space and applies the retention.

    The card's thread calls `tend`, and so writes `free_bytes` and `alarm`.
    """

    def __init__(self, writer: LogWriter) -> None:
        self._writer = writer
        self._due_s = -math.inf
        #: The files and settings for which the retention was last applied.
        self._applied_to: object = None
        #: One entry for each reader that has paused the retention. Any thread writes it.
        self._readers: list[None] = []
        self.free_bytes: int | None = None
        self.alarm: Alarm | None = None

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """No file is replaced or deleted meanwhile, once a `tend` that is under way has ended."""
        self._readers.append(None)
        try:
            yield
        finally:
            self._readers.pop()

    def tend(self, at_once: bool = False) -> None:
        if time.monotonic() < self._due_s and not at_once:
            return
        self._due_s = time.monotonic() + _TEND_EVERY_S
        try:
            self.alarm = self._tend(self._writer.folder, self._writer.site.storage)
        except (OSError, DeviceError) as error:
            self.alarm = Alarm("card_untended", text_of(error))

    def _tend(self, folder: Path, settings: Storage) -> Alarm | None:
        card, open_names = self._writer.card, set(self._writer.open_names)
        is_short = card.free_bytes(folder) < settings.reserve_mb * 1e6
        has_changed = self._applied_to != (day_paths(folder), open_names, settings)
        if not self._readers and (is_short or has_changed):
            apply_retention(folder, settings, card, open_names)
            self._applied_to = day_paths(folder), open_names, settings
        self.free_bytes = card.free_bytes(folder)
        if self.free_bytes >= settings.reserve_mb * 1e6:
            return None
        return Alarm("card_low", facts={"free_mb": self.free_bytes / 1e6})


@dataclasses.dataclass(frozen=True)
class DeletedDays:
    """The totals of all days that retention has deleted: the facts of a "deleted" note."""

    days: int = 0
    #: In the order of `pm_detail.energy`, with the ratios and corrections at the deletion.
    energy: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    event_counts: dict[str, int] = dataclasses.field(default_factory=dict)
    #: The sizes, by name, of the files that went last. A power cut may have left some of them.
    files: dict[str, int] = dataclasses.field(default_factory=dict)
    #: In the order of `Values.phase_energy`.
    phase_energy: tuple[float, ...] = (0.0,) * 6

    @classmethod
    def of(cls, campaign: Campaign) -> "DeletedDays":
        noted = []
        for note in campaign.notes("deleted"):
            with contextlib.suppress(ValidationError):
                noted.append(_DELETED_DAYS.validate_python(note.facts))
        return max(noted, key=lambda deleted: deleted.days, default=cls())

    def not_counted(self, files: list[DayFile]) -> list[DayFile]:
        return [file for file in files if self.files.get(file.name) != file.size]


_DELETED_DAYS = TypeAdapter(DeletedDays)


def apply_retention(
    folder: Path, settings: Storage, card: Card, open_names: Container[str] = ()
) -> None:
    """Ages are counted in files, not read off the clock, so a wrong date cannot wipe the log."""
    files = day_files(folder) if settings.retains else []
    header = newest_header(files)
    if header is None:
        return
    files.sort(key=lambda file: _last_us(file, header), reverse=True)
    ages = {file.name: age for age, file in enumerate(files)}
    closed = [file for file in reversed(files) if file.name not in open_names]
    expired = [file for file in closed if ages[file.name] > (settings.keep_days or math.inf)]
    kept = closed[len(expired) :]
    if expired and kept:
        _delete(Campaign(folder, files, header), expired, kept[0], card)
    for file in kept:
        if ages[file.name] >= _YOUNG_FILES and _THREE_SECONDS in file.index["tag"]:
            is_old = ages[file.name] > (settings.keep_3s_days or math.inf)
            if is_old or card.free_bytes(folder) < settings.reserve_mb * 1e6:
                _drop_3s_values(DayFile.at(file.path), header, card)


def _last_us(file: DayFile, header: Header) -> int:
    shifts_us = dict(header.shifts)
    pairs = zip(file.index["last_us"].tolist(), file.index["timeline"].tolist(), strict=True)
    return max((last_us + shifts_us.get(timeline, 0) for last_us, timeline in pairs), default=0)


def _delete(campaign: Campaign, expired: list[DayFile], oldest_kept: DayFile, card: Card) -> None:
    """Notes the totals so far in the file that is kept, so that no counter ever falls."""
    before = DeletedDays.of(campaign)
    going = campaign.part(before.not_counted(expired))
    energy, by_phase = np.array(before.energy), np.array(before.phase_energy)
    reader = Reader(campaign.part([*expired, oldest_kept]), campaign.site)
    for batch in going.values(Interval.TEN_MINUTES):
        for values in reader.mended(batch):
            energy += values.energy()
            by_phase += values.phase_energy()
    events = Counter(before.event_counts) + Counter(event.kind for event in going.records(Event))
    sizes = {file.name: file.size for file in expired}
    days = before.days + len(expired)
    after = DeletedDays(days, tuple(energy.tolist()), dict(events), sizes, tuple(by_phase.tolist()))
    note = Note(_last_us(oldest_kept, campaign.header), "deleted", dataclasses.asdict(after))
    try:
        _append_note(oldest_kept.path, note, 0, campaign.header, card)
    except OSError as error:
        if error.errno not in _CARD_FULL:
            raise
        for file in expired:
            file.path.unlink()
        _append_note(oldest_kept.path, note, 0, campaign.header, card)
    for file in expired:
        file.path.unlink(missing_ok=True)
    card.sync_folder(campaign.path)


def _append_note(path: Path, note: Note, timeline: int, newest: Header, card: Card) -> None:
    """Repeats the file's own header, since a newer one would misdate a change of the site."""
    header = next(DayFile.at(path).headers(), newest)
    with Appender(path, card) as appender:
        appender.append(encode_record(note), timeline, header)


def _drop_3s_values(file: DayFile, header: Header, card: Card) -> None:
    """Replaces the file, in one step, by a copy without them, if the card has room for that."""
    first = file.index[file.index["tag"] == _THREE_SECONDS][0]
    note = Note(int(first["first_us"]), "retention", {"day": file.path.stem})
    scratch = file.path.with_name("retention.tmp")
    scratch.unlink(missing_ok=True)
    try:
        with Appender(scratch, card) as copy:
            header = _copy_the_rest(file, copy, header)
            copy.append(encode_record(note), int(first["timeline"]), header)
        scratch.replace(file.path)
    except OSError as error:
        scratch.unlink(missing_ok=True)
        if error.errno not in _CARD_FULL:
            raise
        _compact_in_place(file)
        _append_note(file.path, note, int(first["timeline"]), header, card)
    card.sync_folder(file.path.parent)


def _entries_to_keep(file: DayFile) -> Iterator[tuple[Entry, int]]:
    """Each with its timeline."""
    for _, data, frames in file.scan():
        kept = frames[~np.isin(frames["tag"], (_THREE_SECONDS, INDEX_TAG, SEAL_TAG))]
        yield from zip(entries_in(data, kept), kept["timeline"].tolist(), strict=True)


def _copy_the_rest(file: DayFile, copy: Appender, header: Header) -> Header:
    for entry, timeline in _entries_to_keep(file):
        if entry.tag != HEADER_TAG:
            copy.append(entry, timeline, header)
            continue
        with contextlib.suppress(UnreadableError):
            found = dataclasses.replace(decode_header(entry), torn=[])
            header = header if found == header else found
    return header


def _compact_in_place(file: DayFile) -> None:
    """Needs no free space: each frame that is kept moves towards the file's start.

    Readers take a frame that is there twice as one, so an interrupted move can be repeated.
    """
    last = file.frames()[-1]
    with file.path.open("r+b", buffering=0) as target:
        if last["tag"] == SEAL_TAG:  # Without it, readers no longer trust the stored index.
            target.truncate(int(last["offset"]))
            os.fsync(target.fileno())
        for entry, timeline in _entries_to_keep(DayFile.at(file.path)):
            target.write(framed(entry, timeline, 0))
        os.fsync(target.fileno())
        target.truncate()
