"""The sampler at a site: with its settings, and with its load steps."""

from pocmeter._core import lib
from pocmeter.measure.sampler import Sampler
from pocmeter.measure.settings import SamplerSettings
from pocmeter.measure.steps import StepRecorder
from pocmeter.records.base import Record
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.source import FrontEnd


class SiteSampler(Sampler):
    """All of a `Meter` but the percentiles, which the running meter keeps for each campaign."""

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
        # Steps must go out under the clock that stamped them.
        return super().resume_at(time_us) + self._take_steps(last=True)

    def _completed(self, values: Values) -> list[Record]:
        if values.interval is not Interval.THREE_SECONDS:
            return [values]
        return [values, *self._take_steps()]
