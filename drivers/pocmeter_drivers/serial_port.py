"""Opens a serial port, with failures put into words."""

import errno
import termios

import serial

from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.parts import DeviceBusy


def open_port(path: str, baud: int, timeout_s: float) -> serial.Serial:
    try:
        return serial.Serial(path, baud, timeout=timeout_s, write_timeout=2, exclusive=True)
    except (termios.error, ValueError) as error:
        raise DeviceError(f"{path} cannot be set to {baud} baud. Check the port.") from error
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            raise DeviceBusy(f"Another program is using {path}. Stop it first.") from error
        if error.errno in (errno.EACCES, errno.EPERM):
            raise DeviceError(
                f"No right to use {path}. Add the user to the group dialout."
            ) from error
        raise DeviceError(f"Cannot open {path}. Check the cable and the port's name.") from error
