"""One order's values of a period, to be ranked again and again under other parameters."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.measure.derived import core_rows
from pocmeter.measure.indices import core_method
from pocmeter.records.layout import Rows, struct_dtype
from pocmeter.records.percentiles import INDICES, RANK, Fate
from pocmeter.records.values import ORDERS, PHASES, VALUE, Values
from pocmeter.rules import Criterion
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

_POINT = struct_dtype("pm_point")
_FIELDS = ("magnitude", "angle_deg", "prevailing")
#: The core works on all orders of a row at once. Here each of these places holds another value
#: of the same order, so a day takes a fiftieth of the time. Order 0 has a formula of its own.
_PLACES = slice(1, ORDERS)
_PER_ROW = ORDERS - 1

#: Shape (field, slot, value).
_Columns = NDArray[np.float32]


class OneOrder:
    def __init__(self, order: int) -> None:
        self._order = order
        #: The kept values. The key says whether their voltages are phase to phase.
        self._columns: dict[bool, list[_Columns]] = {}

    def add(self, values: Values, valid: NDArray[np.bool_]) -> None:
        """Keeps the corrected values that are `valid`."""
        fields = np.stack([values.rows[name][..., self._order].T for name in _FIELDS])
        self._columns.setdefault(values.phase_to_phase, []).append(fields[..., valid])

    def ranks(
        self,
        site: Site,
        criterion: Criterion,
        impedance: SupplyImpedance,
        gains: Sequence[float],
        expected: int,
    ) -> tuple[Rows, NDArray[np.float32]]:
        """This order's part of `Tracker.table` and `Tracker.least`, with exact figures for P².

        `gains` multiply the magnitudes, by slot.
        """
        method = core_method(site, criterion, impedance)
        _spread(method, self._order)
        parts = [_points(method, np.empty((len(_FIELDS), len(gains), 0), np.float32), gains, False)]
        for phase_to_phase, columns in self._columns.items():
            columns[:] = [np.concatenate(columns, axis=-1)] if len(columns) > 1 else columns
            parts.append(_points(method, columns[0], gains, phase_to_phase))
        indices, fates = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        table = np.zeros((len(INDICES), len(PHASES)), RANK)
        least = np.empty(table.shape, np.float32)
        for at in np.ndindex(table.shape):
            counts = np.bincount(fates[at], minlength=len(Fate))
            ranked = np.sort(indices[at][fates[at] == Fate.RANKED])
            small = int(counts[Fate.BELOW_THRESHOLD])
            dropped = 0 if site.assessment.below_threshold == "rank_lowest" else small
            known = len(ranked) + small
            exact = _percentile(ranked, known - dropped, criterion.percentile)
            table[at] = exact, exact, len(ranked), counts
            least[at] = _percentile(ranked, max(expected, known) - dropped, criterion.percentile)
        return table, least


def _spread(method: ffi.CData, order: int) -> None:
    """Gives every order of a `struct pm_method` the settings of this one."""
    for by_order in (
        method.circuit.current_threshold_a,
        method.circuit.voltage_threshold_v,
        method.phase.r,
        method.phase.x,
        method.neutral.r,
        method.neutral.x,
        method.voltage_limit_v,
        method.exponent,
    ):
        by_order[_PLACES] = [by_order[order]] * _PER_ROW


def _points(
    method: ffi.CData, columns: _Columns, gains: Sequence[float], phase_to_phase: bool
) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
    """The indices and their fates, each in the shape (index, phase, value)."""
    _, slots, count = columns.shape
    rows = np.zeros(-(-count // _PER_ROW), VALUE)
    padded = np.zeros((slots, len(rows) * _PER_ROW), np.float32)
    for name, field in zip(_FIELDS, columns, strict=True):
        padded[:, :count] = field
        if name == "magnitude":
            padded *= np.array(gains, np.float32)[:, None]
        rows[name][..., _PLACES] = padded.reshape(slots, len(rows), _PER_ROW).swapaxes(0, 1)
    points = np.empty((len(rows), len(PHASES)), _POINT)
    out = ffi.from_buffer("struct pm_point[]", points)
    lib.pm_indices_compute(method, core_rows(rows), len(rows), phase_to_phase, out)
    shape = len(INDICES), len(PHASES), len(rows) * _PER_ROW
    index, fate = (
        points[name][..., _PLACES].transpose(2, 1, 0, 3).reshape(shape)[..., :count]
        for name in ("index", "fate")
    )
    return index, fate


def _percentile(largest: NDArray[np.float32], count: int, pct: float) -> float:
    """The percentile of `count` values, of which only the sorted `largest` are known. NaN if it
    is not among those."""
    place = count - math.ceil(count * pct / 100 - 1e-9) + 1
    return float(largest[-place]) if place <= len(largest) else math.nan
