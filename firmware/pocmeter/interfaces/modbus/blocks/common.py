"""The block at 19000, for which SCADA systems ship templates."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pocmeter.interfaces.modbus.blocks.measured import NewestValue, reading
from pocmeter.live.registers import BlockLayout, Place, RegisterRun, View, each, f32
from pocmeter.measure.wiring.fundamental import Fundamental
from pocmeter.records.values import CURRENTS, LINE_VOLTAGES, PHASES, SLOT, TOTAL, VOLTAGES, Interval

_window = reading(Interval.WINDOW)


def _live(get: Callable[[NewestValue], Any]) -> Callable[[View], Any]:
    return lambda view: None if (value := _window(view)) is None else get(value)


def _to_neutral(name: str) -> Callable[[View], Any]:
    return _live(lambda r: None if r.latest.values.phase_to_phase else r[name][VOLTAGES])


def _unconfirmed(names: str, unit: str, text: str, get: Callable[[View], Any]) -> RegisterRun[View]:
    def unless_withheld(view: View) -> Any:
        return get(view) if view.settings.common_block == "full" else None

    return f32(names, unit, f"{text} (unconfirmed)", unless_withheld)


def _power(symbol: str, name: str, unit: str, text: str) -> tuple[RegisterRun[View], ...]:
    return (
        _unconfirmed(each(symbol + "_{}", PHASES), unit, text, _live(lambda r: r[name][:TOTAL])),
        f32(f"{symbol}_total", unit, text, _live(lambda r: r[name][TOTAL])),
    )


def _phase_energy(view: View, weights: tuple[int, ...]) -> Any:
    """Active energy alone is counted by phase. A phase without a measured power has none."""
    newest = view.snapshot.latest.get(Interval.WINDOW)
    if newest is None or not any(weights[:2]):
        return [np.nan] * 3
    energy = np.dot(weights[:2], np.reshape(view.snapshot.phase_energy, (2, 3)))
    return np.where(np.isnan(newest.values.rows["p_w"][-1, :TOTAL]), np.nan, energy)


def _energy(name: str, unit: str, weights: tuple[int, ...] | None) -> RegisterRun[View]:
    def get(view: View) -> Any:
        if weights is None:
            return None
        return [*_phase_energy(view, weights), np.dot(view.snapshot.energy, weights)]

    text = "The campaign's energy" if weights else "Not filled"
    if weights and not any(weights[:2]):
        text += "; only the total is filled"
    return _unconfirmed(each(name + "_{}", (*PHASES, "total")), unit, text, get)


def _current_sum(value: NewestValue) -> Any:
    """The neutral clamp's RMS, or else that of I1 + I2 + I3 from DC to order 50."""
    if np.isfinite(measured := value["rms"][SLOT["IN"]]):
        return measured
    sizes, angles = value["magnitude"][CURRENTS], np.radians(value["angle_deg"][CURRENTS])
    if np.isnan(sizes[:, 1]).any():
        return None
    return np.linalg.norm(np.nansum(sizes * np.exp(1j * angles), axis=0))


def _cos_phi(value: NewestValue) -> Any:
    if value.latest.values.phase_to_phase:
        return None
    angles = value["angle_deg"][:, 1]
    return np.cos(np.radians(angles[VOLTAGES] - angles[CURRENTS]))


COMMON = BlockLayout(
    "Common block",
    (
        f32("U1 U2 U3", "V", "RMS, phase to neutral", _to_neutral("rms")),
        f32(" ".join(LINE_VOLTAGES), "V", "RMS, phase to phase", _live(lambda r: r["line_rms_v"])),
        f32("I1 I2 I3", "A", "RMS", _live(lambda r: r["rms"][CURRENTS])),
        _unconfirmed("IN", "A", "Sum of the currents", _live(_current_sum)),
        *_power("P", "p_w", "W", "Active power"),
        *_power("S", "s_va", "VA", "Apparent power"),
        *_power("Q", "q_var", "var", "Reactive power of the fundamental"),
        _unconfirmed(each("cos_phi_{}", PHASES), "", "cos φ of the fundamental", _live(_cos_phi)),
        _unconfirmed("frequency", "Hz", "Frequency", _live(lambda r: r["frequency_hz"])),
        _unconfirmed(
            "rotation",
            "",
            "1 right, -1 left, 0 none",
            _live(lambda r: Fundamental.of(r.latest.values).rotation),
        ),
        _energy("active", "Wh", (1, -1, 0, 0)),
        _energy("imported", "Wh", (1, 0, 0, 0)),
        _energy("exported", "Wh", (0, 1, 0, 0)),
        _energy("apparent", "VAh", None),
        _energy("reactive", "varh", (0, 0, 1, -1)),
        _energy("inductive", "varh", (0, 0, 1, 0)),
        _energy("capacitive", "varh", (0, 0, 0, 1)),
        f32("U1_thd U2_thd U3_thd", "%", "THD", _live(lambda r: r["thd_pct"][VOLTAGES])),
        f32("I1_thd I2_thd I3_thd", "%", "THD", _live(lambda r: r["thd_pct"][CURRENTS])),
    ),
    (Place(19000, "common", lambda view: view),),
    "The newest window in the layout that Janitza meters share. The meaning of the registers "
    "marked unconfirmed was not checked against a manual; "
    '`common_block = "confirmed"` makes them NaN.',
)
