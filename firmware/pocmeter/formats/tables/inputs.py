"""Reads the files of an import, and what an earlier import left in the folder."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pocmeter.formats.pqdif.chain import SUFFIXES, is_pqdif
from pocmeter.formats.pqdif.importing import PqdifImport
from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.columns import CORRECTED, Column, columns_of
from pocmeter.formats.tables.frame import PERCENT, stored_frames
from pocmeter.formats.tables.mapping import ColumnMap, encoding_advice
from pocmeter.formats.tables.proposal import guess_column, propose_mapping
from pocmeter.formats.tables.reading import ReadOptions, read_series
from pocmeter.formats.tables.recognition import ColumnPlan, column_titles, recognise
from pocmeter.formats.tables.scaling import apply_ratios
from pocmeter.formats.tables.series import TableSeries
from pocmeter.i18n import Text, order_ranges, text_of
from pocmeter.log.campaign import Campaign
from pocmeter.log.imports import IMPORT_NOTE
from pocmeter.records.supply import Event
from pocmeter.records.values import SLOT
from pocmeter.site import Site
from pocmeter.text import InputTable, read_tables
from pocmeter.text.numbers import quoted
from pocmeter_drivers.errors import InputError

_SIDE_SHEET = Text("Left out: {table}, whose rows have another length than the main values.")
_LOOKS_JUDGEABLE = Text(
    "{table}: these columns were not understood, but may hold values that can be judged: "
    "{columns}. If so, import them with a mapping, which --propose-map drafts."
)


@dataclass
class Inputs:
    """Collects the series and events of an import's files, and what to tell the user of them."""

    site: Site
    options: ReadOptions
    mapping: ColumnMap | None
    scratch: Path
    progress: Callable[[str], None]
    series: list[TableSeries] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    unused: dict[str, list[str]] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    #: What was understood of files that are not one table each.
    accounts: dict[str, list[str]] = field(default_factory=dict)
    #: The length of the rows behind values that only resemble 10-min values.
    other_interval_s: float | None = None
    _mapped: set[str] = field(default_factory=set)

    def read(self, paths: Sequence[Path]) -> None:
        pqdif = [file for path in paths for file in _pqdif_files(path)]
        for path in paths:
            if not (path.is_dir() or path in pqdif):
                self._read_file(path)
        if pqdif:
            self._read_pqdif(list(dict.fromkeys(pqdif)))
        if self.mapping and (idle := set(self.mapping.columns) - self._mapped):
            title = self.mapping.columns[key := min(idle)].title
            raise InputError(
                f"No table has the column {quoted(title)}, which the "
                f"mapping gives for {key}. Correct or remove that line.{encoding_advice(title)}"
            )

    def _read_pqdif(self, paths: list[Path]) -> None:
        read = PqdifImport(
            paths, self.site, self.options, self.mapping, self.scratch, self.progress
        )
        if not (read.series or read.events):
            found = [*read.account[1:], *map(str, read.warnings)]
            found += [f"not used: {_first_titles(read.unused)}"] if read.unused else []
            raise InputError(
                f"{read.name} holds no trend or event to import:\n  " + "\n  ".join(found)
            )
        self.warnings += read.warnings
        for series in read.series:
            self._add(series)
        columns = dict.fromkeys(column for one in read.series for column in one.columns if column)
        quantities = _column_account((column, column.unit) for column in columns)
        self.accounts[read.name] = [read.account[0], *quantities, *read.account[1:]]
        self.events, self.other_interval_s = read.events, read.other_interval_s
        self._mapped |= read.mapped_keys
        if read.unused:
            self.unused[read.name] = read.unused

    def _read_file(self, path: Path) -> None:
        before, refusals = len(self.series), []
        for table in read_tables(path, self.options.decimal):
            plan = None
            try:
                plan = recognise(table, self.mapping)
                self._read_table(table, plan)
            except InputError as error:
                # A workbook has all sorts of sheets, but one with harmonics must not go missing.
                harmonic = any(s.column.order is not None for s in plan.sources) if plan else False
                if harmonic and table.has_data:
                    raise
                refusals.append((bool(not plan or plan.sources), table.has_data, error))
        if len(self.series) == before:
            empty = InputError(f"{path.name} has only empty sheets. Export it again.")
            raise max(refusals, key=lambda it: it[:2], default=(0, 0, empty))[2]
        self.series[before:] = self._without_side_sheets(self.series[before:])
        for known, _, refusal in refusals:
            if known:
                self.warnings.append(Text("Left out: {refusal}")(refusal=text_of(refusal)))
            else:
                self.skipped.append(f"Left out: {str(refusal).partition(' It has ')[0]}")

    def _without_side_sheets(self, sheets: list[TableSeries]) -> list[TableSeries]:
        """Beside a workbook's main values, a sheet at another rate records something else, such
        as an inrush."""
        main = max(sheets, key=lambda one: (_has_harmonics(one), one.end_us[-1] - one.start_us[0]))
        side = [one for one in sheets if one.row_us not in (None, main.row_us)]
        side = [one for one in side if not _has_harmonics(one)]
        self.warnings += [_SIDE_SHEET(table=one.name) for one in side]
        return [one for one in sheets if one not in side]

    def _read_table(self, table: InputTable, plan: ColumnPlan) -> None:
        if not plan.sources:
            raise InputError(self._why_unknown(table))
        zone = self.site.site.zone
        series = read_series(
            table, plan, self.options, zone, self.scratch, self.progress, self.warnings
        )
        quantities = _column_account((source.column, source.unit) for source in plan.sources)
        series.account[:0] = [f"layout: {plan.layout} ({table.form})", *quantities]
        if plan.unused:
            series.account.append(
                f"not used: {_first_titles([table.header[at] for at in plan.unused])}"
            )
        self._add(series)
        self._mapped |= plan.mapped
        self._note_unused(table, plan)

    def _add(self, series: TableSeries) -> None:
        corrections = self.site.corrections
        if CORRECTED in series.marks and (corrections.spans or not corrections.changes_nothing):
            raise InputError(
                f"{series.name} was exported with [corrections] applied, and the site file would "
                "apply them again. Import it with a site file that has no [corrections]."
            )
        self.warnings.extend(apply_ratios(series, self.site))
        self.series += [series, *_ten_second_frequency(series)]

    def _why_unknown(self, table: InputTable) -> str:
        has = f" It has {_first_titles(table.header) or 'none'}."
        if self.mapping:
            title = next(iter(self.mapping.columns.values())).title
            return (
                f"{table.name}: the mapping names none of its columns.{has} The mapping asks for "
                f"{quoted(title)}; correct its titles.{encoding_advice(title)}"
            )
        unknown = (
            f"{table.name}: no column is known.{has} Expected are names such as time, U1_rms and "
            "I1_h5, or an export of Sonel, A. Eberle, Chauvin Arnoux or Fluke. For any other "
            "layout give a mapping with --map."
        )
        if proposal := propose_mapping(table):
            return f"{unknown} This one may fit; --propose-map FILE saves it:\n\n{proposal}"
        return unknown

    def _note_unused(self, table: InputTable, plan: ColumnPlan) -> None:
        if plan.unused:
            self.unused[table.name] = [table.header[at] for at in plan.unused]
        titles = column_titles(table)
        if not self.mapping and (
            judgeable := [table.header[at] for at in plan.unused if guess_column(*titles[at])]
        ):
            self.warnings.append(
                _LOOKS_JUDGEABLE(table=table.name, columns=_first_titles(judgeable))
            )


