"""The current campaign: whether it is resumed, what is logged, and when it begins and ends."""

import dataclasses
import threading
import time
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal

from pocmeter.i18n import Text, Wording, text_of
from pocmeter.live.journal import dispensable, log_failure, say, warn
from pocmeter.live.snapshot import Progress
from pocmeter.live.worker import revive_dead_workers
from pocmeter.log.campaign import Campaign, campaign_in
from pocmeter.log.folder import REPORT_FOLDER, finish_shelving, remove_shelved, shelve_campaign
from pocmeter.log.notes import StopReason, gap_note
from pocmeter.log.writer import LogWriter
from pocmeter.measure.calendar import expected_values, first_whole_day, local_span
from pocmeter.records.base import Note, Record, from_us
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import Interval, is_3s
from pocmeter.site import Site
from pocmeter.site.assessment import Exclusion
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.report_job import ReportJob
from pocmeter.supervisor.spool import Spool
from pocmeter.supervisor.totals import CampaignTotals, Recount
from pocmeter_drivers.errors import InputError

#: The newest note on each of these describes the meter, so a new campaign gets a copy.
_LASTING_TOPICS = ("start", "clock", "wiring")
#: Measuring waits this long for a campaign to be put aside. The intake holds twice as much.
_SHELVING_WAIT_S = 10.0
_SHELVING_RETRY_S = 60.0
#: For this long after a power-up, the meter may be waiting for the next customer's settings.
_JUST_MOVED_S = 6 * 3600
#: In the first note of a campaign that a power-up began: the name that it took from the last one.
_INHERITED = "inherited_name"
#: Connecting the meter and filling in the form take less than these 3-s values, an hour's worth.
_MOST_SET_UP_VALUES = 1200
_NOT_SHELVED = Text(
    "The earlier campaign could not be put aside ({reason}), so it keeps its settings and "
    "no new one has begun. Check the data folder, then try again."
)
_NO_RESPONSE = Text("no response")
_MOVED = Text("The meter had been taken to the next customer.")
_MADE_FROM = {
    "adc": "measured by a meter",
    "replay": "replayed from recordings",
    "simulator": "simulated",
    "import": "imported",
}


