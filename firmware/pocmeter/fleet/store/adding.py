"""Merges a campaign into a point's tables, one month at a time."""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from blake3 import blake3

from pocmeter.evaluate.parameters import check_corrections, judges_alike
from pocmeter.fleet.assess.plan import campaigns_of, software_digest
from pocmeter.fleet.assess.review import CampaignReview
from pocmeter.fleet.store import tables
from pocmeter.fleet.store.campaign import PointReader
from pocmeter.fleet.store.days import day_percentiles
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.months import months_between
from pocmeter.fleet.store.parameters import clipped
from pocmeter.fleet.store.point import (
    Era,
    Point,
    PointState,
    StoredRun,
    file_name,
    find_point,
    month_file,
    overlaid,
    overlapping,
    read_point,
    write_point,
)
from pocmeter.fleet.store.values import merged_values, values_in, values_table
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.log.imports import IMPORT_NOTE, other_interval_s
from pocmeter.log.writer import LogWriter
from pocmeter.measure.calendar import LocalSpan, days_between
from pocmeter.records.base import Note, Record
from pocmeter.records.layout import joined_rows
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.supply import Event
from pocmeter.records.values import SLOT, Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

_DAY_US = 24 * 3600 * 1_000_000
#: After a longer pause, values begin a run of their own. A meter's campaign does so at once,
#: whereas files of values say nothing of where their campaign began.
_LONGEST_PAUSE_US, _LONGEST_IMPORT_PAUSE_US = Interval.TEN_MINUTES.length_us, 14 * _DAY_US


def add_campaign(
    store: Store,
    point: Point,
    campaign: Campaign,
    site: Site | None = None,
    *,
    source: str | None = None,
    began_us: int | None = None,
    permanent: bool = False,
    has_3s_values: bool | None = False,
) -> bool:
    """Returns whether anything changed. The values are to be judged under `site`.

    `source` is a digest of what they came from. A source that the point has had is skipped, so
    that it cannot undo a later one. `began_us` is the start of the campaign that they continue,
    and `has_3s_values` tells whether that has any, if it is known.
    """
    site = site or campaign.site
    if campaign.start_us is None or campaign.end_us is None:
        raise InputError(f"{campaign.path} holds no values yet. Measure or import some first.")
    check_corrections(site, campaign)
    with store.locked(f"point={file_name(point.id)}"):
        stored = find_point(store, point.id)
        first = Point(id=point.id, name=site.site.name)
        state = stored or PointState(point=first, timezone=site.site.timezone)
        before = stored and stored.model_dump()
        if state.timezone != site.site.timezone:
            raise InputError(
                f'The point "{point.id}" has the time zone {state.timezone}, and these values have '
                f"{site.site.timezone}. Correct the site file, or give another id with --id."
            )
        if source not in state.sources or state.unfinished:
            span_us = campaign.start_us, campaign.end_us
            _Addition(store, state, campaign, site, span_us).make(began_us, has_3s_values)
            _summarise(store, state, campaign)
            state.sources = list(dict.fromkeys([*state.sources, *filter(None, [source])]))
        state.point = state.point.model_copy(update=point.model_dump(exclude_none=True))
        state.permanent |= permanent
        if changed := state.model_dump() != before:
            write_point(store, state)
        return changed


def add_summaries(store: Store, point_id: str, log: Campaign) -> None:
    """Takes nothing from the log but what the evaluation still needs of its 3-s values."""
    with store.locked(f"point={file_name(point_id)}"):
        state = read_point(store, point_id)
        _summarise(store, state, log)
        write_point(store, state)


def reviews_during(
    store: Store, state: PointState, span_us: tuple[int, int], log: Campaign | None = None
) -> Iterator[CampaignReview]:
    """Of the campaigns that overlap this span, each once it is done."""
    for campaign in campaigns_of(state):
        if clipped([campaign.span_us], span_us):
            review = CampaignReview(PointReader(store, state), campaign, software_digest(), log)
            review.contexts()
            yield review


def _summarise(store: Store, state: PointState, log: Campaign) -> None:
    """Only the evaluation knows what it will ask of the 3-s values, so it is run on them now."""
    span_us = log.span(Interval.THREE_SECONDS)
    reviews = reviews_during(store, state, span_us, log) if span_us else ()
    rows = [row for review in reviews for row in review.summaries.new.values()]
    newest = {(row["start"], row["topic"]): row for row in rows}
    table = pa.Table.from_pylist([newest[key] for key in sorted(newest)], tables.SUMMARY)
    for month, span in months_between(*span_us, state.zone) if span_us else ():
        if len(new := tables.between(table, span.start_us, span.end_us)):
            _merge(store, state, tables.SUMMARIES, month, new)


