"""The register map as a CSV for SCADA import, and as the page in the manual."""

import csv
from collections.abc import Iterable, Iterator
from typing import IO, Any

from pocmeter.interfaces.modbus.blocks.status import MAP_VERSION
from pocmeter.interfaces.modbus.registers import LAYOUTS, Register
from pocmeter.interfaces.modbus.short_list import short_list
from pocmeter.live.registers import BlockLayout

_INTRODUCTION = f"""\
# Modbus register map, version {MAP_VERSION}

Written by `pocmeter modbus-map --markdown`. `pocmeter modbus-map` gives every register as CSV, and
[modbus.md](modbus.md) explains the conventions. A value's wire address is its block's address plus
its offset. A run of values lies at consecutive addresses, one register for each `uint16` and two
for each other type. `h0` is DC and `h1` the fundamental.
"""
_LONGEST_LIST = 8


def write_csv(out: IO[str], listed: Iterable[Register]) -> None:
    table = csv.writer(out, lineterminator="\n")
    table.writerow(["address", "name", "type", "registers", "unit", "access", "description"])
    for register in listed:
        field = register.field
        access = "rw" if field.writable else "r"
        kind = (field.type.name, field.type.words)
        table.writerow(
            [register.address, register.name, *kind, field.unit, access, field.description]
        )


def markdown() -> str:
    return "\n".join([_INTRODUCTION, *(line for layout in LAYOUTS for line in _section(layout))])


def short_markdown() -> str:
    """The table in modbus.md."""
    rows = [
        f"| {each.address} | `{each.name}` | {each.field.type.name} | {each.field.unit} "
        f"| {each.field.description} |\n"
        for each in short_list()
    ]
    return "".join(["| Address | Name | Type | Unit | Meaning |\n|--:|---|---|---|---|\n", *rows])


def _section(layout: BlockLayout[Any]) -> Iterator[str]:
    yield f"## {layout.title}\n"
    if layout.note:
        yield layout.note + "\n"
    places = ", ".join(f"**{place.address}** `{place.name}`" for place in layout.places)
    yield f"At {places}.\n"
    yield "| Offset | Values | Type | Unit | Meaning |\n|--:|---|---|---|---|"
    for offset, field in layout.offsets():
        names = [f"`{name}`" for name in field.names]
        shown = " ".join(names) if len(names) <= _LONGEST_LIST else f"{names[0]} … {names[-1]}"
        yield f"| {offset} | {shown} | {field.type.name} | {field.unit} | {field.description} |"
    yield ""
