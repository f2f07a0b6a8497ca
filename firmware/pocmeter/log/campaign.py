"""Reads a campaign: a data folder, or an archive of one."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from blake3 import blake3
from pydantic import ValidationError

from pocmeter.log.archived_days import archived_files
from pocmeter.log.day_file import DayFile
from pocmeter.log.folder import DAY_FILE_NAME, SUFFIX, day_files, past_campaigns
from pocmeter.log.frames import EARLIEST_US, LATEST_US, MINUTE_US, VALUE_TAGS, Entry, record_tag
from pocmeter.log.header import Header
from pocmeter.log.index import STRETCH_ROWS
from pocmeter.log.ordering import (
    Piece,
    Stretch,
    in_time_order,
    joined,
    ordered_entries,
    stretches_of,
    take,
    with_horizons,
)
from pocmeter.log.record_codec import FREQUENCY, R, decode_frequencies, decode_record
from pocmeter.log.value_codec import decode_values
from pocmeter.measure.calendar import day_of
from pocmeter.records.base import Note
from pocmeter.records.layout import Rows, joined_rows
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.supply import Frequency
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

#: A day's percentiles are ignored if the clock that chose their values was further off than this.
_SAME_DAY_SHIFT_US = 10 * MINUTE_US
#: A value ends with a whole cycle or window, so it may reach this far beyond its clock interval.
_OVERHANG_US = 500_000
#: `remember_values` keeps up to three weeks' 10-min values, which take 25 MB.
_MOST_REMEMBERED = 3200


def log_files(path: str | Path) -> list[DayFile]:
    """The day files of a folder or an archive, or the one file that `path` is."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a campaign's data folder or its archive.")
    if not path.is_dir():
        return [DayFile.at(path)] if DAY_FILE_NAME.fullmatch(path.name) else archived_files(path)
    if files := day_files(path):
        return files
    past = past_campaigns(path)
    remedy = f"The last one is {past[0]}." if past else "Name the --data folder of run or import."
    raise InputError(f"{path} holds no campaign: it has no *{SUFFIX} file. {remedy}")


def newest_header(files: Iterable[DayFile]) -> Header | None:
    last = (header for file in files for header in itertools.islice(file.headers(), 1))
    return max(last, key=lambda header: header.serial, default=None)


def campaign_in(folder: Path) -> "Campaign | None":
    """For the measuring process: it reads in small batches. None where nothing is logged."""
    files = day_files(folder)
    header = newest_header(files)
    return Campaign(folder, files, header, STRETCH_ROWS) if header else None


def open_campaign(path: str | Path) -> "Campaign":
    files = log_files(path)
    header = newest_header(files)
    if header is None:
        raise InputError(
            f"The log in {path} is empty or damaged: it names no site. "
            f"`pocmeter verify {path}` says what is left of it."
        )
    return Campaign(Path(path), files, header)


