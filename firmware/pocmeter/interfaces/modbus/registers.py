"""The register map and its contents. A block is encoded when asked for, once per snapshot."""

import time
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from typing import Any

from pocmeter.evaluate.phenomena import PHENOMENA
from pocmeter.interfaces.modbus.blocks.common import COMMON
from pocmeter.interfaces.modbus.blocks.measured import DETAILS, SPECTRA, SUMMARY
from pocmeter.interfaces.modbus.blocks.status import STATUS
from pocmeter.live.controls import Controls
from pocmeter.live.registers import BlockLayout, RegisterRun, View
from pocmeter.live.snapshot import fresh
from pocmeter.site.modbus import Modbus
from pocmeter_drivers.errors import InputError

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


SERIAL_CLIENT = "serial"
#: The most answers that are kept for one snapshot, so that no client can fill the memory.
_MOST_ANSWERS = 500
_STARTS = [place.address for _, place in BLOCKS]


class Registers:
    """Reads the map from the meter's snapshots. Only the server's thread uses its caches."""

    def __init__(
        self, controls: Controls, settings: Modbus, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.settings = settings
        self._controls = controls
        self._clock = clock
        self._view: View | None = None
        self._encoded: dict[int, list[int]] = {}
        self._answers: dict[bytes, bytes] = {}

    def known_answers(self) -> dict[bytes, bytes]:
        """Whole answers by request, for the caller to fill. They go when any register changes."""
        self._current_view()
        if len(self._answers) > _MOST_ANSWERS:
            self._answers = {}
        return self._answers

    def read(self, address: int, count: int) -> list[int] | None:
        """Words from one snapshot, or None where one of them lies outside every block."""
        view = self._current_view()
        words: list[int] = []
        while len(words) < count:
            index = bisect_right(_STARTS, address) - 1
            layout, place = BLOCKS[index]
            if address >= place.address + layout.words:
                return None
            if index not in self._encoded:
                self._encoded[index] = layout.encode(place, view)
            part = self._encoded[index][address - place.address :][: count - len(words)]
            words += part
            address += len(part)
        return words

    def _current_view(self) -> View:
        snapshot, now_s = self._controls.snapshot(), self._clock()
        values = {i: latest for i in snapshot.latest if (latest := fresh(snapshot, i, now_s))}
        view = self._view
        if view is None or view.snapshot is not snapshot or view.fresh.keys() != values.keys():
            view = self._view = View(snapshot, values, self.settings)
            self._encoded, self._answers = {}, {}
        return view

    def may_write(self, client: str) -> bool:
        """`client` is an IP address or `SERIAL_CLIENT`."""
        listed = self.settings.write_from
        if client == SERIAL_CLIENT:
            return client in listed
        networks = (ip_network(entry, strict=False) for entry in listed if entry != SERIAL_CLIENT)
        return any(ip_address(client) in network for network in networks)

    def request_report(self, client: str) -> bool:
        try:
            self._controls.request_report(f"modbus {client}")
        except InputError:
            return False
        return True