def add_values(
    store: Store,
    point: Point,
    site: Site,
    values: Values,
    records: Iterable[Record] = (),
    *,
    simulated: bool = False,
    permanent: bool = False,
) -> bool:
    """Adds values and other records, such as events, that are in memory."""
    with tempfile.TemporaryDirectory(prefix="pocmeter-") as folder:
        origin = "simulator" if simulated else "import"
        with LogWriter(folder, site, origin=origin, simulated=simulated) as log:  # type: ignore[arg-type]
            for record in (values, *records):
                log.append(record)
        return add_campaign(store, point, open_campaign(Path(folder)), permanent=permanent)


def amend_point(store: Store, point: Point, site: Site | None, since_us: int | None) -> None:
    """Changes the description, and the parameters for the values from `since_us` on."""
    with store.locked(f"point={file_name(point.id)}"):
        state = read_point(store, point.id)
        state.point = state.point.model_copy(update=point.model_dump(exclude_none=True))
        if site:
            if site.site.timezone != state.timezone:
                raise InputError(f"The point's time zone must stay {state.timezone}.")
            key = state.key_of(site)
            for era in state.judged:
                start_us = era.start_us if since_us is None else max(era.start_us, since_us)
                if start_us < era.end_us:
                    amended = era.model_copy(update={"start_us": start_us, "site": key})
                    state.judged = overlaid(state.judged, amended)
        write_point(store, state)


class _Addition:
    """Writes the tables, and brings `state` up to date."""

    def __init__(
        self,
        store: Store,
        state: PointState,
        campaign: Campaign,
        site: Site,
        span_us: tuple[int, int],
    ) -> None:
        self._store, self._state, self._campaign, self._site = store, state, campaign, site
        self._start_us, self._end_us = span_us
        self._key = state.key_of(site)

    def make(self, began_us: int | None, has_3s_values: bool | None) -> None:
        state, measured = self._state, list(self._measured_eras())
        # Values by other sensor ratios cannot stay among the new ones.
        displacing = state.unfinished or any(
            _scale(state.site(old.site)) != _scale(state.site(new.site))
            for new in measured
            for old in overlapping(state.measured, new.start_us + 1_000_000, new.end_us - 1_000_000)
        )
        if displacing:
            write_point(self._store, state.model_copy(update={"unfinished": True}))
        displaced_us = (self._start_us, self._end_us) if displacing else None
        for month, span in months_between(self._start_us, self._end_us, state.zone):
            for name, table in self._tables(span):
                new = table if table is not None and len(table) else None
                if new is not None or displacing:
                    _merge(self._store, state, name, month, new, displaced_us)
        self._enter_run(min(began_us or self._start_us, self._start_us), has_3s_values)
        for era in measured:
            state.measured = overlaid(state.measured, era)
        judged = Era(start_us=self._start_us, end_us=self._end_us, site=self._key)
        judged.other_interval_s = other_interval_s(self._campaign)
        state.judged, state.unfinished = overlaid(state.judged, judged), False

    def _measured_eras(self) -> Iterator[Era]:
        history = sorted(self._campaign.site_changes(), key=lambda change: change[0])
        changes_us = [min(max(at_us, self._start_us), self._end_us) for at_us, _ in history[1:]]
        starts_us, ends_us = [self._start_us, *changes_us], [*changes_us, self._end_us]
        for start_us, end_us, (_, site) in zip(starts_us, ends_us, history, strict=True):
            if start_us < end_us:
                yield Era(start_us=start_us, end_us=end_us, site=self._state.key_of(site))

    def _tables(self, month: LocalSpan) -> Iterator[tuple[str, pa.Table | None]]:
        campaign, span_us = self._campaign, (month.start_us, month.end_us)
        batches = list(_joined(campaign.values(Interval.TEN_MINUTES, *span_us)))
        yield tables.VALUES, values_table(batches) if batches else None
        yield tables.FREQUENCY, tables.frequency_table(campaign.frequencies(*span_us))
        yield tables.EVENTS, tables.events_table(campaign.records(Event, *span_us))
        days = day_percentiles(campaign, self._site, month)
        ranked = [tables.percentiles_table(day, self._key) for day in days]
        yield tables.PERCENTILES, pa.concat_tables(ranked) if ranked else None
        yield tables.SUMMARIES, None
        for cls in tables.packed_kinds():
            # An import's note differs each time, and `Era` keeps what matters of it.
            found = campaign.records(cls, *span_us)
            kept = [r for r in found if not (isinstance(r, Note) and r.topic == IMPORT_NOTE)]
            yield cls.KIND, tables.packed_table(kept)

    def _enter_run(self, start_us: int, has_3s_values: bool | None) -> None:
        campaign = self._campaign
        has_3s_values = bool(campaign.count(Interval.THREE_SECONDS)) or has_3s_values
        run = StoredRun(
            start_us=start_us,
            end_us=self._end_us,
            origin=campaign.origin,
            simulated=campaign.simulated,
            has_days=has_3s_values or any(campaign.records(DayPercentiles)),
            has_3s_values=has_3s_values,
        )
        continued = [other for other in self._state.runs if self._continues(run, other)]
        for other in continued:
            run.start_us = min(run.start_us, other.start_us)
            run.end_us = max(run.end_us, other.end_us)
            run.origin = other.origin if run.origin == "import" else run.origin
            run.simulated |= other.simulated
            run.has_days |= other.has_days
            if other.has_days and other.has_3s_values is not False:
                run.has_3s_values = run.has_3s_values or other.has_3s_values
        apart = [other for other in self._state.runs if other not in continued]
        self._state.runs = sorted([*apart, run], key=lambda one: one.start_us)

    def _continues(self, run: StoredRun, other: StoredRun) -> bool:
        pause_us = max(run.start_us - other.end_us, other.start_us - run.end_us)
        if pause_us < -1_000_000:
            return True
        if run.origin == other.origin == "import":
            return pause_us <= _LONGEST_IMPORT_PAUSE_US
        eras = overlapping(self._state.judged, other.start_us, other.end_us)
        sites = (self._state.site(era.site) for era in eras[-1:])
        return pause_us <= _LONGEST_PAUSE_US and all(judges_alike(s, self._site) for s in sites)


