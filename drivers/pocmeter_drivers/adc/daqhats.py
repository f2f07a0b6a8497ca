"""One MCC 128 or MCC 118, through the maker's C library."""

import contextlib
import os
import socket
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np
from cffi import FFI
from numpy.typing import NDArray

from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import DeviceBusy, DeviceError
from pocmeter_drivers.texts import Text

_COMMON = """
    int MCC_open(uint8_t);
    int MCC_close(uint8_t);
    int MCC_reset(uint8_t);
    int MCC_calibration_coefficient_read(uint8_t, uint8_t, double *, double *);
    int MCC_a_in_scan_actual_rate(uint8_t, double, double *);
    int MCC_a_in_scan_start(uint8_t, uint8_t, uint32_t, double, uint32_t);
    int MCC_a_in_scan_status(uint8_t, uint16_t *, uint32_t *);
    int MCC_a_in_scan_read(uint8_t, uint16_t *, int32_t, double, double *, uint32_t, uint32_t *);
    int MCC_a_in_scan_stop(uint8_t);
    int MCC_a_in_scan_cleanup(uint8_t);
"""
_ffi = FFI()
_ffi.cdef(_COMMON.replace("MCC", "mcc128") + _COMMON.replace("MCC", "mcc118"))
_ffi.cdef("""
    int fflush(void *);
    void gpio_write(unsigned, unsigned);
    int mcc128_firmware_version(uint8_t, uint16_t *);
    int mcc118_firmware_version(uint8_t, uint16_t *, uint16_t *);
    int mcc128_a_in_mode_write(uint8_t, uint8_t);
    int mcc128_a_in_range_write(uint8_t, uint8_t);
""")

_EXTERNAL_CLOCK, _CONTINUOUS = 0x04, 0x10
_TIMEOUT = -3
#: The MCC 128's reset line, the pulse that the maker's firmware update gives it, and a guess of
#: how long the board takes to start.
_RESET_GPIO, _RESET_PULSE_S, _STARTING_S = 16, 0.001, 1.0
_RANGE_CODES = {10: 0, 5: 1, 2: 2, 1: 3}
#: By the library's result code (`enum ResultCode` in daqhats.h).
_FAILURES = {
    -1: Text("the library refused a setting. Check [adc]."),
    -2: Text("it is busy. Stop other programs that use it."),
    _TIMEOUT: Text(
        "it does not answer. Check its seat and its address jumpers, or switch off and on."
    ),
    -4: Text("another program holds its lock. Stop that program."),
    -5: Text(
        "another kind of board is there. Check [adc] device, then run sudo daqhats_read_eeproms."
    ),
    -6: Text("SPI is not available. Run sudo raspi-config nonint do_spi 0 and join the group spi."),
    -7: Text("the transfer failed. Check that it is seated, and remove other SPI devices."),
}
_OTHER_FAILURE = Text("the library reports error {code}. Switch off and on.")


class Status(IntFlag):
    HARDWARE_OVERRUN = 0x01
    BUFFER_OVERRUN = 0x02
    RUNNING = 0x08


@dataclass(frozen=True)
class Model:
    name: str
    prefix: str
    #: Older firmware overruns (128) or shifts samples (118).
    least_firmware: int
    #: The time from one input's conversion to the next within a scan.
    spacing_s: float


#: The spacings are the conversion times in MCC's data sheets. docs/hardware.md has a caveat.
MODELS = {
    "mcc128": Model("MCC 128", "mcc128", 0x0101, 9.8e-6),
    "mcc118": Model("MCC 118", "mcc118", 0x0103, 8e-6),
}


@dataclass(frozen=True)
class BoardSetup:
    address: int
    #: Ascending, which is the order of conversion.
    inputs: tuple[int, ...]
    range_v: int = 10
    differential: bool = False


@contextlib.contextmanager
def library_prints_to_stderr() -> Iterator[None]:
    """For commands whose standard output is a result, as the library prints its warnings there."""
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        _ffi.dlopen(None).fflush(_ffi.NULL)
        os.dup2(stdout, 1)
        os.close(stdout)


def _version(bcd: int) -> str:
    return f"{bcd >> 8:x}.{bcd & 0xFF:02x}"


