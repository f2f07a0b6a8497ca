"""The campaign's running totals, and how they are rebuilt from the log while measuring goes on."""

import contextlib
import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterator
from datetime import date, timedelta

import numpy as np

from pocmeter.evaluate.emission.live import Peak, peak_of, standing
from pocmeter.i18n import Text
from pocmeter.live.processes import return_free_memory
from pocmeter.live.snapshot import Standing
from pocmeter.live.worker import Worker
from pocmeter.log.campaign import Campaign, campaign_in
from pocmeter.log.reading import Reader
from pocmeter.log.retention import DeletedDays
from pocmeter.log.writer import LogWriter
from pocmeter.measure.calendar import LocalSpan, local_date, local_span, midnight_us
from pocmeter.measure.corrections import Corrector
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.base import Record
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.supply import Event
from pocmeter.records.values import Interval, Values, is_3s
from pocmeter.site import Site
from pocmeter.site.corrections import Corrections
from pocmeter.supervisor.spool import Spool

RECENT_EVENTS = 20
#: The live verdict looks this far back. The report looks at everything.
RECENT_DAYS = 14
#: The records of about half an hour. A recount that takes longer starts again, to bound memory.
_MOST_HELD_RECORDS = 800
_RECOUNT_ATTEMPTS = 3


class CampaignTotals:
    """What the meter shows of the campaign so far. A recount's thread fills it, and then hands it
    to the measuring thread."""

    def __init__(self, site: Site) -> None:
        self.tracker = DayTracker(site)
        self._site, self._corrector = site, Corrector(site)
        self.start_us: int | None = None
        self.end_us = 0
        #: The valid 3-s values of each finished day. By date, as a new time zone moves midnight.
        self.valid_by_day: dict[date, int] = {}
        self.recent_days: list[DayPercentiles] = []
        #: The highest utilisation of the days before `recent_days`.
        self._earlier_peak: Peak | None = None
        #: Percentiles from before this time rest on other ratios, and no longer count for it.
        self.comparable_from_us = -math.inf
        self.event_counts: Counter[str] = Counter()
        self.recent_events: deque[Event] = deque(maxlen=RECENT_EVENTS)
        self.energy, self.phase_energy = np.zeros(4), np.zeros(6)

    def add(self, record: Record) -> list[DayPercentiles]:
        """Returns the days that the record finished."""
        if is_3s(record):
            self.start_us = record.filed_us if self.start_us is None else self.start_us
            self.end_us = int(record.rows["end_us"][-1])
            finished = self.tracker.add(record)
            for day in finished:
                self.add_day(day)
            return finished
        if isinstance(record, Event):
            self.event_counts[record.kind] += 1
            self.recent_events.append(record)
        elif isinstance(record, Values) and record.interval is Interval.TEN_MINUTES:
            corrected = self._corrector.apply(record)
            self.energy += corrected.energy()
            self.phase_energy += corrected.phase_energy()
        return []

    def add_day(self, day: DayPercentiles) -> None:
        """It replaces an earlier record of the same date."""
        self.valid_by_day[date.fromisoformat(day.day)] = day.values - day.dropped
        by_date = {known.day: known for known in [*self.recent_days, day]}
        self.recent_days = [by_date[name] for name in sorted(by_date)]
        if len(self.recent_days) > RECENT_DAYS:
            oldest = self.recent_days.pop(0)
            if oldest.start_us >= self.comparable_from_us:
                peaks = self._earlier_peak, peak_of(self._site, oldest)
                self._earlier_peak = max(filter(None, peaks), default=None)

    def standing(self, today: DayPercentiles | None, *, ended: bool = False) -> Standing:
        """With `ended`, today is also judged as a finished day."""
        finished = [*self.recent_days, today] if ended and today else self.recent_days
        return standing(self._site, today, finished, self._earlier_peak)


