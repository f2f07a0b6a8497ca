"""The meter: the sampler, with the day's percentiles of a site's emission on top."""

from datetime import datetime

from pocmeter.measure.site_sampler import SiteSampler
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.base import Record, to_us
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import FrontEnd


class Meter(SiteSampler):
    """Turns samples in primary volts and amperes into records.

    `start` is the time of the first sample. `channels` names the columns of each block; by default
    those of the site's wiring, U1 U2 U3 I1 I2 I3 IN in LV. With `windows`, each 10/12-cycle window
    is a record too. Records hold the values as measured, without the site's corrections.
    """

    def __init__(
        self,
        site: Site,
        sample_rate: float,
        start: datetime,
        *,
        channels: tuple[str, ...] | None = None,
        front_end: FrontEnd | None = None,
        windows: bool = False,
    ) -> None:
        channels = site.grid.channels if channels is None else tuple(channels)
        super().__init__(site, sample_rate, _aware_us(start), channels, front_end, windows)
        self.tracker = DayTracker(site)

    def resume(self, at: datetime) -> list[Record]:
        """The next sample is taken at this time, after lost samples or a step of the clock."""
        return self.resume_at(_aware_us(at))

    def change_site(self, site: Site) -> None:
        """Applies other limits and corrections. The day's percentiles start afresh."""
        super().change_site(site)
        self.tracker = DayTracker(site)

    def _completed(self, values: Values) -> list[Record]:
        days = self.tracker.add(values) if values.interval is Interval.THREE_SECONDS else []
        return [*days, *super()._completed(values)]


def _aware_us(moment: datetime) -> int:
    if moment.utcoffset() is None:
        raise InputError(f"The time {moment} has no zone. Give it one, such as tzinfo=UTC.")
    return to_us(moment)
