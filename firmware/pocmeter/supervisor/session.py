"""One source, from when it is opened until it is closed."""

from pocmeter.log.campaign import campaign_in
from pocmeter.records.base import Record, to_us
from pocmeter.site import Site
from pocmeter.supervisor.console import say
from pocmeter.supervisor.intake import Intake
from pocmeter.supervisor.measurement import Measurement
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.replay import Replay
from pocmeter_drivers.source import SampleSource


class Session:
    def __init__(self, site: Site, options: Options, log_end_us: int | None) -> None:
        source = options.open_source(site, log_end_us)
        try:
            self._prepare(source, site, options, log_end_us)
        except BaseException:
            source.close()
            raise
        self.intake = Intake(source, options.speed, options.can_wait)

    def _prepare(
        self, source: SampleSource, site: Site, options: Options, log_end_us: int | None
    ) -> None:
        self.info = info = source.info
        say(f"Source: {info.description}, {' '.join(info.channels)}, {info.sample_rate:g} S/s")
        for remark in info.remarks:
            say(f"  {remark}")
        self.replay: Replay | None = None
        start_us = log_end_us
        if options.origin == "replay":
            self.replay = Replay(site, info, campaign_in(options.data), options.fingerprint)
            start_us = self.replay.start_us
        elif info.start and not info.live:
            start_us = to_us(info.start)
        self.measurement = Measurement(site, info, start_us)

    @property
    def is_logging(self) -> bool:
        started = self.measurement.now_us is not None
        return started and (self.replay is None or self.replay.is_open)

    def admitted(self, records: list[Record]) -> list[Record]:
        return self.replay.admitted(records) if self.replay else records

    def close(self) -> list[Record]:
        """Returns the records of the samples that were still waiting, and the unfinished ones."""
        records = [r for block in self.intake.stop() for r in self.measurement.feed(block)]
        return records + self.measurement.finish()
