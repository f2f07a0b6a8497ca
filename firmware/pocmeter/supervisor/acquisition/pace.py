"""Estimates the converter's true sample rate, and each sample's time, by the machine's crystal."""

import math
import statistics
from collections import deque

from pocmeter_drivers.source import Block

#: Blocks come late by varying amounts. The least late one of each period shows the true time.
PERIOD_S = 10.0
#: Samples that stay this late for longer than any board can hold them were lost unreported.
LATE_S, LATE_FOR_S = 0.1, 1.5


class Trend:
    """The slope of a noisy quantity over the last hours; outliers and a jump don't move it."""

    def __init__(self) -> None:
        self.slope = 0.0
        self._points: deque[tuple[float, float]] = deque(maxlen=720)

    def add(self, time_s: float, value: float, least_span_s: float) -> None:
        self._points.append((time_s, value))
        if time_s - self._points[0][0] >= least_span_s:
            points = list(self._points)
            pairs = zip(points, points[max(1, len(points) // 4) :], strict=False)
            self.slope = statistics.median((v2 - v1) / (t2 - t1) for (t1, v1), (t2, v2) in pairs)

    def interrupt(self) -> None:
        """Forgets the points. The old slope holds until enough new ones have come."""
        self._points.clear()


class Pace:
    """Counts samples against `SystemClock.elapsed_s`, in which all its times are given."""

    def __init__(self, nominal_rate: float, first_s: float) -> None:
        self._nominal_rate = nominal_rate
        self._trend = Trend()
        self._counted_s = 0.0
        self._late_since_s: float | None = None
        self._late_s = self._least_late_s = math.inf
        #: When the next sample is taken.
        self.next_s = first_s
        self._begin_period()

    @property
    def rate(self) -> float:
        return self._nominal_rate / (1 + self._trend.slope)

    def skip_lost(self, block: Block, taken_s: float | None) -> float:
        """Moves on to the block's first sample; returns the seconds lost before it."""
        counted_s = (block.lost or 0) / self.rate
        if taken_s is None:
            return self._skip(counted_s) if counted_s else 0.0
        late_s = taken_s - len(block.samples) / self.rate - self.next_s
        if block.lost != 0:
            is_credible = block.lost is not None and abs(late_s - counted_s) < 1
            return self._skip(counted_s if is_credible else max(late_s, 1 / self.rate))
        self._least_late_s = min(self._least_late_s, late_s)
        if late_s < LATE_S:
            self._late_since_s = None
        elif self._late_since_s is None:
            self._late_since_s, self._late_s = self.next_s, late_s
        else:
            self._late_s = min(self._late_s, late_s)
            if self.next_s - self._late_since_s >= LATE_FOR_S:
                return self._skip(self._late_s)
        return 0.0

    def settle(self) -> bool:
        """Corrects the estimates once per period, and says whether it did."""
        if self.next_s < self._period_end_s or self._least_late_s > LATE_S:
            return False
        self.next_s += self._least_late_s
        least_span_s = 600.0 if self._trend.slope else 60.0
        self._trend.add(self._counted_s, self.next_s - self._counted_s, least_span_s)
        self._begin_period()
        return True

    def count(self, samples: int) -> None:
        self._counted_s += samples / self._nominal_rate
        self.next_s += samples / self.rate

    def _skip(self, lost_s: float) -> float:
        self.next_s += lost_s
        self._late_since_s = None
        self._trend.interrupt()
        self._begin_period()
        return lost_s

    def _begin_period(self) -> None:
        self._period_end_s = self.next_s + PERIOD_S
        self._least_late_s = math.inf