def _merge(
    store: Store,
    state: PointState,
    name: str,
    month: str,
    new: pa.Table | None,
    displaced_us: tuple[int, int] | None = None,
) -> None:
    """Writes one month of a table, without the rows that it had during `displaced_us`."""
    file = month_file(name, state.point.id, month)
    stored = old = store.read_table(file)
    if old is not None and displaced_us:
        starts_us = tables.starts_us(old)
        old = old.filter(pa.array((starts_us < displaced_us[0]) | (starts_us >= displaced_us[1])))
    if old is None or new is None:
        merged = new if old is None else old
    elif name == tables.VALUES:
        merged = merged_values(old, new)
    else:
        merged = tables.merged_records(name, old, new)
    if merged is None:
        return
    if (np.diff(tables.starts_us(merged)) < 0).any():
        merged = merged.take(np.argsort(tables.starts_us(merged), kind="stable"))
    if stored is None or not merged.equals(stored):
        store.write_table(file, merged)
    others = {d: x for d, x in state.digests.get(name, {}).items() if d[:7] != month}
    state.digests[name] = dict(sorted((others | _digests(name, merged, state.zone)).items()))


def _digests(name: str, table: pa.Table, zone: ZoneInfo) -> dict[str, str]:
    if not len(table):
        return {}
    starts_us, digests = tables.starts_us(table), {}
    batches = list(values_in(table)) if name == tables.VALUES else None
    for day in days_between(int(starts_us[0]), int(starts_us[-1]) + 1, zone):
        if batches is None:
            parts = list(_bytes_of(tables.between(table, day.start_us, day.end_us)))
        else:
            parts = [part for batch in batches for part in _bytes_on(day, batch)]
        if parts:
            digests[day.first_day.isoformat()] = blake3(b"".join(parts)).hexdigest(8)
    return digests


def _scale(site: Site) -> tuple[object, ...]:
    return site.grid.wiring, site.grid.line_voltage_v, *map(site.sensors.ratio, SLOT)


def _joined(batches: Iterable[Values]) -> Iterator[Values]:
    """A meter's 10-min values come one by one."""
    for (channels, _), alike in groupby(batches, lambda one: (one.channels, one.details is None)):
        parts = list(alike)
        details = [part.details for part in parts if part.details is not None]
        rows = joined_rows([part.rows for part in parts])
        yield Values(parts[0].interval, channels, rows, joined_rows(details) if details else None)


def _bytes_of(table: pa.Table) -> Iterator[bytes]:
    for column in table.columns if len(table) else ():
        cells = column.to_numpy()
        yield repr(cells.tolist()).encode() if cells.dtype == object else cells.tobytes()


def _bytes_on(day: LocalSpan, values: Values) -> Iterator[bytes]:
    first, stop = np.searchsorted(values.rows["start_us"], [day.start_us, day.end_us])
    if first < stop:
        yield " ".join(values.channels).encode()
        for rows in (values.rows, values.details):
            yield b"" if rows is None else rows[first:stop].view(np.uint8).tobytes()
