"""Starts the servers and the panel. One that fails raises an alarm, and is tried again."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self, TypeVar, cast

from pocmeter.live.controls import Controls
from pocmeter.live.journal import dispensable, say
from pocmeter.live.snapshot import Snapshot
from pocmeter.live.worker import Steps, Worker
from pocmeter.records.alarms import Alarm
from pocmeter.site import Site
from pocmeter.site.handover import flat, table_of
from pocmeter.site.listening import format_address, parse_listen
from pocmeter.site.modbus import Modbus
from pocmeter.site.panel import Panel
from pocmeter.site.spelling import readable_part, tables_in
from pocmeter.site.web import Web
from pocmeter.supervisor.options import Options

#: A service that runs is looked at again only when it is woken, or after this long.
_IDLE_S = 60.0
#: The panel may be copying an archive to a stick.
_STOP_WAIT_S = 100.0

Settings = TypeVar("Settings")


class Service(Protocol):
    def start(self) -> None: ...

    def stop(self) -> None: ...


class Reachable(NamedTuple):
    """The tables that say how the meter is reached. They work without the rest of the site."""

    modbus: Modbus
    web: Web
    panel: Panel

    @classmethod
    def of(cls, site: Site) -> Self:
        return cls(site.modbus, site.web, site.panel)

    @classmethod
    def salvaged(cls, text: str) -> Self:
        """From a site file that is empty, or cannot be used as a whole."""
        found = flat(tables_in(readable_part(text)))
        return cls(
            table_of(found, "modbus", Modbus),
            table_of(found, "web", Web),
            table_of(found, "panel", Panel),
        )


class _ForThePanel:
    """The controls, but with a `snapshot` that lets the meter stay idle: the panel always looks."""

    def __init__(self, controls: Controls, glance: Callable[[], Snapshot]) -> None:
        self._controls, self.snapshot = controls, glance

    def __getattr__(self, name: str) -> object:
        return getattr(self._controls, name)


class Services:
    """Each is started and stopped by a worker of its own, so that measuring never waits."""

    def __init__(
        self, controls: Controls, glance: Callable[[], Snapshot], options: Options, site: Reachable
    ) -> None:
        self._panel_controls = cast(Controls, _ForThePanel(controls, glance))
        self._controls, self._options = controls, options
        #: The measuring thread writes it.
        self._site = site
        # The worker of each server writes these.
        self.modbus_address: tuple[str, int] | None = None
        self.web_address: tuple[str, int] | None = None
        self._pin: str | None = None
        self._workers = {
            "modbus": Worker("modbus", self._keep_modbus),
            "web": Worker("web", self._keep_web),
            "panel": Worker("panel", self._keep_panel),
        }
        for worker in self._workers.values():
            worker.start()

    @property
    def alarms(self) -> dict[str, Alarm]:
        """Of those that cannot start. One that runs raises its own."""
        faults = {name: worker.fault for name, worker in self._workers.items()}
        return {name: Alarm("service", x, {"name": name}) for name, x in faults.items() if x}

    def wait_until_tried(self) -> None:
        for worker in self._workers.values():
            worker.tried.wait()

    def change_site(self, site: Site) -> None:
        self._site = Reachable.of(site)
        for worker in self._workers.values():
            worker.wake()

    def stop(self) -> None:
        for worker in reversed(self._workers.values()):
            worker.stop(_STOP_WAIT_S)

    def _keep_modbus(self) -> Steps:
        return _keep(lambda: self._site.modbus, self._start_modbus)

    def _keep_web(self) -> Steps:
        # The page that saves new settings must not lose its server, so they wait for a restart.
        settings = self._site.web
        return _keep(lambda: settings, self._start_web)

    def _keep_panel(self) -> Steps:
        self._workers["web"].tried.wait(_STOP_WAIT_S)  # The display shows the page's address.
        return _keep(
            lambda: (self._site.panel, self.web_address),
            lambda shown: self._start_panel(shown[0]),
        )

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
        self._workers["panel"].wake()
        say(f"Web page: {service.url}  PIN: {service.pin}")
        return service

    def _start_panel(self, settings: Panel) -> Service:
        from pocmeter.interfaces.panel.service import PanelService

        service = PanelService(self._panel_controls, settings, self.web_address, self._pin)
        service.start()
        return service


def _keep(settings: Callable[[], Settings], start: Callable[[Settings], Service | None]) -> Steps:
    """Keeps a service running, and replaces it whenever its settings change."""
    while True:
        used = settings()
        service = start(used)
        try:
            yield 0.0
            while settings() == used:
                yield _IDLE_S
        finally:
            if service:
                with dispensable(f"Stopping {type(service).__name__}"):
                    service.stop()
