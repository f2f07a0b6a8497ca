"""A campaign's 3-s values, reduced to the daily percentiles that the store keeps of them."""

from collections.abc import Iterator
from dataclasses import replace

from pocmeter.evaluate.ledger import Ledger
from pocmeter.evaluate.parameters import judges_alike
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import Reader
from pocmeter.measure.calendar import LocalSpan, days_between
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import Interval
from pocmeter.site import Site
from pocmeter.site.corrections import Corrections

_SHORT = Interval.THREE_SECONDS


def day_percentiles(campaign: Campaign, site: Site, span: LocalSpan) -> Iterator[DayPercentiles]:
    """As in a report: from the values, or else the meter's own if `site` changes nothing."""
    logged = {d.start_us: d for d in campaign.records(DayPercentiles, span.start_us, span.end_us)}
    reader = Reader(campaign, site) if campaign.count(_SHORT) else None
    for day in days_between(span.start_us, span.end_us, site.site.zone):
        if reader and (ranked := _ranked(reader, site, day)):
            yield ranked
        elif day.start_us in logged and all(
            judges_alike(one, site) for one in campaign.sites_during(day.start_us, day.end_us)
        ):
            yield logged[day.start_us]


def _ranked(reader: Reader, site: Site, day: LocalSpan) -> DayPercentiles | None:
    tracker, ledger = None, Ledger(Cleaner(site), _SHORT, ())
    for values in reader.values(_SHORT, day.start_us, day.end_us, phasors_only=True):
        # The reader has corrected them already.
        tracker = tracker or DayTracker(site.model_copy(update={"corrections": Corrections()}))
        tracker.add(values)
        ledger.add(values.rows)
    found = tracker.current() if tracker else None
    if found and (repeated := ledger.coverage(day.expected(_SHORT)).repeated):
        # Time that is covered twice must not make up for a gap, nor prove a failure.
        return replace(found, values=found.values - repeated, least=None)
    return found
