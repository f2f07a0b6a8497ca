"""Turns tables of values into a campaign. The folder changes only once all has been read."""

import contextlib
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.columns import SIMULATED, Column, columns_of
from pocmeter.formats.tables.completion import Completer, ten_minute_frame
from pocmeter.formats.tables.frame import ValueFrame
from pocmeter.formats.tables.holdings import IntervalSummary, possibilities
from pocmeter.formats.tables.inputs import Inputs, earlier_series
from pocmeter.formats.tables.joining import joined
from pocmeter.formats.tables.mapping import ColumnMap
from pocmeter.formats.tables.reading import ReadOptions
from pocmeter.formats.tables.regridding import regridded
from pocmeter.formats.tables.scaling import choose_channels
from pocmeter.formats.tables.series import TableSeries
from pocmeter.i18n import Text
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.log.folder import FolderLock, day_paths, has_log
from pocmeter.log.imports import IMPORT_NOTE, other_interval_s
from pocmeter.log.writer import LogWriter
from pocmeter.records.base import Note
from pocmeter.records.supply import Event
from pocmeter.records.values import Flag, Interval
from pocmeter.site import Site
from pocmeter_drivers.durable import sync_path
from pocmeter_drivers.errors import InputError

_SCRATCH = ".import"
_NO_VALUE = "The files hold no usable value. Export them again; events need trends beside them."
_OTHER_SITE = Text(
    'The folder already held values of "{name}", and all are now judged together.'
    " If that is another customer, import into a new folder."
)
_OTHER_INTERVAL = Text(
    "{table}: rows of {seconds:g} s cannot be aggregated to the standard's 10 min. The values "
    "and figures are for viewing, and give no verdict."
)


@dataclass
class ImportResult:
    #: For each table its name, and what was understood of it.
    tables: list[tuple[str, list[str]]]
    skipped: list[str]
    warnings: list[Text]
    #: By table, the titles of the columns that were not imported.
    unused: dict[str, list[str]]
    #: The whole campaign, earlier imports included.
    holdings: dict[RowInterval, IntervalSummary] = field(default_factory=dict)
    possibilities: list[str] = field(default_factory=list)


