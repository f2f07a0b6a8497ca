"""Real-time clocks: a DS3231 on I2C, or one that the kernel owns."""

import errno
from datetime import UTC, datetime
from pathlib import Path

from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.i2c import Chip
from pocmeter_drivers.texts import Text

DS3231_ADDRESS = 0x68
KERNEL_RTCS = Path("/sys/class/rtc")
#: How the name of the Pi 5's own clock begins.
_BUILT_IN = "rpi-rtc"

_TIME, _CONTROL, _STATUS = 0x00, 0x0E, 0x0F
_OFF_ON_BATTERY = _HAS_STOPPED = 0x80
_TWELVE_HOURS, _PM = 0x40, 0x20


def _from_bcd(byte: int) -> int:
    return int(f"{byte:x}")  # ValueError for a digit above 9


def _to_bcd(number: int) -> int:
    return int(str(number), 16)


def _hour(byte: int) -> int:
    if byte & _TWELVE_HOURS:
        return _from_bcd(byte & 0x1F) % 12 + (12 if byte & _PM else 0)
    return _from_bcd(byte & 0x3F)


class Ds3231:
    """A DS3231 that the meter reads and sets itself, in UTC."""

    def __init__(self, bus: int) -> None:
        self._chip = Chip(bus, DS3231_ADDRESS)

    def utc_s(self) -> int | None:
        """Whole seconds since 1970; None when the clock has lost its time."""
        if self._chip.read(_STATUS, 1)[0] & _HAS_STOPPED:
            return None
        second, minute, hour, _, day, month, year = self._chip.read(_TIME, 7)
        try:
            date = 2000 + _from_bcd(year), _from_bcd(month & 0x1F), _from_bcd(day & 0x3F)
            moment = datetime(*date, _hour(hour), _from_bcd(minute), _from_bcd(second), tzinfo=UTC)
        except ValueError:
            return None
        return int(moment.timestamp())

    def set(self, utc_s: int) -> None:
        at = datetime.fromtimestamp(utc_s, UTC)
        fields = at.second, at.minute, at.hour, at.isoweekday(), at.day, at.month, at.year % 100
        self._chip.write(_TIME, [_to_bcd(field) for field in fields])
        control, status = self._chip.read(_CONTROL, 2)
        self._chip.write(_CONTROL, [control & ~_OFF_ON_BATTERY, status & ~_HAS_STOPPED])

    def close(self) -> None:
        self._chip.close()


def kernel_rtc() -> Path:
    """An added clock goes before the Pi 5's own, which is rtc0 even without a battery."""
    names = sorted(KERNEL_RTCS.glob("rtc*/name"))
    added = (name.parent for name in names if not name.read_text().startswith(_BUILT_IN))
    return next(added, KERNEL_RTCS / "rtc0")


class KernelRtc:
    """An RTC with a kernel driver. The kernel sets rtc0 while the system clock is synchronised."""

    def utc_s(self) -> int | None:
        try:
            return int((kernel_rtc() / "since_epoch").read_text())
        except OSError as error:
            if error.errno == errno.EINVAL:  # how a driver reports a stopped oscillator
                return None
            raise DeviceError(
                Text(
                    "The kernel has no working RTC ({cause}). Add its overlay to config.txt, or "
                    'set rtc = "ds3231" in [clock].'
                )(cause=error.strerror)
            ) from error

    def close(self) -> None:
        pass
