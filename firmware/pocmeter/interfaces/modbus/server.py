"""The Modbus service: TCP and, where a port is set, RTU."""

import threading

from pocmeter.interfaces.modbus.protocol import identify
from pocmeter.interfaces.modbus.registers import Registers
from pocmeter.interfaces.modbus.rtu import RtuServer
from pocmeter.interfaces.modbus.tcp import TcpServer
from pocmeter.interfaces.serving import open_listener, server_steps
from pocmeter.live.controls import Controls
from pocmeter.live.worker import Worker
from pocmeter.records.alarms import Alarm
from pocmeter.site.listening import parse_listen
from pocmeter.site.modbus import Modbus


class ModbusService:
    """`listen` ("HOST:PORT" or "off") overrides the settings' TCP address."""

    def __init__(self, controls: Controls, settings: Modbus, listen: str | None = None) -> None:
        self._controls, self._settings = controls, settings
        self._tcp: Worker | None = None
        self._rtu: Worker | None = None
        self._alarm_lock = threading.Lock()
        #: None when TCP is off. After `start`, with the port that was really taken.
        self.address = parse_listen(listen or settings.listen)

    def start(self) -> None:
        """Each has its own worker and registers, so a failing serial port leaves TCP alone."""
        identify()
        if self.address:
            listener = open_listener(self.address, "modbus")
            self.address = listener.getsockname()[:2]
            tcp = TcpServer(Registers(self._controls, self._settings))
            self._tcp = Worker(
                "Modbus TCP",
                lambda: server_steps(listener, tcp.serve),
                on_change=self._show_fault,
                on_end=lambda _: listener.close(),
            )
        if self._settings.serial_port:
            rtu = RtuServer(Registers(self._controls, self._settings))
            self._rtu = Worker("Modbus RTU", rtu.steps, on_change=self._show_fault)
        for worker in filter(None, (self._tcp, self._rtu)):
            worker.start()

    def stop(self) -> None:
        workers = [worker for worker in (self._tcp, self._rtu) if worker]
        self._tcp = self._rtu = None
        for worker in workers:
            worker.stop()
        self._show_fault()

    def _show_fault(self) -> None:
        with self._alarm_lock:
            tcp, rtu, alarm = self._tcp, self._rtu, None
            if tcp and (fault := tcp.fault):
                alarm = Alarm("service", fault, {"name": "modbus"})
            elif rtu and (fault := rtu.fault):
                alarm = Alarm("serial_port", fault, {"port": str(self._settings.serial_port)})
            self._controls.set_alarm("modbus", alarm)
