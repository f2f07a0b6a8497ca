"""A column-mapping file: says which columns of an unknown layout hold what."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from pocmeter.formats.tables.columns import named, plain
from pocmeter.site import SiteError
from pocmeter.site.section import Section
from pocmeter.site.spelling import standard_toml
from pocmeter.text import read_text
from pocmeter.text.units import parse_unit
from pocmeter_drivers.errors import InputError

_PLACEHOLDERS = {"{phase}": r"(?P<phase>\d\d?|n)", "{order}": r"(?P<order>\d{1,2})"}
_EXAMPLE = (
    'U1_rms = "Voltage L1" or "I{phase}_h{order}" = { title = "IL{phase} H{order}", unit = "%" }'
)

Titles = Annotated[list[str], BeforeValidator(lambda it: [it] if isinstance(it, str) else it)]


def _lower_keys(table: Any) -> Any:
    return {key.lower(): it for key, it in table.items()} if isinstance(table, dict) else table


class _Origin(Section):
    title: str = Field(max_length=200, description="The column's title, with or without its unit.")
    unit: str | None = Field(
        None, description="Its unit, where the file gives none or a wrong one."
    )

    @model_validator(mode="before")
    @classmethod
    def _title_alone(cls, typed: Any) -> Any:
        return {"title": typed} if isinstance(typed, str) else _lower_keys(typed)


class ColumnMap(Section):
    time: Titles = Field([], max_length=2, description="The time's column, or date and time.")
    flag: Titles = Field([], description="Columns that are empty or 0 where a row is valid.")
    columns: dict[str, _Origin] = Field(min_length=1, description="By pocmeter's column names.")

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

    def translate(self, *titles: str) -> tuple[str, str, str | None] | None:
        """For a column with any of these titles: the entry's key, pocmeter's name, and the unit."""
        for key, origin in self.columns.items():
            pattern = re.escape(plain(origin.title))
            for mark, group in _PLACEHOLDERS.items():
                pattern = pattern.replace(re.escape(mark), group)
            for title in titles:
                if match := re.fullmatch(pattern, plain(title)):
                    return key, key.lower().format_map(match.groupdict()), origin.unit
        return None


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
