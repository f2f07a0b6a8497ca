"""Writes a campaign's log. It blocks on the card; the running meter puts a `Spool` before it."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np

from pocmeter.log.appender import Appender
from pocmeter.log.campaign import newest_header
from pocmeter.log.card import Card
from pocmeter.log.folder import SUFFIX, FolderLock, day_files, finish_shelving, shelve_campaign
from pocmeter.log.frames import (
    EARLIEST_US,
    HEAD_BYTES,
    LATEST_US,
    MAX_FRAME_BYTES,
    Entry,
    record_tag,
)
from pocmeter.log.header import Header, Origin
from pocmeter.log.record_codec import encode_record
from pocmeter.log.value_codec import encode_values
from pocmeter.measure.calendar import day_of
from pocmeter.records.base import Note, Record
from pocmeter.records.values import Values
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

#: Damage costs whole frames, so an import's large batches are split too.
_ROWS_PER_FRAME = 20


def encode(record: Record, zone: ZoneInfo) -> Iterator[Entry]:
    if not isinstance(record, Values):
        _check_time(record.filed_us)
        yield encode_record(record)
        return
    first = 0
    while first < len(record.rows):
        starts = record.rows["start_us"][first : first + _ROWS_PER_FRAME]
        _check_time(int(starts[0]))
        count = len(starts)
        if count > 1:
            day = day_of(int(starts[0]), zone)
            count = int(
                np.argmin(np.append((starts >= day.start_us) & (starts < day.end_us), False))
            )
        yield encode_values(record, slice(first, first + count))
        first += count


def _check_time(time_us: int) -> None:
    if not EARLIEST_US <= time_us < LATEST_US:
        raise InputError("A time lies outside the years 1900 to 2199. Check the source's dates.")


#: The most that each kind of record may take in a day. A week's values of seven channels take
#: 400 MB and the customer's own part up to 8 MB, so these budgets keep the week within 490 MB.
DAILY_BUDGET_BYTES = {
    "event": 2_000_000,
    "capture": 6_000_000,
    "step": 2_800_000,
    "event_phasors": 800_000,
}

_BUDGETED_KINDS = {record_tag(kind): kind for kind in DAILY_BUDGET_BYTES}
_DROPS_PER_NOTE = 1000
_MAX_OPEN_FILES = 4
_TIMELINES = 0xFFFF


class LogWriter:
    """Resumes the campaign in `folder`, or begins one, and locks the folder until it is closed.

    After an `OSError` it stays usable: the next write reopens the file behind its torn tail.
    """

    def __init__(
        self,
        folder: str | Path,
        site: Site,
        *,
        origin: Origin = "import",
        source: str = "",
        simulated: bool = False,
        card: Card | None = None,
        lock: FolderLock | None = None,
    ) -> None:
        """A caller that passes its own `lock` keeps it."""
        self.folder, self.card = Path(folder), card or Card()
        self._own_lock = None if lock else FolderLock(self.folder)
        self._open: dict[str, Appender] = {}
        self._dropped: Counter[str] = Counter()
        self._dropped_us: dict[str, int] = {}
        #: Replays and imports share timeline 0, in which a value replaces an earlier copy.
        self._timeline = 0
        #: The timelines since the samples were last interrupted. A clock correction moves them all.
        self._unbroken_timelines: list[int] = []
        self._blank_header = Header(0, version("pocmeter"), {}, origin, source, simulated)
        try:
            finish_shelving(self.folder, self.card)
            self._header = self._header_after(newest_header(day_files(self.folder)))
            self.change_site(site)
        except BaseException:
            self._unlock()
            raise

    def _header_after(self, earlier: Header | None) -> Header:
        if earlier is None:
            return self._blank_header
        return dataclasses.replace(
            self._blank_header,
            serial=earlier.serial,
            simulated=self._blank_header.simulated or earlier.simulated,
            timeline=earlier.timeline,
            shifts=earlier.shifts,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def open_names(self) -> list[str]:
        return list(self._open)

    def _amend(self, **changes: Any) -> None:
        """The new header is stored with the next record."""
        self._header = dataclasses.replace(self._header, serial=self._header.serial + 1, **changes)

    def change_site(self, site: Site) -> None:
        self.site = site
        self._zone = site.site.zone
        self._day = day_of(0, self._zone)
        self._amend(site=site.model_dump(mode="json", exclude_unset=True), site_since_us=None)

    def change_source(self, source: str) -> None:
        self._amend(source=source)

    def begin_timeline(self, earlier_off_by_us: int | None = None) -> None:
        """Begins a timeline, so that later values never replace earlier ones of the same time.

        `earlier_off_by_us` corrects a clock that proved wrong: readers add it to all times that
        were written since the last call without it.
        """
        self._note_drops()
        shifts = dict(self._header.shifts)
        if earlier_off_by_us is None:
            self._unbroken_timelines.clear()
        else:
            shifts |= {
                line: shifts.get(line, 0) + earlier_off_by_us for line in self._unbroken_timelines
            }
        self._timeline = self._header.timeline % _TIMELINES + 1
        self._unbroken_timelines.append(self._timeline)
        self._amend(timeline=self._timeline, shifts=list(shifts.items()))

    def append(self, record: Record) -> None:
        for entry in encode(record, self._zone):
            self.write(entry)

    def write(self, entry: Entry) -> None:
        if self._header.site_since_us is None:
            self._amend(site_since_us=entry.time_us)
        try:
            file = self._file_for(entry.time_us)
            kind = _BUDGETED_KINDS.get(entry.tag)
            used = file.bytes_by_tag[entry.tag] + HEAD_BYTES + len(entry.payload)
            if kind and used > DAILY_BUDGET_BYTES[kind]:
                self._drop(kind, entry.time_us)
                return
            file.append(entry, self._timeline, self._header)
            if file.unsynced_bytes >= MAX_FRAME_BYTES:
                file.sync()
        except OSError:
            self.abandon_files()
            raise

    def _file_for(self, time_us: int) -> Appender:
        if not self._day.start_us <= time_us < self._day.end_us:
            self._day = day_of(time_us, self._zone)
        name = f"{self._day.first_day}{SUFFIX}"
        if name not in self._open and len(self._open) >= _MAX_OPEN_FILES:
            self._open.pop(next(iter(self._open))).close()
        # Inserted anew, so that the most recently used file comes last.
        file = (
            self._open.pop(name) if name in self._open else Appender(self.folder / name, self.card)
        )
        self._open[name] = file
        return file

    def _drop(self, kind: str, time_us: int) -> None:
        day = self._day
        first_today = not day.start_us <= self._dropped_us.get(kind, day.end_us) < day.end_us
        if first_today:
            self._note_drops()
        self._dropped[kind] += 1
        self._dropped_us[kind] = time_us
        if first_today or self._dropped[kind] >= _DROPS_PER_NOTE:
            self._note_drops()

    def _note_drops(self) -> None:
        for kind, count in list(self._dropped.items()):
            note = Note(self._dropped_us[kind], "dropped", {"kind": kind, "count": count})
            self.write(encode_record(note))
            del self._dropped[kind]

    def sync(self, *, thoroughly: bool = False) -> None:
        """Puts all that was written on the card, and closes the files of days gone by.

        `thoroughly` first logs the counts of dropped records, as a report needs them.
        """
        try:
            if thoroughly:
                self._note_drops()
            for name in list(self._open)[:-1]:
                if not self._open[name].unsynced_bytes:
                    self._open.pop(name).close()
            for file in self._open.values():
                file.sync()
        except OSError:
            self.abandon_files()
            raise

    def close_files(self) -> None:
        try:
            self._note_drops()
            while self._open:
                self._open.popitem()[1].close()
        finally:
            self.abandon_files()

    def abandon_files(self) -> None:
        while self._open:
            with contextlib.suppress(OSError):
                self._open.popitem()[1].abandon()

    def shelve(self, title: str) -> Path | None:
        """Puts the campaign among the past ones. The next record begins a new one."""
        self.close_files()
        shelved = shelve_campaign(self.folder, title, self.card)
        self._header = dataclasses.replace(
            self._blank_header, source=self._header.source, timeline=self._timeline
        )
        self.change_site(self.site)
        return shelved

    def close(self) -> None:
        try:
            self.close_files()
        finally:
            self._unlock()

    def _unlock(self) -> None:
        if self._own_lock:
            self._own_lock.close()
