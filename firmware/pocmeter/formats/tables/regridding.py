"""Puts rows of any length onto the standard's 3-s or 10-min grid (IEC 61000-4-30, class A)."""

from collections.abc import Iterable, Iterator

import numpy as np

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.frame import ValueFrame
from pocmeter.measure.merging import merged, plt
from pocmeter.records.values import Flag, Interval

_LOWEST = ("rms_min", "frequency_min_hz")
_HIGHEST = ("rms_max", "frequency_max_hz", "pinst_max", "signalling_max_v", "plt")


def regridded(
    frames: Iterable[ValueFrame], step: RowInterval, row_us: int, channels: tuple[str, ...]
) -> Iterator[ValueFrame]:
    """One frame for each interval, from the rows whose middle lies in it.

    A row that is longer than the interval stands for each interval whose middle it covers.
    """
    waiting: list[ValueFrame] = []
    tick_us = 0
    for frame in frames:
        for row, (start_us, end_us) in enumerate(zip(frame.start_us, frame.end_us, strict=True)):
            if row_us > step.us:
                first, stop = (-((step.us // 2 - us) // step.us) for us in (start_us, end_us))
                ticks = range(first, stop)
            else:
                middle = (start_us + end_us) // 2 // step.us
                ticks = range(middle, middle + 1)
            for tick in ticks:
                if waiting and tick * step.us < tick_us:  # Long rows may overlap.
                    continue
                if waiting and tick * step.us != tick_us:
                    yield _aggregated(waiting, tick_us, step, row_us, channels)
                    waiting = []
                tick_us = tick * step.us
                waiting.append(frame.part(slice(row, row + 1)))
    if waiting:
        yield _aggregated(waiting, tick_us, step, row_us, channels)


def _aggregated(
    parts: list[ValueFrame], tick_us: int, step: RowInterval, row_us: int, channels: tuple[str, ...]
) -> ValueFrame:
    rows = ValueFrame.concatenated(parts)
    if row_us > step.us and len(parts) == 1:
        rows.start_us[:], rows.end_us[:] = tick_us, tick_us + step.us
        rows.field("energy")[:] *= step.us / row_us
        return rows
    result = ValueFrame.of_values(
        merged(rows.to_values(Interval.THREE_SECONDS, channels), Interval.THREE_SECONDS)
    )
    result.start_us[:], result.end_us[:] = tick_us, tick_us + step.us
    if len(parts) < step.us // row_us:
        result.flags[:] |= np.uint32(Flag.GAP)
    if step is RowInterval.THREE_SECONDS:
        return result
    for names, extreme in ((_LOWEST, np.fmin), (_HIGHEST, np.fmax)):
        for name in names:
            result.field(name)[:] = extreme.reduce(rows.field(name))
    for name in ("interharmonic", "band"):
        result.field(name)[:] = np.sqrt(np.square(rows.field(name)).mean(axis=0))
    share = 1 if step.us % row_us == 0 else step.us / (len(parts) * row_us)
    result.field("energy")[:] = share * rows.field("energy").sum(axis=0)
    # Instruments write Pst in every row, or only in that which ends the 10 min.
    for phase, pst in enumerate(rows.field("pst").T):
        if len(given := pst[np.isfinite(pst)]):
            result.field("pst")[0, phase] = plt(given, axis=0)
    return result
