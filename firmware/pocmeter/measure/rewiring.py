"""One correction, carried through every quantity of a value."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.derived import phasors
from pocmeter.measure.three_phase import energy, fill_deviation, fill_power, fill_three_phase
from pocmeter.records.layout import Rows
from pocmeter.records.values import CURRENTS, ORDERS, SLOT, TOTAL, VOLTAGES, Values
from pocmeter.site import Site
from pocmeter.site.corrections import Correction

_SLOTS = max(SLOT.values()) + 1
_H = np.arange(ORDERS, dtype=np.float32)
_POWERS = ("p_w", "q_var", "s_va")


class Rewiring:
    """Swaps, reverses, scales and drops channels, in the rows that it is given.

    Slot k of the result is slot `_source[k]` times `_gain[k]`, which is NaN if ignored.
    """

    def __init__(
        self, correction: Correction, ratios: Mapping[str, float], channels: tuple[str, ...]
    ) -> None:
        swapped: Mapping[str, str] = dict(correction.swapped.items())
        factors: Mapping[str, float] = dict(correction.factors.items())
        real = {name: swapped.get(name, name) for name in channels}
        used = [name for name in channels if name not in correction.ignored]
        self.channels = tuple(real[name] for name in used)
        self._source = np.arange(_SLOTS)
        self._gain = np.full(_SLOTS, np.nan, np.float32)
        for name in used:
            slot, sign = SLOT[real[name]], -1 if name in correction.reversed else 1
            self._source[slot] = SLOT[name]
            self._gain[slot] = sign * ratios[name] * factors.get(name, 1)
        self._moved = np.flatnonzero(self._source != np.arange(_SLOTS))
        self._drops = {SLOT[name] for name in channels} - {SLOT[name] for name in self.channels}
        self._scales = bool((np.abs(self._gain[np.isfinite(self._gain)]) != 1).any())
        self._reversed = np.flatnonzero(self._gain < 0).tolist()
        self.changes_nothing = not (
            len(self._moved) or self._drops or self._scales or self._reversed
        )

    def matrix(self) -> NDArray[np.float64]:
        """Takes the measured slots to the true ones. The row of an unknown slot is NaN."""
        return np.asarray(np.eye(_SLOTS)[self._source] * self._gain[:, None])

    def mend_phasors(self, values: Values, site: Site) -> None:
        self._rearrange(values.rows, ("magnitude",), ("angle_deg", "prevailing"))
        new_reference = (self._common_gain(VOLTAGES) or -1) < 0
        angle = values.rows["angle_deg"]
        for slot in self._reversed:
            angle[:, slot] = _wrapped(angle[:, slot] + 180)
        if new_reference:
            angle[:] = _wrapped(angle - _reference_deg(values, site)[:, None, None] * _H)

    def mend_the_rest(self, values: Values, site: Site) -> None:
        """Corrects RMS values, powers, unbalance and details. Call `mend_phasors` first."""
        rows, details = values.rows, values.details
        voltage_gain, current_gain = self._common_gain(VOLTAGES), self._common_gain(CURRENTS)
        self._rearrange(rows, ("rms",), ("thd_pct", "crest"))
        self._rearrange(rows, ("signalling_v",), ("under_pct", "over_pct"))
        if voltage_gain and current_gain:
            self._scale_three_phase(values, voltage_gain, current_gain)
        else:
            self._rebuild_three_phase(values, site, voltage_gain)
        rescaled = np.nanmax(np.abs(np.abs(self._gain[VOLTAGES]) - 1), initial=0)
        if rescaled or (site.grid.level == "MV" and not voltage_gain):
            fill_deviation(values, site.grid)
        if details is not None:
            sized = ("rms_min", "rms_max", "signalling_max_v", "interharmonic", "band")
            self._rearrange(details, sized, ("pinst_max", "pst", "plt"))

    def _rearrange(self, rows: Rows, sized: tuple[str, ...], relative: tuple[str, ...]) -> None:
        """Moves these fields' slots. The `sized` ones, in volts or amperes, are scaled too."""
        for name in (*sized, *relative):
            field = rows[name]
            slots = field.shape[1]
            moved = self._moved[self._moved < slots]
            if len(moved):
                field[:, moved] = field[:, self._source[moved]]
            if self._scales and name in sized:
                field *= np.abs(self._gain[:slots]).reshape(-1, *[1] * (field.ndim - 2))
            for slot in self._drops:
                field[:, slot : slot + 1] = np.nan

    def _common_gain(self, three: slice) -> float | None:
        """The gain of all three phases, if they share one and each stays in its place."""
        slots = np.arange(_SLOTS)[three]
        gains = {float(gain) for gain in self._gain[three] if np.isfinite(gain)}
        if len(gains) > 1 or (self._source[three] != slots).any() or self._drops & set(slots):
            return None
        return gains.pop() if gains else 1.0

    def _scale_three_phase(self, values: Values, voltage_gain: float, current_gain: float) -> None:
        rows, gain = values.rows, voltage_gain * current_gain
        rows["line_rms_v"] *= abs(voltage_gain)
        for name in _POWERS:
            rows[name] *= abs(gain) if name == "s_va" else gain
        if values.details is not None:
            scaled = values.details["energy"] * abs(gain)
            values.details["energy"] = scaled if gain > 0 else scaled[:, [1, 0, 3, 2]]

    def _rebuild_three_phase(self, values: Values, site: Site, voltage_gain: float | None) -> None:
        """Recomputes powers and unbalance from the phasors, where scaling cannot give them."""
        rows = values.rows
        measured = {name: rows[name].copy() for name in (*_POWERS, "line_rms_v", "unbalance_pct")}
        formed = phasors(values, site, pairs=values.phase_to_phase).value
        voltage, current = (
            _zero_where_absent(formed[:, VOLTAGES]),
            _zero_where_absent(formed[:, CURRENTS]),
        )
        fill_three_phase(rows, voltage, current, values.phase_to_phase)
        if voltage_gain:
            rows["line_rms_v"] = measured["line_rms_v"] * abs(voltage_gain)
            rows["unbalance_pct"][:, :2] = measured["unbalance_pct"][:, :2]
        if not values.phase_to_phase:
            source, gain = self._source[VOLTAGES], self._gain[VOLTAGES] * self._gain[CURRENTS]
            still_paired = source == self._source[CURRENTS] - CURRENTS.start
            for name in _POWERS:
                kept = measured[name][:, source] * (np.abs(gain) if name == "s_va" else gain)
                fill_power(rows[name], np.where(still_paired, kept, rows[name][:, :TOTAL]))
        if self._drops - {SLOT["UN"], SLOT["IN"]}:
            # An ignored phase carried power too, so the others' sum is no total.
            for name in _POWERS:
                rows[name][:, TOTAL] = rows[name][:, :TOTAL].sum(axis=1)
        if values.details is not None:
            values.details["energy"] = energy(rows)


def _wrapped(degrees: NDArray[np.float32]) -> NDArray[np.float32]:
    """The same angles within (−180°, 180°]."""
    return np.asarray(degrees - 360 * np.ceil(degrees / 360 - 0.5))


def _reference_deg(values: Values, site: Site) -> NDArray[np.float32]:
    """The angle of U1's or U12's fundamental. A missing U12 follows from U23 and U31."""
    degrees = values.rows["angle_deg"][:, 0, 1]
    if values.phase_to_phase and np.isnan(degrees).any():
        degrees = np.angle(phasors(values, site, pairs=True).value[:, 0, 1], deg=True)
    return np.asarray(np.nan_to_num(degrees))


def _zero_where_absent(formed: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """Orders that were not measured carry no power, but without the fundamental none is known."""
    known = np.where(np.isnan(formed), 0, formed)
    known[..., 1] = formed[..., 1]
    return known
