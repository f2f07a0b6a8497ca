"""Works out what each column of a table holds."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pocmeter.formats.tables import vendors
from pocmeter.formats.tables.columns import (
    DURATION,
    ISO_SUFFIX,
    MARKS,
    TIME,
    Column,
    named,
    plain_title,
)
from pocmeter.formats.tables.mapping import ColumnMap, encoding_advice
from pocmeter.formats.tables.titles import split_statistic
from pocmeter.records.values import LINE_VOLTAGES, Flag
from pocmeter.text import InputTable
from pocmeter.text.numbers import quoted
from pocmeter.text.spelling import DateOrder
from pocmeter.text.units import parse_unit, split_unit
from pocmeter_drivers.errors import InputError

OWN_LAYOUT, _MAPPED = "pocmeter", "mapped"
#: A column's position, layout, meaning and unit.
_Found = tuple[int, str, Column, str]

_DATE = re.compile(r"date|datum|data|fecha")
_TIME = re.compile(
    r"(date[ /-]?)?time( ?stamp)?( utc)?|heure|(datum[ /])?(uhr)?zeit(stempel)?|czas|hora"
)
_FLAG = re.compile(r"flag(s|ged|ging)?")
#: Only proposed, since a status need not mean that a row is invalid.
_STATUS = re.compile(r"flag(s|ged|ging)?|status|state|estado|état|störung|markierung")
#: The columns that hold a quantity's extremes, by the field of its mean.
_EXTREMES = {"rms": "{channel}_rms_{extreme}", "frequency_hz": "frequency_{extreme}_hz"}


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
    """What each of a table's columns is used for, by its position."""

    layout: str = ""
    #: The time's column, or those of date and time.
    time: list[int] = field(default_factory=list)
    usual_dates: DateOrder | None = None
    flags: dict[int, Flag] = field(default_factory=dict)
    #: The columns of `DURATION` and `MARKS`.
    extras: dict[str, int] = field(default_factory=dict)
    sources: list[FileColumn] = field(default_factory=list)
    #: The positions of the columns that are not imported.
    unused: list[int] = field(default_factory=list)
    #: The mapping's entries that found a column.
    mapped: set[str] = field(default_factory=set)


def column_titles(table: InputTable) -> list[tuple[str, str]]:
    """Each column's title without its unit, and that unit.

    What stands in a unit's place may belong to the title, as in `U1 (Avg)` and `Vunb (u2)`.
    """
    titles = []
    for name, unit in zip(table.names, table.units, strict=True):
        rest, statistic = split_statistic(unit)
        if statistic:
            name, inner_unit = split_unit(name)
            name, unit = f"{name} {statistic}", rest.strip("[]() ") or inner_unit
        elif unit == "u2":
            name, unit = f"{name} (u2)", ""
        elif not unit and (split := split_statistic(name))[1]:
            stem, unit = split_unit(split[0])
            name = f"{stem} {split[1]}" if unit else name
        titles.append((name, unit))
    return titles


def recognise(table: InputTable, mapping: ColumnMap | None) -> ColumnPlan:
    plan = ColumnPlan()
    layouts: Counter[str] = Counter()
    titles = column_titles(table)
    found = _mapped(table, titles, mapping, plan) if mapping else _built_in(titles)
    for position, layout, column, unit in found:
        if source := _source(position, column, unit):
            plan.sources.append(source)
            layouts[layout] += 1
        elif layout in (OWN_LAYOUT, _MAPPED):
            remedy = "Correct the mapping" if mapping else "Correct the unit or the name"
            raise InputError(
                f"{table.name}: column {quoted(table.header[position])} is in {quoted(unit)}, and "
                f"{column.name} needs {column.unit or 'a pure number'}. {remedy}."
            )
    if plan.sources:
        plan.layout = layouts.most_common(1)[0][0]
        _refuse_duplicates(table, plan.sources, mapping)
        _find_row_columns(table, mapping, plan)
    return plan


def _mapped(
    table: InputTable, titles: Sequence[tuple[str, str]], mapping: ColumnMap, plan: ColumnPlan
) -> Iterator[_Found]:
    """A title without a statistic stands for the mean, and brings its extremes with it."""
    whole = mapping.translate(
        [(header, name) for header, (name, _) in zip(table.header, titles, strict=True)]
    )
    split = [split_statistic(name) for name, _ in titles]
    by_stem = mapping.translate([(stem,) for stem, _ in split])
    for position, (_, unit) in enumerate(titles):
        entry, statistic = whole[position], None
        # Above a row of statistics, the file's title is the same for all three columns.
        if not entry or entry == by_stem[position]:
            entry, statistic = by_stem[position], split[position][1]
        if entry and (column := _with_statistic(named(entry.own), statistic)):
            plan.mapped.add(entry.key)
            yield position, _MAPPED, column, entry.unit or unit


