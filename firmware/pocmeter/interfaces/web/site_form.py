"""The set-up form, described from the site file's models."""

import json
from datetime import datetime
from functools import cache
from importlib.resources import files
from typing import Any

from pocmeter.site.keys import Key, alternatives, keys_of
from pocmeter.site.template import purpose, toml_value

#: These name code to load, or places on the meter to read or write. The PIN does not open them.
LOCKED = ("adc.library", "panel.usb_folder", "web.tls_certificate", "web.tls_key")


def kind_of(key: Key) -> str:
    """How the key is typed in. "toml" is a value written as in the file."""
    kinds = alternatives(key.field.annotation)
    if key.children and key.container is not dict:
        return "list" if key.container else "group"
    if key.container:
        return "toml"
    if key.choices:
        return "choice"
    simple = {bool: "switch", str: "text", datetime: "time", int: "number", float: "number"}
    return simple.get(kinds[0], "toml")


@cache
def _wording() -> dict[str, Any]:
    """German help for every key; labels, in both languages, for those that most sites need."""
    return dict(json.loads((files(__package__) / "site_form.json").read_bytes()))


def form(language: str) -> list[dict[str, Any]]:
    return [_field(table, language) for table in keys_of()]


def _field(key: Key, language: str) -> dict[str, Any]:
    dotted, german, wording = ".".join(key.path), language == "de", _wording()
    kind, english = kind_of(key), key.field.description or (purpose(key) if not key.table else "")
    example = (key.field.examples or [None])[0]
    return {
        "name": key.name,
        "kind": kind,
        "label": wording["labels"].get(dotted, [key.name] * 2)[german],
        "help": _german_help(key) or english if german else english,
        "basic": dotted in wording["basic"],
        "required": key.field.is_required(),
        "locked": dotted in LOCKED,
        "default": None if key.children else as_typed(key, key.default),
        "example": None if key.children else as_typed(key, example),
        "choices": [
            {"value": value, "label": wording["choices"].get(str(value), [value] * 2)[german]}
            for value in key.choices
        ],
        "fields": [_field(child, language) for child in key.children if kind != "toml"],
    }


def _german_help(key: Key) -> str | None:
    """By the longest ending of its path, since small tables recur under several keys."""
    endings = (".".join(key.path[first:]) for first in range(len(key.path)))
    return next(filter(None, map(_wording()["help_de"].get, endings)), None)


def as_typed(key: Key, value: Any) -> Any:
    """A value of the file as the form holds it: text, in groups and lists of groups."""
    kind = kind_of(key)
    if value is None or (kind == "toml" and value in ({}, [])):
        return None
    if kind == "list" and isinstance(value, list):
        return [_group(key, entry) for entry in value]
    if kind == "group":
        return _group(key, value)
    return value if isinstance(value, str) and kind != "toml" else _spelled(value)


def _group(key: Key, table: Any) -> dict[str, Any]:
    given = table if isinstance(table, dict) else {}
    return {c.name: as_typed(c, given[c.name]) for c in key.children if c.name in given}


def _spelled(value: Any) -> str:
    return value.isoformat() if hasattr(value, "isoformat") else toml_value(value)
