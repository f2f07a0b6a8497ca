"""The measuring side of the meter. All of it runs in one thread."""

import math
import time
from collections.abc import Callable
from typing import Any

from pocmeter.live.snapshot import Health
from pocmeter.log.folder import FolderLock
from pocmeter.log.notes import Reason
from pocmeter.log.writer import LogWriter
from pocmeter.records.alarms import Alarm
from pocmeter.records.base import Record
from pocmeter.site import Site
from pocmeter.supervisor.console import dispensable, say
from pocmeter.supervisor.keeper import Keeper, is_3s
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.publisher import Publisher
from pocmeter.supervisor.report_job import ReportJob
from pocmeter.supervisor.resuming import campaign_to_resume
from pocmeter.supervisor.session import Session
from pocmeter.supervisor.spool import Spool
from pocmeter.supervisor.wiring_watch import WiringWatch
from pocmeter_drivers.errors import DeviceError, InputError

_REOPEN_S = 5.0
#: Longer than a card may stall, and shorter than systemd waits.
_CLOSE_WAIT_S = 40.0
#: Up to this speed, a person can follow each value.
_WATCHABLE_SPEED = 30


class Station:
    """Exists once there is a site. It carries blocks from the source to the log."""

    def __init__(
        self,
        site: Site,
        options: Options,
        lock: FolderLock,
        publisher: Publisher,
        report: ReportJob,
        patient: Callable[[], bool],
    ) -> None:
        self.site, self._options, self._publisher = site, options, publisher
        earlier = campaign_to_resume(site, options)
        writer = LogWriter(
            options.data,
            site,
            origin=options.origin,
            simulated=options.origin == "simulator",
            card=options.card,
            lock=lock,
        )
        self.spool = Spool(writer, patient)
        self.keeper = Keeper(site, self.spool, earlier, options, patient, report)
        self.wiring = WiringWatch(site)
        self.session: Session | None = None
        self._source_fault: DeviceError | InputError | None = None
        self._reopen_s = -math.inf
        publisher.change_site(site)
        self._greeting = (
            f"{'Resuming the' if earlier else 'Beginning a'} campaign in {options.data}."
        )
        if self.keeper.state == "ended":
            self._greeting = (
                f"The campaign in {options.data} has ended. A new signal begins the next."
            )

    @property
    def now_us(self) -> int | None:
        """None unless records are flowing to the log."""
        session = self.session
        return session.measurement.now_us if session and session.is_logging else None

    @property
    def is_recording(self) -> bool:
        return self.now_us is not None and self.keeper.state == "recording"

    @property
    def awaits_settings(self) -> bool:
        """The converter cannot work as it is set, which no restart would mend."""
        return isinstance(self._source_fault, InputError)

    @property
    def has_ended(self) -> bool:
        return self.session is not None and self.session.intake.exhausted

    def open_source(self) -> None:
        self.session = Session(self.site, self._options, self.keeper.end_us)
        self._source_fault = None
        if self._greeting:
            say(self._greeting)
            self._greeting = ""
        if self.session.replay and self.session.replay.is_repeat:
            self.keeper.start_recount(self.keeper.end_us or 0)

    def advance(self, timeout_s: float) -> bool:
        """Processes the next block, and says whether there was one."""
        if self.session is None:
            self._try_to_open(timeout_s)
            return False
        try:
            block = self.session.intake.take(timeout_s)
        except DeviceError as error:
            self.close_source(str(error))
            self._source_fault, self._reopen_s = error, time.monotonic() + _REOPEN_S
            return False
        if block is not None:
            self._publisher.samples += len(block.samples)
            self._route(self.session, self.session.measurement.feed(block))
        return block is not None

    def _try_to_open(self, timeout_s: float) -> None:
        if time.monotonic() < self._reopen_s:
            time.sleep(timeout_s)
            return
        try:
            self.open_source()
        except (DeviceError, InputError) as error:
            self._source_fault, self._reopen_s = error, time.monotonic() + _REOPEN_S

    def _route(self, session: Session, records: list[Record]) -> None:
        if not records:
            return
        self._publisher.see(records)
        self.keeper.take(session.admitted(records))
        watched = self._options.speed <= _WATCHABLE_SPEED
        for record in records:
            if is_3s(record):
                with dispensable("The wiring check"):
                    self.wiring.add(record, watched)
                if session.is_logging and (note := self.wiring.news()):
                    self.keeper.take([note])

    def note(self, topic: str, facts: dict[str, Any]) -> None:
        time_us = self.keeper.end_us if self.now_us is None else self.now_us
        if time_us is not None:
            self.keeper.note(time_us, topic, facts)

    def change_site(self, site: Site, origin: str) -> None:
        if self.keeper.is_left_for(site):
            self.keeper.check_can_start()
        rebuilt = False
        if self._options.origin == "adc" and _converter_of(site) != _converter_of(self.site):
            self.close_source(Reason.CONVERTER_CHANGED)
            self._reopen_s, rebuilt = -math.inf, True
        elif self.session and (held := self.session.measurement.change_site(site)) is not None:
            self._route(self.session, held)
            rebuilt = True
        self.site, self.wiring = site, WiringWatch(site)
        self.keeper.change_site(site, self.now_us, origin)
        self._publisher.change_site(site, rebuilt)

    def close_source(self, reason: str) -> None:
        if session := self.session:
            whole = session.replay and self.has_ended
            facts = {"completed": self._options.fingerprint} if whole else {}
            try:
                self._route(session, session.close())
                if self.now_us is not None:
                    self.keeper.log_today()
                    self.note("stop", {"reason": reason} | facts)
            finally:
                self.session = None

    def close(self, reason: str) -> None:
        try:
            self.close_source(reason)
        finally:
            self.spool.close(_CLOSE_WAIT_S)

    def health(self) -> Health:
        session, spool = self.session, self.spool
        timebase = session.measurement.timebase if session else None
        trouble = session.intake.trouble if session else str(self._source_fault or "")
        alarms = {
            "adc": Alarm("converter", trouble) if trouble else None,
            "card": spool.alarm,
            "clock": timebase.alarm if timebase else None,
        }
        unclocked = "invalid" if self._options.origin == "adc" else "replay"
        return Health(
            clock=timebase.quality if timebase else unclocked,
            clock_error_s=timebase.error_s if timebase else None,
            true_sample_rate=session.measurement.sample_rate if session else None,
            card_free_bytes=spool.housekeeper.free_bytes,
            records_waiting=spool.waiting,
            records_dropped=spool.dropped,
            alarms={part: alarm for part, alarm in alarms.items() if alarm},
        )


def _converter_of(site: Site) -> tuple[object, ...]:
    return site.adc, site.clock, site.grid.channels, site.grid.frequency_hz
