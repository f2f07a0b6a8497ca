"""The meter's main loop, and the `Controls` through which other threads reach it."""

import contextlib
import dataclasses
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from pocmeter.live.snapshot import Health, Snapshot
from pocmeter.log.folder import FolderLock, has_log, past_campaigns
from pocmeter.log.notes import Reason
from pocmeter.records.alarms import Alarm
from pocmeter.site import Site, parse_site
from pocmeter.supervisor import site_file
from pocmeter.supervisor.console import say, warn
from pocmeter.supervisor.memory import return_memory_promptly
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.publisher import Publisher
from pocmeter.supervisor.report_job import ReportJob
from pocmeter.supervisor.services import Services
from pocmeter.supervisor.pipeline import Station
from pocmeter.supervisor.verdict import with_report
from pocmeter_drivers import systemd
from pocmeter_drivers.errors import DeviceError, InputError

_TICK_S = 0.1
_ANSWER_WAIT_S = 30.0
_REPORT_WAIT_S = 600.0


class Supervisor:
    def __init__(self, options: Options, lock: FolderLock | None = None) -> None:
        """A caller that holds the data folder's `lock` already keeps it."""
        self._options, self._lock = options, lock
        self._publisher, self._report = Publisher(), ReportJob(options.data)
        #: The publisher's last snapshot, and what was served for it.
        self._served: tuple[Snapshot, Snapshot] | None = None
        self._notifier = systemd.Notifier()
        self._station: Station | None = None
        self.services: Services | None = None
        self._requests: queue.SimpleQueue[tuple[Callable[[], None], Future[None]]]
        self._requests = queue.SimpleQueue()
        self._saving = threading.Lock()
        self._alarms: dict[str, Alarm | None] = {}
        self._battery: tuple[float | None, bool | None] = None, None
        self._warnings: list[dict[str, str]] = []
        self._stop_reason: str | None = None
        self._powering_off = self._interrupted = False

    def run(self) -> None:
        """Returns when the source ends, or after `stop` or `power_off`."""
        return_memory_promptly()
        site = site_file.site_if_written(self._options.site_path)
        with contextlib.ExitStack() as cleanup:
            if self._lock is None:
                self._lock = FolderLock(self._options.data)
                cleanup.callback(self._lock.close)
            cleanup.callback(self._switch_off_if_asked)
            cleanup.callback(self._shut_down)
            if site:
                self._open_source(self._set_up(site))
            else:
                say(f"{self._options.site_path} is not written yet. Fill it in on the web page.")
            self._report.watch_folder()
            self._publish()
            self.services = Services(self, self._options, site)
            self._notifier.ready()
            self._loop()

    def _switch_off_if_asked(self) -> None:
        """Also when the card has failed: the battery will not wait."""
        if self._powering_off:
            systemd.power_off()

    def stop(self, reason: str) -> None:
        """For a signal handler, too."""
        self._stop_reason = self._stop_reason or reason
        self._interrupted = True

    @property
    def samples(self) -> int:
        """Measured so far, per channel. Unlike the snapshot's count, it is never behind."""
        return self._publisher.samples

    def _set_up(self, site: Site) -> Station:
        assert self._lock is not None
        self._station = Station(
            site,
            self._options,
            self._lock,
            self._publisher,
            self._report,
            patient=lambda: self._options.can_wait and not self._interrupted,
        )
        self._warn_about(site)
        return self._station

    def _open_source(self, station: Station) -> None:
        """An unattended meter stays up, as its web page is the way to mend a wrong [adc]."""
        try:
            station.open_source()
        except (DeviceError, InputError):
            if not (self._options.unattended and self._options.origin == "adc"):
                raise

    def _warn_about(self, site: Site) -> None:
        self._warnings = site_file.warnings_for(site)
        for facts in self._warnings:
            warn(facts["message"])

    def _loop(self) -> None:
        publish_s = 0.0
        while self._stop_reason is None:
            station = self._station
            if station is None:
                time.sleep(_TICK_S)
            if station is None or station.advance(_TICK_S) or station.awaits_settings:
                self._notifier.alive()
            while station and self._warnings and station.is_recording:
                station.note("warning", self._warnings.pop(0))
            self._serve_requests()
            if station and station.has_ended:
                self._finish_source(station)
            if time.monotonic() >= publish_s:
                self._publish()
                publish_s = time.monotonic() + _TICK_S

    def _finish_source(self, station: Station) -> None:
        replay = station.session.replay if station.session else None
        self._stop_reason = Reason.SOURCE_ENDED
        station.close_source(self._stop_reason)
        if replay:
            replay.conclude()

    def _shut_down(self) -> None:
        """The log comes first, then a running report, and last the panel, which copies it."""
        self._notifier.stopping()
        reason = self._stop_reason = self._stop_reason or Reason.ERROR
        with contextlib.ExitStack() as steps:
            steps.callback(self._report.cancel)
            if self.services:
                steps.callback(self.services.stop)
            if self._station:
                steps.callback(self._station.close, reason)
                steps.callback(self._finish_report)
                self._station.close_source(reason)

    def _finish_report(self) -> None:
        deadline_s = time.monotonic() + _REPORT_WAIT_S
        while self._report.is_running and not self._interrupted and time.monotonic() < deadline_s:
            self._notifier.alive()
            time.sleep(_TICK_S)
        self._report.cancel()

    def _publish(self) -> None:
        station, before = self._station, self._publisher.snapshot.health.alarms
        health = station.health() if station else Health()
        raised = {part: alarm for part, alarm in self._alarms.copy().items() if alarm}
        alarms = health.alarms | raised
        battery_pct, on_battery = self._battery
        self._publisher.publish(
            station.session if station else None,
            station.keeper if station else None,
            dataclasses.replace(
                health, alarms=alarms, battery_pct=battery_pct, on_battery=on_battery
            ),
            wiring=station.wiring.findings if station else None,
        )
        self._announce(before, alarms)

    def _announce(self, before: dict[str, Alarm], alarms: dict[str, Alarm]) -> None:
        """A change in an alarm's figures or detail is not worth a line."""
        new = [
            part for part in alarms if part not in before or before[part].code != alarms[part].code
        ]
        cleared = before.keys() - alarms.keys()
        for part in new:
            warn(f"{part}: {alarms[part].text()}")
        for part in cleared:
            say(f"{part}: the alarm has cleared.")
        if new or cleared:
            self._notifier.status(" ".join(one.text() for one in alarms.values()) or "No alarm.")

    def _serve_requests(self) -> None:
        while not self._requests.empty():
            work, result = self._requests.get()
            if not result.set_running_or_notify_cancel():
                continue
            try:
                work()
                self._publish()
            except (InputError, DeviceError, OSError) as error:
                result.set_exception(error)
            else:
                result.set_result(None)

    def _post(self, work: Callable[[], None]) -> Future[None]:
        result: Future[None] = Future()
        self._requests.put((work, result))
        return result

    def _ask(self, work: Callable[[], None]) -> None:
        """Has the measuring thread do it between two blocks, and waits for that."""
        if self._stop_reason:
            raise InputError("The meter is stopping. Try again when it is back.")
        result = self._post(work)
        try:
            result.result(_ANSWER_WAIT_S)
        except TimeoutError:
            result.cancel()
            raise InputError("The meter is busy. Try again in a minute.") from None

    def _set_up_station(self) -> Station:
        if self._station is None:
            raise InputError("The meter has no site yet. Fill in the set-up form first.")
        return self._station

    def snapshot(self) -> Snapshot:
        """The same object until something changes, since the servers cache by it."""
        published, report, served = self._publisher.snapshot, self._report.state, self._served
        if served is None or served[0] is not published or served[1].report is not report:
            merged = with_report(published, report, self._publisher.parameters_sha256)
            served = self._served = published, merged
        return served[1]

    def request_report(self, origin: str) -> None:
        station = self._set_up_station()
        if station.keeper.end_us is None:
            raise InputError("Nothing has been recorded yet. Wait for the first values.")
        self._report.request(station.spool, origin)

    def site_text(self) -> str:
        return site_file.text_of(self._options.site_path)

    def site_folder(self) -> Path:
        return self._options.site_path.parent

    def replace_site(self, text: str, origin: str) -> None:
        site = parse_site(text, self.site_folder())
        with self._saving:
            before = self.site_text()
            site_file.save_text(self._options.site_path, text)
            try:
                self._ask(lambda: self._apply_site(site, origin))
            except InputError:
                site_file.save_text(self._options.site_path, before)
                raise

    def _apply_site(self, site: Site, origin: str) -> None:
        if self._station is None:
            self._set_up(site)
        else:
            self._station.change_site(site, origin)
            self._warn_about(site)
        if self.services:
            self.services.change_site(site)

    def start_campaign(self, origin: str) -> None:
        def start() -> None:
            station = self._set_up_station()
            station.keeper.check_can_start()
            station.keeper.start(station.now_us, origin)
            self._warn_about(station.site)

        self._ask(start)
        with contextlib.suppress(TimeoutError):  # The move is then made when the card is back.
            self._set_up_station().spool.call(lambda _: None).result(_ANSWER_WAIT_S)

    def end_campaign(self, origin: str) -> None:
        def end() -> None:
            station = self._set_up_station()
            keeper = station.keeper
            if keeper.state == "ended" or keeper.end_us is None:
                raise InputError("No campaign is being recorded, so none can be ended.")
            keeper.end(station.now_us or keeper.end_us, origin)

        self._ask(end)

    def campaigns(self) -> list[Path]:
        folder = self._options.data
        return [*([folder] if has_log(folder) else []), *past_campaigns(folder)]

    def note(self, topic: str, facts: dict[str, Any]) -> None:
        self._post(lambda: self._set_up_station().note(topic, facts))

    def set_alarm(self, part: str, alarm: Alarm | None) -> None:
        self._alarms[part] = alarm

    def set_battery(self, charge_pct: float | None, on_battery: bool | None) -> None:
        self._battery = charge_pct, on_battery

    def power_off(self, reason: str) -> None:
        self._powering_off = True
        self._stop_reason = self._stop_reason or reason