def recount(
    campaign: Campaign, site: Site, now_us: int, is_wanted: Callable[[], bool] = lambda: True
) -> CampaignTotals:
    """The totals as they would be had the meter always run with `site` and a right clock.

    Once they are no longer wanted, it soon returns incomplete ones.
    """
    totals, deleted = CampaignTotals(site), DeletedDays.of(campaign)
    totals.energy += deleted.energy
    totals.phase_energy += deleted.phase_energy
    totals.event_counts.update(deleted.event_counts)
    campaign = campaign.part(deleted.not_counted(campaign.files))
    # The reader applies the present sensor ratios; the corrections are left to the totals.
    reader = Reader(campaign, site.model_copy(update={"corrections": Corrections()}))

    def values_of(day: LocalSpan) -> Iterator[Values]:
        batches = reader.values(Interval.THREE_SECONDS, day.start_us, day.end_us)
        return itertools.takewhile(lambda _: is_wanted(), batches)

    for event in campaign.records(Event):
        totals.add(event)
    for batch in reader.values(Interval.TEN_MINUTES):
        totals.add(batch)
    totals.comparable_from_us = _last_change_us(
        campaign, site, lambda one: (one.sensors, one.corrections, one.assessment)
    )
    days = _recent_days(campaign, site, now_us)
    reusable = _add_logged_days(totals, campaign, site, days)
    for day in days[:-1]:
        if day.start_us not in reusable:
            tracker = DayTracker(site)
            for batch in values_of(day):
                tracker.add(batch)
            if again := tracker.current():
                totals.add_day(again)
            del tracker
    for day in days[-1:]:
        for batch in values_of(day):
            totals.add(batch)
    totals.start_us = campaign.start_us
    return totals


def _add_logged_days(
    totals: CampaignTotals, campaign: Campaign, site: Site, recent: list[LocalSpan]
) -> set[int]:
    """Adds the finished days as they were logged, and returns the starts of those that were
    logged under the present parameters."""
    changed_us, reusable = _last_change_us(campaign, site, lambda one: one), set()
    for day in campaign.records(DayPercentiles):
        name = date.fromisoformat(day.day)
        in_this_zone = day.start_us == midnight_us(name, site.site.zone)
        # Today is not finished, whatever a stop logged of it. Another time zone's days only stand
        # in for those that are too old to be counted again.
        if recent and (
            name == recent[-1].first_day if in_this_zone else name >= recent[0].first_day
        ):
            continue
        totals.add_day(day)
        if day.start_us >= changed_us:
            reusable.add(day.start_us)
    return reusable


def _last_change_us(campaign: Campaign, site: Site, part: Callable[[Site], object]) -> float:
    """Since when the log has had the same `part` of the parameters as `site`."""
    since_us = -math.inf
    for time_us, logged in campaign.site_changes():
        since_us = min(since_us, time_us) if part(logged) == part(site) else math.inf
    return since_us


def _recent_days(campaign: Campaign, site: Site, now_us: int) -> list[LocalSpan]:
    """Those that have 3-s values, up to today or the log's last day."""
    zone = site.site.zone
    last_day = local_date(min(now_us, (campaign.end_us or now_us) - 1), zone)
    days = (local_span(last_day - timedelta(back), zone) for back in range(RECENT_DAYS, -1, -1))
    return [
        day
        for day in days
        if next(campaign.values(Interval.THREE_SECONDS, day.start_us, day.end_us), None)
    ]


class Recount:
    """Rebuilds the totals from all that was put in the spool before it, in the background.

    Later records are held, and added last. If the log cannot be read, `totals` stays as it was.
    """

    def __init__(self, spool: Spool, site: Site, now_us: int, totals: CampaignTotals) -> None:
        self._spool, self._site, self._now_us = spool, site, now_us
        #: The worker replaces it. The measuring thread reads it once the worker has ended.
        self._totals = totals
        self.held: list[Record] = []
        #: The measuring thread clears it when a newer recount replaces this one.
        self.is_wanted = True
        self._retention_pause = contextlib.ExitStack()
        self.worker = Worker(
            Text("Counting the campaign's totals"),
            self._count,
            attempts=_RECOUNT_ATTEMPTS,
            on_end=lambda _: self._retention_pause.close(),
        )
        self._opened = spool.call(self._open)
        # The worker starts only once the card has answered, so a dead card piles up no threads.
        worker = self.worker
        self._opened.add_done_callback(lambda _: worker.start())

    def _open(self, writer: LogWriter) -> Campaign | None:
        """Runs in the card's thread, as retention does, so no file changes before the pause."""
        campaign = campaign_in(writer.folder)
        self._retention_pause.enter_context(self._spool.housekeeper.paused())
        return campaign

    def _count(self) -> None:
        campaign, site = self._opened.result(), self._site
        return_free_memory()
        if campaign:
            self._totals = recount(campaign, site, self._now_us, lambda: self.is_wanted)
        else:
            self._totals = CampaignTotals(site)
        return_free_memory()

    @property
    def is_overdue(self) -> bool:
        return len(self.held) > _MOST_HELD_RECORDS

    def result(self, timeout_s: float = 0) -> CampaignTotals | None:
        """The totals without the held records. None until they are ready."""
        return self._totals if self.worker.ended.wait(timeout_s) else None
