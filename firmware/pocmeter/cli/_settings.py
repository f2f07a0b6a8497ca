"""`--set key=value`: single keys on top of a site."""

import difflib
from collections.abc import Sequence
from pathlib import Path

from pocmeter.interfaces.web.site_edit import edited
from pocmeter.site import Site, SiteError, parse_site
from pocmeter.site.keys import keys_of
from pocmeter.site.writing import site_toml
from pocmeter_drivers.errors import InputError

#: A logged site holds what these files said. Naming a file again replaces that.
_READ_FROM = {
    "letterhead.logo_file": ("letterhead.logo",),
    "supply.table_file": ("supply.table", "supply.table_origin"),
}


def with_settings(site: Site, settings: Sequence[str]) -> Site:
    """A file that a setting names is looked for in the working folder."""
    changes: dict[str, str] = {}
    for setting in settings:
        key, value = _parsed(setting)
        if key in changes:
            raise InputError(f"--set names {key} twice. Give it once.")
        changes[key] = value
    replaced = {old: None for key in changes for old in _READ_FROM.get(key, ())}
    try:
        return parse_site(edited(site_toml(site), replaced | changes), Path())
    except SiteError as error:
        raise SiteError(error.problems, "The site with your --set") from None


def _parsed(setting: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in setting.partition("="))
    if not equals:
        raise InputError(f"--set {setting} lacks a value. Write it as --set grid.agreed_kva=300.")
    known = [".".join(child.path) for table in keys_of() for child in table.children]
    if key not in known:
        alike = [name for name in known if name.partition(".")[2] == key]
        alike = alike or difflib.get_close_matches(key, known, 1)
        hint = f"Did you mean {' or '.join(alike)}?" if alike else "`pocmeter init` lists the keys."
        raise InputError(f"--set: the site file has no key {key!r}. {hint}")
    is_quoted = len(value) > 1 and value[0] == value[-1] == '"' and '"' not in value[1:-1]
    return key, value[1:-1] if is_quoted else value
