"""A campaign's rows of any interval, as frames."""

from collections.abc import Iterator
from itertools import islice

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.frame import ValueFrame
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.records.supply import Frequency
from pocmeter.records.values import Interval
from pocmeter.site import Site

_FREQUENCY_ROWS = 500


def stored_frames(
    campaign: Campaign,
    step: RowInterval,
    site: Site | None = None,
    start_us: int | None = None,
    end_us: int | None = None,
) -> Iterator[tuple[tuple[str, ...], ValueFrame]]:
    """Each frame with its channels: as logged, or with a site as the assessment sees them."""
    if step is RowInterval.TEN_SECONDS:
        records = campaign.records(Frequency, start_us, end_us)
        while batch := list(islice(records, _FREQUENCY_ROWS)):
            yield (), ValueFrame.of_frequencies(batch)
        return
    if site is None:
        batches = campaign.values(Interval(step), start_us, end_us)
    else:
        batches = read_values(campaign, site, Interval(step), start_us, end_us)
    for values in batches:
        yield values.channels, ValueFrame.of_values(values)
