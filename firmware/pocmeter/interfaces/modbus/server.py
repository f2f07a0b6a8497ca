"""The Modbus service: TCP and, where a port is set, RTU."""

import asyncio
import socket

from pocmeter.interfaces.modbus.protocol import identify
from pocmeter.interfaces.modbus.registers import Registers
from pocmeter.interfaces.modbus.rtu import RtuServer
from pocmeter.interfaces.modbus.tcp import TcpServer
from pocmeter.interfaces.serving import ServingThread, open_listener
from pocmeter.live.controls import Controls
from pocmeter.site.listening import parse_listen
from pocmeter.site.modbus import Modbus


class ModbusService:
    """`listen` ("HOST:PORT" or "off") overrides the settings' TCP address."""

    def __init__(self, controls: Controls, settings: Modbus, listen: str | None = None) -> None:
        self._controls = controls
        self._registers = Registers(controls, settings)
        self._thread: ServingThread | None = None
        #: None when TCP is off. After `start`, with the port that was really taken.
        self.address = parse_listen(listen or settings.listen)

    def start(self) -> None:
        identify()
        listener = None
        if self.address:
            listener = open_listener(self.address, "modbus")
            self.address = listener.getsockname()[:2]
        if listener or self._registers.settings.serial_port:
            self._thread = ServingThread("modbus", lambda: self._serve(listener))

    async def _serve(self, listener: socket.socket | None) -> None:
        async with asyncio.TaskGroup() as servers:
            if listener:
                servers.create_task(TcpServer(self._registers).serve(listener))
            if self._registers.settings.serial_port:
                servers.create_task(RtuServer(self._registers, self._controls).serve())

    def stop(self) -> None:
        if self._thread:
            self._thread.stop()