def _pqdif_files(path: Path) -> list[Path]:
    """The file if it is PQDIF, or those in a folder and below it."""
    if not path.is_dir():
        return [path] if is_pqdif(path) else []
    files = (file for file in path.rglob("*") if file.suffix.lower() in SUFFIXES)
    # macOS leaves a hidden companion beside each file on a memory stick.
    if found := sorted(file for file in files if file.is_file() and not file.name.startswith(".")):
        return found
    raise InputError(f"{path} is a folder without PQDIF files (*.pqd). Name each table itself.")


def _has_harmonics(series: TableSeries) -> bool:
    return any(column and column.order is not None for column in series.columns)


def _ten_second_frequency(series: TableSeries) -> Iterator[TableSeries]:
    """Rows of 10 s give the frequency as EN 50160 needs it, beside their 10-min values."""
    hertz = [one if one and one.name == "frequency_hz" else None for one in series.columns]
    if series.row_us == RowInterval.TEN_SECONDS.us and any(hertz):
        yield replace(series, step=RowInterval.TEN_SECONDS, row_us=None, columns=hertz, account=[])


def _first_titles(titles: Sequence[str]) -> str:
    more = f" and {len(titles) - 6} more" if len(titles) > 6 else ""
    return ", ".join(map(quoted, titles[:6])) + more


def _column_account(sources: Iterable[tuple[Column, str]]) -> Iterator[str]:
    """One line for each quantity and unit, with its channels and orders."""
    groups: dict[tuple[str, str], list[Column]] = {}
    for column, unit in sources:
        groups.setdefault((_quantity(column), unit), []).append(column)
    for (quantity, unit), columns in groups.items():
        names = dict.fromkeys(column.channel or _general_label(column) for column in columns)
        orders = sorted({column.order for column in columns if column.order is not None})
        what = quantity + (f" {order_ranges(orders)}" if orders else "")
        yield f"{what}{f' in {unit}' if unit else ''}: {' '.join(names)}".rstrip(": ")


def _general_label(column: Column) -> str:
    """`L1` of `L1_p_w`, `u2` of `unbalance_u2`, and nothing of `frequency_hz`."""
    return column.name.replace(column.field.removesuffix("_pct"), "").strip("_")


def _quantity(column: Column) -> str:
    name = column.field
    if name in ("magnitude", PERCENT):
        return "harmonics"
    labels = {"thd_pct": "THD", "pst": "Pst", "plt": "Plt"}
    labels |= {"p_w": "P", "q_var": "Q", "s_va": "S", "prevailing": "prevailing ratios"}
    words = [word for word in name.split("_") if word not in ("pct", "hz", "v", "deg")]
    return labels.get(name, " ".join(words))


def earlier_series(campaign: Campaign, site: Site, scratch: Path) -> Iterator[TableSeries]:
    """The campaign's imported values, without the 10-min ones that were made from 3-s values."""
    if campaign.origin != "import":
        raise InputError(
            f"{campaign.path} holds a campaign that pocmeter recorded itself, and an import must "
            "not alter it. Name a new folder with --data."
        )
    if any(site.sensors.ratio(name) != campaign.site.sensors.ratio(name) for name in SLOT):
        raise InputError(
            f"{campaign.path} was imported with other ratios in [sensors]. "
            "Use the same ones, or name a new folder with --data."
        )
    derived = [us for note in campaign.notes(IMPORT_NOTE) for us in note.facts["derived_us"]]
    columns = columns_of(campaign.channels)
    for step in RowInterval:
        frames = (frame for _, frame in stored_frames(campaign, step))
        if series := TableSeries.of_frames("the earlier import", step, frames, columns, scratch):
            series.drop(
                np.isin(series.start_us, derived if step is RowInterval.TEN_MINUTES else [])
            )
            yield series
