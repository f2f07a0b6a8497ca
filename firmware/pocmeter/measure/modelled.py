"""The simulator's 3-s phasors as `Values`, with the quantities that follow from them."""

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.layout import Rows
from pocmeter.records.values import CURRENTS, SLOT, TOTAL, VOLTAGES, Flag, Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.simulator import PhasorBatch

_Phasors = NDArray[np.complex64]
#: Columns: the positive, negative and zero sequence of three phasors.
_SEQUENCES = np.exp(2j * np.pi / 3 * np.outer(np.arange(3), (1, 2, 0)))
_NEXT, _PREVIOUS = [1, 2, 0], [2, 0, 1]


def modelled_values(batch: PhasorBatch, site: Site) -> Values:
    values = Values.blank(Interval.THREE_SECONDS, batch.channels, len(batch.magnitude))
    rows, slots = values.rows, [SLOT[name] for name in batch.channels]
    rows["start_us"], rows["end_us"] = batch.bounds_us[:-1], batch.bounds_us[1:]
    rows["windows"] = 15
    rows["flags"] = _flags(batch, site)
    rows["frequency_hz"] = batch.frequency_hz
    rows["magnitude"][:, slots] = batch.magnitude
    angle = np.angle(batch.phasor)
    angle[..., 0] = 0
    rows["angle_deg"][:, slots] = angle * np.float32(180 / np.pi)
    rows["prevailing"][:, slots] = batch.prevailing
    rows["rms"][:, slots] = _root_sum_square(batch.magnitude)
    with np.errstate(invalid="ignore", divide="ignore"):
        distortion = _root_sum_square(batch.magnitude[..., 2:41])
        rows["thd_pct"][:, slots] = 100 * distortion / batch.magnitude[..., 1]
        _fill_three_phase(values, batch)
    _fill_deviation(values, site)
    return values


def _flags(batch: PhasorBatch, site: Site) -> NDArray[np.int64]:
    limits = site.measuring
    return np.asarray(
        Flag.DIP * (100 * batch.lowest.min(axis=1) < limits.dip_pct)
        + Flag.SWELL * (100 * batch.highest.max(axis=1) > limits.swell_pct)
        + Flag.INTERRUPTION * (100 * batch.lowest.max(axis=1) < limits.interruption_pct)
    )


def _fill_three_phase(values: Values, batch: PhasorBatch) -> None:
    rows = values.rows
    voltage, current = _three(batch, VOLTAGES), _three(batch, CURRENTS)
    if values.phase_to_phase:
        line, voltage = voltage, (voltage - voltage[:, _PREVIOUS]) / 3
        apparent = _root_sum_square(voltage.view(np.float32))
        apparent *= _root_sum_square(current.view(np.float32))
    else:
        line = voltage - voltage[:, _NEXT]
        apparent = rows["rms"][:, VOLTAGES] * rows["rms"][:, CURRENTS]
    rows["line_rms_v"] = _root_sum_square(line.view(np.float32))
    _fill_power(rows["p_w"], np.vecdot(voltage.view(np.float32), current.view(np.float32)))
    _fill_power(rows["q_var"], (voltage[..., 1] * current[..., 1].conj()).imag)
    _fill_power(rows["s_va"], apparent)
    for column, phasors in ((0, voltage), (2, current)):
        sequences = np.abs(phasors[..., 1] @ _SEQUENCES)
        rows["unbalance_pct"][:, column : column + 2] = 100 * sequences[:, 1:] / sequences[:, :1]


def _three(batch: PhasorBatch, slots: slice) -> _Phasors:
    """The three phases. Where the Aron circuit leaves one out, they add up to zero."""
    columns = {SLOT[name] - slots.start: column for column, name in enumerate(batch.channels)}
    result = np.empty((len(batch.phasor), 3, batch.phasor.shape[-1]), np.complex64)
    present = [columns[phase] for phase in range(3) if phase in columns]
    aron = len(present) == 2 and "U12" in batch.channels
    for phase in range(3):
        if phase in columns:
            result[:, phase] = batch.phasor[:, columns[phase]]
        else:
            result[:, phase] = -batch.phasor[:, present].sum(axis=1) if aron else np.nan
    return result


def _fill_power(target: Rows, per_phase: NDArray[np.float32]) -> None:
    target[:, :TOTAL], target[:, TOTAL] = per_phase, per_phase.sum(axis=1)


def _fill_deviation(values: Values, site: Site) -> None:
    grid, rows = site.grid, values.rows
    declared_v = grid.line_voltage_v if values.phase_to_phase else grid.phase_voltage_v
    deviation_pct = 100 * (rows["rms"][:, VOLTAGES] / declared_v - 1)
    rows["under_pct"] = np.maximum(-deviation_pct, 0)
    rows["over_pct"] = np.maximum(deviation_pct, 0)


def _root_sum_square(array: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(np.sqrt(np.vecdot(array, array)))
