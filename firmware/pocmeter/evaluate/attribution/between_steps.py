"""Which state of the grid held between the last step of one state and the first of the next."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.series import Series
from pocmeter.evaluate.attribution.states import UNKNOWN_STATE

#: A state is evident if every other makes the background jump this many times as far.
_EVIDENT = 3.0


def likeliest_states(
    known: NDArray[np.intp], series_by_state: Sequence[Series]
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """For each value its state, and whether that is only a guess.

    A value of unknown state gets the one whose impedance leaves the background, over all orders,
    closest to what it was in that state just before or after.
    """
    unknown = np.flatnonzero(known == UNKNOWN_STATE)
    states, guessed = known.copy(), np.zeros(len(known), np.bool_)
    if not len(unknown):
        return states, guessed
    jumps_v = np.full((len(series_by_state), len(unknown)), np.inf)
    for state, series in enumerate(series_by_state):
        if not len(held := np.flatnonzero(known == state)):
            continue
        background, after = series.voltage - series.contribution, held.searchsorted(unknown)
        for neighbour in (after - 1, after):
            jump = np.abs(background[unknown] - background[held.take(neighbour, mode="clip")])
            count = np.isfinite(jump).sum(axis=(1, 2))
            mean_v = np.nansum(jump, axis=(1, 2)) / np.where(count, count, np.nan)
            jumps_v[state] = np.fmin(jumps_v[state], mean_v)
    best_v, second_v = np.sort(jumps_v, axis=0)[:2]
    states[unknown] = jumps_v.argmin(axis=0)
    guessed[unknown] = ~(np.isfinite(second_v) & (second_v > _EVIDENT * best_v))
    return states, guessed
