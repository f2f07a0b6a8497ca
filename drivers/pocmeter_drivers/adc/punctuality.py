"""Finds lost samples from the clock: after a loss, a board's count is late for good."""

import math
import statistics
from collections import deque

#: The drift is learned from the least late count of each period that has enough of them.
_PERIOD_S, _LEAST_COUNTS = 2.0, 100
#: How wrong the drift may be: before it is known, and at best.
_FIRST_DOUBT, _LEAST_DOUBT = 200e-6, 20e-6


class Punctuality:
    """Samples arrive in lumps, so most counts are late, but none is early. The earliest ones
    mark the schedule, and a single count on schedule proves that nothing before it was lost."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._drifts: deque[float] = deque(maxlen=30)
        self._drift, self._doubt = 0.0, _FIRST_DOUBT
        self.restart()

    def restart(self) -> None:
        #: When the scan would have begun, if the earliest counts had come without any delay.
        self.origin_s = math.inf
        self._seen_s: float | None = None
        # Each period's earliest origin, and when that was seen.
        self._earliest = self._earliest_before = (math.inf, 0.0)
        self._period_end_s, self._counts = -math.inf, 0

    def late_s(self, scans: int, now_s: float) -> float:
        """Takes note that `scans` had arrived by `now_s`, and says how late that is."""
        origin_s = now_s - scans / self._sample_rate
        if self._seen_s is not None:
            self.origin_s += (self._drift + self._doubt) * (now_s - self._seen_s)
        self.origin_s, self._seen_s = min(self.origin_s, origin_s), now_s
        if now_s >= self._period_end_s:
            self._end_period(now_s)
        self._earliest = min(self._earliest, (origin_s, now_s))
        self._counts += 1
        return origin_s - self.origin_s

    def _end_period(self, now_s: float) -> None:
        if self._counts >= _LEAST_COUNTS:
            (origin_s, seen_s), (before_s, seen_before_s) = self._earliest, self._earliest_before
            if before_s < math.inf:
                if seen_s - seen_before_s < _PERIOD_S:
                    self._earliest = self._earliest_before  # too close for a slope: wait
                else:
                    self._drifts.append((origin_s - before_s) / (seen_s - seen_before_s))
                    self._drift = statistics.median(self._drifts)
                    self._doubt = max(_LEAST_DOUBT, _FIRST_DOUBT / len(self._drifts))
            self._earliest_before = self._earliest
        self._earliest, self._period_end_s, self._counts = (math.inf, 0.0), now_s + _PERIOD_S, 0
