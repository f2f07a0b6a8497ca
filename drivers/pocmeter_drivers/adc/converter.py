"""What a converter's driver offers to `AdcSource`."""

from dataclasses import dataclass
from typing import Protocol

from pocmeter_drivers.source import Block
from pocmeter_drivers.texts import Text


@dataclass(frozen=True)
class StampedBlock(Block):
    #: By this time (`SystemClock.elapsed_s`) the last sample had been taken. None: unknown.
    taken_s: float | None = None
    #: Samples did arrive, though they may be held back for a check.
    is_alive: bool = False


class Converter(Protocol):
    """Columns are the inputs in the order asked for. Every fault is a `DeviceError`."""

    @property
    def description(self) -> Text | str: ...

    sample_rate: float
    #: Each column's place in the multiplexer's burst, and the time from one place to the next.
    places: tuple[int, ...]
    spacing_s: float
    #: How long after `start` the first samples may take.
    start_s: float
    remarks: tuple[str, ...]

    def open(self) -> None: ...

    def start(self) -> None: ...

    def read(self) -> StampedBlock:
        """Volts at the inputs. Returns within a fraction of a second, perhaps with nothing."""

    def stop(self) -> None:
        """Ends the scan. It may be called in any state, and raises nothing."""

    def close(self) -> None:
        """Releases the device. It may be called in any state, and raises nothing."""
