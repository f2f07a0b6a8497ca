"""Powers, line voltages, unbalance and energy of finished values, where no samples are at hand.

The core computes the same for its windows; tests/measure/test_corrections.py compares the two.
"""

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.layout import Rows
from pocmeter.records.values import CURRENTS, PHASE_VOLTAGES, TOTAL, VOLTAGES, Values
from pocmeter.site.grid import Grid

_Phasors = NDArray[np.complex64]
#: Columns: the positive, negative and zero sequence of three phasors.
_SEQUENCES = np.exp(2j * np.pi / 3 * np.outer(np.arange(3), (1, 2, 0)))
_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]


def fill_three_phase(
    rows: Rows, voltage: _Phasors, current: _Phasors, phase_to_phase: bool
) -> None:
    """Fills in `rows` from their RMS values and contiguous phasors of shape (row, phase, order)."""
    if phase_to_phase:
        line, voltage = voltage, (voltage - voltage[:, _PREVIOUS]) / 3
        apparent = _rms(voltage) * _rms(current)
    else:
        line = voltage - voltage[:, _NEXT]
        apparent = rows["rms"][:, VOLTAGES] * rows["rms"][:, CURRENTS]
    rows["line_rms_v"] = _rms(line)
    fill_power(rows["p_w"], np.vecdot(voltage.view(np.float32), current.view(np.float32)))
    fill_power(rows["q_var"], (voltage[..., 1] * current[..., 1].conj()).imag)
    fill_power(rows["s_va"], apparent)
    for column, phasors in ((0, voltage), (2, current)):
        sequences = np.abs(phasors[..., 1] @ _SEQUENCES)
        with np.errstate(invalid="ignore", divide="ignore"):
            unbalance = sequences[:, 1:] / sequences[:, :1]
        rows["unbalance_pct"][:, column : column + 2] = 100 * unbalance
    if phase_to_phase:
        rows["unbalance_pct"][:, 1] = np.nan  # these voltages hide the zero sequence


def fill_power(target: Rows, per_phase: NDArray[np.float32]) -> None:
    """Fills in each phase's power, and the total of those phases that have one."""
    known = ~np.isnan(per_phase)
    target[:, :TOTAL] = per_phase
    target[:, TOTAL] = np.where(known.any(axis=1), per_phase.sum(axis=1, where=known), np.nan)


def fill_deviation(values: Values, grid: Grid) -> None:
    """Fills in under- and over-deviation. In MV they are of the line voltages, however wired."""
    rows = values.rows
    if values.phase_to_phase or (grid.level == "MV" and {*PHASE_VOLTAGES} <= {*values.channels}):
        level = rows["line_rms_v"] / grid.line_voltage_v
    else:
        level = rows["rms"][:, VOLTAGES] / grid.phase_voltage_v
    rows["under_pct"] = 100 * np.maximum(1 - level, 0)
    rows["over_pct"] = 100 * np.maximum(level - 1, 0)


def energy(rows: Rows) -> NDArray[np.float64]:
    """Each row's energy from its mean powers: Wh in, Wh out, varh inductive, varh capacitive."""
    hours = (rows["end_us"] - rows["start_us"]) / 3.6e9
    active, reactive = rows["p_w"][:, TOTAL] * hours, rows["q_var"][:, TOTAL] * hours
    return np.asarray(np.maximum(np.stack([active, -active, reactive, -reactive], axis=1), 0))


def _rms(phasors: _Phasors) -> NDArray[np.float32]:
    parts = phasors.view(np.float32)
    return np.asarray(np.sqrt(np.vecdot(parts, parts)))
