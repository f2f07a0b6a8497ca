"""The meter: the sampler, with the day's percentiles of a site's emission on top."""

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


class Meter(Sampler):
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
        settings = SamplerSettings.of(site, channels)
        super().__init__(settings, sample_rate, _aware_us(start), channels, front_end, windows)
        self.tracker = DayTracker(site)
        self._steps = StepRecorder(site, channels)
        lib.pm_meter_watch_steps(self._handle, self._steps.handle)

    def flush(self) -> list[Record]:
        return super().flush() + self._steps.collect(self.now_us, last=True)

    def resume(self, at: datetime) -> list[Record]:
        """The next sample is taken at this time, after lost samples or a step of the clock."""
        return self.resume_at(_aware_us(at))

    def change_site(self, site: Site) -> None:
        """Applies other limits and corrections. The day's percentiles start afresh."""
        self.tracker = DayTracker(site)

    def _completed(self, values: Values) -> list[Record]:
        if values.interval is not Interval.THREE_SECONDS:
            return [values]
        return [*self.tracker.add(values), values, *self._steps.collect(self.now_us)]


def _aware_us(moment: datetime) -> int:
    if moment.utcoffset() is None:
        raise InputError(f"The time {moment} has no zone. Give it one, such as tzinfo=UTC.")
    return to_us(moment)
