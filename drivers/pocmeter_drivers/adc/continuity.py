"""Finds lost samples from the signal: after a loss, the old waveform goes on, but from further on.

A board's samples form one stream, input after input. Losing some moves the stream ahead. Unless
they make whole scans, that also puts each input's signal into another's column.
"""

import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

#: Longer losses are left to the clock.
_LONGEST_S = 0.0025
#: Below this, the clock cannot tell a loss from a real phase jump that looks the same.
_UNTIMED_S = 0.001
#: A misfit is a mean square. The signal has changed when it grows by this factor.
_CHANGED = 10
#: A shift explains the change if it leaves no more than these: of the usual misfit, of the change.
_OF_USUAL, _OF_CHANGE = 4, 0.002
#: In half cycles: what a judgement needs before and after the one that it judges.
_PAST, _AHEAD = 9, 2


@dataclass(frozen=True)
class Shift:
    """From `row` on, a board's signal looks as if `lost_s` were missing."""

    row: int
    lost_s: float
    #: The columns have changed places, which settles it. Otherwise only the clock can.
    is_rotated: bool


@dataclass(frozen=True)
class _Explanation:
    """The loss that would explain a change; 0 s where only a phase jump does."""

    lost_s: float
    rotates: bool
    could_be_a_jump: bool


class Continuity:
    """Compares each half cycle with the one two cycles earlier. `boards` are their columns."""

    def __init__(self, sample_rate: float, mains_hz: float, boards: Sequence[slice]) -> None:
        self._sample_rate, self._boards = sample_rate, boards
        self._half = round(sample_rate / mains_hz / 2)
        self._nominal_lag = 2 * sample_rate / mains_hz
        self._lags: deque[float] = deque(maxlen=7)
        rows = np.arange(4 * self._half)
        self._fundamental = np.hanning(len(rows)) * np.exp(-4j * np.pi * rows / self._nominal_lag)
        #: How many rows before the first unjudged one `judge` needs.
        self.past_rows = _PAST * self._half

    def judge(self, volts: Samples, first: int) -> tuple[int, Shift | None]:
        """Judges the rows from `first`. Returns the row to go on from, and the first shift."""
        half = self._half
        first = max(first, self.past_rows)
        count = (len(volts) - first) // half - _AHEAD
        if count <= 0:
            return min(first, len(volts)), None
        lag = self._lag(volts[first - 8 * half : first])
        begin, end = first - 2 * half, first + (count + _AHEAD) * half
        squares = np.square(volts[begin:end] - _earlier(volts, begin, end, lag))
        by_half = np.ones(half, np.float32) @ squares.reshape(-1, half, volts.shape[1])
        by_cycle = by_half[:-1] + by_half[1:]
        misfits = np.array([by_cycle[:, columns].sum(axis=1) for columns in self._boards])
        # The half cycle in which samples went missing is in neither cycle.
        usual, change = misfits[:, :count], misfits[:, 3:]
        is_changed = change > _CHANGED * usual
        for index in np.flatnonzero(is_changed.any(axis=0)).tolist():
            row = first + index * half
            found = [
                self._explain(volts[:, columns], row + half, lag, usual[k, index], change[k, index])
                for k, columns in enumerate(self._boards)
                if is_changed[k, index]
            ]
            if shift := _shift(row, [one for one in found if one]):
                return row + half, shift
        return first + count * half, None

    def _lag(self, volts: Samples) -> float:
        """The rows in two cycles of the mains, from four cycles of the voltage board."""
        length = len(self._fundamental)
        early, late = self._fundamental @ volts[:, self._boards[0]].reshape(2, length, -1)
        nominal = 4 * np.pi * length / self._nominal_lag
        turned = nominal + np.angle(np.vdot(early, late) * np.exp(-1j * nominal))
        share = min(1.15, max(0.85, nominal / float(turned)))
        self._lags.append(share * self._nominal_lag)
        return statistics.median(self._lags)

    def _explain(
        self, volts: Samples, begin: int, lag: float, usual: float, change: float
    ) -> _Explanation | None:
        inputs, cycle = volts.shape[1], 2 * self._half
        back, ahead = round(lag / 2) + 1, round(_LONGEST_S * self._sample_rate)
        seen = volts[begin : begin + cycle].astype(np.float64).ravel()
        old = _earlier(volts, begin - back, begin + cycle + ahead, lag).astype(np.float64).ravel()
        energy = np.r_[0, np.cumsum(old * old)]
        # By the number of samples lost, from a whole cycle back.
        misfits = energy[len(seen) :] - energy[: -len(seen)] - 2 * np.correlate(old, seen)
        misfits = np.maximum(misfits + seen @ seen, 0)
        as_jump, as_loss = misfits[::inputs].min(), misfits[back * inputs + 1 :]
        best, slack = as_loss.min(), _OF_CHANGE * change
        if min(best, as_jump) > min(_OF_USUAL * usual + slack, change / 4):
            return None
        if best > 2 * as_jump + slack:
            return _Explanation(0.0, rotates=False, could_be_a_jump=True)
        scans, rest = divmod(1 + int(np.argmax(as_loss <= 1.2 * best + slack / 1000)), inputs)
        return _Explanation(scans / self._sample_rate, rest > 0, as_jump <= 2 * best + slack)


def _shift(row: int, boards: list[_Explanation]) -> Shift | None:
    """Three balanced phases that change places look like a jump of 120°, but not on two boards."""
    is_rotated = any(
        one.rotates and (not one.could_be_a_jump or (len(boards) == 1 and one.lost_s < _UNTIMED_S))
        for one in boards
    )
    lost_s = max((one.lost_s for one in boards), default=0.0)
    return Shift(row, lost_s, is_rotated) if is_rotated or lost_s else None


def _earlier(volts: Samples, begin: int, end: int, lag: float) -> Samples:
    """The rows as they were `lag` rows before, interpolated."""
    whole, part = int(lag), np.float32(lag % 1)
    later = volts[begin - whole : end - whole]
    return later + part * (volts[begin - whole - 1 : end - whole - 1] - later)
