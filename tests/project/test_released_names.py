"""What programs rely on, beside the Python API and the Modbus map. released.txt may only grow."""

import importlib
import json
import pkgutil

import pytest
import typer
from support.needs import ROOT

import pocmeter
from pocmeter.cli import build_app
from pocmeter.interfaces.web import api
from pocmeter.site.keys import keys_of

LISTED = (ROOT / "tests/project/released.txt").read_text().splitlines()


def options_of(command, path=()):
    for option in command.params:
        flags = [flag for flag in option.opts + option.secondary_opts if flag.startswith("-")]
        yield from (" ".join((*path, flag)) for flag in flags)
    for name, child in getattr(command, "commands", {}).items():
        yield " ".join((*path, name))
        yield from options_of(child, (*path, name))


def paths_of(keys):
    for key in keys:
        if key.children:
            yield from (f"{key.name}.{path}" for path in paths_of(key.children))
        else:
            yield key.name


def fields_of(data, path=""):
    if isinstance(data, list):
        for item in data:
            yield from fields_of(item, f"{path}[]")
    for name, value in data.items() if isinstance(data, dict) else ():
        yield f"{path}.{name}"
        yield from fields_of(value, f"{path}.{name}")


def commands(_folder):
    return options_of(typer.main.get_command(build_app()))


def keys(_folder):
    return paths_of(keys_of())


def routes(_folder):
    names = (part.name for part in pkgutil.iter_modules(api.__path__, f"{api.__name__}."))
    parts = (part for part in map(importlib.import_module, names) if hasattr(part, "routes"))
    return (f"{route.method} {route.path}" for part in parts for route in part.routes)


def report(folder):
    pocmeter.write_report(ROOT / "tests/log/format-1", out=folder)
    return fields_of(json.loads((folder / "report.json").read_text()))


@pytest.mark.parametrize("names", [commands, keys, routes, report])
def test_no_released_name_is_gone_and_each_new_one_is_listed(names, tmp_path):
    kind = f"{names.__name__} "
    listed = {line for line in LISTED if line.startswith(kind)}
    present = {kind + name for name in names(tmp_path)}
    assert sorted(listed - present) == [], "these were released, and must keep working"
    assert sorted(present - listed) == [], "add these to tests/project/released.txt"
