"""An I2C bus that stands in for `smbus2.SMBus`, for tests. Its chips are beside their drivers."""

import errno
import os
from typing import Protocol


class FakeChip(Protocol):
    def read(self, register: int, length: int) -> bytes: ...

    def write(self, register: int, data: bytes) -> None: ...


class FakeBus:
    """Put it in the place of the class `SMBus`: calling it opens bus 1."""

    def __init__(self) -> None:
        self.chips: dict[int, FakeChip] = {}
        #: An errno for opening the bus, and one for each address that is to fail.
        self.open_error: int | None = None
        self.errors: dict[int, int] = {}
        self.handles = 0

    def __call__(self, number: int) -> "FakeBus":
        if code := self.open_error or (errno.ENOENT if number != 1 else None):
            raise OSError(code, os.strerror(code))
        self.handles += 1
        return self

    def close(self) -> None:
        self.handles -= 1

    def read_i2c_block_data(self, address: int, register: int, length: int) -> list[int]:
        return list(self._chip(address, length).read(register, length))

    def write_i2c_block_data(self, address: int, register: int, data: list[int]) -> None:
        self._chip(address, len(data)).write(register, bytes(data))

    def _chip(self, address: int, length: int) -> FakeChip:
        if length > 32:
            raise ValueError("Data length cannot exceed 32 bytes")
        if address in self.errors or address not in self.chips:
            code = self.errors.get(address, errno.EREMOTEIO)
            raise OSError(code, os.strerror(code))
        return self.chips[address]
