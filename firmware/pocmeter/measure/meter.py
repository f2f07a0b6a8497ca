"""The sampler at a site: with its load steps, and as `Meter` with the day's percentiles too."""

from datetime import datetime

from pocmeter._core import lib
from pocmeter.measure.sampler import Sampler
from pocmeter.measure.settings import SamplerSettings
from pocmeter.measure.steps import StepRecorder
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.base import Record, to_us
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import FrontEnd


class SiteSampler(Sampler):
    """A `Sampler` with a site's settings, which also reports load steps.

    The running meter uses this and not `Meter`, since it keeps the percentiles for each campaign.
    """

    def __init__(
        self,
        site: Site,
        sample_rate: float,
        start_us: int,
        channels: tuple[str, ...],
        front_end: FrontEnd | None = None,
        windows: bool = False,
    ) -> None:
        settings = SamplerSettings.of(site, channels)
        super().__init__(settings, sample_rate, start_us, channels, front_end, windows)
        self._left_over: list[Record] = []
        self._watch_steps(site)

    def _watch_steps(self, site: Site) -> None:
        steps = StepRecorder(site, self.channels)
        lib.pm_meter_watch_steps(self._handle, steps.handle)
        self._steps = steps

    def _take_steps(self, last: bool = False) -> list[Record]:
        records, self._left_over = self._left_over, []
        return records + self._steps.collect(self.now_us, last)

    def change_site(self, site: Site) -> None:
        """Applies other thresholds. Another nominal voltage or frequency needs a new sampler."""
        self._left_over = self._take_steps(last=True)
        self._watch_steps(site)

    def flush(self) -> list[Record]:
        return super().flush() + self._take_steps(last=True)

    def resume_at(self, time_us: int) -> list[Record]:
        # Waiting steps were stamped by the old clock, so they are returned before it changes.
        return super().resume_at(time_us) + self._take_steps(last=True)

    def _completed(self, values: Values) -> list[Record]:
        if values.interval is not Interval.THREE_SECONDS:
            return [values]
        return [values, *self._take_steps()]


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
