"""Reads the PQDIF files of an import into series and events, for the tables' import to join."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from pathlib import Path

import numpy as np

from pocmeter.formats.pqdif import ids, limits
from pocmeter.formats.pqdif.choosing import ColumnChoice
from pocmeter.formats.pqdif.events import EventReader
from pocmeter.formats.pqdif.ids import OwnTag, QuantityType, Tag
from pocmeter.formats.pqdif.limits import PqdifFault
from pocmeter.formats.pqdif.observations import Observation, read_observations, refusing_faults
from pocmeter.formats.pqdif.tracks import FEWEST_TREND_ROWS, Track, Tracks, apparent_interval_us
from pocmeter.formats.pqdif.trends import TrendReader
from pocmeter.formats.tables.choices import RowInterval, Stamps
from pocmeter.formats.tables.columns import MARKS, PRIMARY, SIMULATED
from pocmeter.formats.tables.local_time import Times, to_utc
from pocmeter.formats.tables.mapping import ColumnMap
from pocmeter.formats.tables.reading import ReadOptions
from pocmeter.formats.tables.row_times import row_bounds, standard_step
from pocmeter.formats.tables.series import TableSeries
from pocmeter.i18n import Text
from pocmeter.records.supply import Event
from pocmeter.records.values import Flag
from pocmeter.site import Site
from pocmeter.text.dates import DAY_US
from pocmeter_drivers.errors import InputError

_ANGLES = Text(
    "{file}: the angles are left out, since PQDIF does not say what they refer to. If the "
    "instrument refers them to the fundamental of U1, confirm it with --angles sine or "
    "--angles cosine."
)
_SPECTRA = Text(
    "{file}: each spectrum is taken for the whole time up to the next. Check that the "
    "instrument aggregated them."
)
_IMPOSSIBLE = Text.counted(
    "{file}: {count} value is impossible and is left out.",
    "{file}: {count} values are impossible and are left out.",
)
_OTHER_FREQUENCY = Text(
    "{file} states a nominal frequency of {hertz:g} Hz, and the site file another. Check [grid]."
)
_SEVERAL_SOURCES = Text(
    "{file}: the values come from several sources ({names}), and are judged together."
)
_EVENT_FLAGS = {"dip": Flag.DIP, "swell": Flag.SWELL, "interruption": Flag.INTERRUPTION}


class PqdifImport:
    """Reads all PQDIF files of an import together, since one may hold what another lacks."""

    def __init__(
        self,
        paths: Sequence[Path],
        site: Site,
        options: ReadOptions,
        mapping: ColumnMap | None,
        scratch: Path,
        progress: Callable[[str], None],
    ) -> None:
        self.name = paths[0].name + f" … {paths[-1].name}" * (len(paths) > 1)
        self.warnings: list[Text] = []
        #: The length of the rows behind an exported campaign that was for viewing only.
        self.other_interval_s: float | None = None
        self._site, self._options = site, options
        self._trends = TrendReader(site.grid.frequency_hz, options.angles, mapping)
        self._events, self._tracks = EventReader(site), Tracks(scratch)
        self._sources: dict[str, None] = {}
        self._waveforms, self._foreign = 0, False
        for path in paths:
            with refusing_faults(path.name):
                for count, observation in enumerate(read_observations(path, self._warn), 1):
                    self._add(observation)
                    progress(f"Reading {path.name}, observation {count:,}")
        tracks = self._tracks.all()
        with refusing_faults(self.name):
            self.events = self._events.events(lambda us: int(self._utc(np.array([us]))[0]))
            self._infer_missing_intervals(tracks)
            choice = ColumnChoice(self.name, tracks)
            self.series = self._flagged_series(tracks, choice)
        self.mapped_keys = self._trends.mapped_keys
        self.unused = list(self._trends.unused | choice.unused)
        self.warnings += [*choice.warnings, *self._cautions(tracks)]
        self.account = list(self._account(len(paths)))

    def _warn(self, text: Text) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def _add(self, observation: Observation) -> None:
        source = observation.source
        self._sources[source.name] = None
        self._foreign |= not source.is_own
        marks = set(MARKS) & set((source.content.text(OwnTag.MARKS) or "").split())
        if source.has_ratios or source.is_own:
            marks.add(PRIMARY)
        if source.content.guid(Tag.DATA_SOURCE_TYPE_ID) == ids.SOURCE_SIMULATED:
            marks.add(SIMULATED)
        if source.nominal_hz not in (None, self._site.grid.frequency_hz):
            self._warn(_OTHER_FREQUENCY(file=self.name, hertz=source.nominal_hz))
        other_s = source.content.number(OwnTag.OTHER_INTERVAL_S)
        self.other_interval_s = self.other_interval_s or other_s
        for block in self._trends.blocks(observation):
            self._tracks.add(block, frozenset(marks), observation.spend)
        self._events.add(observation)
        kinds = {channel.definition.quantity_type for channel in observation.channels}
        self._waveforms += QuantityType.WAVEFORM in kinds

    def _utc(self, clock_us: Times) -> Times:
        try:
            return to_utc(clock_us, self._options.zone) if self._options.zone else clock_us
        except ValueError as error:
            raise InputError(f"{self.name}: {error}.") from None

    def _infer_missing_intervals(self, tracks: list[Track]) -> None:
        """A short block, such as the last day's, takes the interval of its channel's others."""
        known = {(c.number, c.name): one.row_us for one in tracks if one.row_us for c in one.claims}
        usual = Counter(track.row_us for track in tracks if track.row_us).most_common(1)
        stated = self._options.step.us if self._options.step else None
        for track in tracks:
            if track.row_us:
                continue
            times_us = np.concatenate([part[0] for part in track.parts])
            siblings = (known.get((claim.number, claim.name)) for claim in track.claims)
            track.row_us = next(filter(None, siblings), None)
            track.row_us = track.row_us or apparent_interval_us(times_us, FEWEST_TREND_ROWS)
            if len(np.unique(times_us)) < FEWEST_TREND_ROWS:
                track.row_us = track.row_us or stated or apparent_interval_us(times_us, 2)
                track.row_us = track.row_us or (usual[0][0] if usual else None)
            if not track.row_us:
                reason = "its times show no interval; see --interval"
                self._trends.unused |= {f"{c.name} ({reason})": None for c in track.claims}

    def _flagged_series(self, tracks: list[Track], choice: ColumnChoice) -> list[TableSeries]:
        """Rows that the files do not flag themselves take the flags of others, and the events'."""
        made = [(track, one) for track in tracks for one in self._series_of(track, choice)]
        made = [(track, one) for track, one in made if len(one.rows)]
        if made:
            first_us = min(one.start_us[0] for _, one in made)
            if max(one.start_us[-1] for _, one in made) - first_us > limits.SPAN_DAYS * DAY_US:
                raise PqdifFault(f"its trends exceed the limit of {limits.SPAN_DAYS:,} days")
        parts: dict[int | None, list[Times]] = {}
        for track, one in made:
            if track.has_flags and not track.own:
                bounds_us = np.stack([one.start_us, one.end_us])
                parts.setdefault(track.row_us, []).append(
                    bounds_us[:, one.flags & Flag.FOREIGN != 0]
                )
        flagged = {row_us: np.sort(np.hstack(spans)) for row_us, spans in parts.items()}
        shortest_us = min(filter(None, flagged), default=DAY_US)
        events = {flag: _event_spans(self.events, kind) for kind, flag in _EVENT_FLAGS.items()}
        for track, one in made:
            if track.own:
                continue
            if track.row_us in flagged:
                _flag_overlaps(one, flagged[track.row_us], Flag.FOREIGN)
                continue
            if shortest_us <= RowInterval.TEN_MINUTES.us:
                _flag_overlaps(one, flagged[shortest_us], Flag.FOREIGN)
            for flag, spans_us in events.items():
                _flag_overlaps(one, spans_us, flag)
        return [one for track, one in made if track.own or any(one.columns)]

    def _series_of(self, track: Track, choice: ColumnChoice) -> Iterator[TableSeries]:
        """Observations may overlap. A repeated row goes into a further series, to be compared."""
        times_us, flags, durations_s = map(np.concatenate, zip(*track.parts, strict=True))
        columns = choice.columns_of(track)
        if not (track.row_us and len(times_us) and (track.has_flags or any(columns))):
            return
        stamps = Stamps.START if track.own else self._options.stamps or Stamps.START
        step = standard_step(track.row_us, all(c.unit == "Hz" for c in columns if c))
        utc_us = times_us if track.own else self._utc(times_us)
        start_us, end_us = row_bounds(utc_us, durations_s, step, track.row_us, stamps)
        rest = np.argsort(start_us, kind="stable")
        for _ in range(limits.REPEATS):
            repeated = np.append(False, np.diff(start_us[rest]) == 0)
            rows, rest = rest[~repeated], rest[repeated]
            if step is RowInterval.TEN_MINUTES and not track.own:
                flags[rows[1:][np.diff(end_us[rows]) < 0.9 * step.us]] |= np.uint32(Flag.GAP)
            yield TableSeries(
                self.name,
                step or RowInterval.TEN_MINUTES,
                start_us[rows],
                end_us[rows],
                flags[rows],
                rows,
                track.spool,
                list(columns),
                np.ones(len(columns), np.float32),
                track.marks,
                row_us=None if step else track.row_us,
            )
            if not len(rest):
                return
        raise PqdifFault(f"a channel gives more than {limits.REPEATS} values for one time")

    def _cautions(self, tracks: list[Track]) -> Iterator[Text]:
        if self._trends.has_unconfirmed_angles:
            yield _ANGLES(file=self.name)
        if self._trends.has_spectra:
            yield _SPECTRA(file=self.name)
        if count := sum(track.impossible for track in tracks):
            yield _IMPOSSIBLE(file=self.name, count=count)
        if len(self._sources) > 1:
            yield _SEVERAL_SOURCES(file=self.name, names=", ".join(list(self._sources)[:6]))

    def _account(self, files: int) -> Iterator[str]:
        source = ", ".join(filter(None, list(self._sources)[:6])) or "an unnamed source"
        yield f"layout: PQDIF of {source}" + f", in {files} files" * (files > 1)
        starts: dict[int, list[Times]] = {}
        for one in self.series:
            starts.setdefault(one.row_us or one.step.us, []).append(one.start_us)
        for row_us, parts in sorted(starts.items()):
            yield f"rows: {len(np.unique(np.concatenate(parts))):,} of {row_us / 1e6:g} s"
        if self._foreign:
            zone, stamps = self._options.zone, self._options.stamps or Stamps.START
            origin = "as given" if zone else "as PQDIF intends; for a local clock give --timezone"
            yield f"times: {zone or UTC} ({origin}), each the {stamps} of its interval"
            if self._options.angles:
                yield f"angles: {self._options.angles}, from the fundamental of U1, as confirmed"
        kinds = Counter(event.kind for event in self.events)
        yield "events: " + (
            ", ".join(f"{kind} {count:,}" for kind, count in kinds.items()) or "none"
        )
        if idle := self._events.without_event:
            yield f"triggered observations without an RMS event at the site's thresholds: {idle:,}"
        if self._waveforms:
            yield f"waveforms: {self._waveforms:,}, not imported; `pocmeter analyze` reads them"


def _event_spans(events: list[Event], kind: str) -> Times:
    chosen = [event for event in events if event.kind == kind]
    starts_us = [event.start_us for event in chosen]
    ends_us = [event.start_us + max(1, round(event.duration_s * 1e6)) for event in chosen]
    return np.sort(np.array([starts_us, ends_us], np.int64))


def _flag_overlaps(series: TableSeries, spans_us: Times, flag: Flag) -> None:
    """`spans_us` has a row of starts and a row of ends, each sorted."""
    begun = np.searchsorted(spans_us[0], series.end_us, "left")
    over = np.searchsorted(spans_us[1], series.start_us, "right")
    series.flags[begun > over] |= np.uint32(flag)
