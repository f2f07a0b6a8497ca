"""Modbus RTU on a serial line that may be shared with other units."""

import asyncio
import termios
import time

import serial

from pocmeter.interfaces.modbus.protocol import ClientAccess, rtu_request_at_end
from pocmeter.interfaces.modbus.registers import SERIAL_CLIENT, Registers
from pocmeter.interfaces.serving import event_loop_steps
from pocmeter.live.worker import Steps
from pocmeter_drivers.errors import DeviceError

_LONGEST_FRAME = 256
#: USB adapters deliver in lumps, so the standard's 3.5 characters of silence cannot be observed.
_SILENCE_S = 0.1


class RtuServer:
    def __init__(self, registers: Registers) -> None:
        self._settings = registers.settings
        self._session = ClientAccess(registers, SERIAL_CLIENT)

    def steps(self) -> Steps:
        try:
            with self._open() as port:
                yield from event_loop_steps(self._converse(port))
        except (OSError, ValueError, termios.error) as error:
            raise DeviceError(str(error)) from error

    def _open(self) -> serial.Serial:
        return serial.Serial(
            self._settings.serial_port,
            baudrate=self._settings.serial_baud,
            parity=self._settings.serial_parity[0].upper(),
            stopbits=self._settings.serial_stop_bits,
            timeout=0,
            write_timeout=_SILENCE_S,
            exclusive=True,
        )

    async def _converse(self, port: serial.Serial) -> None:
        # 3.5 characters of 11 bits, and 1.75 ms at least (Serial Line V1.02, 2.5.1.1).
        turnaround_s = max(3.5 * 11 / self._settings.serial_baud, 0.00175)
        heard, heard_s = b"", 0.0
        while True:
            await _readable(port)
            if time.monotonic() - heard_s > _SILENCE_S:
                heard = b""
            heard = (heard + port.read(_LONGEST_FRAME))[-_LONGEST_FRAME:]
            heard_s = time.monotonic()
            if request := rtu_request_at_end(heard, self._settings.unit):
                heard = b""
                await asyncio.sleep(turnaround_s)
                port.write(await self._session.answer_rtu(request))


async def _readable(port: serial.Serial) -> None:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(port.fileno(), ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(port.fileno())
