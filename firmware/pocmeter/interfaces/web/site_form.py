"""The set-up form, described from the site file's models."""

import re
from datetime import datetime
from typing import Any

from pocmeter.i18n import Text, Wording
from pocmeter.interfaces.web.api.texts import own_name
from pocmeter.interfaces.web.labels import CHOICE_LABELS, EXAMPLES, LABELS, SHARED_LABELS
from pocmeter.site.keys import SiteKey, alternatives, keys_of
from pocmeter.site.scope import scope_of
from pocmeter.site.section import PathKey
from pocmeter.site.template import purpose, toml_value

#: The keys that the form shows at first, by table.
_BASIC = {
    "site": ["name", "timezone", "language"],
    "grid": [
        "level",
        "frequency_hz",
        "nominal_v",
        "short_circuit_mva",
        "agreed_kva",
        "x_over_r",
        "at_busbar",
        "wiring",
        "installation",
    ],
    "rules": ["standard"],
    "sensors": ["voltage_ratio", "current_ratio"],
    "campaign": ["days"],
}
_SEVERAL_LINES = ("letter.addressee", "letterhead.sender")
#: A table in brackets, or a key or choice that is no ordinary word.
_FILE_NAME = re.compile(r"\[(?P<table>\w+)\]|(?<![\w\"./])(?P<name>[a-z][a-z]*[_\d]\w*|aron)\b")
_QUOTED = Text.within("a form's label", "“{label}”")


def kind_of(key: SiteKey) -> str:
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


def form(language: str) -> list[dict[str, Any]]:
    return [_field(table, Wording(language)) for table in keys_of()]


def _field(key: SiteKey, say: Wording) -> dict[str, Any]:
    dotted = ".".join(key.path)
    kind, label = kind_of(key), LABELS.get(dotted) or SHARED_LABELS.get(key.name)
    english_help = key.field.description or (purpose(key) if not key.table else "")
    example = say(EXAMPLES[dotted]) if dotted in EXAMPLES else (key.field.examples or [None])[0]
    return {
        "name": key.name,
        "kind": kind,
        "label": say(label) if label else key.name,
        "help": as_on_form(say.template(Text(english_help)), dotted, say),
        "scope": scope_of(dotted).name.lower(),
        "lines": dotted in _SEVERAL_LINES,
        "basic": key.name in _BASIC.get(key.table, ()),
        "required": key.field.is_required(),
        "locked": key.path_rule is PathKey.LOCKED,
        "default": None if key.children else as_typed(key, key.default),
        "example": None if key.children else as_typed(key, example),
        "choices": [{"value": one, "label": _choice_label(key, one, say)} for one in key.choices],
        "fields": [_field(child, say) for child in key.children if kind != "toml"],
    }


def as_on_form(text: str, key: str, say: Wording) -> str:
    """Help or a message at `key`, with the form's labels in place of the file's names."""
    table = key.partition(".")[0]

    def label(match: re.Match[str]) -> str:
        name = match["table"] or match["name"]
        homes = (f"{table}.{name}", *(known for known in LABELS if known.endswith(f".{name}")))
        named = (LABELS.get(one) for one in ((name,) if match["table"] else homes))
        found = next(filter(None, named), CHOICE_LABELS.get(name))
        return say(_QUOTED, label=say(found)) if found else match[0]

    return _FILE_NAME.sub(label, text)


def typed_values(tables: dict[str, Any]) -> dict[str, Any]:
    return {key.name: as_typed(key, tables.get(key.name, {})) for key in keys_of()}


def _choice_label(key: SiteKey, choice: Any, say: Wording) -> Any:
    if key.path == ("site", "language"):
        return own_name(choice)
    return say(CHOICE_LABELS[choice]) if choice in CHOICE_LABELS else choice


def as_typed(key: SiteKey, value: Any) -> Any:
    """A value of the file as the form holds it: text, in groups and lists of groups."""
    kind = kind_of(key)
    if value is None or (kind == "toml" and value in ({}, [])):
        return None
    if kind == "list" and isinstance(value, list):
        return [_group(key, entry) for entry in value]
    if kind == "group":
        return _group(key, value)
    return value if isinstance(value, str) and kind != "toml" else _spelled(value)


def _group(key: SiteKey, table: Any) -> dict[str, Any]:
    given = table if isinstance(table, dict) else {}
    return {c.name: as_typed(c, given[c.name]) for c in key.children if c.name in given}


def _spelled(value: Any) -> str:
    return value.isoformat() if hasattr(value, "isoformat") else toml_value(value)
