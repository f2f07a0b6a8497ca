"""The SSD1306 and the INA219 at the level of their registers, for tests."""

import numpy as np
from numpy.typing import NDArray

_ARGUMENTS = {0x21: 2, 0x22: 2} | dict.fromkeys(b"\xd5\xa8\xd3\x8d\x20\xda\xd9\xdb\x81", 1)


class FakeSsd1306:
    def __init__(self) -> None:
        self.power_cycle()

    def power_cycle(self) -> None:
        self._memory = bytearray(b"\x5a" * 1024)
        self._position = 0
        self._settings: dict[int, bytes] = {}
        self._is_on = False

    def read(self, register: int, length: int) -> bytes:
        return bytes(length)

    def write(self, register: int, data: bytes) -> None:
        if register == 0x40:
            self._draw(data)
            return
        while data:
            length = 1 + _ARGUMENTS.get(data[0], 0)
            command, self._settings[data[0]], data = data[0], data[1:length], data[length:]
            self._is_on = {0xAF: True, 0xAE: False}.get(command, self._is_on)
            if command in (0x21, 0x22):
                self._position = 0

    def picture(self) -> NDArray[np.uint8]:
        """What the eye sees: 64 rows of 128 pixels, 1 where lit."""
        if not self._is_on or self._settings.get(0x8D) != b"\x14":  # the charge pump
            return np.zeros((64, 128), np.uint8)
        pages = np.frombuffer(bytes(self._memory), np.uint8).reshape(8, 1, 128)
        pixels = np.unpackbits(pages, axis=1, bitorder="little").reshape(64, 128)
        return pixels[
            :: 1 if 0xC8 in self._settings else -1, :: 1 if 0xA1 in self._settings else -1
        ]

    def _draw(self, data: bytes) -> None:
        # Without horizontal addressing the position stays within the first page.
        wrap = 1024 if self._settings.get(0x20) == b"\x00" else 128
        for byte in data:
            self._memory[self._position] = byte
            self._position = (self._position + 1) % wrap


class FakeIna219:
    def __init__(self, bus_v: float, shunt_v: float) -> None:
        self.bus_v = bus_v
        self.shunt_v = shunt_v
        self.configuration = 0x399F

    def read(self, register: int, length: int) -> bytes:
        ready = 0b10
        words = {
            0: self.configuration,
            1: round(self.shunt_v / 10e-6) & 0xFFFF,
            2: round(self.bus_v / 4e-3) << 3 | ready,
        }
        return words.get(register, 0).to_bytes(length)  # current and power need a calibration

    def write(self, register: int, data: bytes) -> None:
        if register == 0:
            self.configuration = int.from_bytes(data)
