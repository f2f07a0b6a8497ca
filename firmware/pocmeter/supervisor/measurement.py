"""Opens a source and turns its blocks into records: sensor ratios, time, gaps and the core."""

import dataclasses
import math
from importlib.metadata import version

import numpy as np

from pocmeter.live.journal import say
from pocmeter.live.snapshot import Waveform
from pocmeter.log.campaign import campaign_in
from pocmeter.log.notes import StopReason, gap_note
from pocmeter.measure.meter import SiteSampler
from pocmeter.measure.settings import SamplerSettings
from pocmeter.records.base import Note, Record, to_us
from pocmeter.records.values import Values
from pocmeter.site import Site
from pocmeter.supervisor.acquisition.timebase import Advice, Timebase
from pocmeter.supervisor.intake import DirectIntake, Intake
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.replay import Replay
from pocmeter_drivers.source import Block, SampleSource, SourceInfo

_SHOWN_CYCLES = 4


def _core_settings(site: Site, channels: tuple[str, ...]) -> tuple[SamplerSettings, list[float]]:
    """What the core is built from. Other changes of the site do not interrupt measuring."""
    return SamplerSettings.of(site, channels), [site.sensors.ratio(name) for name in channels]


class Measurement:
    """Feeds the core. A live source gets its time from the clock, and never from before
    `start_us` while the clock is unset. Any other source starts at `start_us`."""

    def __init__(self, site: Site, info: SourceInfo, start_us: int | None) -> None:
        self.info, self._site = info, site
        self.timebase: Timebase | None = None
        self._started = False
        self._build(site, start_us or 0)
        if info.live:
            self.timebase = Timebase(site.clock, info.sample_rate, start_us)

    def _build(self, site: Site, start_us: int) -> None:
        info = self.info
        _, ratios = _core_settings(site, info.channels)
        clip_level = {n: x * site.sensors.ratio(n) for n, x in info.front_end.clip_level.items()}
        front_end = dataclasses.replace(info.front_end, clip_level=clip_level)
        self._meter = SiteSampler(site, self.sample_rate, start_us, info.channels, front_end)
        self._ratios = None if set(ratios) == {1} else np.array(ratios, np.float32)

    @property
    def sample_rate(self) -> float:
        return self.timebase.true_rate if self.timebase else self.info.sample_rate

    @property
    def now_us(self) -> int | None:
        return self._meter.now_us if self._started else None

    def feed(self, block: Block) -> list[Record]:
        advice = (
            self.timebase.observe(block) if self.timebase else self._advice_without_clock(block)
        )
        records = self._skip_gap(advice) if self._started else self._begin(advice)
        if advice.discipline:
            self._meter.discipline(*advice.discipline)
        samples = block.samples if self._ratios is None else block.samples * self._ratios
        return [*records, *advice.notes, *self._meter.feed(samples)]

    def _advice_without_clock(self, block: Block) -> Advice:
        if block.lost == 0:
            return Advice()
        lost_s = (block.lost or 1) / self.info.sample_rate
        return Advice(self._meter.now_us + round(lost_s * 1e6), lost_s, block.loss_reason)

    def _begin(self, advice: Advice) -> list[Record]:
        self._started = True
        if advice.resume_us is not None:
            self._build(self._site, advice.resume_us)
        facts = {
            "source": self.info.description,
            "software": version("pocmeter"),
            "sample_rate": self.info.sample_rate,
            "channels": list(self.info.channels),
            "remarks": list(self.info.remarks),
        }
        return [Note(self._meter.now_us, "start", facts)]

    def _skip_gap(self, advice: Advice) -> list[Record]:
        if advice.resume_us is None:
            return []
        before_us = self._meter.now_us
        records = self._meter.resume_at(advice.resume_us)
        if advice.lost_s:
            end_us = before_us + round(advice.lost_s * 1e6)
            records.append(
                gap_note(before_us, end_us, advice.loss_reason or StopReason.SAMPLES_LOST)
            )
        return records

    def change_site(self, site: Site) -> list[Record] | None:
        """Where the core has to be built anew, returns what it still held."""
        old, channels = self._meter, self.info.channels
        if _core_settings(site, channels) != _core_settings(self._site, channels):
            self._build(site, old.now_us)
        else:
            old.change_site(site)
        self._site = site
        return None if self._meter is old else old.flush()

    def latest_window(self) -> Values | None:
        return self._meter.latest_window()

    def waveform(self) -> Waveform:
        samples = self._meter.waveform(_SHOWN_CYCLES)
        return Waveform(self.info.channels, self.info.sample_rate, samples)

    def finish(self) -> list[Record]:
        if self.timebase:
            self.timebase.close()
        return self._meter.flush() if self._started else []


class OpenSource:
    """One source with its intake and its measurement, from opening to closing."""

    def __init__(self, site: Site, options: Options, log_end_us: int | None) -> None:
        source = options.open_source(site, log_end_us)
        try:
            self._prepare(source, site, options, log_end_us)
        except BaseException:
            source.close()
            raise
        is_direct = options.origin == "replay" and options.speed == math.inf
        self.intake = (
            DirectIntake(source) if is_direct else Intake(source, options.speed, options.can_wait)
        )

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
