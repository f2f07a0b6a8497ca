"""Modbus RTU on a serial line that may be shared with other units."""

import asyncio
import termios
import time

import serial

from pocmeter.interfaces.modbus.protocol import Session, rtu_request_at_end
from pocmeter.interfaces.modbus.registers import SERIAL_CLIENT, Registers
from pocmeter.live.controls import Controls
from pocmeter.records.alarms import Alarm

_LONGEST_FRAME = 256
#: USB adapters deliver in lumps, so the standard's 3.5 characters of silence cannot be observed.
_SILENCE_S = 0.1
_REOPEN_S = 2.0


class RtuServer:
    """A port that is missing or fails raises the alarm "modbus" and is opened again."""

    def __init__(self, registers: Registers, controls: Controls) -> None:
        self._settings = registers.settings
        self._session = Session(registers, SERIAL_CLIENT)
        self._controls = controls

    async def serve(self) -> None:
        """Runs until it is cancelled."""
        while True:
            try:
                with self._open() as port:
                    self._controls.set_alarm("modbus", None)
                    await self._converse(port)
            except (OSError, ValueError, termios.error) as error:
                alarm = Alarm("serial_port", str(error), {"port": str(self._settings.serial_port)})
                self._controls.set_alarm("modbus", alarm)
            await asyncio.sleep(_REOPEN_S)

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
