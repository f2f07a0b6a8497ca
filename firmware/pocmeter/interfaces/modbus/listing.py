"""The register map as a CSV for SCADA import, and as the page in the manual."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import IO, Any

from pocmeter.evaluate.conclusions import VERDICT_LEGEND
from pocmeter.interfaces.modbus.blocks.measured import CHANNELS, SPECTRA
from pocmeter.interfaces.modbus.blocks.status import MAP_VERSION
from pocmeter.interfaces.modbus.registers import LAYOUTS, Register
from pocmeter.interfaces.modbus.short_list import short_list
from pocmeter.live.registers import BlockLayout, Place, RegisterRun, Type

#: By `_key`, the address at which the page first describes such a run.
_Described = dict[tuple[str, str], int]

_LONGEST_LIST = 8
_PHASE_STRIDE = 200
_CHANNEL_STRIDE = SPECTRA[0].places[1].address - SPECTRA[0].places[0].address
_INTRODUCTION = f"""\
# Modbus register map, version {MAP_VERSION}

`pocmeter modbus-map --markdown` writes this page, and `pocmeter modbus-map` lists every single
register as CSV. [The SCADA page](modbus.md) explains the conventions.

A value's address is its block's address plus its offset, and the values of one row follow each
other. They are `float32` unless the row names another type. `h0` is DC and `h1` the fundamental. A
block whose name ends in `L1` is repeated {_PHASE_STRIDE} higher for `L2`, and again for `L3`.
A verdict is {VERDICT_LEGEND}.
"""
_SPECTRA_INTRODUCTION = f"""\
## Spectra

The table gives the blocks of U1, which have names such as `3s.U1.angle`. Each further channel lies
{_CHANNEL_STRIDE} higher, in the order {", ".join(CHANNELS)}. A block begins with the
first four rows of [Values](#values), and its spectrum follows from offset 6.
"""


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
    described: _Described = {}
    sections = [_section(layout, described) for layout in LAYOUTS if layout not in SPECTRA]
    return "\n".join([_INTRODUCTION, *chain(*sections), *_spectra()])


def short_markdown() -> str:
    """The table in modbus.md."""
    rows = [f"| {one.address} | `{one.name}` | {_meaning(one.field)} |\n" for one in short_list()]
    return "".join(["| Address | Name | Meaning |\n|--:|---|---|\n", *rows])


def _section(layout: BlockLayout[Any], described: _Described) -> Iterator[str]:
    yield f"## {layout.title}\n"
    places = ", ".join(f"`{place.name}` at **{place.address}**" for place in _unfolded(layout))
    yield f"{places}. {layout.note}".strip() + "\n"
    yield "| Offset | Values | Meaning |\n|--:|---|---|"
    block = layout.places[0].address

    def distance(row: tuple[int, RegisterRun[Any]]) -> int:
        """From where the same was first described: 0 for a run that is new."""
        address = block + row[0]
        return address - described.setdefault(_key(row[1]), address)

    for behind, group in groupby(layout.offsets(), distance):
        rows = list(group)
        if behind and len(rows) > 1:
            start, names = rows[0][0], " ".join(_names(run) for _, run in rows)
            yield f"| {start} | {names} | Like those from address {block + start - behind} |"
            continue
        for offset, run in rows:
            meaning = _meaning(run).replace(VERDICT_LEGEND, "A verdict")
            yield f"| {offset} | {_names(run)} | {meaning} |"
    yield ""


def _unfolded(layout: BlockLayout[Any]) -> Iterator[Place[Any]]:
    """Without the blocks of L2 and L3 that lie where the introduction says."""
    implied = {
        (f"{place.name[:-1]}{phase}", place.address + (phase - 1) * _PHASE_STRIDE)
        for place in layout.places
        if place.name.endswith(".L1")
        for phase in (2, 3)
    }
    return (place for place in layout.places if (place.name, place.address) not in implied)


def _spectra() -> Iterator[str]:
    yield _SPECTRA_INTRODUCTION
    yield "| Blocks of U1 | Values | Meaning |\n|---|---|---|"
    for layout in SPECTRA:
        if places := [place for place in layout.places if ".U1." in place.name]:
            blocks = ", ".join(f"`{place.name}` **{place.address}**" for place in places)
            run = layout.fields[-1]
            meaning = _meaning(run).replace("(V)", "(V or A)")
            yield f"| {blocks} | {_names(run)} | {meaning} |"
    yield ""


def _key(run: RegisterRun[Any]) -> tuple[str, str]:
    """`pst_verdict` and `plt_verdict` are alike."""
    return " ".join(name.split("_")[-1] for name in run.names), _meaning(run)


def _names(run: RegisterRun[Any]) -> str:
    names = [f"`{name}`" for name in run.names]
    return " ".join(names) if len(names) <= _LONGEST_LIST else f"{names[0]} … {names[-1]}"


def _meaning(run: RegisterRun[Any]) -> str:
    kind = "" if run.type is Type.float32 else run.type.name
    facts = ", ".join(fact for fact in (kind, run.unit) if fact not in ("", "1"))
    return f"{run.description} ({facts})" if facts else run.description
