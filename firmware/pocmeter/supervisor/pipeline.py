"""The way from the source to the log. All of it runs in the measuring thread."""

import math
import time
from collections.abc import Callable
from typing import Any

from pocmeter.i18n import Text, text_of
from pocmeter.live.journal import dispensable, log_failure, say
from pocmeter.live.snapshot import Health
from pocmeter.log.folder import FolderLock
from pocmeter.log.notes import StopReason
from pocmeter.log.writer import LogWriter
from pocmeter.records.alarms import Alarm
from pocmeter.records.base import Record
from pocmeter.records.values import is_3s
from pocmeter.site import Site
from pocmeter.supervisor.acquisition.references import ClockReading
from pocmeter.supervisor.measurement import OpenSource
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.publisher import Publisher
from pocmeter.supervisor.recorder import CampaignRecorder, campaign_to_resume
from pocmeter.supervisor.report_job import ReportJob
from pocmeter.supervisor.spool import Spool
from pocmeter.supervisor.wiring_check import WiringMonitor
from pocmeter_drivers.errors import DeviceError, InputError

_REOPEN_S = 5.0
#: Longer than a card may stall, and shorter than systemd waits.
_CLOSE_WAIT_S = 40.0
#: Up to this speed a person can follow each value, so the wiring is checked on each.
_WATCHABLE_SPEED = 30
_HAS_BETTER_TIME = Text("The meter has its time from a better source, and keeps it.")
_NOT_MEASURING = Text("The clock can be set once the meter is measuring.")


