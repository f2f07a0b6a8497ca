"""The verdict on a week of 10-min values at an LV busbar, with every setting at its default.

It follows the iREF-GRID final report (2022) and D-A-CH-CZ Ed. 3, and shares no code with pocmeter.
"""

import math
from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tools.circuits.netlist import PHASE_V
from tools.circuits.recording import Week

ORDERS = range(2, 41)
#: From the best to the worst.
VERDICTS = COMPLIES, RISK, UNDECIDED, FAILS = "complies", "complies_with_risk", "undecided", "fails"
_P_TEXT = """4.5 5.7 2.9 13.1 1.1 7.8 1.2 1.2 1.6 5.1 .8 3.7 1 .3 .9 2.6 .5 2.1 .7 .2
    .6 1.6 .4 1.4 .5 .1 .4 1 .3 .9 .4 .1 .4 .7 .2 .7 .3 .1 .3"""
_P = dict(zip(ORDERS, map(float, _P_TEXT.split()), strict=True))
_K_COR = {3: 4, 6: 1.3, 33: 2, 39: 2}
_K_COR |= dict.fromkeys((9, 15, 21, 27), 3) | dict.fromkeys((12, 18, 24, 30, 36), 1.5)
_THRESHOLD_A, _THRESHOLD_V = 0.05, 0.053
_VALUES = 1008


def p95(values: NDArray[np.float64]) -> float:
    return float(np.sort(values)[(95 * len(values) + 99) // 100 - 1])


def verdict(week: Week, grid: dict[str, Any]) -> str:
    results = (_result(week, grid, order, phase) for order in ORDERS for phase in range(3))
    return max(results, key=VERDICTS.index)


def current_limit_a(grid: dict[str, Any], order: int) -> float:
    x_over_r, agreed_va = grid["x_over_r"], 1e3 * grid["agreed_kva"]
    k_xr = 1 if x_over_r > 2.5 else (0.8, 0.85, 0.9, 0.95)[bisect_right((1.1, 1.4, 1.8), x_over_r)]
    resonance = 1.15 if 7 <= order <= 25 else 1
    stiffness = math.sqrt(1e6 * grid["short_circuit_mva"] / agreed_va)
    return float(_P[order] / 1000 * stiffness * agreed_va / 3 / PHASE_V / resonance / k_xr)


def _result(week: Week, grid: dict[str, Any], order: int, phase: int) -> str:
    current_a, limit_a = np.abs(week.phasors[:, order, 3 + phase]), current_limit_a(grid, order)
    resolved_a = current_a[current_a >= _THRESHOLD_A]
    if len(resolved_a) < 0.05 * _VALUES:
        return COMPLIES if limit_a > _THRESHOLD_A else UNDECIDED
    utilisation = p95(resolved_a) / limit_a
    if utilisation > 2:
        return FAILS
    stage_b = _stage_b(week, grid, order, phase)
    if utilisation > 1:
        return stage_b
    return RISK if stage_b == FAILS else COMPLIES


def _stage_b(week: Week, grid: dict[str, Any], order: int, phase: int) -> str:
    voltage, current = week.phasors[:, order, phase], week.phasors[:, order, 3 + phase]
    voltage_turns, current_turns = week.prevailing[:, order, [phase, 3 + phase]].T < 0.8
    has_voltage, has_current = np.abs(voltage) >= _THRESHOLD_V, np.abs(current) >= _THRESHOLD_A
    r_ohm = 0.4**2 / grid["short_circuit_mva"] / math.hypot(1, grid["x_over_r"])
    contribution = -complex(r_ohm, order * grid["x_over_r"] * r_ohm) * current
    share = math.sqrt(grid["agreed_kva"] / 1e3 / grid["short_circuit_mva"])
    limit_v = order * _K_COR.get(order, 1) * _P[order] / 1000 * share * PHASE_V
    alpha = 1 if order < 5 else 1.4 if order <= 10 else 2
    background_v = np.abs(voltage - contribution)
    room_v = (background_v**alpha + limit_v**alpha) ** (1 / alpha) - background_v
    dropped = has_current & current_turns
    magnitude = _passes(np.abs(contribution) / limit_v, has_current, dropped)
    difference = _passes(
        (np.abs(voltage) - background_v) / room_v,
        has_current & has_voltage,
        dropped | (has_voltage & voltage_turns),
    )
    if magnitude is None:
        return UNDECIDED
    return COMPLIES if difference else RISK if magnitude else FAILS


def _passes(
    ratios: NDArray[np.float64], resolved: NDArray[np.bool_], dropped: NDArray[np.bool_]
) -> bool | None:
    """None where the index is not available."""
    ranked = ratios[resolved & ~dropped]
    if dropped.sum() > 0.1 * _VALUES or len(ranked) < 0.05 * _VALUES:
        return None
    return p95(ranked) <= 1
