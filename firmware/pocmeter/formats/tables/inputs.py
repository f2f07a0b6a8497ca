"""Reads the files of an import, and what an earlier import left in the folder."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.columns import CORRECTED, Column, columns_of
from pocmeter.formats.tables.frame import PERCENT, stored_frames
from pocmeter.formats.tables.mapping import ColumnMap, encoding_advice
from pocmeter.formats.tables.reading import ReadOptions, read_series
from pocmeter.formats.tables.recognition import ColumnPlan, FileColumn, recognise
from pocmeter.formats.tables.scaling import apply_ratios
from pocmeter.formats.tables.series import TableSeries
from pocmeter.i18n import Text, order_ranges, text_of
from pocmeter.log.campaign import Campaign
from pocmeter.records.values import SLOT
from pocmeter.site import Site
from pocmeter.text import InputTable, read_tables
from pocmeter.text.numbers import quoted
from pocmeter_drivers.errors import InputError

#: The log's note of an import. Its `derived_us` lists the 10-min values made from 3-s values.
IMPORT_NOTE = "import"


@dataclass
class Inputs:
    site: Site
    options: ReadOptions
    mapping: ColumnMap | None
    scratch: Path
    progress: Callable[[str], None]
    series: list[TableSeries] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    _mapped: set[str] = field(default_factory=set)

    def read(self, paths: Sequence[Path]) -> None:
        for path in paths:
            self._read_file(path)
        if self.mapping and (idle := set(self.mapping.columns) - self._mapped):
            title = self.mapping.columns[key := min(idle)].title
            raise InputError(
                f"No table has the column {quoted(title)}, which the "
                f"mapping gives for {key}. Correct or remove that line.{encoding_advice(title)}"
            )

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
        for known, _, refusal in refusals:
            if known:
                self.warnings.append(Text("Left out: {refusal}")(refusal=text_of(refusal)))
            else:
                self.skipped.append(f"Left out: {str(refusal).partition(' It has ')[0]}")

    def _read_table(self, table: InputTable, plan: ColumnPlan) -> None:
        if not plan.sources:
            raise InputError(
                f"{table.name}: no column is known. It has {_some(table.header) or 'none'}; "
                "expected are names such as time, U1_rms and I1_h5, or an export of Sonel, "
                "A. Eberle or Chauvin Arnoux. For any other layout give a mapping with --map."
            )
        zone = self.site.site.zone
        series = read_series(table, plan, self.options, zone, self.scratch, self.progress)
        corrections = self.site.corrections
        if CORRECTED in series.marks and (corrections.spans or not corrections.changes_nothing):
            raise InputError(
                f"{table.name} was exported with [corrections] applied, and the site file would "
                "apply them again. Import it with a site file that has no [corrections]."
            )
        series.account[:0] = [f"layout: {plan.layout} ({table.form})", *_column_account(plan)]
        self.warnings.extend(apply_ratios(series, self.site))
        self.series.append(series)
        self._mapped |= plan.mapped


def _some(titles: Sequence[str]) -> str:
    more = f" and {len(titles) - 6} more" if len(titles) > 6 else ""
    return ", ".join(map(quoted, titles[:6])) + more


def _column_account(plan: ColumnPlan) -> Iterator[str]:
    """One line for each quantity and unit, with its channels and orders."""
    groups: dict[tuple[str, str], list[FileColumn]] = {}
    for source in plan.sources:
        groups.setdefault((_quantity(source), source.unit), []).append(source)
    for (quantity, unit), sources in groups.items():
        columns = [source.column for source in sources]
        names = dict.fromkeys(column.channel or _general_label(column) for column in columns)
        orders = sorted({column.order for column in columns if column.order is not None})
        what = quantity + (f" {order_ranges(orders)}" if orders else "")
        yield f"{what}{f' in {unit}' if unit else ''}: {' '.join(names)}".rstrip(": ")
    if plan.unused:
        yield f"not used: {_some(plan.unused)}"


def _general_label(column: Column) -> str:
    """`L1` of `L1_p_w`, `u2` of `unbalance_u2`, and nothing of `frequency_hz`."""
    return column.name.replace(column.field.removesuffix("_pct"), "").strip("_")


def _quantity(source: FileColumn) -> str:
    name = source.column.field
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
