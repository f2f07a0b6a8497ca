"""A Raspberry Pi's GPIO chips behind gpiod's interface, for tests."""

import contextlib
import errno
import queue
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import gpiod
from gpiod.line import Bias, Direction, Edge, Value


class FakeGpiod:
    """Put it in the place of the module. Settings and events are gpiod's own types."""

    line, LineSettings, EdgeEvent = gpiod.line, gpiod.LineSettings, gpiod.EdgeEvent

    def __init__(self, devices: Path) -> None:
        # As on a Pi 5 with an older kernel, the header is not the first chip.
        self.labels = {"gpiochip0": "gpio-brcmstb@107d508500", "gpiochip4": "pinctrl-rp1"}
        for name in self.labels:
            (devices / name).touch()
        self.requests: dict[int, FakeRequest] = {}
        self.grounded: set[int] = set()

    @contextlib.contextmanager
    def Chip(self, path: str) -> Iterator[Any]:
        yield SimpleNamespace(get_info=lambda: SimpleNamespace(label=self.labels[Path(path).name]))

    def request_lines(self, path: str, config: dict[int, Any], consumer: str) -> "FakeRequest":
        [(number, settings)] = config.items()
        if number in self.requests:
            raise OSError(errno.EBUSY, "Device or resource busy")
        request = FakeRequest(self, number, settings)
        if Path(path).name == "gpiochip4":
            self.requests[number] = request
        return request

    def ground(self, number: int, is_grounded: bool, seconds_ago: float = 0.0) -> None:
        """Closes or opens a button's contact."""
        (self.grounded.add if is_grounded else self.grounded.discard)(number)
        if number in self.requests:
            self.requests[number].signal_edge(time.monotonic() - seconds_ago)

    def press(self, number: int, held_s: float = 0.1) -> None:
        self.ground(number, True, seconds_ago=held_s)
        self.ground(number, False)


class FakeRequest:
    def __init__(self, chips: FakeGpiod, number: int, settings: Any) -> None:
        self._chips, self._number, self._settings = chips, number, settings
        self._edges: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._ready: list[Any] = []
        #: The levels that an output has been given.
        self.levels: list[bool] = []

    def get_value(self, number: int) -> Value:
        is_high = self._settings.bias == Bias.PULL_UP and number not in self._chips.grounded
        return Value.ACTIVE if is_high != self._settings.active_low else Value.INACTIVE

    def set_value(self, number: int, value: Value) -> None:
        if self._settings.direction != Direction.OUTPUT:
            raise OSError(errno.EPERM, "Operation not permitted")
        self.levels.append(value == Value.ACTIVE)

    def signal_edge(self, at_s: float) -> None:
        kinds = gpiod.EdgeEvent.Type
        rises = self.get_value(self._number) == Value.ACTIVE
        if self._settings.edge_detection in (Edge.BOTH, Edge.RISING if rises else Edge.FALLING):
            kind = kinds.RISING_EDGE if rises else kinds.FALLING_EDGE
            self._edges.put(gpiod.EdgeEvent(kind.value, round(at_s * 1e9), self._number, 0, 0))

    def wait_edge_events(self, timeout: float) -> bool:
        with contextlib.suppress(queue.Empty):
            self._ready.append(self._edges.get(timeout=timeout))
        return bool(self._ready)

    def read_edge_events(self) -> list[Any]:
        ready, self._ready = self._ready, []
        return ready

    def release(self) -> None:
        self._chips.requests.pop(self._number, None)