class Campaign:
    """The log as it was when it was opened, in time order and with its clock corrected.

    Damaged records are skipped. A value belongs to a span if `start_us` <= its start < `end_us`.
    """

    def __init__(
        self, path: Path, files: list[DayFile], header: Header, batch_rows: int = 1500
    ) -> None:
        self.path, self.files, self._batch_rows = path, files, batch_rows
        self.origin, self.simulated = header.origin, header.simulated
        self.header, self._shifts_us = header, dict(header.shifts)
        #: The start and end to which `within` has limited it.
        self.judged_span: tuple[int, int] | None = None
        self._spans_found: dict[Interval, tuple[int, int] | None] = {}
        #: Decoded 10-min values, by their file and their places in its index.
        self._remembered: dict[tuple[str, int, int], list[Values]] | None = None

    def remember_values(self) -> None:
        """Trades memory for time where the 10-min values are read again and again."""
        if self.count(Interval.TEN_MINUTES) <= _MOST_REMEMBERED:
            self._remembered = {}

    def part(self, files: list[DayFile]) -> "Campaign":
        """The same campaign, read from some of its files only."""
        part = Campaign(self.path, files, self.header, self._batch_rows)
        part.judged_span = self.judged_span
        return part

    def within(self, start_us: int | None, end_us: int | None) -> "Campaign":
        """The same campaign with only the values that lie wholly in this span, and the events
        that begin in it. All notes stay, since earlier ones tell of the clock and the wiring."""
        part = self.part(self.files)
        part.judged_span = self._bounds(start_us, end_us)
        return part

    def whole(self) -> "Campaign":
        """Undoes `within`."""
        return Campaign(self.path, self.files, self.header, self._batch_rows)

    def _bounds(self, start_us: int | None, end_us: int | None) -> tuple[int, int]:
        first_us, last_us = self.judged_span or (EARLIEST_US, LATEST_US)
        return (
            first_us if start_us is None else max(start_us, first_us),
            last_us if end_us is None else min(end_us, last_us),
        )

    @functools.cached_property
    def site(self) -> Site:
        """The parameters that were logged last, with any correction made after the recording."""
        return self._site_in(self.header)

    @functools.cached_property
    def measured_site(self) -> Site:
        """The parameters with which the recording ended."""
        return self._site_in(self._recorded_headers[-1]) if self.header.amended_us else self.site

    def amendments(self) -> list[tuple[int, Site]]:
        """Each correction since the recording ended, with the time at which it was made."""
        later = (h for h in self._headers if h.serial > self._recorded_headers[-1].serial)
        return [(header.amended_us or 0, self._site_in(header)) for header in later]

    def _site_in(self, header: Header) -> Site:
        try:
            return Site.model_validate(header.site)
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(
                f"The site parameters in {self.path} were logged by pocmeter {header.software} and "
                f"cannot be used: {'.'.join(map(str, fault['loc']))}: {fault['msg']}. "
                "Use that version or a newer one."
            ) from error

    @functools.cached_property
    def _headers(self) -> list[Header]:
        """Each state of the header once, the oldest first."""
        by_serial = {header.serial: header for file in self.files for header in file.headers()}
        return [by_serial[serial] for serial in sorted(by_serial)]

    @functools.cached_property
    def _recorded_headers(self) -> list[Header]:
        return [header for header in self._headers if not header.amended_us] or self._headers[:1]

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(header.source for header in self._headers if header.source))

    def site_changes(self) -> list[tuple[int, Site]]:
        """The first parameters and each later version, with the time from which it was used."""
        alike = itertools.groupby(self._recorded_headers, lambda header: header.site)
        versions = (next(same) for _, same in alike)
        return [
            ((h.site_since_us or 0) + self._shifts_us.get(h.timeline, 0), self._site_in(h))
            for h in versions
        ]

    def sites_during(self, start_us: int, end_us: int) -> list[Site]:
        """The parameters under which the percentiles of this time were taken."""
        history = self.site_changes()
        before = [site for time_us, site in history if time_us <= start_us]
        during = [site for time_us, site in history if start_us < time_us < end_us]
        return [*before[-1:], *during] or [history[0][1]]

    def _stretches(
        self, tag: int, start_us: int, end_us: int, most_rows: int | None = None
    ) -> list[Stretch]:
        found = stretches_of(self.files, tag, self._shifts_us, start_us, end_us)
        return joined(found, most_rows or self._batch_rows)

    def files_with(self, interval: Interval, start_us: int, end_us: int) -> list[DayFile]:
        """Those from which `values` would read."""
        stretches = self._stretches(VALUE_TAGS[interval], *self._bounds(start_us, end_us))
        return list(dict.fromkeys(stretch.file for stretch in stretches))

    def has_3s_values(self, start_us: int, end_us: int) -> bool:
        return any(self._values(Interval.THREE_SECONDS, start_us, end_us, STRETCH_ROWS))

    def count(self, interval: Interval) -> int:
        """How many values are stored, replaced ones included."""
        tag = VALUE_TAGS[interval]
        return sum(int(file.index["rows"][file.index["tag"] == tag].sum()) for file in self.files)

    def span(self, interval: Interval) -> tuple[int, int] | None:
        """From the first value's start to the last one's end. None without values."""
        if interval not in self._spans_found:
            self._spans_found[interval] = self._span(interval)
        return self._spans_found[interval]

    def _span(self, interval: Interval) -> tuple[int, int] | None:
        first = next(self._values(interval, None, None, STRETCH_ROWS), None)
        if first is None:
            return None
        stretches = self._stretches(VALUE_TAGS[interval], *self._bounds(None, None), STRETCH_ROWS)
        stretches.sort(key=lambda stretch: -stretch.last_us)
        last = next(batch for stretch in stretches for batch in self._batches(interval, stretch))
        tail = self.values(interval, int(last.rows["start_us"].max()))
        end_us = max(int(batch.rows["end_us"].max()) for batch in [last, *tail])
        return int(first.rows["start_us"][0]), end_us

    @functools.cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return [span for interval in Interval if (span := self.span(interval))]

    @property
    def start_us(self) -> int | None:
        return min((start_us for start_us, _ in self._spans), default=None)

    @property
    def end_us(self) -> int | None:
        return max((end_us for _, end_us in self._spans), default=None)

    @functools.cached_property
    def channels(self) -> tuple[str, ...]:
        """The channels of each day's first and last values."""
        names: dict[str, None] = {}
        for file, (interval, tag) in itertools.product(self.files, VALUE_TAGS.items()):
            places = np.flatnonzero(file.index["tag"] == tag).tolist()
            for place in [*places[:1], *places[1:][-1:]]:
                frames = file.frames_at([place])
                for batch in decode_values(interval, frames._replace(heads=frames.heads[:1])):
                    names |= dict.fromkeys(batch.channels)
        return tuple(names)

    def _decoded(self, interval: Interval, stretch: Stretch) -> Iterator[Values]:
        if self._remembered is None or interval is not Interval.TEN_MINUTES:
            return decode_values(interval, stretch.frames())
        key = stretch.file.name, stretch.places[0], stretch.places[-1]
        if key not in self._remembered:
            self._remembered[key] = list(decode_values(interval, stretch.frames()))
        return map(_copied, self._remembered[key])

    def _batches(self, interval: Interval, stretch: Stretch) -> Iterator[Values]:
        for batch in self._decoded(interval, stretch):
            if stretch.shift_us:
                batch.rows["start_us"] += stretch.shift_us
                batch.rows["end_us"] += stretch.shift_us
            if self.judged_span:
                first_us, last_us = self.judged_span
                starts_us, ends_us = batch.rows["start_us"], batch.rows["end_us"]
                inside = (starts_us >= first_us) & (starts_us < last_us)
                batch = take(batch, inside & (ends_us <= last_us + _OVERHANG_US))
            if len(batch.rows):
                yield batch

    def values(
        self, interval: Interval, start_us: int | None = None, end_us: int | None = None
    ) -> Iterator[Values]:
        """Batches of up to 1500 rows, as measured. The caller may change them."""
        return self._values(interval, start_us, end_us, self._batch_rows)

    def _values(
        self, interval: Interval, first_us: int | None, last_us: int | None, most_rows: int
    ) -> Iterator[Values]:
        start_us, end_us = self._bounds(first_us, last_us)
        stretches = self._stretches(VALUE_TAGS[interval], start_us, end_us, most_rows)

        def pieces(stretch: Stretch) -> Iterator[Piece]:
            for batch in self._batches(interval, stretch):
                starts = batch.rows["start_us"]
                inside = take(batch, (starts >= start_us) & (starts < end_us))
                yield Piece(inside, stretch.timeline, stretch.written)

        return in_time_order((list(pieces(s)), horizon) for s, horizon in with_horizons(stretches))

    def records(
        self, cls: type[R], start_us: int | None = None, end_us: int | None = None
    ) -> Iterator[R]:
        """The records of one kind other than `Values`, by their `filed_us`."""
        if self.judged_span and cls.KIND == Note.KIND:
            yield from self.whole().records(cls, start_us, end_us)
            return
        start_us, end_us = self._bounds(start_us, end_us)
        if self.judged_span and cls.KIND == DayPercentiles.KIND:  # They stand for a whole day.
            end_us = min(end_us, day_of(self.judged_span[1], self.site.site.zone).start_us)
        stretches = self._stretches(record_tag(cls.KIND), start_us, end_us)
        entries = ordered_entries(stretches)
        if cls.KIND == DayPercentiles.KIND:
            entries = _last_of_each_day(entries)
        for time_us, shift_us, entry in entries:
            if start_us <= time_us < end_us and (record := decode_record(cls, entry, shift_us)):
                yield record

    def frequencies(self, start_us: int, end_us: int) -> Rows:
        """`records(Frequency)` as one array. A week has 60480, too many for objects."""
        start_us, end_us = self._bounds(start_us, end_us)
        parts = [np.empty(0, FREQUENCY)]
        for stretch in self._stretches(record_tag(Frequency.KIND), start_us, end_us):
            parts.append(decode_frequencies(stretch.frames()))
            parts[-1]["end_us"] += stretch.shift_us
        table = joined_rows(parts)
        if np.any(np.diff(table["end_us"]) <= 0):
            table = np.unique(table.view(f"V{table.itemsize}")).view(FREQUENCY)  # written twice
            table = table[np.argsort(table["end_us"], kind="stable")]
        filed_us = table["end_us"] - Frequency.LENGTH_US
        inside: Rows = table[(filed_us >= start_us) & (filed_us < end_us)]
        return inside

    def notes(self, topic: str | None = None) -> list[Note]:
        return [note for note in self.records(Note) if topic in (None, note.topic)]

    def digest(self, on_chunk: Callable[[DayFile, bytes], None] | None = None) -> str:
        """BLAKE3 of the day files, one after the other. SHA-256 would take a fifth of a report."""
        digest = blake3()
        for file in self.files:
            for chunk in file.chunks():
                digest.update(chunk)
                if on_chunk:
                    on_chunk(file, chunk)
        return digest.hexdigest()


def _copied(values: Values) -> Values:
    details = None if values.details is None else joined_rows([values.details])
    return Values(values.interval, values.channels, joined_rows([values.rows]), details)


def _last_of_each_day(
    entries: Iterator[tuple[int, int, Entry]],
) -> Iterator[tuple[int, int, Entry]]:
    """A day's percentiles are logged at each stop, and again when the day is over."""
    trusted = (found for found in entries if abs(found[1]) <= _SAME_DAY_SHIFT_US)
    days = {entry.time_us: entry for _, _, entry in trusted}
    return ((time_us, 0, days[time_us]) for time_us in sorted(days))
