"""Powers, phase-to-phase voltages and unbalance from phasors, where no samples are at hand."""

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.layout import Rows
from pocmeter.records.values import CURRENTS, TOTAL, VOLTAGES

_Phasors = NDArray[np.complex64]
#: Columns: the positive, negative and zero sequence of three phasors.
_SEQUENCES = np.exp(2j * np.pi / 3 * np.outer(np.arange(3), (1, 2, 0)))
_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]


def fill_three_phase(
    rows: Rows, voltage: _Phasors, current: _Phasors, phase_to_phase: bool
) -> None:
    """From contiguous phasors of shape (row, phase, order), and the RMS values in `rows`."""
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


def fill_power(target: Rows, per_phase: NDArray[np.float32]) -> None:
    target[:, :TOTAL], target[:, TOTAL] = per_phase, per_phase.sum(axis=1)


def fill_deviation(rows: Rows, declared_v: float) -> None:
    deviation_pct = 100 * (rows["rms"][:, VOLTAGES] / declared_v - 1)
    rows["under_pct"] = np.maximum(-deviation_pct, 0)
    rows["over_pct"] = np.maximum(deviation_pct, 0)


def _rms(phasors: _Phasors) -> NDArray[np.float32]:
    parts = phasors.view(np.float32)
    return np.asarray(np.sqrt(np.vecdot(parts, parts)))
