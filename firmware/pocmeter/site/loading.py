"""Reads a site file."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pocmeter.site.consistency import contradictions
from pocmeter.site.impedance_file import read_impedance
from pocmeter.site.model import Site
from pocmeter.site.problems import Problem, SiteError, problems_of
from pocmeter.site.spelling import respelled, standard_toml
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.text import read_text


def load_site(path: str | Path) -> Site:
    """Raises `SiteError`, which lists each problem with its key."""
    path = Path(path)
    if not path.exists():
        raise InputError(
            f"{path} does not exist. Check the name; `pocmeter init` writes a new one."
        )
    try:
        return parse_site(read_text(path), path.parent)
    except SiteError as error:
        raise SiteError(error.problems, str(path)) from None


def parse_site(text: str, folder: Path | None = None) -> Site:
    """`folder` is where the files that the text names are looked for."""
    return validate_site(tomllib.loads(standard_toml(text)), folder)


def validate_site(tables: dict[str, Any], folder: Path | None = None) -> Site:
    """Checks tables that are already parsed, such as a form's, exactly as a file's."""
    tables = _with_table_read(respelled(tables, Site), folder)
    try:
        site = Site.model_validate(tables)
    except ValidationError as error:
        raise SiteError(problems_of(error)) from None
    if problems := contradictions(site):
        raise SiteError(problems)
    return site


def _with_table_read(tables: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Puts the file's rows in place of its name, so that a logged site needs no other file."""
    supply = tables.get("supply")
    if not isinstance(supply, dict) or not isinstance(supply.get("table_file"), str):
        return tables
    supply = dict(supply)
    path = (folder or Path()) / supply.pop("table_file").replace("\\", "/")
    try:
        if supply.get("table"):
            raise InputError("table is given too; keep one of the two")
        supply["table"] = read_impedance(path)
    except (InputError, OSError) as error:
        raise SiteError([Problem(("supply", "table_file"), str(error))]) from None
    return tables | {"supply": {"table_origin": path.name} | supply}
