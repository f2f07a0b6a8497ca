"""A span of a point's tables as a campaign, so that the meter's own evaluation can read it."""

import contextlib
import functools
from collections.abc import Iterator
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pocmeter.fleet.store import tables
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.months import months_between
from pocmeter.fleet.store.parameters import ranking_digest
from pocmeter.fleet.store.point import (
    PointState,
    digest_of,
    month_file,
    overlapping,
    read_point,
)
from pocmeter.fleet.store.values import values_of_file
from pocmeter.log.campaign import Campaign
from pocmeter.log.frames import EARLIEST_US, LATEST_US
from pocmeter.log.header import Header
from pocmeter.log.imports import IMPORT_NOTE
from pocmeter.log.record_codec import R
from pocmeter.measure.calendar import LocalSpan, day_of, days_between
from pocmeter.records.base import Note
from pocmeter.records.layout import Rows, joined_rows
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.supply import Event, Frequency
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter.site.corrections import Corrections
from pocmeter_drivers.errors import InputError

_LONG = Interval.TEN_MINUTES
_VERSION = version("pocmeter")
_DAY_US = 24 * 3600 * 1_000_000


class PointReader:
    """Reads a point's tables, and keeps the last months, since a week may lie in two."""

    def __init__(self, store: Store, state: PointState) -> None:
        if state.unfinished:
            raise InputError(f'Adding to "{state.point.id}" was interrupted. Add the same again.')
        self.store, self.state = store, state
        self.site = functools.cache(state.site)
        # Caches of bound methods would form a cycle, and keep the months until a collection.
        point_id = state.point.id
        self._table = functools.lru_cache(12)(functools.partial(_read_month, store, point_id))
        self._values = functools.lru_cache(2)(functools.partial(_read_values, store, point_id))
        self._months = {name: {day[:7] for day in days} for name, days in state.digests.items()}

    def _held(self, name: str, start_us: int, end_us: int) -> list[str]:
        held = self._months.get(name)
        months = months_between(start_us, end_us, self.state.zone) if held else ()
        return [month for month, _ in months if held and month in held]

    def tables(self, name: str, start_us: int, end_us: int) -> Iterator[pa.Table]:
        for month in self._held(name, start_us, end_us):
            yield tables.between(self._table(name, month), start_us, end_us)

    def values(self, start_us: int, end_us: int) -> Iterator[Values]:
        """They share the memory that is kept, and must not be changed."""
        for month in self._held(tables.VALUES, start_us, end_us):
            for batch in self._values(month):
                first, stop = np.searchsorted(batch.rows["start_us"], [start_us, end_us]).tolist()
                for at in range(first, stop, 1500):
                    yield batch.part(slice(at, min(stop, at + 1500)))


def _read_month(store: Store, point_id: str, name: str, month: str) -> pa.Table:
    with _opened(store, month_file(name, point_id, month)) as file:
        return file.read(use_threads=False)


def _read_values(store: Store, point_id: str, month: str) -> list[Values]:
    with _opened(store, month_file(tables.VALUES, point_id, month)) as file:
        return values_of_file(file)


@contextlib.contextmanager
def _opened(store: Store, name: str) -> Iterator[pq.ParquetFile]:
    with store.parquet(name) as file:
        if file is None:
            remedy = "Restore it, or add its sources with --again."
            raise InputError(f"{store}/{name} is missing. {remedy}")
        yield file


def content_digest(state: PointState, start_us: int, end_us: int) -> str:
    """Changes with whatever a `StoredCampaign` of this span shows to the evaluation."""
    days = [day.first_day.isoformat() for day in days_between(start_us, end_us, state.zone)]
    held = {
        name: found
        for name, digests in state.digests.items()
        if name != Note.KIND and any(found := [digests.get(day) for day in days])
    }
    judged = overlapping(state.judged, start_us, end_us)
    runs = [r for r in state.runs if r.start_us < end_us and r.end_us > start_us]
    return digest_of(
        [
            start_us,
            end_us,
            held,
            _measured(state, start_us, end_us),
            judged_key(state, end_us),
            any(era.other_interval_s for era in judged),
            [(run.origin, run.has_days, run.has_3s_values) for run in runs],
        ]
    )