class CampaignRecorder:
    """Writes records to the current campaign's log, and decides when it begins and ends.

    Only the measuring thread changes it. It resumes the campaign `earlier`, if there is one, and
    waits for the card only while `may_block()` holds, as in a replay.
    """

    def __init__(
        self,
        site: Site,
        spool: Spool,
        earlier: Campaign | None,
        options: Options,
        may_block: Callable[[], bool],
        report: ReportJob,
    ) -> None:
        self._site = site
        self._spool, self._options, self._may_block, self._report = (
            spool,
            options,
            may_block,
            report,
        )
        states = _states_of(earlier) if earlier else set()
        self.state: Literal["recording", "ended"] = "ended" if "ended" in states else "recording"
        #: Whoever powers the meter up on a live supply wants it to record.
        self._begins_with_signal = self.state == "ended"
        self._next_try_s = 0.0
        self._reported = "complete" in states
        #: An ended campaign keeps its parameters: newer ones are for the next.
        self.campaign_site = earlier.site if earlier and self.state == "ended" else site
        self.totals = CampaignTotals(self.campaign_site)
        self.is_empty = earlier is None
        #: The end of the newest value.
        self.end_us = earlier.end_us if earlier else None
        self.totals.start_us = earlier.start_us if earlier else None
        self._interrupted_us = self.end_us if self.state == "recording" else None
        self._powered_up_s = time.monotonic()
        #: Records from before this time belong to the campaign before.
        self._begun_us: int | None = None
        #: The time in which the meter was off, until it can be logged as a gap.
        self._outage_us: tuple[int, int] | None = None
        self._outage_reason: Text | str = StopReason.NOT_RUNNING
        self._lasting: dict[str, Note] = {}
        self._recount: Recount | None = None
        #: Stands while the totals lack what the last recount could not read.
        self.fault: Text | None = None

    @property
    def is_counted(self) -> bool:
        """False while `totals` is being rebuilt."""
        return self._recount is None

    def take(self, records: Iterable[Record]) -> None:
        for record in records:
            if isinstance(record, Note):
                self._take_note(record)
                continue
            if self._begins_with_signal and _is_valid_3s(record):
                self._start_after_power_up(record.filed_us)
            if self.state == "recording" and (self._begun_us or record.filed_us) <= record.filed_us:
                self._log(record)
        self.adopt_recount()

    def _start_after_power_up(self, now_us: int) -> None:
        if time.monotonic() < self._next_try_s:
            return
        try:
            self.put_aside(self._site)
        except InputError as error:
            log_failure("Beginning a campaign", error)
            self._next_try_s = time.monotonic() + _SHELVING_RETRY_S
        else:
            name = self._site.site.name
            inherited = {_INHERITED: name} if name == self.campaign_site.site.name else {}
            self.begin(self._site, now_us, "power-up", **inherited)

    def _log(self, record: Record) -> None:
        if is_3s(record):
            self.end_us = int(record.rows["end_us"][-1])
        self._put(record)
        if self._recount:
            self._recount.held.append(record)
        elif finished := self.totals.add(record):
            self._finish_days(finished)

    def _put(self, record: Record) -> None:
        if self.state == "recording":
            self._spool.put(record)
            self.is_empty = False

    def note(self, time_us: int, topic: str, facts: dict[str, Any]) -> None:
        self._take_note(Note(time_us, topic, facts))

    def _take_note(self, note: Note) -> None:
        if note.topic in _LASTING_TOPICS:
            self._lasting[note.topic] = note
        if note.topic == "start":
            self._source_started(note)
        elif note.topic == "clock_step":
            self._clock_stepped(note)
        else:
            self._put(note)
        clock = self._lasting.get("clock")
        # Until the time is valid, or never will be, nobody knows how long the meter was off.
        time_is_valid = clock and clock.facts["quality"] != "invalid"
        if self._options.origin != "adc" or time_is_valid or note.topic == "stop":
            self._note_outage()
        if note.topic == "stop":
            self._outage_reason = note.facts["reason"]

    def _source_started(self, note: Note) -> None:
        self._lasting.pop("clock", None)
        self._begun_us = None
        self._spool.call(lambda writer: writer.change_source(note.facts["source"]))
        if self._options.origin == "adc":
            self._spool.call(LogWriter.begin_timeline)
        if self.end_us is not None and self._options.origin != "replay":
            self._outage_us = self.end_us, note.time_us
        self.start_recount(note.time_us)
        if self.is_empty:
            self._put(Note(note.time_us, "campaign", {"state": "started", "origin": "start"}))
        self._put(note)

    def _note_outage(self) -> None:
        if self._outage_us and self._outage_us[0] < self._outage_us[1]:
            self._put(gap_note(*self._outage_us, self._outage_reason))
        self._outage_us = None

    def _clock_stepped(self, note: Note) -> None:
        shift_us = round(note.facts["step_s"] * 1e6) if note.facts["retime"] else None
        self._spool.call(lambda writer: writer.begin_timeline(shift_us))
        if self._outage_us and shift_us:
            self._outage_us = self._outage_us[0], self._outage_us[1] + shift_us
        self._begun_us = None
        self._put(note)
        self.start_recount(note.time_us)

    def start_recount(self, now_us: int) -> None:
        if self.is_empty:
            self._reset_totals()
            return
        if self._recount:
            self._add_held_records(self._recount)
            self._recount.is_wanted, self._recount.held = False, []
        self._recount = Recount(self._spool, self.campaign_site, now_us, self.totals)
        while self._recount and self._may_block():
            revive_dead_workers()
            self.adopt_recount(timeout_s=0.1)

    def _reset_totals(self) -> None:
        self.totals, self._recount, self.fault = CampaignTotals(self.campaign_site), None, None

    def _add_held_records(self, recount: Recount) -> list[DayPercentiles]:
        return [day for record in recount.held for day in self.totals.add(record)]

    def adopt_recount(self, timeout_s: float = 0) -> None:
        """Takes over the totals of a recount that has finished."""
        recount = self._recount
        if recount and (totals := recount.result(timeout_s)):
            self.totals, self._recount, self.fault = totals, None, recount.worker.named_fault
            self._finish_days(self._add_held_records(recount))
        elif recount and recount.is_overdue and self.end_us is not None:
            self.start_recount(self.end_us)

    def _finish_days(self, days: list[DayPercentiles]) -> None:
        for day in days:
            self._put(day)
        # Days are counted, not read off the clock, so that a wrong date cannot end a campaign.
        planned = self.campaign_site.campaign
        if days and not self._reported and len(self._whole_days()) >= planned.days:
            self._reported = True
            self._put(Note(self.totals.end_us, "campaign", {"state": "complete"}))
            if planned.end_automatically:
                self.end(self.totals.end_us, "schedule")
            else:
                self._ask_for_report()

    def _ask_for_report(self) -> None:
        self._report.request(self._spool, "campaign", after_a_running_one=True)

    def needs_new_campaign(self, site: Site) -> bool:
        """Whether these parameters are another site's."""
        recording = self.state == "recording" and not self.is_empty
        return recording and _is_another_site(self.campaign_site, site, self._options)

    def change_site(self, site: Site, now_us: int | None, origin: str) -> None:
        self._site = site
        if self.state == "ended":
            return
        self.campaign_site = site
        self._spool.change_site(site)
        now_us = self.end_us if now_us is None else now_us
        if now_us is not None and not self.is_empty:
            self._put(Note(now_us, "site", {"origin": origin}))
        self.start_recount(now_us or 0)

    @property
    def interrupted_us(self) -> int | None:
        is_recent = time.monotonic() < self._powered_up_s + _JUST_MOVED_S
        return self._interrupted_us if is_recent and self.state == "recording" else None

    def put_aside(self, next_site: Site, moved: bool = False) -> None:
        """Waits until the campaign is among the past ones, or raises `InputError`.

        Only then may other settings reach the log, since its newest ones hold for all of it.
        """
        self.log_today()
        own, since_us = self.campaign_site, self._interrupted_us if moved else None
        if since_us is not None and self.end_us is not None and self.state == "recording":
            self._spool.change_site(_without_values_since(own, since_us))
            self._put(Note(self.end_us, "site", {"origin": "moved"}))
        given_up = threading.Event()

        def shelve(writer: LogWriter) -> None:
            if given_up.is_set():
                return
            if not self._report.is_running and _is_only_set_up(writer.folder, next_site):
                _discard(writer.shelve(own.site.name))
            else:
                self._report.shelve(writer, own.site.name)

        try:
            self._spool.call(shelve).result(_SHELVING_WAIT_S)
        except Exception as error:
            given_up.set()
            self._spool.change_site(own)
            reason = _NO_RESPONSE if isinstance(error, TimeoutError) else text_of(error)
            raise InputError(_NOT_SHELVED(reason=reason)) from error

    def begin(self, site: Site, now_us: int | None, origin: str, **facts: str) -> None:
        """Follows `put_aside`. The `facts` go into the campaign's first note."""
        if site != self.campaign_site:
            self._lasting.pop("wiring", None)
        self.campaign_site = self._site = site
        self._spool.change_site(site)
        self._report.forget()
        self.state, self.is_empty, self._begun_us = "recording", True, now_us
        self._reset_totals()
        self._begins_with_signal = self._reported = False
        self.end_us = self._outage_us = self._interrupted_us = None
        if now_us is not None:
            self._put(Note(now_us, "campaign", {"state": "started", "origin": origin} | facts))
            for note in self._lasting.values():
                self._put(dataclasses.replace(note, time_us=now_us))
        say(f"A new campaign has begun ({origin}).")

    def end(self, now_us: int, origin: str) -> None:
        self.log_today()
        self._put(Note(now_us, "campaign", {"state": "ended", "origin": origin}))
        self.state = "ended"
        self._spool.call(LogWriter.close_files)
        say(f"The campaign has ended ({origin}).")
        self._ask_for_report()

    def follow_log(self, campaign: Campaign | None) -> None:
        """Counts the ended campaign again, after it was corrected or deleted."""
        if self.state != "ended":
            return
        if campaign:
            self.campaign_site = campaign.site
        else:
            self.is_empty, self.end_us = True, None
        self.start_recount(self.end_us or 0)

    def log_today(self) -> None:
        """Logs the percentiles of the day so far."""
        if self.is_counted and (today := self.totals.tracker.current()):
            self._put(today)

    def _whole_days(self) -> list[date]:
        """The finished days that have values, from the first midnight on."""
        if self.totals.start_us is None:
            return []
        first = first_whole_day(self.totals.start_us, self.campaign_site.site.zone)
        return sorted(day for day in self.totals.valid_by_day if day >= first)

    def progress(self, today: DayPercentiles | None) -> Progress:
        totals, site = self.totals, self.campaign_site
        zone, days = site.site.zone, site.campaign.days
        if totals.start_us is None:
            return Progress(self.state, planned_days=days)
        done = self._whole_days()
        # A day without any value is not counted, so it moves the end on.
        pending = first_whole_day(totals.start_us, zone) + timedelta(len(done))
        pending = max(pending, date.fromisoformat(today.day)) if today else pending
        last = done[days - 1] if len(done) >= days else pending + timedelta(days - len(done) - 1)
        coverage_pct = None
        expected = expected_values(totals.start_us, totals.end_us, Interval.THREE_SECONDS)
        if today and expected > 0:
            valid = sum(totals.valid_by_day.values()) + today.values - today.dropped
            coverage_pct = min(100.0, 100 * valid / expected)
        end_us = local_span(last, zone).end_us
        return Progress(
            self.state, totals.start_us, end_us, len(done), days, coverage_pct, self.interrupted_us
        )