def _built_in(titles: Sequence[tuple[str, str]]) -> Iterator[_Found]:
    # Beside V1 to V3, Chauvin Arnoux's U1 to U3 are the voltages between phases.
    has_v1 = any(re.match(r"v1 (rms|h\d|thd)", plain_title(name)) for name, _ in titles)
    for position, (name, unit) in enumerate(titles):
        if has_v1 and (match := re.match(r"u([1-3]) ", name, re.IGNORECASE)):
            name = f"{LINE_VOLTAGES[int(match[1]) - 1]} {name[match.end() :]}"
        for title, statistic in ((name, None), split_statistic(name)):
            layout, own = (
                (OWN_LAYOUT, title) if named(title) else vendors.translate(title) or ("", "")
            )
            if not (column := _with_statistic(named(own), statistic)):
                continue
            # Power Log exports harmonics in percent or not, as the user chose.
            if unit or not (layout == vendors.FLUKE and column.field == "magnitude"):
                yield position, vendors.CHAUVIN_ARNOUX if has_v1 else layout, column, unit
            break


def _with_statistic(column: Column | None, statistic: str | None) -> Column | None:
    if column is None or statistic in (None, "avg"):
        return column
    extreme = _EXTREMES.get(column.field, "")
    return named(extreme.format(channel=column.channel, extreme=statistic))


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


def _refuse_duplicates(
    table: InputTable, sources: Sequence[FileColumn], mapping: ColumnMap | None
) -> None:
    remedy = "Give the mapping a title that only one has" if mapping else "Pick one with --map"
    first: dict[Column, FileColumn] = {}
    for source in sources:
        if (other := first.setdefault(source.column, source)) is not source:
            raise InputError(
                f"{table.name}: columns {other.position + 1} and {source.position + 1} both hold "
                f"{source.column.name}. {remedy}, or remove the other."
            )


def _matching(table: InputTable, pattern: re.Pattern[str]) -> list[int]:
    return [at for at, name in enumerate(table.names) if pattern.fullmatch(plain_title(name))]


def time_columns(table: InputTable) -> list[int]:
    """An exported workbook repeats its rounded local time as exact text, which wins."""
    exact = _matching(table, re.compile(plain_title(TIME + ISO_SUFFIX)))
    return exact[:1] or _matching(table, _DATE)[:1] + _matching(table, _TIME)[:1]


def flag_columns(table: InputTable, guessing: bool = False) -> list[int]:
    return _matching(table, _STATUS if guessing else _FLAG)


def _find_row_columns(table: InputTable, mapping: ColumnMap | None, plan: ColumnPlan) -> None:
    names = [plain_title(name) for name in table.names]
    stated = [_position_of(table, title) for title in mapping.time] if mapping else []
    plan.time = stated or time_columns(table)
    if not plan.time:
        raise InputError(
            f"{table.name} has no column `time`. Rename the column, or name it with --map."
        )
    # Chauvin Arnoux's French titles come with French dates.
    plan.usual_dates = DateOrder.DAY_FIRST if "heure" in names else None
    marked = [_position_of(table, title) for title in mapping.flag] if mapping else []
    plan.flags = dict.fromkeys(marked or flag_columns(table), Flag.FOREIGN)
    if plan.layout == "Sonel":
        flags = vendors.SONEL_FLAGS
        plan.flags |= {i: flags[name] for i, name in enumerate(names) if name in flags}
    if plan.layout == OWN_LAYOUT:
        extras = (DURATION, *MARKS)
        plan.extras = {
            name: names.index(plain_title(name)) for name in extras if plain_title(name) in names
        }
    used = {*plan.time, *plan.flags, *plan.extras.values(), *(s.position for s in plan.sources)}
    used.update(_matching(table, _TIME)[:1])
    plan.unused = [at for at, title in enumerate(table.header) if title and at not in used]


def _position_of(table: InputTable, title: str) -> int:
    for titles in (table.header, table.names):
        if plain_title(title) in (spellings := [plain_title(other) for other in titles]):
            return spellings.index(plain_title(title))
    raise InputError(
        f"{table.name} has no column {quoted(title)}. Correct the mapping.{encoding_advice(title)}"
    )
