"""One chip on an I2C bus, with failures put into words."""

import contextlib
import errno
from collections.abc import Iterator, Sequence

import smbus2

from pocmeter_drivers.errors import DeviceError


class Chip:
    """Has its own handle on the bus, since a handle remembers one address."""

    def __init__(self, bus: int, address: int) -> None:
        self._number = bus
        self._address = address
        with self._explained():
            self._bus = smbus2.SMBus(bus)

    def read(self, register: int, length: int) -> bytes:
        with self._explained():
            return bytes(self._bus.read_i2c_block_data(self._address, register, length))

    def write(self, register: int, data: Sequence[int]) -> None:
        with self._explained():
            self._bus.write_i2c_block_data(self._address, register, list(data))

    def close(self) -> None:
        self._bus.close()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DeviceError(self._explain(error)) from error

    def _explain(self, error: OSError) -> str:
        bus, place = self._number, f"0x{self._address:02X} on I2C bus {self._number}"
        match error.errno:
            case errno.ENOENT:
                return f"I2C bus {bus} is off. Turn it on: sudo raspi-config nonint do_i2c 0"
            case errno.EACCES | errno.EPERM:
                return f"No right to use I2C bus {bus}. Add the user to the group i2c."
            case errno.EBUSY:
                return f"A kernel driver has {place}. Remove its overlay from config.txt."
        return f"No answer from {place}. Check the part's wiring and address."