def _without_values_since(site: Site, since_us: int) -> Site:
    span = Exclusion(start=from_us(since_us), reason=Wording(site.site.language)(_MOVED))
    assessment = site.assessment.model_copy(update={"exclude": (*site.assessment.exclude, span)})
    return site.model_copy(update={"assessment": assessment})


def _is_valid_3s(record: Record) -> bool:
    return is_3s(record) and not record.rows["flags"].any()


def _is_only_set_up(folder: Path, next_site: Site) -> bool:
    """Whether the campaign holds only the minutes in which the meter was set up for `next_site`.

    A power-up after an ended campaign records at once, lest a week be lost, and so under the last
    customer's name. One that somebody has renamed, ended or reported on is wanted, and is kept.
    """
    with dispensable("Looking at the last campaign"):
        campaign = campaign_in(folder)
        if campaign and not (folder / REPORT_FOLDER).exists():
            name, notes = campaign.site.site.name, list(campaign.notes("campaign"))
            return [note.facts.get(_INHERITED) for note in notes] == [name] != [
                next_site.site.name
            ] and campaign.count(Interval.THREE_SECONDS) < _MOST_SET_UP_VALUES
    return False


def _discard(shelved: Path | None) -> None:
    with dispensable("Discarding the values since the power-up"):
        if shelved:
            remove_shelved(shelved)
            say("The values since the power-up, under the last customer's name, were discarded.")


