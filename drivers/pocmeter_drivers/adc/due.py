"""An Arduino Due with the DaqOpen firmware, on its native USB port."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import serial
from numpy.typing import NDArray
from serial.tools import list_ports

from pocmeter_drivers.adc.converter import StampedBlock
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.serial_port import open_port
from pocmeter_drivers.texts import Text

MARKER = b"\xff\xff"
HEADER_BYTES = 6
CODES = 4096
COUNTS = 2**32


@dataclass(frozen=True, eq=False)
class DueFrame:
    counter: int
    codes: NDArray[np.uint16]


class FrameParser:
    """Accepts a frame once the next has begun, since frames have no length and no checksum.

    That also drops the frame before a jump of the counter, which may have been overwritten.
    """

    def __init__(self, samples_per_frame: int) -> None:
        self._size = HEADER_BYTES + 2 * samples_per_frame
        self._pending = bytearray()

    @property
    def missing_bytes(self) -> int:
        """How many must come before the next frame can be accepted."""
        return self._size + HEADER_BYTES - len(self._pending)

    def feed(self, data: bytes) -> list[DueFrame]:
        self._pending += data
        frames = []
        while len(self._pending) >= self._size + HEADER_BYTES:
            if frame := self._first_frame():
                frames.append(frame)
                del self._pending[: self._size]
            else:
                marker = self._pending.find(MARKER, 1)
                del self._pending[:marker]  # without a marker, the last byte may be half of one
        return frames

    def _first_frame(self) -> DueFrame | None:
        counter = self._counter_at(0)
        if counter is None or self._counter_at(self._size) != (counter + 1) % COUNTS:
            return None
        codes = np.frombuffer(self._pending[HEADER_BYTES : self._size], "<u2")
        return DueFrame(counter, codes) if codes.max() < CODES else None

    def _counter_at(self, start: int) -> int | None:
        header = self._pending[start : start + HEADER_BYTES]
        return int.from_bytes(header[2:], "little") if header.startswith(MARKER) else None


USB_ID = (0x2341, 0x003E)
_BAUD = 115200  # any rate but 1200, which erases the board
_CONVERSIONS_PER_S = 2e6
_FRAME_S = 0.1
#: The firmware can mix up its buffers in the first frames after START.
_SETTLING_FRAMES = 10
_QUIET_S = 0.3
_FRAMES_LOST = Text("Frames from the Arduino were lost. Check its USB cable.")


def _mask_bit(pin: int) -> int:
    """A0 to A7 are bits 7 to 0; A8 to A11 are bits 10 to 13."""
    return 7 - pin if pin < 8 else pin + 2


def _find_port() -> str:
    ports = [port.device for port in list_ports.comports() if (port.vid, port.pid) == USB_ID]
    if not ports:
        raise DeviceError(Text("No Arduino Due is connected. Use its native USB port."))
    if len(ports) > 1:
        raise DeviceError(
            Text("Arduinos are on {ports}. Choose one with [adc] port.")(ports=", ".join(ports))
        )
    return str(ports[0])


class DueConverter:
    """Single-ended inputs, biased to half of `full_scale_v`.

    The board holds only two frames, so `read` must be called without pause, as the intake does.
    """

    description = "Arduino Due (DaqOpen)"
    start_s = 8.0  # it takes one command per frame
    remarks: tuple[str, ...] = ()

    def __init__(
        self,
        port: str | None,
        pins: Sequence[int],
        wanted_rate: float,
        full_scale_v: float,
    ) -> None:
        self._path = port
        self._clock = SystemClock()
        self._volts_per_code = np.float32(full_scale_v / CODES)
        bits = [_mask_bit(pin) for pin in pins]
        self._mask = sum(1 << bit for bit in bits)
        self.places = tuple(sorted(bits).index(bit) for bit in bits)
        self._divider = min(256, max(2, round(_CONVERSIONS_PER_S / (wanted_rate * len(pins)))))
        self.spacing_s = self._divider / _CONVERSIONS_PER_S
        self.sample_rate = 1 / (self.spacing_s * len(pins))
        # Whole scans only, or the columns would rotate; the firmware takes 1000 to 20000 samples.
        scans = max(round(_FRAME_S * self.sample_rate), -(-1000 // len(pins)))
        self._scans = min(scans, 20000 // len(pins))
        self._port: serial.Serial | None = None
        self._parser = FrameParser(self._scans * len(pins))
        self._has_started = False
        self._last_counter: int | None = None

    def open(self) -> None:
        self._port = open_port(self._path or _find_port(), _BAUD, _QUIET_S)

    def start(self) -> None:
        try:
            self._send("STOP")
            self._drain()
            self._send(
                f"SETPRESCAL {self._divider - 1}",
                f"SETCHANNEL {self._mask}",
                f"SETDMABUFFERSIZE {self._scans * len(self.places)}",
                "SETMODE 0",
                "SETOFFSET 0",
                "SETGAIN 1",
                "START",
            )
        except OSError as error:
            raise self._unplugged() from error
        self._parser = FrameParser(self._scans * len(self.places))
        self._last_counter, self._has_started = None, False

    def read(self) -> StampedBlock:
        frame = self._next_frame()
        if frame is None:
            return StampedBlock(np.empty((0, len(self.places)), np.float32))
        # The header that confirmed this frame was sent when the next one was complete.
        taken_s = self._clock.elapsed_s() - self._scans / self.sample_rate
        last, self._last_counter = self._last_counter, frame.counter
        missed = 0 if last is None else (frame.counter - last - 1) % COUNTS
        codes = frame.codes.reshape(self._scans, -1).take(self.places, axis=1)
        return StampedBlock(
            (codes.astype(np.float32) - CODES // 2) * self._volts_per_code,
            lost=missed * self._scans if missed < COUNTS // 2 else None,
            loss_reason=_FRAMES_LOST if missed else "",
            taken_s=taken_s,
        )

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            self._send("STOP")

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    def _next_frame(self) -> DueFrame | None:
        """Reads no more than completes one frame, so that its time of arrival is known."""
        if self._port is None:
            raise self._unplugged()
        try:
            data = self._port.read(self._parser.missing_bytes)
        except OSError as error:
            raise self._unplugged() from error
        for frame in self._parser.feed(data):
            # Frames from before the counter's reset have other settings.
            self._has_started = self._has_started or frame.counter < _SETTLING_FRAMES
            if self._has_started and frame.counter >= _SETTLING_FRAMES:
                return frame
        return None

    def _send(self, *commands: str) -> None:
        if self._port:
            self._port.write("".join(f"{command}\n" for command in commands).encode())

    def _drain(self) -> None:
        deadline_s = self._clock.elapsed_s() + self.start_s / 2
        while self._port and self._port.read(1 << 16) and self._clock.elapsed_s() < deadline_s:
            pass

    def _unplugged(self) -> DeviceError:
        return DeviceError(
            Text("The {converter} was unplugged. Check its USB cable.")(converter=self.description)
        )
