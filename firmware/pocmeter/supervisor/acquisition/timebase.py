"""Gives a converter's samples their UTC time. docs/hardware.md explains the rules."""

import math
from dataclasses import dataclass, field

from pocmeter.i18n import Text
from pocmeter.log.notes import StopReason
from pocmeter.records.alarms import Alarm
from pocmeter.records.base import Note
from pocmeter.site.clock import Clock
from pocmeter.supervisor.acquisition.pace import PERIOD_S, Pace, Trend
from pocmeter.supervisor.acquisition.references import ClockReading, References
from pocmeter_drivers.adc.converter import StampedBlock
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.source import Block

#: The fastest that the meter's time is slewed, and the most that a crystal is believed to be off.
MOST_SLEW = 500e-6
_NOTE_EVERY_S = 3600.0
_TRUST = {"invalid": 0, "phone": 0, "holdover": 1, "rtc": 1, "gps": 2, "synchronised": 3}


def _us(seconds: float) -> int:
    return round(seconds * 1e6)


@dataclass
class Advice:
    """What to do before a block is fed."""

    #: The time of the block's first sample: at the start, and after a gap or a step of the clock.
    resume_us: int | None = None
    lost_s: float = 0.0
    loss_reason: Text | str = ""
    #: Arguments for `Meter.discipline`.
    discipline: tuple[int, float] | None = None
    notes: list[Note] = field(default_factory=list)


class Timebase:
    """Watches each block's arrival, and advises how to keep the core's time on UTC.

    `not_before_us` is the newest time in the log; a boot without valid time goes on from it.
    """

    def __init__(self, settings: Clock, sample_rate: float, not_before_us: int | None = None):
        self._step_s = settings.step_s
        self._not_before_s = -math.inf if not_before_us is None else not_before_us / 1e6
        self._clock = SystemClock()
        self._references = References(settings)
        self._references.start()
        self._reading = self._references.best()
        self._pace: Pace | None = None
        self._drift = Trend()
        self.true_rate = sample_rate
        # The meter's time is `_anchor_s` plus the samples since then, as in the core.
        self._anchor_s, self._samples = 0.0, 0
        # The stretch since the start or the last step, and the best reference that it has had.
        self._since_s, self._trust = 0.0, 0
        self._checked_s = self._noted_s = -math.inf
        self._behind_s = 0.0

    @property
    def quality(self) -> str:
        return self._reading.quality

    @property
    def error_s(self) -> float | None:
        """A bound on the error of the meter's time, including what is still being slewed away."""
        return None if self.quality == "invalid" else self._reading.error_s + abs(self._behind_s)

    @property
    def alarm(self) -> Alarm | None:
        faults = self._references.fault or ""
        if self.quality == "invalid":
            return Alarm("time_invalid", faults)
        return Alarm("time_source", faults) if faults else None

    def follow_phone(self, reading: ClockReading) -> None:
        """It takes effect with the next block."""
        self._references.phone, self._checked_s = reading, -math.inf

    def close(self) -> None:
        self._references.close()

    def observe(self, block: Block) -> Advice:
        if not len(block.samples):
            return Advice()
        taken_s = block.taken_s if isinstance(block, StampedBlock) else self._clock.elapsed_s()
        advice = Advice()
        if self._pace is None:
            first_s = (taken_s or self._clock.elapsed_s()) - len(block.samples) / self.true_rate
            self._pace = Pace(self.true_rate, first_s)
            self._begin(first_s, advice)
        elif lost_s := self._pace.skip_lost(block, taken_s):
            advice.lost_s = lost_s
            advice.loss_reason = block.loss_reason or StopReason.SAMPLES_LATE
            advice.resume_us = self._move(lost_s)
        if self._pace.next_s >= self._checked_s + 1:
            self._check(self._pace.next_s, advice)
        if self._pace.settle():
            self._slew(self._pace, advice)
        self._pace.count(len(block.samples))
        self._samples += len(block.samples)
        return advice

    @property
    def _now_s(self) -> float:
        return self._anchor_s + self._samples / self.true_rate

    def _move(self, by_s: float) -> int:
        self._anchor_s, self._samples = self._now_s + by_s, 0
        return _us(self._anchor_s)

    def _begin(self, first_s: float, advice: Advice) -> None:
        self._reading = self._references.best()
        start_s = first_s + self._reading.offset_s
        if self.quality == "invalid":
            start_s = max(start_s, self._not_before_s)
        self._since_s = self._anchor_s = start_s
        advice.resume_us = _us(start_s)

    def _check(self, next_s: float, advice: Advice) -> None:
        before, self._reading = self._reading, self._references.best()
        self._checked_s = next_s
        behind_s = next_s + self._reading.offset_s - self._now_s
        if abs(behind_s) > self._step_s and self._is_believed(before, behind_s):
            self._step(before, behind_s, advice)
            behind_s = 0.0
        self._behind_s = 0.0 if self.quality in ("invalid", "holdover") else behind_s
        self._trust = max(self._trust, _TRUST[self.quality])
        if self.quality != before.quality:
            self._drift.interrupt()
        if self.quality != before.quality or next_s >= self._noted_s + _NOTE_EVERY_S:
            self._noted_s = next_s
            facts = {"quality": self.quality, "error_s": self.error_s, "true_rate": self.true_rate}
            advice.notes.append(Note(_us(self._now_s), "clock", facts))

    def _is_believed(self, before: ClockReading, step_s: float) -> bool:
        if self.quality != "invalid":
            return self.quality != "holdover"
        # With nothing better, follow someone who sets the clock, unless the log proves them wrong.
        was_set = abs(self._reading.offset_s - before.offset_s) > self._step_s
        return was_set and self._since_s + step_s >= self._not_before_s

    def _step(self, before: ClockReading, step_s: float, advice: Advice) -> None:
        facts = {
            "step_s": step_s,
            "from_us": _us(self._now_s),
            "since_us": _us(self._since_s),
            "was": before.quality,
            "now": self.quality,
            # Only a better reference shows that the time before was wrong all along.
            "retime": self._trust == 0 or _TRUST[self.quality] > self._trust,
        }
        advice.resume_us = self._move(step_s)
        advice.notes.append(Note(advice.resume_us, "clock_step", facts))
        self._since_s = self._now_s
        self._drift.interrupt()

    def _slew(self, pace: Pace, advice: Advice) -> None:
        slew_s = 0.0
        if self.quality not in ("invalid", "holdover"):
            # An RTC and GPS sentences are coarse, so it takes longer to learn from them.
            least_span_s = 60.0 if self.quality == "synchronised" else 3600.0
            self._drift.add(pace.next_s, self._reading.offset_s, least_span_s)
            behind_s = pace.next_s + self._reading.offset_s - self._now_s
            slew_s = _limited(behind_s, MOST_SLEW * PERIOD_S)
        next_us = self._move(slew_s)
        self.true_rate = pace.rate / (1 + _limited(self._drift.slope, MOST_SLEW))
        advice.discipline = next_us, self.true_rate


def _limited(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