def campaign_to_resume(site: Site, options: Options) -> Campaign | None:
    """Values of different origin never share a campaign. Needs the folder's lock."""
    folder = options.data
    finish_shelving(folder, options.card)
    earlier = campaign_in(folder)
    if earlier is None:
        return None
    name = earlier.site.site.name
    made = _MADE_FROM[earlier.origin]
    if earlier.origin != options.origin and options.origin != "adc":
        raise InputError(
            f'{folder} holds the campaign "{name}", which was {made}. Values that are '
            f"{_MADE_FROM[options.origin]} must not be added to it. "
            "Name another folder with --data."
        )
    if earlier.origin != options.origin or _is_another_site(earlier.site, site, options):
        shelve_campaign(folder, name, options.card)
        say(f'The campaign "{name}", which was {made}, is now among the past ones in {folder}.')
        return None
    if name != site.site.name and "ended" not in _states_of(earlier):
        warn(
            f'The campaign in {folder} was begun for "{name}", and goes on for '
            f'"{site.site.name}". If this is another site, start a new campaign on the web '
            "page, or name another folder with --data."
        )
    return earlier


def _is_another_site(before: Site, now: Site, options: Options) -> bool:
    """A new name or a new figure alone is a correction. Both together mean that the meter has
    been moved, and one customer's values must never be judged by another's limits."""
    moved = before.site.name != now.site.name and before.grid != now.grid
    return moved and options.origin == "adc"


def _states_of(campaign: Campaign) -> set[object]:
    """Which of "started", "complete" and "ended" it has passed."""
    return {note.facts.get("state") for note in campaign.notes("campaign")}
