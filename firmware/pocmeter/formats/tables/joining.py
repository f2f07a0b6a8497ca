"""Joins several series of one interval by time."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.frame import Cells, ValueFrame
from pocmeter.formats.tables.local_time import Times
from pocmeter.formats.tables.series import TableSeries
from pocmeter.records.base import from_us
from pocmeter_drivers.errors import InputError

_FRAME_ROWS = 200
#: Two exports of one value may differ by their rounding, and a logged value by its packing.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 0.005, 0.011


def tick_of(start_us: Times) -> Times:
    """The start of the 10-min interval that holds each 3-s value."""
    return start_us // RowInterval.TEN_MINUTES.us * RowInterval.TEN_MINUTES.us


def joined(series: Sequence[TableSeries], row_us: int) -> Iterator[ValueFrame]:
    """Frames in time order. Of 3-s values, each frame holds those of one 10-min interval."""
    filled = [one for one in series if len(one.rows)]
    if not filled:
        return
    start_us = np.unique(np.concatenate([series.start_us for series in filled]))
    _refuse_interleaving(filled, start_us, row_us)
    if row_us == RowInterval.THREE_SECONDS.us:
        cuts = np.flatnonzero(np.diff(tick_of(start_us))) + 1
    else:
        cuts = np.arange(_FRAME_ROWS, len(start_us), _FRAME_ROWS)
    parts = [_SeriesCopier(series) for series in filled]
    for starts in np.split(start_us, cuts):
        if len(starts) > 2 * _FRAME_ROWS:
            raise InputError(
                f"{filled[0].name}: {len(starts)} rows lie in the 10 min from "
                f"{from_us(starts[0]):%Y-%m-%d %H:%M} UTC. Import 3-s values alone."
            )
        frame = ValueFrame.blank(starts, starts + row_us)
        is_blank = True
        for part in parts:
            is_blank &= not part.fill(frame, is_blank)
        yield frame


def _refuse_interleaving(filled: Sequence[TableSeries], start_us: Times, row_us: int) -> None:
    """Refuses rows that overlap without coinciding: they would count the same time twice."""
    owner = np.zeros(len(start_us), int)
    for number, series in enumerate(filled):
        owner[np.searchsorted(start_us, series.start_us)] = number
    clashes = np.flatnonzero((np.diff(start_us) <= 0.6 * row_us) & (np.diff(owner) != 0))
    # At a 10-min tick 3-s values do overlap, and one file may end just there.
    if len(clashes) > (len(filled) if row_us == RowInterval.THREE_SECONDS.us else 0):
        first, second = (filled[number].name for number in owner[clashes[0] : clashes[0] + 2])
        raise InputError(
            f"{first} and {second} overlap from {from_us(start_us[clashes[0]]):%Y-%m-%d %H:%M:%S} "
            "UTC, but their rows have different times. Import them into separate folders."
        )


class _SeriesCopier:
    """Copies the rows of one series into the joined frames."""

    def __init__(self, series: TableSeries) -> None:
        self._series = series
        self._columns = [column for column in series.columns if column]
        self._used = np.flatnonzero([column is not None for column in series.columns])
        self._places = np.array([column.place for column in self._columns], int)
        self._is_angle = np.array([column.field == "angle_deg" for column in self._columns], bool)

    def fill(self, frame: ValueFrame, is_blank: bool) -> bool:
        """Adds the series' rows to the frame, and tells whether it had any there."""
        series = self._series
        own = slice(*np.searchsorted(series.start_us, [frame.start_us[0], frame.start_us[-1] + 1]))
        rows = np.searchsorted(frame.start_us, series.start_us[own])
        if not len(rows):
            return False
        new = (series.spool.take(series.rows[own]) * series.factors)[:, self._used]
        where = np.ix_(rows, self._places)
        if not is_blank:
            old = frame.cells[where]
            self._refuse_contradiction(old, new, series.end_us[own])
            new = np.where(np.isnan(old), new, old)
        frame.cells[where] = new
        frame.end_us[rows] = series.end_us[own]
        frame.flags[rows] |= series.flags[own]
        return True

    def _refuse_contradiction(self, old: Cells, new: Cells, end_us: NDArray[np.int64]) -> None:
        apart = np.abs(old - new) > _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * np.abs(new)
        if (apart := apart & ~self._is_angle).any():
            row, at = np.argwhere(apart)[0]
            raise InputError(
                f"{self._series.name} gives {self._columns[at].name} = {new[row, at]:.6g} at "
                f"{from_us(end_us[row]):%Y-%m-%d %H:%M:%S} UTC, where another table or an earlier "
                f"import gives {old[row, at]:.6g}. Check that all are of one measurement and one "
                "time zone; to replace an import, name a new --data folder."
            )
