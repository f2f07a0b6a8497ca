"""The meter's main loop, and the `Controls` through which other threads reach it."""

import contextlib
import dataclasses
import math
import queue
import shutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pocmeter.i18n import Text, text_of
from pocmeter.live.journal import dispensable, log_failure, say, warn
from pocmeter.live.processes import return_memory_promptly
from pocmeter.live.snapshot import Health, Snapshot
from pocmeter.live.worker import Chore, revive_dead_workers
from pocmeter.log.campaign import campaign_in
from pocmeter.log.folder import FolderLock, has_log, past_campaigns, shelve_campaign
from pocmeter.log.notes import StopReason
from pocmeter.measure.resolution import unresolved
from pocmeter.records.alarms import Alarm
from pocmeter.rules import site_warnings
from pocmeter.site import Site, SiteError, load_site, parse_site, read_site_text
from pocmeter.supervisor.acquisition.references import EARLIEST_S, phone_reading
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.pipeline import Pipeline
from pocmeter.supervisor.publisher import Publisher, with_report
from pocmeter.supervisor.report_job import ReportJob
from pocmeter.supervisor.services import Reachable, Services
from pocmeter_drivers import systemd
from pocmeter_drivers.durable import replacing
from pocmeter_drivers.errors import DeviceError, InputError

_TICK_S = 0.1
#: The meter is idle once no server has asked for a snapshot for this long. It then measures the
#: samples of each second in one go, and publishes only what the panel needs.
_IDLE_AFTER_S, _IDLE_GATHER_S, _IDLE_PUBLISH_S = 15.0, 1.0, 1.5
#: The first request after that waits at most this long for the newest values.
_WAKING_WAIT_S = 0.25
_ANSWER_WAIT_S = 30.0
_REPORT_WAIT_S = 600.0

_STOPPING = Text("The meter is stopping. Try again when it is back.")
_BUSY = Text("The meter is busy. Try again in a minute.")
_NO_SITE = Text("The meter has no site yet. Fill in the set-up form first.")
_NO_VALUES = Text("Nothing has been recorded yet. Wait for the first values.")
_NO_CAMPAIGN = Text("No campaign is being recorded, so none can be ended.")
_NOT_SAVED = Text("Cannot save {path}: {reason}. The earlier settings still hold.")
_BEGUN_UNSAVED = Text(
    "The new campaign has begun, but its settings could not be saved, and a restart would "
    "lose them. Mend the cause, then enter them again under Set-up. {error}"
)
_CARD_STALLS = Text(
    "The card does not respond, so no new campaign has begun. Try again when its alarm has cleared."
)
_IMPOSSIBLE_TIME = Text("That time cannot be right. Check the phone's date.")
_AT_KEY = Text("{key}: {problem}")
_LATEST_S = datetime(2100, 1, 1, tzinfo=UTC).timestamp()


