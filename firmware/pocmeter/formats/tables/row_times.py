"""Finds the rows' length from their times, and puts them on the clock's ticks."""

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.choices import RowInterval, Stamps
from pocmeter.formats.tables.local_time import Times

_SECOND_US = 1_000_000
#: How far a time may lie from the clock's tick and still mean that tick.
_JITTER_US = {RowInterval.THREE_SECONDS: 250_000, RowInterval.TEN_SECONDS: _SECOND_US}
_LONG_JITTER_US = 5 * _SECOND_US
#: What instruments offer. Rows within `_LENGTH_JITTER` of such a length are taken to have it.
_USUAL_LENGTHS_US = [
    round(seconds * _SECOND_US)
    for seconds in (0.2, 0.25, 0.5, 1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 900, 1800, 3600, 86_400)
]
_LENGTH_JITTER = 0.03


def _standard_steps(only_hertz: bool) -> list[RowInterval]:
    return [step for step in RowInterval if only_hertz or step is not RowInterval.TEN_SECONDS]


def standard_step(row_us: int, only_hertz: bool) -> RowInterval | None:
    """The interval that such rows are stored at, unless they must be aggregated first."""
    return next((step for step in _standard_steps(only_hertz) if step.us == row_us), None)


def row_length_us(
    utc_us: Times, duration_s: NDArray[np.float64], stated: RowInterval | None, only_hertz: bool
) -> int:
    """From the rows' durations or else their spacing. A `ValueError` says why none fits."""
    if np.isfinite(duration_s).any():
        # The first and last value of a measurement are cut short.
        usual_us = float(np.nanmax(duration_s)) * _SECOND_US
        shortest = 0.0 if len(utc_us) <= 2 else 1.0
    elif len(steps_us := np.diff(np.unique(utc_us))):
        usual_us, shortest = float(np.sort(steps_us)[len(steps_us) * 2 // 5]), 1.0
    elif stated:
        usual_us, shortest = stated.us, 0.0
    else:
        raise ValueError("one time alone does not show the interval. Give --interval 3s or 10min")
    for step in _standard_steps(only_hertz):
        # 3-s values are 150 cycles long, so they follow the frequency.
        slack = 1.2 if step is RowInterval.THREE_SECONDS else 1.02
        fits = shortest / slack <= usual_us / step.us <= (np.inf if stated else slack)
        if fits and stated in (None, step):
            return step.us
    if stated:
        raise ValueError(
            f"its rows are {usual_us / _SECOND_US:g} s apart, which {stated.label} values cannot "
            "be. Leave out --interval"
        )
    # Times jitter, and rows that count mains cycles follow the frequency.
    nearest_us = min(_USUAL_LENGTHS_US, key=lambda length_us: abs(length_us - usual_us))
    if abs(usual_us / nearest_us - 1) <= _LENGTH_JITTER:
        return nearest_us
    if not _USUAL_LENGTHS_US[0] < usual_us < _USUAL_LENGTHS_US[-1]:
        raise ValueError(
            f"its rows are {usual_us / _SECOND_US:g} s apart, and an import takes rows of 0.2 s to "
            "a day. Replay a waveform with `run --source`; or, if rows are missing, give --interval"
        )
    return round(usual_us / _SECOND_US) * _SECOND_US or round(usual_us)


def _other_bounds(utc_us: Times, row_us: int, stamps: Stamps) -> tuple[Times, Times]:
    """For rows of no standard length. Moves times that all jitter around ticks onto them."""
    ticks_us = (utc_us + row_us // 2) // row_us * row_us
    if (np.abs(utc_us - ticks_us) <= min(_LONG_JITTER_US, row_us // 4)).all():
        utc_us = ticks_us
    start_us = utc_us if stamps is Stamps.START else utc_us - row_us
    return start_us, start_us + row_us


def row_bounds(
    utc_us: Times,
    duration_s: NDArray[np.float64],
    step: RowInterval | None,
    row_us: int,
    stamps: Stamps,
) -> tuple[Times, Times]:
    """Each row's start and end. `duration_s` is NaN where the file does not state it."""
    if step is None:
        return _other_bounds(utc_us, row_us, stamps)
    exact = np.isfinite(duration_s)
    length_us = np.where(exact, np.round(duration_s * _SECOND_US), step.us).astype(np.int64)
    ticks_us = (utc_us + step.us // 2) // step.us * step.us
    near = np.abs(utc_us - ticks_us) <= _JITTER_US.get(step, _LONG_JITTER_US)
    if step is RowInterval.THREE_SECONDS:
        # At a 10-min tick, two values may begin within a few cycles of each other.
        near &= near.all() and len(np.unique(ticks_us)) == len(np.unique(utc_us))
    else:
        utc_us = np.where(exact, utc_us, (utc_us + _SECOND_US // 2) // _SECOND_US * _SECOND_US)
    utc_us = np.where(near & ~exact, ticks_us, utc_us)
    start_us = utc_us if stamps is Stamps.START else utc_us - length_us
    end_us = start_us + length_us
    if step is RowInterval.THREE_SECONDS and not exact.any():
        start_us = _restarted_at_ticks(start_us)
    return start_us, end_us


def _restarted_at_ticks(start_us: Times) -> Times:
    """Corrects the starts of values that began on a 10-min tick. Above the nominal frequency
    they end less than 3 s after it."""
    early_us = -start_us % RowInterval.TEN_MINUTES.us
    ordered = np.append(np.unique(start_us), np.iinfo(np.int64).max)
    alone = ordered[np.searchsorted(ordered, start_us, "right")] > start_us + _SECOND_US
    return np.where(
        alone & (early_us < _JITTER_US[RowInterval.THREE_SECONDS]), start_us + early_us, start_us
    )
