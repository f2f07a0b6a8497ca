"""Finds the sample rate, and any gaps, from a recording's times."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.errors import InputError

#: Recorders that track the mains frequency vary their rate by less than this.
MOST_RATE_SPREAD = 0.1
_MOST_GAPS = 10_000
_CHECKPOINTS = 4096


@dataclass(frozen=True)
class Timing:
    rate: float
    samples: int
    #: The index of each sample that follows a gap, and how many are missing there.
    gaps: dict[int, int] = field(default_factory=dict)
    #: The lowest and highest rate, where it varies so that the signal must be resampled.
    wander: tuple[float, float] | None = None


class _Survey:
    """One pass in fixed memory: the range of the steps, the gaps, and a thinned-out time line."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.count = 0
        self.shortest, self.longest = np.inf, 0.0
        self.gaps_s: dict[int, float] = {}
        #: Rows of sample index and time, with the gaps closed.
        self.checkpoints = np.empty((0, 2))
        self.elapsed_s = 0.0
        self._stride = 1
        self._last: float | None = None
        #: The steps by which the usual one is judged.
        self._typical = np.empty(0)

    def add(self, times: NDArray[np.float64]) -> None:
        steps = np.empty(len(times))
        steps[0] = times[0] - (times[0] if self._last is None else self._last)
        np.subtract(times[1:], times[:-1], out=steps[1:])
        if not steps.min() >= 0:
            faulty = np.flatnonzero(~(steps >= 0))
            raise InputError(
                f"{self.name}: the time of sample {self.count + faulty[0] + 1} is missing or "
                "earlier than the one before. Mend it, or give --rate to ignore the times."
            )
        places = np.r_[-self.count % self._stride : len(times) : self._stride, len(times) - 1]
        if self._close_gaps(steps[1:] if self._last is None else steps, self.count + len(steps)):
            elapsed = self.elapsed_s + np.cumsum(steps)[places]
        else:
            elapsed = self.elapsed_s + (times[places] - (times[0] - steps[0]))
        points = np.column_stack([self.count + places[:-1], elapsed[:-1]])
        self.checkpoints = np.vstack([self.checkpoints, points])
        while len(self.checkpoints) > _CHECKPOINTS:
            self.checkpoints, self._stride = self.checkpoints[::2], self._stride * 2
        self.count, self._last, self.elapsed_s = self.count + len(times), times[-1], elapsed[-1]

    def _close_gaps(self, steps: NDArray[np.float64], end: int) -> bool:
        """Puts the usual step in place of each gap. False if there can be none."""
        if not steps.size:
            return False
        shortest, longest = steps.min(), steps.max()
        if len(steps) > 50 or not self._typical.any():
            self._typical = steps
            if longest <= 1.5 * shortest:
                self.shortest, self.longest = (
                    min(self.shortest, shortest),
                    max(self.longest, longest),
                )
                return False
        usual_s = float(np.quantile(self._typical, 0.95, method="lower"))
        # Where times are rounded more coarsely than the rate, a long step proves nothing.
        coarse = np.count_nonzero(steps == 0) > len(steps) / 100
        is_gap = (steps > 1.5 * usual_s) & (not coarse)
        usual = float(steps[~is_gap].mean()) if not is_gap.all() else usual_s
        self.gaps_s |= {end - len(steps) + int(i): steps[i] for i in np.flatnonzero(is_gap)}
        if len(self.gaps_s) > _MOST_GAPS:
            raise _irregular(self.name)
        steps[is_gap] = usual
        self.shortest = min(self.shortest, steps.min())
        self.longest = max(self.longest, steps.max())
        return True


def survey(name: str, times: Iterable[NDArray[np.float64]]) -> Timing:
    seen = _Survey(name)
    for part in times:
        if len(part):
            seen.add(part)
    if seen.count < 2:
        raise InputError(f"{name} is too short: it holds {seen.count} of the samples needed.")
    spread_s = seen.longest - seen.shortest
    if not (1e-9 < seen.elapsed_s < 1e9 and spread_s < seen.elapsed_s / 20):
        raise _irregular(name)
    index, elapsed = seen.checkpoints.T
    step_s, origin_s = np.polyfit(index, elapsed, 1)
    rate = rounded_rate(1 / step_s)
    # Rounding and jitter move each time by less than the steps differ; a changing rate adds up.
    if np.abs(elapsed - origin_s - step_s * index).max() <= spread_s + 1e-3 * step_s:
        gaps = {at: max(round(gap_s * rate) - 1, 1) for at, gap_s in seen.gaps_s.items()}
        return Timing(rate, seen.count, gaps)
    if seen.gaps_s or spread_s > MOST_RATE_SPREAD * step_s:
        raise _irregular(name)
    return Timing(rate, seen.count, wander=(1 / seen.longest, 1 / seen.shortest))


def rounded_rate(rate: float) -> float:
    """Without the noise of arithmetic, so that 12800 stays 12800."""
    return float(f"{rate:.9g}")


def _irregular(name: str) -> InputError:
    return InputError(
        f"{name}: the times are too irregular or too coarse to give one sample rate. "
        "If the samples are evenly spaced, give the rate with --rate."
    )