class Board:
    def __init__(self, library: str, model: Model, setup: BoardSetup) -> None:
        try:
            self._library = _ffi.dlopen(library)
        except OSError as error:
            raise DeviceError(
                Text(
                    "Cannot load {library}. Install the MCC library from "
                    "github.com/mccdaq/daqhats, or measure from a recording with --source."
                )(library=library)
            ) from error
        if not hasattr(self._library, f"{model.prefix}_open"):
            raise DeviceError(
                Text("{library} does not know the {model}. Install a current one.")(
                    library=library, model=model.name
                )
            )
        self._model = model
        self.setup = setup
        self.name = Text("{model} at address {address}")(model=model.name, address=setup.address)
        self._lock_name = f"\0pocmeter-{zlib.crc32(library.encode()):x}-{setup.address}"
        self._lock: socket.socket | None = None
        self._is_open = self._has_timed_out = False

    def open(self) -> None:
        """Resets a board that has stopped answering, since opening alone leaves it as it is."""
        self._lock_board()
        result = self._function("open")(self.setup.address)
        if result == _TIMEOUT or self._has_timed_out:
            self._reset(is_open=result == 0)
            result = self._function("open")(self.setup.address)
        self._check(result)
        self._is_open = True
        self._check_firmware()
        if self._model.prefix == "mcc128":
            self._call("a_in_mode_write", int(self.setup.differential))
            self._call("a_in_range_write", _RANGE_CODES[self.setup.range_v])

    def is_calibrated(self) -> bool:
        """Without its EEPROM image the library goes on with a gain of 1 and no offset."""
        gain, offset = _ffi.new("double *"), _ffi.new("double *")
        self._call("calibration_coefficient_read", _RANGE_CODES[self.setup.range_v], gain, offset)
        return (gain[0], offset[0]) != (1.0, 0.0)

    def actual_rate(self, wanted: float) -> float:
        """The nearest rate that the board offers, or 0 if `wanted` is too high."""
        actual = _ffi.new("double *")
        self._function("a_in_scan_actual_rate")(len(self.setup.inputs), wanted, actual)
        return float(actual[0])

    def start(self, rate: float, ring_scans: int, follows: bool) -> None:
        mask = sum(1 << number for number in self.setup.inputs)
        options = _CONTINUOUS | (_EXTERNAL_CLOCK if follows else 0)
        self._call("a_in_scan_start", mask, ring_scans, rate, options)

    def status(self) -> tuple[Status, int]:
        """The state of the scan, and how many scans wait in the library's ring."""
        status, waiting = _ffi.new("uint16_t *"), _ffi.new("uint32_t *")
        self._call("a_in_scan_status", status, waiting)
        self._refuse_overwritten(status[0])
        return Status(status[0]), int(waiting[0])

    def take(self, scans: int) -> NDArray[np.float64]:
        """Reads scans that `status` has announced."""
        volts = np.empty((scans, len(self.setup.inputs)))
        status, count = _ffi.new("uint16_t *"), _ffi.new("uint32_t *")
        rest, empty_reads = volts, 0
        while len(rest):
            room = _ffi.from_buffer("double[]", rest)
            result = self._function("a_in_scan_read")(
                self.setup.address, status, len(rest), 0.0, room, rest.size, count
            )
            # A read that times out has still consumed the part that it counts.
            self._check(0 if result == _TIMEOUT else result)
            self._refuse_overwritten(status[0])
            rest, empty_reads = rest[count[0] :], empty_reads + (count[0] == 0)
            if empty_reads > 3:
                self._check(_TIMEOUT)
        return volts

    def stop(self) -> None:
        # The library never stops the board by itself. Should this fail, so will the next start.
        if self._is_open:
            self._function("a_in_scan_stop")(self.setup.address)
            self._function("a_in_scan_cleanup")(self.setup.address)

    def close(self) -> None:
        if self._is_open:
            self._function("close")(self.setup.address)
        if self._lock:
            self._lock.close()
        self._is_open, self._lock = False, None

    def _reset(self, is_open: bool) -> None:
        clock, self._has_timed_out = SystemClock(), False
        if is_open:
            self._function("reset")(self.setup.address)
            self._function("close")(self.setup.address)
        # The library owns the line, and its last transfer has left this board's address selected.
        if self._model.prefix == "mcc128" and hasattr(self._library, "gpio_write"):
            self._library.gpio_write(_RESET_GPIO, 1)
            clock.sleep(_RESET_PULSE_S)
            self._library.gpio_write(_RESET_GPIO, 0)
        clock.sleep(_STARTING_S)

    def _lock_board(self) -> None:
        """Locks it by binding a socket, as the library would let a second process ruin the scan."""
        self._lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        try:
            self._lock.bind(self._lock_name)
        except OSError as error:
            raise DeviceBusy(
                Text(
                    "Another pocmeter is using the {board}. Stop it first: sudo systemctl stop "
                    "pocmeter"
                )(board=self.name)
            ) from error

    def _check_firmware(self) -> None:
        versions = [_ffi.new("uint16_t *") for _ in range(1 + (self._model.prefix == "mcc118"))]
        self._call("firmware_version", *versions)
        found, least = versions[0][0], self._model.least_firmware
        if found < least:
            raise DeviceError(
                Text(
                    "The {board} has firmware {found}, which loses samples. Update it to {least} "
                    "or later with {prefix}_firmware_update."
                )(
                    board=self.name,
                    found=_version(found),
                    least=_version(least),
                    prefix=self._model.prefix,
                )
            )

    def _refuse_overwritten(self, status: int) -> None:
        if status & Status.BUFFER_OVERRUN:
            raise DeviceError(
                Text(
                    "Buffer overrun on the {board}: the meter was held up for too long. Stop "
                    "other programs, or raise [adc] buffer_s."
                )(board=self.name)
            )

    def _function(self, name: str) -> Any:
        return getattr(self._library, f"{self._model.prefix}_{name}")

    def _call(self, name: str, *arguments: Any) -> None:
        self._check(self._function(name)(self.setup.address, *arguments))

    def _check(self, result: int) -> None:
        if result:
            self._has_timed_out |= result == _TIMEOUT
            cause = _FAILURES.get(result, _OTHER_FAILURE(code=str(result)))
            raise DeviceError(Text("{board}: {cause}")(board=self.name, cause=cause))
