"""A commented site file, made from the models' descriptions."""

import json
import textwrap
from collections.abc import Iterator
from datetime import datetime
from importlib import import_module
from typing import Any

from pocmeter.site.keys import SiteKey, alternatives, keys_of, model_within

_INTRODUCTION = """\
## The site file of pocmeter. Replace the sample values in [site] and [grid] with your own,
## then check the file with `pocmeter limits`. Everything else is optional: remove the # before
## a key to set it. The value shown is its default or, where it has none, an example."""
_SAMPLE = {
    "site": {"name": "Sample works", "timezone": "Europe/Zurich"},
    "assessment": {"current_threshold_a": 0.05, "voltage_threshold_v": 0.053},
}
_GRID_KEYS = ("level", "frequency_hz", "nominal_v", "short_circuit_mva", "agreed_kva", "x_over_r")
_SAMPLE_GRID: dict[str, dict[str, Any]] = {
    "LV": dict(zip(_GRID_KEYS, ("LV", 50, 400, 24.5, 277, 1.2), strict=True)) | {"at_busbar": True},
    "MV": dict(zip(_GRID_KEYS, ("MV", 50, 20000, 150, 2000, 4), strict=True)),
}
_PLACEHOLDERS = {str: "", int: 0, float: 0, datetime: datetime(2025, 3, 24, 14, 30)}


def template(level: str = "LV") -> str:
    """A valid file for a sample site, with every other key in a comment."""
    sample: dict[str, Any] = _SAMPLE | {"grid": _SAMPLE_GRID[level]}
    lines = [_INTRODUCTION]
    for table in keys_of():
        lines += [f"\n## {purpose(table)}", f"[{table.name}]"]
        lines += _entries(table, sample.get(table.name, {}))
    return "\n".join(lines) + "\n"


def purpose(table: SiteKey) -> str:
    """What a top-level table is for, from its module's docstring."""
    module = import_module(model_within(table.field.annotation).__module__)
    summary = (module.__doc__ or "").partition("\n")[0].removeprefix(f"[{table.name}]: ")
    return summary[:1].upper() + summary[1:]


def described(key: SiteKey) -> str:
    choices = " One of " + ", ".join(map(toml_value, key.choices)) + "." if key.choices else ""
    return (key.field.description or "") + choices


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{name} = {toml_value(item)}" for name, item in value.items())
        return f"{{ {pairs} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, datetime):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")


def _entries(table: SiteKey, values: dict[str, Any]) -> Iterator[str]:
    # In TOML a sub-table ends its parent's keys, so sub-tables come last.
    for key in sorted(table.children, key=_is_sub_table):
        yield ""
        yield from textwrap.wrap(described(key), 100, initial_indent="## ", subsequent_indent="## ")
        if _is_sub_table(key):
            yield "#" + key.heading
            yield from _entries(key, {})
        elif key.name in values:
            yield f"{key.name} = {toml_value(values[key.name])}"
        else:
            yield f"#{key.name} = {toml_value(_shown(key))}"


def _is_sub_table(key: SiteKey) -> bool:
    return bool(key.children) and not key.field.examples


def _shown(key: SiteKey) -> Any:
    if key.field.examples and key.default in (None, {}, []):
        return key.field.examples[0]
    if key.default is not None:
        return key.default
    if key.choices:
        return key.choices[0]
    return _PLACEHOLDERS.get(alternatives(key.field.annotation)[0], "")