def _measured(state: PointState, start_us: int, end_us: int) -> list[tuple[int, str]]:
    eras = overlapping(state.measured, start_us, end_us)
    changes = [next(same) for _, same in groupby(eras, lambda era: era.site)]
    found = [(max(era.start_us, start_us), era.site) for era in changes]
    return found or [(start_us, judged_key(state, end_us))]


def judged_key(state: PointState, end_us: int) -> str:
    """The parameters in force at the end, as in a report."""
    before = [era for era in state.judged if era.start_us < end_us - 1_000_000]
    return (before or state.judged[:1])[-1].site


class StoredCampaign(Campaign):
    """It runs from `start_us` to `end_us` even where values are missing at either end, so that
    its weeks are those of the campaign from which it is cut. `site` replaces its parameters."""

    def __init__(
        self, reader: PointReader, start_us: int, end_us: int, site: Site | None = None
    ) -> None:
        self._site, state = site, reader.state
        self._reader, self._state, self._span_us = reader, state, (start_us, end_us)
        runs = [r for r in state.runs if r.start_us < end_us and r.end_us > start_us]
        #: Whether the campaign had 3-s values.
        self.has_days = any(run.has_days for run in runs)
        self.had_3s_values = any(run.has_days and run.has_3s_values is not False for run in runs)
        self._shares_rows = False
        self._key = judged_key(state, end_us)
        origin = (runs or state.runs)[-1].origin
        simulated = any(run.simulated for run in runs)
        source = str(reader.store)
        header = Header(0, _VERSION, state.sites[self._key], origin, source, simulated)
        super().__init__(Path(state.point.id), [], header)

    def _clipped(self, start_us: int | None, end_us: int | None) -> tuple[int, int]:
        first_us, last_us = self._span_us
        start_us = min(max(first_us, EARLIEST_US if start_us is None else start_us), last_us)
        return start_us, max(start_us, min(last_us, LATEST_US if end_us is None else end_us))

    def within(self, start_us: int | None, end_us: int | None) -> "StoredCampaign":
        return StoredCampaign(self._reader, *self._clipped(start_us, end_us), self._site)

    def whole(self) -> "StoredCampaign":
        return self

    @functools.cached_property
    def site(self) -> Site:
        return self._site or self._reader.site(self._key)

    @functools.cached_property
    def measured_site(self) -> Site:
        return self.site_changes()[-1][1]

    def amendments(self) -> list[tuple[int, Site]]:
        return []

    @property
    def sources(self) -> tuple[str, ...]:
        return (self.header.source,)

    def site_changes(self) -> list[tuple[int, Site]]:
        changes = _measured(self._state, *self._span_us)
        return [(time_us, self._reader.site(key)) for time_us, key in changes]

    def sites_during(self, start_us: int, end_us: int) -> list[Site]:
        """The store ranks a day's values anew, under the parameters that it is given with them."""
        day = day_of(start_us, self._state.zone)
        if day.start_us not in self._days:
            return super().sites_during(start_us, end_us)
        ranked_under = self._reader.site(self._days[day.start_us][1])
        return [self.site if self.is_ranked_alike(day) else ranked_under]

    def percentiles(self, day: LocalSpan) -> DayPercentiles | None:
        return self._days.get(day.start_us, (None,))[0]

    def is_ranked_alike(self, day: LocalSpan) -> bool:
        """Whether the day's `percentiles` hold under `site`. A span of other days is no matter."""
        other = self._reader.site(self._days[day.start_us][1])
        return other is self.site or ranking_digest(other, day) == ranking_digest(self.site, day)

    @functools.cached_property
    def _days(self) -> dict[int, tuple[DayPercentiles, str]]:
        first_us = day_of(self._span_us[0], self._state.zone).start_us
        parts = self._reader.tables(tables.PERCENTILES, first_us, self._span_us[1])
        days = (day for part in parts for day in tables.percentiles_in(part))
        return {day.start_us: (day, key) for day, key in days if key in self._state.sites}

    @property
    def is_empty(self) -> bool:
        return not (self._days or self.count(_LONG))

    def count(self, interval: Interval) -> int:
        batches = self._reader.values(*self._span_us) if interval is _LONG else ()
        return sum(len(batch.rows) for batch in batches)

    def span(self, interval: Interval) -> tuple[int, int] | None:
        # Days that a campaign of 3-s values lacks altogether must be judged as missing.
        lacks_days = self.has_days and not self._days
        lacks_days &= self._span_us[1] - self._span_us[0] > _DAY_US / 2
        held = interval is _LONG or (interval is Interval.THREE_SECONDS and lacks_days)
        return self._span_us if held else None

    @functools.cached_property
    def channels(self) -> tuple[str, ...]:
        batches = self._reader.values(*self._span_us)
        return tuple(dict.fromkeys(name for batch in batches for name in batch.channels))

    def values(
        self, interval: Interval, start_us: int | None = None, end_us: int | None = None
    ) -> Iterator[Values]:
        if interval is _LONG:
            for kept in self._reader.values(*self._clipped(start_us, end_us)):
                # Readers correct the rows in place, but the details only in a copy.
                rows = kept.rows if self._shares_rows else joined_rows([kept.rows])
                for shared in (kept.rows, kept.details):
                    if shared is not None:
                        shared.flags.writeable = False
                yield Values(interval, kept.channels, rows, kept.details)

    def only_read_under_own_site(self) -> "StoredCampaign":
        """A promise that spares copying the values, unless `site` has something to correct."""
        as_measured = [logged for _, logged in self.site_changes()] == [self.site]
        self._shares_rows = as_measured and self.site.corrections == Corrections()
        return self

    def records(
        self, cls: type[R], start_us: int | None = None, end_us: int | None = None
    ) -> Iterator[R]:
        yield from self._records(cls, start_us, end_us)

    def _records(self, cls: type[R], start_us: int | None, end_us: int | None) -> Iterator[Any]:
        span_us = self._clipped(start_us, end_us)
        if cls.KIND == DayPercentiles.KIND:
            first_us = EARLIEST_US if start_us is None else start_us
            yield from (day for at, (day, _) in self._days.items() if first_us <= at < span_us[1])
        elif cls.KIND == Frequency.KIND:
            yield from (Frequency(*row) for row in self.frequencies(*span_us).tolist())
        elif cls.KIND == Event.KIND:
            for table in self._reader.tables(tables.EVENTS, *span_us):
                yield from tables.events_in(table)
        else:
            for era in overlapping(self._state.judged, *span_us) if cls.KIND == Note.KIND else ():
                if era.other_interval_s:
                    yield Note(span_us[0], IMPORT_NOTE, {"other_interval_s": era.other_interval_s})
            for table in self._reader.tables(cls.KIND, *span_us):
                yield from tables.packed_in(table, cls)

    def frequencies(self, start_us: int, end_us: int) -> Rows:
        parts = self._reader.tables(tables.FREQUENCY, *self._clipped(start_us, end_us))
        return tables.frequencies_in(parts)

    def digest(self, on_chunk: object = None) -> str:
        return content_digest(self._state, *self._span_us)


def stored_campaign(
    store: Store, point_id: str, start_us: int | None = None, end_us: int | None = None
) -> StoredCampaign:
    """By default, from the point's first value to its last."""
    state = read_point(store, point_id)
    span_us = state.runs[0].start_us, state.runs[-1].end_us
    return StoredCampaign(PointReader(store, state), *span_us).within(start_us, end_us)
