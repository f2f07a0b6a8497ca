"""The register map: the one table behind the server, its documentation and the CSV."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pocmeter.evaluate.phenomena import PHENOMENA
from pocmeter.interfaces.modbus.blocks.common import COMMON
from pocmeter.interfaces.modbus.blocks.measured import DETAILS, SPECTRA, SUMMARY
from pocmeter.interfaces.modbus.blocks.status import STATUS
from pocmeter.live.registers import BlockLayout, RegisterRun

LAYOUTS: tuple[BlockLayout[Any], ...] = (
    *STATUS,
    SUMMARY,
    DETAILS,
    *(layout for phenomenon in PHENOMENA for layout in phenomenon.registers),
    *SPECTRA,
    COMMON,
)
BLOCKS = sorted(
    ((layout, place) for layout in LAYOUTS for place in layout.places),
    key=lambda block: block[1].address,
)


@dataclass(frozen=True)
class Register:
    address: int
    name: str
    field: RegisterRun[Any]


def registers() -> Iterator[Register]:
    """Every value, by address."""
    for layout, place in BLOCKS:
        for offset, field in layout.offsets():
            for index, name in enumerate(field.names):
                address = place.address + offset + index * field.type.words
                yield Register(address, f"{place.name}.{name}", field)
