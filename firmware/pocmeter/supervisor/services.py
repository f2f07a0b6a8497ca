"""Starts the servers and the panel. One that fails raises an alarm, and is tried again."""

import threading
from collections.abc import Callable
from typing import Protocol

from pocmeter.live.controls import Controls
from pocmeter.records.alarms import Alarm
from pocmeter.site import Site
from pocmeter.site.listening import format_address, parse_listen
from pocmeter.site.modbus import Modbus
from pocmeter.site.panel import Panel
from pocmeter.site.web import Web
from pocmeter.supervisor.console import say, warn
from pocmeter.supervisor.options import Options

_RETRY_S = 10.0


class Service(Protocol):
    def start(self) -> None: ...

    def stop(self) -> None: ...


class Services:
    """They are started and stopped in a thread of their own, so that measuring never waits."""

    def __init__(self, controls: Controls, options: Options, site: Site | None) -> None:
        self._controls, self._options, self._site = controls, options, site
        self.modbus_address: tuple[str, int] | None = None
        self.web_address: tuple[str, int] | None = None
        self._pin: str | None = None
        #: Each running service, with what it was made from.
        self._running: dict[str, tuple[Service, object]] = {}
        self._failed: set[str] = set()
        self._stopping = False
        self._woken = threading.Event()
        #: Set when each has been tried once.
        self.tried = threading.Event()
        self._thread = threading.Thread(target=self._run, name="services", daemon=True)
        self._thread.start()

    def change_site(self, site: Site) -> None:
        self._site = site
        self._woken.set()

    def stop(self) -> None:
        self._stopping = True
        self._woken.set()
        self._thread.join(timeout=60)

    def _run(self) -> None:
        while not self._stopping:
            self._keep_all(self._site)
            self.tried.set()
            self._woken.wait(_RETRY_S)
            self._woken.clear()
        for name in reversed(list(self._running)):
            self._stop(name)

    def _keep_all(self, site: Site | None) -> None:
        modbus = site.modbus if site else Modbus()
        web = site.web if site else Web()
        panel = site.panel if site else Panel()
        self._keep("modbus", modbus, lambda: self._start_modbus(modbus))
        # The page that saves new settings must not lose its server, so they wait for a restart.
        self._keep("web", None, lambda: self._start_web(web))
        self._keep("panel", (panel, self.web_address), lambda: self._start_panel(panel))

    def _keep(self, name: str, settings: object, start: Callable[[], Service | None]) -> None:
        if name in self._running and self._running[name][1] == settings:
            return
        self._stop(name)
        try:
            if service := start():
                self._running[name] = service, settings
        except Exception as error:
            self._failed.add(name)
            self._controls.set_alarm(name, Alarm("service", str(error), {"name": name}))
            return
        if name in self._failed:
            self._failed.remove(name)
            self._controls.set_alarm(name, None)

    def _stop(self, name: str) -> None:
        try:
            if name in self._running:
                self._running.pop(name)[0].stop()
        except Exception as error:
            warn(f"The {name} service did not stop in order: {error}")

    def _start_modbus(self, settings: Modbus) -> Service | None:
        self.modbus_address = None
        if not parse_listen(self._options.modbus or settings.listen) and not settings.serial_port:
            return None
        from pocmeter.interfaces.modbus.server import ModbusService

        service = ModbusService(self._controls, settings, self._options.modbus)
        service.start()
        self.modbus_address = service.address
        if service.address:
            say(f"Modbus TCP: {format_address(service.address)}, unit {settings.unit}")
        return service

    def _start_web(self, settings: Web) -> Service | None:
        if not parse_listen(self._options.web or settings.listen):
            return None
        from pocmeter.interfaces.web.server import WebService

        service = WebService(self._controls, settings, self._options.data, self._options.web)
        service.start()
        self.web_address, self._pin = service.address, service.pin
        say(f"Web page: {service.url}  PIN: {service.pin}")
        return service

    def _start_panel(self, settings: Panel) -> Service:
        from pocmeter.panel.service import PanelService

        service = PanelService(self._controls, settings, self.web_address, self._pin)
        service.start()
        return service
