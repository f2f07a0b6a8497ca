"""Opens a serial port, with failures put into words."""

import errno

import serial

from pocmeter_drivers.errors import DeviceBusy, DeviceError
from pocmeter_drivers.texts import Text


def open_port(path: str, baud: int, timeout_s: float) -> serial.Serial:
    import termios  # Windows lacks it, and its viewer imports this module.

    try:
        return serial.Serial(path, baud, timeout=timeout_s, write_timeout=2, exclusive=True)
    except (termios.error, ValueError) as error:
        raise DeviceError(
            Text("{port} cannot be set to {baud} baud. Check the port.")(port=path, baud=baud)
        ) from error
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            raise DeviceBusy(
                Text("Another program is using {port}. Stop it first.")(port=path)
            ) from error
        if error.errno in (errno.EACCES, errno.EPERM):
            raise DeviceError(
                Text("No right to use {port}. Add the user to the group dialout.")(port=path)
            ) from error
        raise DeviceError(
            Text("Cannot open {port}. Check the cable and the port's name.")(port=path)
        ) from error
