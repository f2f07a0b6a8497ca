"""Reads a site file."""

import base64
import logging
import re
import tomllib
from pathlib import Path
from typing import Any

import msgpack
from pydantic import ValidationError

from pocmeter.i18n import Text, text_of
from pocmeter.site.consistency import contradictions
from pocmeter.site.impedance_file import read_impedance
from pocmeter.site.logo import decode_logo, read_logo
from pocmeter.site.model import Site
from pocmeter.site.problems import SiteError, problems_of, refused
from pocmeter.site.spelling import BEYOND_CALCULATION, NOT_A_CHARACTER, respelled, standard_toml
from pocmeter.text.encoding import decode_text, is_unicode, read_bytes
from pocmeter_drivers.errors import InputError

#: Where Windows saves text as code page 1250. Its bytes alone would pass for Western text.
_CENTRAL_EUROPE = re.compile(rb"europe/(prague|bratislava|warsaw|budapest|ljubljana|zagreb)", re.I)
#: The log stores a site in one frame of 4 MiB, together with the rest of its header.
_MOST_LOGGED_BYTES = 4_000_000


def load_site(path: str | Path) -> Site:
    """Raises `SiteError`, which lists each problem with its key."""
    path = Path(path)
    if not path.exists():
        raise InputError(
            f"{path} does not exist. Check the name; `pocmeter init` writes a new one."
        )
    try:
        return parse_site(read_site_text(path), path.parent)
    except SiteError as error:
        raise SiteError(error.problems, str(path)) from None


def decode_site(data: bytes) -> str:
    return decode_text(data, "cp1250" if _CENTRAL_EUROPE.search(data) else None)


def read_site_text(path: Path) -> str:
    """Logs a warning where more than a comment rests on a guess of the file's code page."""
    data = read_bytes(path)
    text = decode_site(data)
    lines = (line.strip() for line in text.split("\n"))
    doubtful = [line for line in lines if not line.isascii() and not line.startswith("#")]
    if doubtful and not is_unicode(data):
        logging.getLogger("pocmeter").warning(
            "warning: %s is not UTF-8, so its code page is a guess. It is read as %s. "
            "If that is wrong, save the file as UTF-8.",
            path,
            ", ".join(repr(line[:80]) for line in doubtful[:5]),
        )
    return text


def parse_site(text: str, folder: Path | None = None) -> Site:
    """`folder` is where the files that the text names are looked for."""
    return validate_site(tomllib.loads(standard_toml(text)), folder)


def validate_site(tables: dict[str, Any], folder: Path | None = None) -> Site:
    """Checks tables that are already parsed, such as a form's, exactly as a file's."""
    tables = _with_logo_read(_with_table_read(respelled(tables, Site), folder), folder)
    try:
        site = Site.model_validate(tables)
        problems = contradictions(site)
        logged = msgpack.packb(site.model_dump(exclude_unset=True), default=str)
    except ValidationError as error:
        raise SiteError(problems_of(error)) from None
    except ArithmeticError:
        raise refused((), BEYOND_CALCULATION) from None
    except UnicodeEncodeError:
        raise refused((), NOT_A_CHARACTER) from None
    if problems:
        raise SiteError(problems)
    if len(logged) > _MOST_LOGGED_BYTES:
        raise refused((), Text("is too large for the log; shorten its texts and lists"))
    return site


def _with_logo_read(tables: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Puts the re-encoded picture in place of its file or upload. An upload goes first."""
    head = tables.get("letterhead")
    if not isinstance(head, dict):
        return tables
    key = "logo" if head.get("logo") else "logo_file"
    if not (given := head.get(key)) or not isinstance(given, str):
        return tables
    try:
        if key == "logo":
            png = decode_logo(given)
        else:
            png = read_logo((folder or Path()) / given.replace("\\", "/"))
    except (InputError, OSError) as error:
        unusable = Text("cannot be used: {error}")
        raise refused(("letterhead", key), unusable(error=text_of(error))) from None
    others = {name: value for name, value in head.items() if name != "logo_file"}
    return tables | {"letterhead": others | {"logo": base64.b64encode(png).decode()}}


def _with_table_read(tables: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Puts the file's rows in place of its name, so that a logged site needs no other file."""
    supply = tables.get("supply")
    if not isinstance(supply, dict) or not isinstance(supply.get("table_file"), str):
        return tables
    supply = dict(supply)
    path = (folder or Path()) / supply.pop("table_file").replace("\\", "/")
    location = ("supply", "table_file")
    if supply.get("table"):
        raise refused(location, Text("table is given too; keep one of the two"))
    try:
        supply["table"] = read_impedance(path)
    except (InputError, OSError, ValueError) as error:
        unusable = Text("cannot be used: {error}")
        raise refused(location, unusable(error=text_of(error))) from None
    return tables | {"supply": {"table_origin": path.name} | supply}
