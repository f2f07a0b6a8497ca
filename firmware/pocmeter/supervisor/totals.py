"""The campaign's running totals, and how they are rebuilt from the log."""

import math
from collections import Counter, deque
from datetime import timedelta

import numpy as np

from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import Reader
from pocmeter.measure.calendar import LocalSpan, local_date, local_span
from pocmeter.measure.corrections import Corrector
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.base import Record
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.supply import Event
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter.site.corrections import Corrections

RECENT_EVENTS = 20
#: The live verdict looks this far back. The report looks at everything.
RECENT_DAYS = 14


class Tally:
    def __init__(self, site: Site) -> None:
        self.tracker = DayTracker(site)
        self._corrector = Corrector(site)
        self.start_us: int | None = None
        self.end_us = 0
        #: Valid 3-s values by the midnight that starts their day, for finished days.
        self.valid_by_day: dict[int, int] = {}
        self.recent_days: list[DayPercentiles] = []
        self.event_counts: Counter[str] = Counter()
        self.recent_events: deque[Event] = deque(maxlen=RECENT_EVENTS)
        self.energy = np.zeros(4)

    def add(self, record: Record) -> list[DayPercentiles]:
        """Returns the days that the record finished."""
        if isinstance(record, Event):
            self.event_counts[record.kind] += 1
            self.recent_events.append(record)
        elif isinstance(record, Values) and record.interval is Interval.THREE_SECONDS:
            self.start_us = record.filed_us if self.start_us is None else self.start_us
            self.end_us = int(record.rows["end_us"][-1])
            finished = self.tracker.add(record)
            for day in finished:
                self.add_day(day)
            return finished
        elif isinstance(record, Values) and record.interval is Interval.TEN_MINUTES:
            details = self._corrector.apply(record).details
            self.energy += 0 if details is None else np.nansum(details["energy"], axis=0)
        return []

    def add_day(self, day: DayPercentiles) -> None:
        self.valid_by_day[day.start_us] = day.values - day.dropped
        days = {known.start_us: known for known in [*self.recent_days, day]}
        self.recent_days = [days[start_us] for start_us in sorted(days)[-RECENT_DAYS:]]

    def reopen_day(self, start_us: int) -> None:
        """What was logged of a day at a stop is not its final figure."""
        self.valid_by_day.pop(start_us, None)
        self.recent_days = [day for day in self.recent_days if day.start_us != start_us]


def recount(campaign: Campaign, site: Site, now_us: int) -> Tally:
    """The totals as they would be had the meter always run with `site` and a right clock."""
    tally = Tally(site)
    # The reader applies the present sensor ratios; the corrections are left to the tally.
    reader = Reader(campaign, site.model_copy(update={"corrections": Corrections()}))
    for event in campaign.records(Event):
        tally.add(event)
    for batch in reader.values(Interval.TEN_MINUTES):
        tally.add(batch)
    for percentiles in campaign.records(DayPercentiles):
        tally.add_day(percentiles)
    days = _recent_days(campaign, site, now_us)
    changed_us = _last_change_us(campaign, site)
    for day in days[:-1]:
        if day.start_us not in tally.valid_by_day or day.start_us < changed_us:
            tracker = DayTracker(site)
            for batch in reader.values(Interval.THREE_SECONDS, day.start_us, day.end_us):
                tracker.add(batch)
            if again := tracker.current():
                tally.add_day(again)
    for day in days[-1:]:
        tally.reopen_day(day.start_us)
        for batch in reader.values(Interval.THREE_SECONDS, day.start_us, day.end_us):
            tally.add(batch)
    tally.start_us = campaign.start_us
    return tally


def _last_change_us(campaign: Campaign, site: Site) -> float:
    """Percentiles that were logged before it rest on other limits or corrections."""
    if campaign.site != site:
        return math.inf
    return max((time_us for time_us, _ in campaign.site_changes()[1:]), default=-math.inf)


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
