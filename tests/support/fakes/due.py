"""The DaqOpen firmware behind a pseudo-terminal, for tests."""

import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from support.fakes.daqhats import Signal
from support.fakes.serial_port import FakePort

_PIN_OF_BIT = {7: 0, 6: 1, 5: 2, 4: 3, 3: 4, 2: 5, 1: 6, 0: 7, 10: 8, 11: 9, 12: 10, 13: 11}
_ALLOWED = {
    "SETPRESCAL": range(1, 256),
    "SETCHANNEL": range(1, 1 << 16),
    "SETDMABUFFERSIZE": range(1000, 20001),
    "SETMODE": range(2),
    "SETOFFSET": range(2),
    "SETGAIN": range(4),
}


class FakeDue:
    """Signals count their time from START, and their volts from the bias of 1.65 V."""

    def __init__(self, path: Path, frame_every_s: float = 0.01) -> None:
        self.port = FakePort(path)
        self.signals: dict[int, Signal] = {}
        self.settings = {"SETPRESCAL": 1, "SETCHANNEL": 64, "SETDMABUFFERSIZE": 20000}
        self.is_sending = False
        self.is_plugged = True
        #: What becomes of the frame with this counter on its way.
        self.damage: dict[int, Callable[[bytes], bytes]] = {}
        self.counter = 0
        self._frame_every_s = frame_every_s
        self._commands = self._unsent = b""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self.port.unplug()

    def _run(self) -> None:
        while not self._stopping.wait(self._frame_every_s):
            if self.is_plugged != self.port.path.is_symlink():
                self.port.plug_in() if self.is_plugged else self.port.unplug()
                self.is_sending, self._unsent = False, b""
            self._obey_one_command()
            if self.is_sending and not self._unsent:
                self._unsent = self.damage.pop(self.counter, bytes)(self._frame())
                self.counter += 1
            while self._unsent and (sent := self.port.send(self._unsent, 0.05)):
                self._unsent = self._unsent[sent:]

    def _obey_one_command(self) -> None:
        self._commands += self.port.receive()
        if b"\n" not in self._commands:
            return
        line, self._commands = self._commands.split(b"\n", 1)
        name, _, value = line.decode().partition(" ")
        if name in ("START", "STOP"):
            self.is_sending, self.counter = name == "START", 0
        elif value.isdigit() and int(value) in _ALLOWED.get(name, ()):
            self.settings[name] = int(value)

    def _frame(self) -> bytes:
        size, mask = self.settings["SETDMABUFFERSIZE"], self.settings["SETCHANNEL"]
        pins = [pin for bit, pin in sorted(_PIN_OF_BIT.items()) if mask >> bit & 1]
        # The first frames after START come in the wrong order.
        conversions = np.arange(size) + size * (self.counter ^ (self.counter < 8))
        times_s = conversions * (self.settings["SETPRESCAL"] + 1) / 2e6
        volts = np.zeros(size)
        for place, pin in enumerate(pins):
            own = conversions % len(pins) == place
            volts[own] = self.signals.get(pin, np.zeros_like)(times_s[own])
        codes = np.clip(np.round((volts + 1.65) / 3.3 * 4096), 0, 4095).astype("<u2")
        return b"\xff\xff" + self.counter.to_bytes(4, "little") + codes.tobytes()
