"""The button and the LED, through libgpiod's version 2 interface."""

from datetime import timedelta
from pathlib import Path
from typing import Any

from pocmeter_drivers.errors import DeviceBusy, DeviceError
from pocmeter_drivers.texts import Text

DEVICES = Path("/dev")
MODEL_FILE = Path("/proc/device-tree/model")
#: The header's chip on a Pi 5, a Pi 4 and before. Its number changes between kernels.
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")


def is_raspberry_pi() -> bool:
    try:
        return b"Raspberry Pi" in MODEL_FILE.read_bytes()
    except OSError:
        return False


def _library() -> Any:
    try:
        import gpiod
    except ImportError:
        gpiod = None  # type: ignore[assignment]
    if not hasattr(gpiod, "request_lines"):  # version 1 has the same name
        raise DeviceError(
            Text("gpiod 2 is not installed. Install it: pip install 'pocmeter[gpio]'")
        )
    return gpiod


def _header_chip(gpiod: Any) -> str:
    for path in sorted(DEVICES.glob("gpiochip*")):
        with gpiod.Chip(str(path)) as chip:
            if chip.get_info().label in _HEADER_LABELS:
                return str(path)
    raise DeviceError(
        Text("This machine has no Raspberry Pi header. Set enabled = false in [panel].")
    )


def _request(gpiod: Any, number: int, **settings: Any) -> Any:
    try:
        config = {number: gpiod.LineSettings(**settings)}
        return gpiod.request_lines(_header_chip(gpiod), config, consumer="pocmeter")
    except PermissionError as error:
        raise DeviceError(
            Text("No right to use the GPIOs. Add the user to the group gpio.")
        ) from error
    except OSError as error:
        raise DeviceBusy(
            Text("GPIO {number} is in use. Choose a free one in [panel].")(number=number)
        ) from error


class Button:
    """A push button that is wired between the GPIO and ground."""

    def __init__(self, number: int) -> None:
        self._gpiod = gpiod = _library()
        self._number = number
        self._request = _request(
            gpiod,
            number,
            direction=gpiod.line.Direction.INPUT,
            bias=gpiod.line.Bias.PULL_UP,
            active_low=True,
            edge_detection=gpiod.line.Edge.BOTH,
            debounce_period=timedelta(milliseconds=20),
        )

    def is_down(self) -> bool:
        return bool(self._request.get_value(self._number) == self._gpiod.line.Value.ACTIVE)

    def changes(self, timeout_s: float) -> list[tuple[bool, float]]:
        """Each press (True) or release (False), with its time by `time.monotonic`."""
        if not self._request.wait_edge_events(timeout_s):
            return []
        press = self._gpiod.EdgeEvent.Type.RISING_EDGE
        edges = self._request.read_edge_events()
        return [(edge.event_type == press, edge.timestamp_ns / 1e9) for edge in edges]

    def close(self) -> None:
        self._request.release()


class Led:
    def __init__(self, number: int) -> None:
        gpiod = _library()
        self._number = number
        self._values = gpiod.line.Value
        self._request = _request(gpiod, number, direction=gpiod.line.Direction.OUTPUT)

    def light(self, on: bool) -> None:
        self._request.set_value(self._number, self._values.ACTIVE if on else self._values.INACTIVE)

    def close(self) -> None:
        try:
            self.light(False)
        finally:
            self._request.release()
