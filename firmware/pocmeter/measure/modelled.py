"""The simulator's 3-s phasors as `Values`, with the quantities that follow from them."""

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.merging import thd_pct
from pocmeter.measure.three_phase import fill_deviation, fill_three_phase
from pocmeter.records.values import CURRENTS, SLOT, VOLTAGES, Flag, Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.simulator import PhasorBatch

_Phasors = NDArray[np.complex64]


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
    rows["rms"][:, slots] = np.sqrt(np.vecdot(batch.magnitude, batch.magnitude))
    rows["thd_pct"][:, slots] = thd_pct(batch.magnitude)
    fill_three_phase(rows, _three(batch, VOLTAGES), _three(batch, CURRENTS), values.phase_to_phase)
    fill_deviation(values, site.grid)
    return values


def _flags(batch: PhasorBatch, site: Site) -> NDArray[np.int64]:
    limits = site.measuring
    return np.asarray(
        Flag.DIP * (100 * batch.lowest.min(axis=1) < limits.dip_pct)
        + Flag.SWELL * (100 * batch.highest.max(axis=1) > limits.swell_pct)
        + Flag.INTERRUPTION * (100 * batch.lowest.max(axis=1) < limits.interruption_pct)
    )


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
