"""One chip on an I2C bus, with failures put into words."""

import contextlib
import errno
from collections.abc import Iterator, Sequence

import smbus2

from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.texts import Text


class Chip:
    """Each chip opens the bus for itself, since an open bus remembers one address."""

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

    def _explain(self, error: OSError) -> Text:
        bus, address = self._number, f"0x{self._address:02X}"
        match error.errno:
            case errno.ENOENT:
                return Text("I2C bus {bus} is off. Turn it on: sudo raspi-config nonint do_i2c 0")(
                    bus=bus
                )
            case errno.EACCES | errno.EPERM:
                return Text("No right to use I2C bus {bus}. Add the user to the group i2c.")(
                    bus=bus
                )
            case errno.EBUSY:
                return Text(
                    "A kernel driver has {address} on I2C bus {bus}. Remove its overlay from "
                    "config.txt."
                )(address=address, bus=bus)
        return Text(
            "No answer from {address} on I2C bus {bus}. Check the part's wiring and address."
        )(address=address, bus=bus)