def import_tables(
    paths: Sequence[Path],
    site: Site,
    folder: Path,
    options: ReadOptions | None = None,
    mapping: ColumnMap | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> ImportResult:
    """Adds what tables and PQDIF files hold to the campaign in `folder`, and writes it anew."""
    with _scratch_in(folder) as scratch:
        earlier = open_campaign(folder) if has_log(folder) else None
        kept = list(earlier_series(earlier, site, scratch)) if earlier else []
        inputs = Inputs(site, options or ReadOptions(), mapping, scratch, progress)
        inputs.read(paths)
        everything = [*kept, *inputs.series]
        channels = choose_channels(everything, site, earlier.channels if earlier else ())
        result = ImportResult(_accounts(inputs), inputs.skipped, inputs.warnings, inputs.unused)
        events = _unique_events([*(earlier.records(Event) if earlier else ()), *inputs.events])
        if earlier and earlier.site.site.name != site.site.name:
            result.warnings.append(_OTHER_SITE(name=earlier.site.site.name))
        with _writer(scratch / "log", site, paths, everything, earlier) as log:
            assembly = _LogAssembler(log, everything, channels, result, scratch, progress)
            other_s = assembly.write(earlier, inputs.other_interval_s)
            for event in events:
                log.append(event)
        _replace_log(folder, scratch / "log")
    result.possibilities = list(possibilities(result.holdings, site, bool(events)))
    if other_s:
        result.possibilities = ["Viewing only: a verdict needs rows whose length divides 10 min."]
    return result


def _accounts(inputs: Inputs) -> list[tuple[str, list[str]]]:
    """What was understood of each table. The series of all PQDIF files share one entry."""
    tables, shared = [], {name: dict.fromkeys(lines) for name, lines in inputs.accounts.items()}
    for series in inputs.series:
        if series.name in shared:
            shared[series.name] |= dict.fromkeys(series.account)
        elif series.account:
            tables.append((series.name, series.account))
    return [*tables, *((name, list(lines)) for name, lines in shared.items())]


def _unique_events(events: list[Event]) -> list[Event]:
    by_start = {(event.start_us, event.kind): event for event in events}
    return [by_start[key] for key in sorted(by_start)]


@contextlib.contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """A scratch folder inside `folder`, so that the new log can be renamed into place."""
    existed = folder.exists()
    lock, scratch = FolderLock(folder), folder / _SCRATCH
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if not existed and not any(folder.iterdir()):
            folder.rmdir()
        lock.close()


def _writer(
    folder: Path,
    site: Site,
    paths: Sequence[Path],
    everything: Sequence[TableSeries],
    earlier: Campaign | None,
) -> LogWriter:
    before = [name for source in earlier.sources for name in source.split("; ")] if earlier else []
    names = [path.name.encode(errors="replace").decode() for path in paths]
    simulated = any(SIMULATED in series.marks for series in everything)
    return LogWriter(
        folder,
        site,
        origin="import",
        source="; ".join(dict.fromkeys([*before, *names]))[:2000],
        simulated=simulated or bool(earlier and earlier.simulated),
    )


def _replace_log(folder: Path, staged: Path) -> None:
    new = day_paths(staged)
    stale = {path.name for path in day_paths(folder)} - {path.name for path in new}
    for path in new:
        path.replace(folder / path.name)
    for name in stale:
        (folder / name).unlink()
    sync_path(folder)


@dataclass
class _LogAssembler:
    """Joins all series by time, and writes them to the new log one interval after the other."""

    log: LogWriter
    everything: list[TableSeries]
    channels: tuple[str, ...]
    result: ImportResult
    scratch: Path
    progress: Callable[[str], None]

    def write(self, earlier: Campaign | None, stated_other_s: float | None) -> float | None:
        """Returns the length of any rows, old or new, that does not divide 10 min."""
        columns = columns_of(self.channels)
        other_s = self._aggregate_other_intervals(columns) or stated_other_s
        made = self._write_three_seconds()
        derived = TableSeries.of_frames(
            "the 3-s values", RowInterval.TEN_MINUTES, made, columns, self.scratch
        )
        derived_us = self._write_ten_minutes(derived)
        for step in (RowInterval.TEN_SECONDS, RowInterval.TWO_HOURS):
            for frame in self._frames(step):
                self._append(step, frame)
        holdings = self.result.holdings.values()
        if not any(holding.filled.any() for holding in holdings):
            raise InputError(" ".join([_NO_VALUE, *map(str, self.result.warnings)]))
        start_us = min(holding.start_us for holding in holdings)
        other_s = other_s or (other_interval_s(earlier) if earlier else None)
        facts: dict[str, Any] = {"derived_us": derived_us, "other_interval_s": other_s}
        self.log.append(Note(start_us, IMPORT_NOTE, facts))
        warnings = (
            {n.facts["message"]: n.facts for n in earlier.notes("warning")} if earlier else {}
        )
        for text in self.result.warnings:
            warnings[str(text)] = {"message": text}
        for facts in warnings.values():
            self.log.append(Note(start_us, "warning", facts))
        return other_s

    def _aggregate_other_intervals(self, columns: list[Column]) -> float | None:
        """Replaces such series by standard ones. Returns a length that does not divide 10 min."""
        other_s = None
        for row_us in sorted({series.row_us for series in self.everything if series.row_us}):
            alike = [series for series in self.everything if series.row_us == row_us]
            self.everything = [series for series in self.everything if series.row_us != row_us]
            steps = [RowInterval.TEN_MINUTES]
            if RowInterval.THREE_SECONDS.us % row_us == 0:
                steps.append(RowInterval.THREE_SECONDS)
            for step in steps:
                frames = regridded(self._completed(alike, row_us), step, row_us, self.channels)
                made = TableSeries.of_frames(alike[0].name, step, frames, columns, self.scratch)
                self.everything += [made] if made else []
            if RowInterval.TEN_MINUTES.us % row_us:
                other_s = row_us / 1e6
                self.result.warnings.append(_OTHER_INTERVAL(table=alike[0].name, seconds=other_s))
        return other_s

    def _frames(self, step: RowInterval) -> Iterator[ValueFrame]:
        return self._completed([one for one in self.everything if one.step is step], step.us)

    def _completed(self, alike: Sequence[TableSeries], row_us: int) -> Iterator[ValueFrame]:
        columns = {column for series in alike for column in series.columns if column}
        complete = Completer(columns, self.channels, self.log.site)
        known = self.result.warnings
        known += [text for text in complete.warnings() if text not in known]
        return map(complete, joined(alike, row_us))

    def _write_three_seconds(self) -> Iterator[ValueFrame]:
        """Writes the 3-s values, and yields the 10-min values that they add up to."""
        for frame in self._frames(RowInterval.THREE_SECONDS):
            self._append(RowInterval.THREE_SECONDS, frame)
            yield ten_minute_frame(frame.to_values(Interval.THREE_SECONDS, self.channels))

    def _write_ten_minutes(self, derived: TableSeries | None) -> list[int]:
        """Imported 10-min values come first; those made from 3-s values fill what they lack."""
        for frame in self._frames(RowInterval.TEN_MINUTES):
            if derived:
                _fill_from_derived(derived, frame)
            self._append(RowInterval.TEN_MINUTES, frame)
        if derived is None:
            return []
        for frame in joined([derived], RowInterval.TEN_MINUTES.us):
            self._append(RowInterval.TEN_MINUTES, frame)
        return list(derived.start_us.tolist())

    def _append(self, step: RowInterval, frame: ValueFrame) -> None:
        if step is RowInterval.TEN_SECONDS:
            for record in frame.to_frequencies():
                self.log.append(record)
        else:
            self.log.append(frame.to_values(Interval(step), self.channels))
        holding = self.result.holdings.setdefault(step, IntervalSummary())
        holding.add(frame)
        self.progress(f"Writing {step.label} values: {holding.rows:,}")


def _fill_from_derived(derived: TableSeries, frame: ValueFrame) -> None:
    """Takes from `derived` the rows that the frame's rows overlap, and uses the whole ones."""
    _, rows, own = np.intersect1d(frame.start_us, derived.start_us, return_indices=True)
    whole = derived.flags[own] & Flag.GAP == 0
    rows, own = rows[whole], own[whole]
    made = ValueFrame.blank(frame.start_us, frame.end_us)
    places = [column.place for column in derived.columns if column]
    cells = derived.spool.take(derived.rows[own])[:, [bool(column) for column in derived.columns]]
    made.cells[np.ix_(rows, places)], made.flags[rows] = cells, derived.flags[own]
    # A phasor comes whole from one of the two.
    given = np.isfinite(frame.field("magnitude"))
    for name in ("angle_deg", "prevailing"):
        made.field(name)[given] = np.nan
    taken = np.isnan(frame.cells) & np.isfinite(made.cells)
    frame.cells[taken] = made.cells[taken]
    frame.flags[:] |= made.flags * taken.any(axis=1)
    later = np.searchsorted(frame.end_us, derived.start_us, "right")
    derived.drop(np.append(frame.start_us, np.iinfo(np.int64).max)[later] < derived.end_us)