class Pipeline:
    """Exists once there is a site. It carries blocks from the source to the log."""

    def __init__(
        self,
        site: Site,
        options: Options,
        lock: FolderLock,
        publisher: Publisher,
        report: ReportJob,
        may_block: Callable[[], bool],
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
        self.spool = Spool(writer, may_block)
        self.recorder = CampaignRecorder(site, self.spool, earlier, options, may_block, report)
        self.wiring = WiringMonitor(site)
        self.source: OpenSource | None = None
        self._source_fault: Exception | None = None
        self._reopen_s = -math.inf
        #: The time that a phone gave. It outlasts the source, which a change of clamps reopens.
        self._phone: ClockReading | None = None
        publisher.change_site(site)
        self._greeting = (
            f"{'Resuming the' if earlier else 'Beginning a'} campaign in {options.data}."
        )
        if self.recorder.state == "ended":
            self._greeting = (
                f"The campaign in {options.data} has ended. A new signal begins the next."
            )

    @property
    def now_us(self) -> int | None:
        """None unless records are flowing to the log."""
        source = self.source
        return source.measurement.now_us if source and source.is_logging else None

    @property
    def is_recording(self) -> bool:
        return self.now_us is not None and self.recorder.state == "recording"

    @property
    def awaits_settings(self) -> bool:
        """The converter cannot work as it is set, which no restart would mend."""
        return isinstance(self._source_fault, InputError)

    @property
    def has_ended(self) -> bool:
        return self.source is not None and self.source.intake.exhausted

    @property
    def is_behind(self) -> bool:
        """Whether blocks are waiting."""
        return self.source is not None and not self.source.intake.is_drained

    def hurry(self) -> None:
        """Ends the wait in `advance`. For any thread."""
        if source := self.source:
            source.intake.hurry()

    def open_source(self) -> None:
        self.source = OpenSource(self.site, self._options, self.recorder.end_us)
        self._source_fault = None
        if self._phone and (timebase := self.source.measurement.timebase):
            timebase.follow_phone(self._phone)
        if self._greeting:
            say(self._greeting)
            self._greeting = ""
        if self.source.replay and self.source.replay.is_repeat:
            self.recorder.start_recount(self.recorder.end_us or 0)

    def advance(self, timeout_s: float, gather_s: float = 0.0) -> bool:
        """Processes the next block, and says whether there was one. See `Intake.take`."""
        if self.source is None:
            self._try_to_open(timeout_s)
            return False
        try:
            block = self.source.intake.take(timeout_s + gather_s, gather_s)
            if block is not None:
                self._publisher.samples += len(block.samples)
                self._route(self.source, self.source.measurement.feed(block))
        except Exception as error:
            # A replay would meet the same fault again, and only the user can mend bad input.
            is_replay = self._options.origin == "replay"
            if isinstance(error, InputError) or (is_replay and not isinstance(error, DeviceError)):
                raise
            self._retry_source_later(error)
            with dispensable("Closing the source"):
                self.close_source(
                    text_of(error) if isinstance(error, DeviceError) else StopReason.ERROR
                )
            return False
        return block is not None

    def _try_to_open(self, timeout_s: float) -> None:
        if time.monotonic() < self._reopen_s:
            time.sleep(timeout_s)
            return
        try:
            self.open_source()
        except Exception as error:
            self._retry_source_later(error)

    def _retry_source_later(self, error: Exception) -> None:
        log_failure("Measuring", error)
        self._source_fault, self._reopen_s = error, time.monotonic() + _REOPEN_S

    def _route(self, source: OpenSource, records: list[Record]) -> None:
        if not records:
            return
        self._publisher.see(records)
        self.recorder.take(source.admitted(records))
        watched = self._options.speed <= _WATCHABLE_SPEED
        for record in records:
            if is_3s(record):
                self.wiring.add(record, watched)
                if source.is_logging and (note := self.wiring.news()):
                    self.recorder.take([note])

    def note(self, topic: str, facts: dict[str, Any]) -> None:
        time_us = self.recorder.end_us if self.now_us is None else self.now_us
        if time_us is not None:
            self.recorder.note(time_us, topic, facts)

    def change_site(self, site: Site, origin: str) -> None:
        rebuilt = self._measure_with(site)
        self.recorder.change_site(site, self.now_us, origin)
        self._publisher.change_site(site, rebuilt)

    def start_campaign(self, site: Site, origin: str, moved: bool = False) -> None:
        """If the earlier campaign cannot be put aside, it goes on with its own settings."""
        before, is_new = self.site, site is not self.site
        rebuilt = is_new and self._measure_with(site)
        try:
            self.recorder.put_aside(site, moved)
        except InputError:
            self._measure_with(before)
            raise
        self.recorder.begin(site, self.now_us, origin)
        if is_new:
            self._publisher.change_site(site, rebuilt)

    def _measure_with(self, site: Site) -> bool:
        """First logs what was measured with the earlier settings. True if the core is new."""
        rebuilt = False
        if self._options.origin == "adc" and _converter_settings(site) != _converter_settings(
            self.site
        ):
            self.close_source(StopReason.CONVERTER_CHANGED)
            self._reopen_s, rebuilt = -math.inf, True
        elif self.source and (held := self.source.measurement.change_site(site)) is not None:
            self._route(self.source, held)
            rebuilt = True
        self.site, self.wiring = site, WiringMonitor(site)
        return rebuilt

    def set_clock(self, reading: ClockReading, origin: str) -> None:
        timebase = self.source.measurement.timebase if self.source else None
        if timebase is None or timebase.quality not in ("invalid", "phone"):
            raise InputError(_HAS_BETTER_TIME if self.source else _NOT_MEASURING)
        self._phone = reading
        timebase.follow_phone(reading)
        self.note("clock_set", {"origin": origin})

    def close_source(self, reason: Text | str) -> None:
        if source := self.source:
            whole = source.replay and self.has_ended
            facts = {"completed": self._options.fingerprint} if whole else {}
            try:
                self._route(source, source.close())
                if self.now_us is not None:
                    self.recorder.log_today()
                    self.note("stop", {"reason": reason} | facts)
            finally:
                self.source = None

    def close(self, reason: str) -> None:
        try:
            self.close_source(reason)
        finally:
            self.spool.close(_CLOSE_WAIT_S)

    @property
    def faults(self) -> list[Text | None]:
        """Of the work beside measuring."""
        return [self.recorder.fault, self.wiring.chore.named_fault]

    def health(self) -> Health:
        source, spool = self.source, self.spool
        timebase = source.measurement.timebase if source else None
        fault = self._source_fault
        trouble = source.intake.trouble if source else fault and text_of(fault)
        alarms = {
            "adc": Alarm("converter", trouble) if trouble else None,
            "card": spool.alarm,
            "clock": timebase.alarm if timebase else None,
        }
        unclocked = "invalid" if self._options.origin == "adc" else "replay"
        return Health(
            clock=timebase.quality if timebase else unclocked,
            clock_error_s=timebase.error_s if timebase else None,
            true_sample_rate=source.measurement.sample_rate if source else None,
            card_free_bytes=spool.housekeeper.free_bytes,
            records_waiting=spool.waiting,
            records_dropped=spool.dropped,
            alarms={part: alarm for part, alarm in alarms.items() if alarm},
        )


def _converter_settings(site: Site) -> tuple[object, ...]:
    return site.adc, site.clock, site.grid.channels, site.grid.frequency_hz