class Supervisor:
    """The thread that calls `run` measures. It alone writes the fields, except where noted."""

    def __init__(self, options: Options, lock: FolderLock | None = None) -> None:
        """A caller that holds the data folder's `lock` already keeps it."""
        self._options, self._lock = options, lock
        self._publisher, self._report = Publisher(), ReportJob(options.data)
        #: The publisher's last snapshot, and what was served for it. Any thread writes it.
        self._served: tuple[Snapshot, Snapshot] | None = None
        self._notifier = systemd.Notifier()
        self._pipeline: Pipeline | None = None
        self.services: Services | None = None
        self._requests: queue.SimpleQueue[tuple[Callable[[], None], Future[None]]]
        self._requests = queue.SimpleQueue()
        self._saving = threading.Lock()
        self._publishing = Chore(Text("Publishing the meter's state"))
        #: When a server last asked for a snapshot. Any thread writes it.
        self._asked_s = -math.inf
        # The workers of the servers and the panel write these two.
        self._alarms: dict[str, Alarm | None] = {}
        self._battery: tuple[float | None, bool | None] = None, None
        self._warnings: list[Text] = []
        #: Stands from the start until a usable site file is saved.
        self._site_alarm: Alarm | None = None
        # Any thread, or a signal handler, writes these.
        self._stop_reason: str | None = None
        self._powering_off = self._interrupted = False

    def run(self) -> None:
        """Returns when the source ends, or after `stop` or `power_off`."""
        return_memory_promptly()
        path = self._options.site_path
        site = self._stored_site()
        with contextlib.ExitStack() as cleanup:
            if self._lock is None:
                self._lock = FolderLock(self._options.data)
                cleanup.callback(self._lock.close)
            cleanup.callback(self._switch_off_if_asked)
            cleanup.callback(self._shut_down)
            if site:
                self._open_source(self._set_up(site))
            elif not self._site_alarm:
                say(f"{path} is not written yet. Fill it in on the web page.")
            self._report.watch_folder()
            self._publish()
            reachable = Reachable.of(site) if site else Reachable.salvaged(self.site_text())
            self.services = Services(self, self._glance, self._options, reachable)
            self._notifier.ready()
            self._loop()

    def _stored_site(self) -> Site | None:
        """An unattended meter stays up, as its web page is the way to mend the file."""
        path = self._options.site_path
        try:
            return None if is_unwritten(path) else load_site(path)
        except InputError as error:
            if not self._options.unattended or self._options.origin == "replay":
                raise
            problems = error.problems if isinstance(error, SiteError) else ()
            detail = problems[0].wording if problems else text_of(error)
            if problems and problems[0].key:
                detail = _AT_KEY(key=problems[0].key, problem=detail)
            self._site_alarm = Alarm("site_unusable", detail)
            return None

    def _switch_off_if_asked(self) -> None:
        """Also when the card has failed: the battery will not wait."""
        if self._powering_off:
            systemd.power_off()

    def stop(self, reason: str) -> None:
        """May be called from a signal handler."""
        self._stop_reason = self._stop_reason or reason
        self._interrupted = True
        self._hurry()

    def _hurry(self) -> None:
        if pipeline := self._pipeline:
            pipeline.hurry()

    @property
    def _is_idle(self) -> bool:
        return time.monotonic() > self._asked_s + _IDLE_AFTER_S

    @property
    def samples(self) -> int:
        """Measured so far, per channel. Unlike the snapshot's count, it is never behind."""
        return self._publisher.samples

    def _set_up(self, site: Site) -> Pipeline:
        assert self._lock is not None
        self._pipeline = Pipeline(
            site,
            self._options,
            self._lock,
            self._publisher,
            self._report,
            may_block=lambda: self._options.can_wait and not self._interrupted,
        )
        self._site_alarm = None
        self._warn_about(site)
        return self._pipeline

    def _open_source(self, pipeline: Pipeline) -> None:
        """An unattended meter stays up, as its web page is the way to mend a wrong [adc]."""
        try:
            pipeline.open_source()
        except (DeviceError, InputError):
            if not (self._options.unattended and self._options.origin == "adc"):
                raise

    def _warn_about(self, site: Site) -> None:
        with dispensable("Checking the site"):
            self._warnings = _warnings_for(site)
            for text in self._warnings:
                warn(str(text))

    def _loop(self) -> None:
        publish_s = 0.0
        while self._stop_reason is None:
            pipeline = self._pipeline
            if pipeline is None:
                time.sleep(_TICK_S)
            gather_s = _IDLE_GATHER_S if self._is_idle else 0.0
            if pipeline is None or self._catch_up(pipeline, gather_s) or pipeline.awaits_settings:
                self._notifier.alive()
            self._serve_requests()
            if pipeline and pipeline.has_ended:
                self._finish_source(pipeline)
            if time.monotonic() >= publish_s or (gather_s and not self._is_idle):
                revive_dead_workers()
                self._publish()
                publish_s = time.monotonic() + (_IDLE_PUBLISH_S if gather_s else _TICK_S)

    def _catch_up(self, pipeline: Pipeline, gather_s: float) -> bool:
        """Waits for samples, and measures those that are there, for one tick at most."""
        has_measured = pipeline.advance(_TICK_S, gather_s)
        until_s = time.monotonic() + _TICK_S
        while True:
            while self._warnings and pipeline.is_recording:
                pipeline.note("warning", {"message": self._warnings.pop(0)})
            if not (pipeline.is_behind and time.monotonic() < until_s):
                return has_measured
            has_measured |= pipeline.advance(0, gather_s)

    def _finish_source(self, pipeline: Pipeline) -> None:
        replay = pipeline.source.replay if pipeline.source else None
        self._stop_reason = StopReason.SOURCE_ENDED
        pipeline.close_source(self._stop_reason)
        if replay:
            replay.conclude()

    def _shut_down(self) -> None:
        """The log comes first, then a running report, and last the panel, which copies it."""
        self._notifier.stopping()
        reason = self._stop_reason = self._stop_reason or StopReason.ERROR
        with contextlib.ExitStack() as steps:
            steps.callback(self._report.cancel)
            if self.services:
                steps.callback(self.services.stop)
            if self._pipeline:
                steps.callback(self._pipeline.close, reason)
                steps.callback(self._finish_report)
                self._pipeline.close_source(reason)

    def _finish_report(self) -> None:
        deadline_s = time.monotonic() + _REPORT_WAIT_S
        while self._report.is_running and not self._interrupted and time.monotonic() < deadline_s:
            self._notifier.alive()
            time.sleep(_TICK_S)
        self._report.cancel()

    def _publish(self) -> None:
        before = self._publisher.snapshot.health.alarms
        with self._publishing:
            self._publish_state()
        if fault := self._publishing.named_fault:
            self._publisher.show_only(fault)
        if (alarms := self._publisher.snapshot.health.alarms) != before:
            with dispensable("Announcing an alarm"):
                self._announce(before, alarms)

    def _publish_state(self) -> None:
        pipeline, is_idle = self._pipeline, self._is_idle
        self._report.set_idle(is_idle)
        if pipeline:
            pipeline.recorder.adopt_recount()
        health = pipeline.health() if pipeline else Health()
        raised = {"site": self._site_alarm, **self._alarms.copy()}
        alarms = health.alarms | {part: alarm for part, alarm in raised.items() if alarm}
        alarms |= self.services.alarms if self.services else {}
        battery_pct, on_battery = self._battery
        self._publisher.publish(
            pipeline.source if pipeline else None,
            pipeline.recorder if pipeline else None,
            dataclasses.replace(
                health, alarms=alarms, battery_pct=battery_pct, on_battery=on_battery
            ),
            [self._report.fault, *(pipeline.faults if pipeline else ())],
            is_idle,
            wiring=pipeline.wiring.findings if pipeline else None,
        )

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
            except Exception as error:
                log_failure("A request", error)
                result.set_exception(error)
            else:
                self._publish()
                result.set_result(None)

    def _post(self, work: Callable[[], None]) -> Future[None]:
        result: Future[None] = Future()
        self._requests.put((work, result))
        self._hurry()
        return result

    def _ask(self, work: Callable[[], None]) -> None:
        """Has the measuring thread do it between two blocks, and waits for that. It times out
        only work that has not begun, and now never will."""
        if self._stop_reason:
            raise InputError(_STOPPING)
        result = self._post(work)
        try:
            result.result(_ANSWER_WAIT_S)
        except TimeoutError:
            if result.cancel():
                raise InputError(_BUSY) from None
            result.result()

    def _existing_pipeline(self) -> Pipeline:
        if self._pipeline is None:
            raise InputError(_NO_SITE)
        return self._pipeline

    def snapshot(self) -> Snapshot:
        was_idle, self._asked_s = self._is_idle, time.monotonic()
        if was_idle and self.services and not self._stop_reason:
            # Every request is followed by a new snapshot.
            wait([self._post(lambda: None)], _WAKING_WAIT_S)
        return self._glance()

    def _glance(self) -> Snapshot:
        """The same object until something changes, since the servers cache by it."""
        published, report, served = self._publisher.snapshot, self._report.state, self._served
        if served is None or served[0] is not published or served[1].report is not report:
            merged = with_report(published, report, self._publisher.parameters_sha256)
            served = self._served = published, merged
        return served[1]

    def request_report(self, origin: str) -> None:
        pipeline = self._existing_pipeline()
        if pipeline.recorder.end_us is None:
            raise InputError(_NO_VALUES)
        self._report.request(pipeline.spool, origin)

    def site_text(self) -> str:
        path = self._options.site_path
        try:
            return "" if is_unwritten(path) else read_site_text(path)
        except InputError:
            if self._site_alarm:
                return ""
            raise

    def site_folder(self) -> Path:
        return self._options.site_path.parent

    def replace_site(self, text: str, origin: str, is_correction: bool = False) -> None:
        site, pipeline = parse_site(text, self.site_folder()), self._pipeline
        if pipeline and not is_correction and pipeline.recorder.needs_new_campaign(site):
            self.start_campaign("another site", text)
            return
        with self._saving:
            before = self.site_text()
            self._keep_unusable_file()
            _save_site_text(self._options.site_path, text)
            try:
                self._ask(lambda: self._apply_site(site, origin))
            except Exception:
                _save_site_text(self._options.site_path, before)
                raise

    def _keep_unusable_file(self) -> None:
        """It may hold a calibration that could not be read."""
        if self._site_alarm:
            path = self._options.site_path
            with contextlib.suppress(OSError):
                shutil.copyfile(path, path.with_name(f"{path.name}.unusable"))

    def _apply_site(self, site: Site, origin: str) -> None:
        if self._pipeline is None:
            self._set_up(site)
        else:
            before = self._pipeline.site
            try:
                self._pipeline.change_site(site, origin)
            except Exception:
                if self._pipeline.site is not before:  # The caller restores the file.
                    self._pipeline.change_site(before, origin)
                raise
            self._warn_about(site)
        if self.services:
            self.services.change_site(site)

    def start_campaign(self, origin: str, text: str | None = None, moved: bool = False) -> None:
        if text is None:
            pipeline = self._existing_pipeline()
            self._await_card()
            self._ask(lambda: self._start_campaign(pipeline.site, origin, moved))
            return
        site, path = parse_site(text, self.site_folder()), self._options.site_path
        with self._saving:
            # The file changes last, so that no power cut gives the earlier campaign the new
            # settings. Saving it unchanged shows beforehand that it can be saved.
            self._keep_unusable_file()
            _save_site_text(path, self.site_text())
            self._await_card()
            self._ask(lambda: self._start_campaign(site, origin, moved))
            try:
                _save_site_text(path, text)
            except InputError as error:
                raise InputError(_BEGUN_UNSAVED(error=str(error.__cause__))) from error

    def _await_card(self) -> None:
        """In the caller's thread, so that measuring need not wait for a backlog."""
        try:
            if self._pipeline:
                self._pipeline.spool.call(lambda _: None).result(_ANSWER_WAIT_S)
        except TimeoutError:
            raise InputError(_CARD_STALLS) from None

    def _start_campaign(self, site: Site, origin: str, moved: bool) -> None:
        if self._pipeline:
            self._pipeline.start_campaign(site, origin, moved)
            self._warn_about(site)
        else:
            folder, card = self._options.data, self._options.card
            earlier = campaign_in(folder)
            if earlier and (shelved := shelve_campaign(folder, earlier.site.site.name, card)):
                self._report.request_past(shelved, origin)
            self._set_up(site)
        if self.services:
            self.services.change_site(site)

    def set_clock(self, utc_us: int, origin: str) -> None:
        if not EARLIEST_S * 1e6 <= utc_us < _LATEST_S * 1e6:
            raise InputError(_IMPOSSIBLE_TIME)
        reading = phone_reading(utc_us / 1e6)
        self._ask(lambda: self._existing_pipeline().set_clock(reading, origin))

    def end_campaign(self, origin: str) -> None:
        def end() -> None:
            pipeline = self._existing_pipeline()
            recorder = pipeline.recorder
            if recorder.state == "ended" or recorder.end_us is None:
                raise InputError(_NO_CAMPAIGN)
            recorder.end(pipeline.now_us or recorder.end_us, origin)

        self._ask(end)

    def reread_campaign(self) -> None:
        if self._publisher.snapshot.progress.state == "recording":
            return
        campaign = campaign_in(self._options.data)
        if campaign:
            _ = campaign.site  # It is read here, so that measuring need not wait for the card.
        self._report.reconsider()
        if pipeline := self._pipeline:
            self._ask(lambda: pipeline.recorder.follow_log(campaign))

    @property
    def reports(self) -> ReportJob:
        return self._report

    def campaigns(self) -> list[Path]:
        folder = self._options.data
        return [*([folder] if has_log(folder) else []), *past_campaigns(folder)]

    def note(self, topic: str, facts: dict[str, Any]) -> None:
        self._post(lambda: self._existing_pipeline().note(topic, facts))

    def set_alarm(self, part: str, alarm: Alarm | None) -> None:
        self._alarms[part] = alarm

    def set_battery(self, charge_pct: float | None, on_battery: bool | None) -> None:
        self._battery = charge_pct, on_battery

    def power_off(self, reason: str) -> None:
        self._powering_off = True
        self._stop_reason = self._stop_reason or reason
        self._hurry()


def is_unwritten(path: Path) -> bool:
    return not path.exists() or (path.is_file() and path.stat().st_size == 0)


def _save_site_text(path: Path, text: str) -> None:
    try:
        with replacing(path.resolve()) as draft:
            draft.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(_NOT_SAVED(path=str(path), reason=error.strerror)) from error


def _warnings_for(site: Site) -> list[Text]:
    """What a technician should know before the campaign."""
    return [*(w.wording for w in site_warnings(site)), *(u.text for u in unresolved(site))]
