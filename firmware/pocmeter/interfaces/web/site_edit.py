"""Changes single keys of a site file, keeping its comments and layout, and checks the change."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import ConvertError
from tomlkit.items import AoT, Table

from pocmeter.i18n import Text
from pocmeter.interfaces.web.site_form import kind_of
from pocmeter.site import Problem, SiteError
from pocmeter.site.keys import SiteKey, all_keys, keys_of
from pocmeter.site.problems import Location, out_of_bounds, refused
from pocmeter.site.section import POINT_OR_THOUSANDS, PathKey
from pocmeter.site.spelling import plain_spelling, readable_part, standard_toml
from pocmeter.site.spelling import tables_in as tables_in

_SERIAL_DEVICE = re.compile(r"/dev/(tty[A-Za-z]\w*|rfcomm\d+|pts/\d+)")


def edited(text: str, changes: Mapping[str, Any]) -> str:
    """`changes` maps "table.key" to a value, or to its text as typed. None or "" removes it."""
    keys = {".".join(key.path): key for table in keys_of() for key in table.children}
    if unknown := [name for name in changes if name not in keys]:
        wording = Text("is not a key of the site file")
        raise SiteError([Problem((name,), wording) for name in unknown])
    values = {
        keys[name].path: _value(keys[name], new, keys[name].path) for name, new in changes.items()
    }
    text, tables = standard_toml(text), tables_in(text)
    if odd := [table for table, _ in values if not isinstance(tables.get(table, {}), dict)]:
        name = odd[0]
        raise refused((name,), Text("must be a table, as [{name}]")(name=name))
    for (table, name), value in values.items():
        if value is not None and name not in tables.get(table, {}):
            text = _uncommented(text, table, name)
    document = tomlkit.parse(text)
    for (table, name), value in values.items():
        try:
            _set(document, _as_written(document, table), name, value)
        except ConvertError:
            raise refused((table, name), Text("must not hold null")) from None
    return tomlkit.dumps(document)


def only_tables(text: str, kept: Collection[str]) -> str:
    """Only the `kept` tables remain, with their comments."""
    document = tomlkit.parse(standard_toml(text))
    for name in [name for name in document if plain_spelling(name) not in kept]:
        del document[name]
    return tomlkit.dumps(document)


def _value(key: SiteKey, given: Any, location: Location) -> Any:
    kind = kind_of(key)
    if kind == "list" and isinstance(given, list):
        entries = (_table(key, entry, (*location, n)) for n, entry in enumerate(given))
        return [entry for entry in entries if entry] or None
    if kind == "group" and given is not None:
        return _table(key, given, location) or None
    if not isinstance(given, str):
        return given
    typed = given.strip()
    if not typed or kind == "text":
        return typed or None
    if key.name.endswith("_kva") and POINT_OR_THOUSANDS.fullmatch(typed):
        # A thousandth of the power would fail any customer.
        whole, decimal = typed.replace(".", ""), f"{typed}0"
        raise refused(
            location,
            Text("{typed} can be read in two ways; write {whole} or, as a decimal, {decimal}")(
                typed=typed, whole=whole, decimal=decimal
            ),
        )
    line = f"{key.name} = {' '.join(typed.splitlines())}"
    try:
        return tomllib.loads(standard_toml(line))[key.name]
    except SiteError as error:
        if kind == "toml":
            raise SiteError([replace(error.problems[0], location=location)]) from None
        # A choice or a ratio such as 400/5. Of anything else, validation says what is wrong.
        return typed


def _table(key: SiteKey, given: Any, location: Location) -> dict[str, Any]:
    children = {child.name: child for child in key.children}
    if not isinstance(given, dict) or not given.keys() <= children.keys():
        names = ", ".join(children)
        raise refused(location, Text("takes the keys {names}")(names=names))
    values = {name: _value(children[name], new, (*location, name)) for name, new in given.items()}
    return {name: value for name, value in values.items() if value is not None}


def _uncommented(text: str, table: str, name: str) -> str:
    """Where the template has the key in a comment, the value goes there, below its help."""
    in_table = rf"(?m)^(\[{table}\].*\n(?:(?!#?\[).*\n)*?)#{name} = .*$"
    return re.sub(in_table, rf"\g<1>{name} = 0", text, count=1)


def _as_written(table: Mapping[str, Any], name: str) -> str:
    return next((key for key in table if plain_spelling(key) == name), name)


def _set(document: tomlkit.TOMLDocument, table_name: str, name: str, value: Any) -> None:
    if table_name not in document:
        if value is None:
            return
        document[table_name] = tomlkit.table()
    table: Any = document[table_name]
    name = _as_written(table, name)
    if value is None:
        table.pop(name, None)
    else:
        _assign(table, name, value)


def _assign(table: Any, name: str, value: Any) -> None:
    """Tables that are there are changed key by key, for the sake of the comments in them."""
    old = table.get(name)
    if isinstance(old, Table) and isinstance(value, dict):
        _update(old, value)
    elif isinstance(old, AoT) and isinstance(value, list) and len(old) == len(value):
        for entry, new in zip(old, value, strict=True):
            _update(entry, new)
    elif old != value or isinstance(old, bool) != isinstance(value, bool):
        table[name] = _inline(value)


def _update(table: Table, values: dict[str, Any]) -> None:
    for name in [name for name in table if name not in values]:
        del table[name]
    for name, value in values.items():
        _assign(table, name, value)


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({str(name): _inline(item) for name, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(any(isinstance(item, dict) for item in value))
    return value


def check_change(before: str, after: str, folder: Path) -> None:
    """Raises `SiteError` where a changed value is out of bounds or a forbidden path.

    `folder` holds the site file. What the file on the meter already says is left alone.
    """
    old, new = tables_in(readable_part(before)), tables_in(after)
    tolerated = out_of_bounds(old)
    problems = [problem for problem in out_of_bounds(new) if problem not in tolerated]
    for key in all_keys():
        if not key.path_rule or (path := _lookup(new, *key.path)) == _lookup(old, *key.path):
            continue
        if objection := _objection(key.path_rule, path, folder):
            problems.append(Problem(key.path, objection))
    if problems:
        raise SiteError(problems)


def _lookup(tables: dict[str, Any], table: str, name: str) -> Any:
    return tables[table].get(name) if isinstance(tables.get(table), dict) else None


def _objection(rule: PathKey, path: Any, folder: Path) -> Text | None:
    if rule is PathKey.LOCKED:
        return Text("can be changed only in the file on the meter")
    if not path or not isinstance(path, str):
        return None
    if rule is PathKey.IN_SITE_FOLDER:
        target = _followed(folder / path.replace("\\", "/"))
        if target and target.is_relative_to(folder.resolve()):
            return None
        return Text("must name a file in the site file's folder")
    if rule is PathKey.SERIAL_PORT:
        target = _followed(Path(path))
        # A port that does not exist may be an adapter that is not plugged in yet.
        if target and (_SERIAL_DEVICE.fullmatch(str(target)) or not os.path.lexists(target)):
            return None
        return Text("must name a serial port, such as /dev/ttyUSB0")
    return Text("can be removed here, but set only in the file on the meter")


def _followed(path: Path) -> Path | None:
    """Where a path leads, through every link and "..". None where it leads nowhere."""
    try:
        target = path.resolve()
        # At a loop of links, resolving stops early and leaves the links behind it unfollowed.
        return target if target == target.resolve() else None
    except (OSError, RuntimeError, ValueError):
        return None
