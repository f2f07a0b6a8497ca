"""Works out what each column of a table holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from pocmeter.formats.tables import vendors
from pocmeter.formats.tables.columns import DURATION, ISO_SUFFIX, MARKS, TIME, Column, named, plain
from pocmeter.formats.tables.mapping import ColumnMap, encoding_advice
from pocmeter.records.values import Flag
from pocmeter.text import InputTable
from pocmeter.text.numbers import quoted
from pocmeter.text.spelling import DateOrder
from pocmeter.text.units import parse_unit
from pocmeter_drivers.errors import InputError

OWN_LAYOUT = "pocmeter"

_DATE = re.compile(r"date|datum|data")
_TIME = re.compile(
    r"(date[ /-]?)?time( ?stamp)?( utc)?|heure|(datum[ /])?(uhr)?zeit(stempel)?|czas"
)
_FLAG = re.compile(r"flag(s|ged|ging)?")


@dataclass(frozen=True)
class FileColumn:
    """One column of a file, and what it becomes."""

    position: int
    column: Column
    #: The unit as the file spells it, and what turns it into the column's own.
    unit: str
    factor: float


@dataclass
class ColumnPlan:
    layout: str = ""
    #: The time's column, or those of date and time.
    time: list[int] = field(default_factory=list)
    usual_dates: DateOrder | None = None
    flags: dict[int, Flag] = field(default_factory=dict)
    #: The columns of `DURATION` and `MARKS`.
    extras: dict[str, int] = field(default_factory=dict)
    sources: list[FileColumn] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    #: The mapping's entries that found a column.
    mapped: set[str] = field(default_factory=set)


def recognise(table: InputTable, mapping: ColumnMap | None) -> ColumnPlan:
    plan = ColumnPlan()
    layouts: Counter[str] = Counter()
    for position, (title, name) in enumerate(zip(table.header, table.names, strict=True)):
        unit = table.units[position]
        if mapping and (entry := mapping.translate(title, name)):
            plan.mapped.add(entry[0])
            layout, column, unit = "mapped", named(entry[1]), entry[2] or unit
        elif mapping:
            continue
        elif column := named(name):
            layout = OWN_LAYOUT
        elif vendor := vendors.translate(name):
            layout, column = vendor[0], named(vendor[1])
        if column and (source := _source(position, column, unit)):
            plan.sources.append(source)
            layouts[layout] += 1
        elif column and layout in (OWN_LAYOUT, "mapped"):
            raise InputError(
                f"{table.name}: column {quoted(title)} is in {quoted(unit)}, and {column.name} "
                f"needs {column.unit or 'a pure number'}. Correct the unit or the name."
            )
    if plan.sources:
        plan.layout = layouts.most_common(1)[0][0]
        _refuse_doubles(table, plan.sources)
        _find_row_columns(table, mapping, plan)
    return plan


def _source(position: int, column: Column, spelled: str) -> FileColumn | None:
    """What a column of the file becomes, or None if its unit contradicts the quantity."""
    unit = parse_unit(spelled)
    if not spelled.strip("-") or (unit is None and not column.unit):
        return FileColumn(position, column, column.unit, 1.0)
    if unit and unit.base == column.unit:
        return FileColumn(position, column, spelled, unit.factor)
    if unit and unit.base == "%" and column.field == "magnitude":
        return FileColumn(position, column.in_percent(), spelled, 1.0)
    if unit and unit.base == "%" and column.field == "prevailing":
        return FileColumn(position, column, spelled, 0.01)
    return None


def _refuse_doubles(table: InputTable, sources: Sequence[FileColumn]) -> None:
    first: dict[Column, FileColumn] = {}
    for source in sources:
        if (other := first.setdefault(source.column, source)) is not source:
            raise InputError(
                f"{table.name}: columns {other.position + 1} and {source.position + 1} both hold "
                f"{source.column.name}. Remove one, or pick one with --map."
            )


def _find_row_columns(table: InputTable, mapping: ColumnMap | None, plan: ColumnPlan) -> None:
    names = [plain(name) for name in table.names]

    def matching(pattern: re.Pattern[str]) -> list[int]:
        return [position for position, name in enumerate(names) if pattern.fullmatch(name)]

    rounded_time = []
    if mapping and mapping.time:
        plan.time = [_titled(table, title) for title in mapping.time]
    elif plain(TIME + ISO_SUFFIX) in names:
        plan.time, rounded_time = [names.index(plain(TIME + ISO_SUFFIX))], matching(_TIME)[:1]
    else:
        plan.time = matching(_DATE)[:1] + matching(_TIME)[:1]
    if not plan.time:
        raise InputError(
            f"{table.name} has no column `time`. Rename the column, or name it with --map."
        )
    # Chauvin Arnoux's French titles come with French dates.
    plan.usual_dates = DateOrder.DAY_FIRST if "heure" in names else None
    marked = [_titled(table, title) for title in mapping.flag] if mapping else []
    plan.flags = dict.fromkeys(marked or matching(_FLAG), Flag.FOREIGN)
    if plan.layout == "Sonel":
        flags = vendors.SONEL_FLAGS
        plan.flags |= {i: flags[name] for i, name in enumerate(names) if name in flags}
    if plan.layout == OWN_LAYOUT:
        extras = (DURATION, *MARKS)
        plan.extras = {name: names.index(plain(name)) for name in extras if plain(name) in names}
    used = {*plan.time, *plan.flags, *plan.extras.values(), *(s.position for s in plan.sources)}
    used.update(rounded_time)
    plan.unused = [title for i, title in enumerate(table.header) if title and i not in used]


def _titled(table: InputTable, title: str) -> int:
    for titles in (table.header, table.names):
        if plain(title) in (spellings := [plain(other) for other in titles]):
            return spellings.index(plain(title))
    raise InputError(
        f"{table.name} has no column {quoted(title)}. Correct the mapping.{encoding_advice(title)}"
    )
