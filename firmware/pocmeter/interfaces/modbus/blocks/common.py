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


def _energy(name: str, unit: str, weights: tuple[int, ...] | None) -> RegisterRun[View]:
    def get(view: View) -> Any:
        return [np.nan] * 3 + [np.dot(view.snapshot.energy, weights) if weights else np.nan]

    text = "The campaign's energy; only the total is filled" if weights else "Not filled"
    return _unconfirmed(each(name + "_{}", (*PHASES, "total")), unit, text, get)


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
        _unconfirmed("IN", "A", "Sum of the currents", _live(lambda r: r["rms"][SLOT["IN"]])),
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
