"""Holds samples back until it is clear that none went missing before them.

The MCC library ignores a failed transfer and says nothing. All later samples are then of the wrong
instant, and mostly in the wrong column. docs/hardware.md gives the method's limits.
"""

import itertools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from pocmeter_drivers.adc.continuity import Continuity, Samples
from pocmeter_drivers.adc.punctuality import Punctuality
from pocmeter_drivers.texts import Text

#: It takes this long, and 300 late counts at a tolerance of 1 ms, to call a loss.
_PATIENCE_S, _COUNTS_TIMES_TOLERANCE_S = 2.0, 0.3
#: Less where the signal agrees, as the schedule blurs while no count confirms it.
_PATIENCE_AFTER_SHIFT_S = 0.5
#: A machine too busy to count that often within this time gets the benefit of the doubt.
_LONGEST_HOLD_S = 6.0
#: The schedule is known after this many counts.
_FIRST_COUNTS = 100
#: A count may have been on time if this thread was held up while taking it. So many make a proof.
_PERHAPS_ON_TIME = 5
#: Where the signal looks shifted, the tolerance shrinks to a third of the shift, or to this.
_STRICTEST_SHARE = 1 / 8
#: So many losses found by the clock within this time suggest that the tolerance is too fine.
_TOO_MANY, _TOO_MANY_WITHIN_S = 4, 3600.0

_ROTATED = Text(
    "Samples were lost on the SPI bus, and the inputs changed places. Check that the board is "
    "seated, and remove other SPI devices."
)
_LATE = Text(
    "Samples were lost, or the boards are out of step. Check that each board is seated, and the "
    "wire between their CLK if there are two."
)


class SlipGuard:
    """Rows are scans, with the boards' columns side by side. Counts are since `restart`."""

    def __init__(
        self, sample_rate: float, mains_hz: float, inputs: Sequence[int], tolerance_s: float
    ) -> None:
        edges = [0, *itertools.accumulate(inputs)]
        boards = [slice(*pair) for pair in itertools.pairwise(edges)]
        self._continuity = Continuity(sample_rate, mains_hz, boards)
        self._schedules = [Punctuality(sample_rate) for _ in inputs]
        self._columns, self._tolerance_s = edges[-1], tolerance_s
        # Any wider, and a bus that does lose transfers would go unnoticed.
        self._widest_tolerance_s = 2 * tolerance_s
        self._late_faults_s: deque[float] = deque(maxlen=_TOO_MANY)
        self.restart()

    def restart(self) -> None:
        for schedule in self._schedules:
            schedule.restart()
        #: Why the scan must be restarted. Nothing from the slip on is ever released.
        self.fault: Text | None = None
        self._volts = np.empty((0, self._columns), np.float32)
        # The first row of `_volts`; how far rows are released, and have passed the signal's test.
        self._first = self._released = self._judged = 0
        # How far the clock vouches for each board, and where a shift waits for its verdict.
        self._proven = [0] * len(self._schedules)
        self._shifted: int | None = None
        self._counts = 0
        self._demand_proof(self._tolerance_s)

    def _demand_proof(self, allowed_s: float) -> None:
        self._allowed_s, self._since_s, self._late_counts = allowed_s, math.inf, 0
        self._credit = [0] * len(self._schedules)
        self._on_time = [0] * len(self._schedules)

    @property
    def taken(self) -> int:
        return self._first + len(self._volts)

    @property
    def held(self) -> int:
        return self.taken - self._released

    @property
    def is_in_doubt(self) -> bool:
        """The verdict waits for counts, so take them without a pause."""
        return self._shifted is not None

    def count(self, scans: Sequence[int], asked_s: float, now_s: float) -> bool:
        """Notes how many scans each board had delivered at some time between the two given.
        Says whether every board has now been seen on time."""
        if not min(scans):
            return False
        self._counts += 1
        self._late_counts += 1
        self._since_s = min(self._since_s, now_s)
        # Boards on one clock have one schedule, so one that is early shows the other to be late.
        latest_origin_s = min(one.origin_s for one in self._schedules) + self._tolerance_s
        for board, schedule in enumerate(self._schedules):
            schedule.origin_s = min(schedule.origin_s, latest_origin_s)
            late_s = schedule.late_s(scans[board], now_s)
            if self._counts >= _FIRST_COUNTS and late_s - (now_s - asked_s) <= self._allowed_s:
                self._credit[board] += _PERHAPS_ON_TIME if late_s <= self._allowed_s else 1
                self._on_time[board] = scans[board]
        if min(self._credit) < _PERHAPS_ON_TIME:
            return False
        self._accept(self._on_time)
        return True

    def add(self, volts: Samples, now_s: float) -> None:
        keep = min(self._released, max(self._first, self._judged - self._continuity.past_rows))
        self._volts = np.concatenate([self._volts[keep - self._first :], volts])
        self._first = keep
        if len(volts):
            self._judge_clock(now_s)
        if self._shifted is None and not self.fault:
            self._judge_signal()

    def release(self, most: int, has_ended: bool) -> Samples:
        """The next sound rows. Once the scan `has_ended`, the clock can say no more."""
        sound = self._judged if self._shifted is None else self._shifted
        if not has_ended:
            sound = min(sound, *self._proven)
        begin, self._released = (
            self._released,
            max(self._released, min(sound, self._released + most)),
        )
        return self._volts[begin - self._first : self._released - self._first]

    def _judge_signal(self) -> None:
        row, shift = self._continuity.judge(self._volts, self._judged - self._first)
        self._judged = self._first + row
        if shift:
            self._shifted = self._first + shift.row
            self.fault = _ROTATED if shift.is_rotated else None
            strictest_s = _STRICTEST_SHARE * self._tolerance_s
            self._demand_proof(min(self._tolerance_s, max(strictest_s, shift.lost_s / 3)))

    def _judge_clock(self, now_s: float) -> None:
        waited_s = now_s - self._since_s
        is_counted = self._late_counts * self._allowed_s >= _COUNTS_TIMES_TOLERANCE_S
        patience_s = _PATIENCE_S if self._shifted is None else _PATIENCE_AFTER_SHIFT_S
        if waited_s >= patience_s and is_counted:
            self.fault = _LATE
            faults_s = self._late_faults_s
            faults_s.append(now_s)
            if len(faults_s) == _TOO_MANY and now_s - faults_s[0] < _TOO_MANY_WITHIN_S:
                self._tolerance_s = self._widest_tolerance_s
        elif waited_s >= _LONGEST_HOLD_S:
            self._accept([self.taken] * len(self._proven))

    def _accept(self, proven: list[int]) -> None:
        if not self.fault:
            self._proven, self._shifted = proven, None
        self._demand_proof(self._tolerance_s)
