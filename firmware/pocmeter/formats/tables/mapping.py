"""A column-mapping file: says which columns of an unknown layout hold what."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from pocmeter.formats.tables.columns import named, plain_title
from pocmeter.formats.tables.titles import PHASE, phase_number
from pocmeter.site import SiteError
from pocmeter.site.section import Section
from pocmeter.site.spelling import standard_toml
from pocmeter.text import read_text
from pocmeter.text.units import parse_unit
from pocmeter_drivers.errors import InputError

_PLACEHOLDERS = {"{phase}": f"(?P<phase>{PHASE})", "{order}": r"(?P<order>\d{1,2})"}
_EXAMPLE = (
    'U1_rms = "Voltage L1" or "I{phase}_h{order}" = { title = "IL{phase} H{order}", unit = "%" }'
)

Titles = Annotated[list[str], BeforeValidator(lambda it: [it] if isinstance(it, str) else it)]


def _lower_keys(table: Any) -> Any:
    return {key.lower(): it for key, it in table.items()} if isinstance(table, dict) else table


class _SourceColumn(Section):
    title: str = Field(max_length=200, description="The column's title, with or without its unit.")
    unit: str | None = Field(
        None, description="Its unit, where the file gives none or a wrong one."
    )

    @model_validator(mode="before")
    @classmethod
    def _title_alone(cls, typed: Any) -> Any:
        return {"title": typed} if isinstance(typed, str) else _lower_keys(typed)


class MappedColumn(NamedTuple):
    #: The entry's key in the mapping, and pocmeter's name for the column.
    key: str
    own: str
    unit: str | None


class ColumnMap(Section):
    time: Titles = Field([], max_length=2, description="The time's column, or date and time.")
    flag: Titles = Field([], description="Columns that are empty or 0 where a row is valid.")
    columns: dict[str, _SourceColumn] = Field(
        min_length=1, description="By pocmeter's column names."
    )

    @model_validator(mode="before")
    @classmethod
    def _any_case(cls, typed: Any) -> Any:
        return _lower_keys(typed)

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for own, origin in self.columns.items():
            if not named(own.lower().replace("{phase}", "1").replace("{order}", "1")):
                raise ValueError(f"{own!r} is none of pocmeter's column names")
            for mark in _PLACEHOLDERS:
                if not own.lower().count(mark) == origin.title.lower().count(mark) <= 1:
                    raise ValueError(f"{own!r} and its title must both hold {mark}, once")
            if origin.unit and not parse_unit(origin.unit):
                raise ValueError(f"the unit {origin.unit!r} of {own!r} is not known")
        return self

    def translate(self, columns: Sequence[Sequence[str]]) -> list[MappedColumn | None]:
        """What each column of a table holds. A column comes as the titles that it answers to."""
        patterns = {key: _pattern(origin.title) for key, origin in self.columns.items()}
        matches = [
            next(
                (
                    (key, match.groupdict())
                    for title in map(plain_title, titles)
                    for key, pattern in patterns.items()
                    if (match := pattern.fullmatch(title))
                ),
                None,
            )
            for titles in columns
        ]
        phases = {found[1]["phase"] for found in matches if found and "phase" in found[1]}

        def mapped(key: str, parts: dict[str, str]) -> MappedColumn:
            phase = phase_number(parts.get("phase", ""), phases)
            own = key.lower().format(phase=phase, order=parts.get("order"))
            return MappedColumn(key, own, self.columns[key].unit)

        return [mapped(*found) if found else None for found in matches]


def _pattern(title: str) -> re.Pattern[str]:
    pattern = re.escape(plain_title(title))
    for mark, group in _PLACEHOLDERS.items():
        pattern = pattern.replace(re.escape(mark), group)
    return re.compile(pattern)


def encoding_advice(title: str) -> str:
    """For a title that no table has: a wrongly guessed code page may have garbled it."""
    return "" if title.isascii() else " If the column is there, save both files as UTF-8."


def load_column_map(path: Path) -> ColumnMap:
    try:
        return ColumnMap.model_validate(tomllib.loads(standard_toml(read_text(path))))
    except SiteError as error:
        problem = error.problems[0].message
    except ValidationError as error:
        fault = error.errors()[-1]
        where = ".".join(map(str, fault["loc"]))
        problem = f"{where}: " * bool(where) + fault["msg"].removeprefix("Value error, ")
    raise InputError(
        f"{path.name}: {problem}. A mapping has `time`, `flag` and a table [columns] "
        f"with lines such as {_EXAMPLE}."
    )
