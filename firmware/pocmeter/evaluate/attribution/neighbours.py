"""How far a rectifier next door may have moved the estimate.

A step shifts the instants at which the neighbour's valves switch, and so changes its harmonic
currents. It does so alike at every step, which no scatter reveals. The background that it emits
bounds the effect. How much of that bound is real shows where loads disagree with each other, or
with every network of resistors, coils and capacitors.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.fit import Fit, Floats
from pocmeter.records.values import ORDERS

_H = np.arange(ORDERS)
#: Little comes from upstream at these orders, so the background there is that of near rectifiers.
_HIGH_ORDERS = _H >= 15
#: Three-phase bridges emit the first of these, single-phase ones the second too.
_FAMILIES = (np.isin(_H % 6, (1, 5)) & (_H > 1), _H % 6 == 3, (_H % 2 == 0) & (_H > 0))
#: An inverter's harmonics follow the voltage too. This share of any background may be theirs.
_FOLLOWING_SHARE = 0.06
_UPPER_QUANTILE = 0.75
#: The largest effect, in multiples of a fit's exposure. It is assumed where evidence is lacking.
_LARGEST_FACTOR = 5.0
#: Much of the effect is smooth over the orders and passes for a network, so what shows is
#: multiplied by this.
_HIDDEN_EFFECT_FACTOR = 6.0
#: Noise alone may leave this many times the squared distances that are expected of it.
_NOISE_ALLOWANCE = 2.0
#: The degrees of the fitted curves. The third covers a supply, the loads beside it and one bank.
_DEGREES = (1, 2, 3)
#: By this share, the meter's own leakage keeps even a linear grid off its fitted curve.
_CURVE_SHARE = 0.002


def answer_per_disturbance_a(emitted_a: Floats) -> Floats:
    """By order, the scale of the change in the neighbours' currents, from the background as a
    current at some steps. A step that changes the voltage's waveform by a share d of the
    fundamental shifts the valves by about d radians, and so order h by h·d."""
    if not len(emitted_a):
        return np.zeros(ORDERS)
    # One figure for all steps, lest a step's own error set its weight.
    shifting = _H * np.quantile(emitted_a, _UPPER_QUANTILE, axis=0)
    answer = _FOLLOWING_SHARE * shifting
    for family in _FAMILIES:
        # A rectifier's currents fall with the square of the order.
        levels = (_H * shifting)[family & _HIGH_ORDERS & np.isfinite(shifting)]
        near = np.median(levels) / _H[family] if len(levels) else shifting[family]
        answer[family] = np.fmax(answer[family], near)
    return np.where(_H > 1, np.nan_to_num(answer), 0)


def neighbour_factor(fits: Sequence[tuple[int, Fit]]) -> float:
    """The factor on a fit's exposure that gives the share of its value which neighbours may have
    caused. `fits` are those of each load, with their orders."""
    fits = [(order, fit) for order, fit in fits if fit.noise < abs(fit.value) / 4]
    if not fits:
        return _LARGEST_FACTOR
    orders = np.array([order for order, _ in fits])
    ohms = np.array([fit.value for _, fit in fits])
    noise = np.hypot([fit.noise / abs(fit.value) for _, fit in fits], _CURVE_SHARE)
    exposure = np.array([fit.exposure for _, fit in fits])
    shown = [_exposure_factor(orders, ohms, noise, exposure, degree) for degree in _DEGREES]
    return min(_LARGEST_FACTOR, _HIDDEN_EFFECT_FACTOR * min(shown))


def _exposure_factor(
    orders: NDArray[np.int_],
    ohms: NDArray[np.complex128],
    noise: Floats,
    exposure: Floats,
    degree: int,
) -> float:
    """The least multiple of the exposure that explains the distances from a network's curve."""
    unknowns = 2 * degree + 2
    if 2 * len(set(orders)) < unknowns + 2:
        return np.inf
    freedom = len(orders) - unknowns / 2
    for factor in (0, *np.geomspace(0.002, _LARGEST_FACTOR / _HIDDEN_EFFECT_FACTOR, 16)):
        spread = np.hypot(noise, factor * exposure)
        squares = np.abs(_misfit(orders, ohms, spread, degree) / spread) ** 2
        # Orders that no neighbour can have moved say nothing of one.
        telling = exposure**2 / (spread**2 + (0.05 * exposure) ** 2) + 1e-12
        if np.average(squares, weights=telling) * len(orders) <= freedom * _NOISE_ALLOWANCE:
            return float(factor)
    return np.inf


def _misfit(
    orders: NDArray[np.int_], ohms: NDArray[np.complex128], spread: Floats, degree: int
) -> NDArray[np.complex128]:
    """As shares of the values: their distances from the nearest ratio of two real polynomials in
    j·h, turned by the sensors' angle. The iteration is Sanathanan and Koerner's (1963)."""
    powers = (1j * orders[:, None] / 20) ** np.arange(degree + 1)
    ohms = ohms / np.median(np.abs(ohms))
    denominator: NDArray[np.inexact] = np.ones(len(orders), np.complex128)
    for _ in range(4):
        terms = np.column_stack([powers, -ohms[:, None] * powers[:, 1:], 1j * ohms * denominator])
        scale = 1 / (np.abs(ohms * denominator) * spread + 1e-12)
        rows, wanted = terms * scale[:, None], ohms * scale
        solved = np.linalg.lstsq(np.r_[rows.real, rows.imag], np.r_[wanted.real, wanted.imag])[0]
        denominator = 1 + powers[:, 1:] @ solved[degree + 1 : -1]
    return np.asarray((terms @ solved - ohms) / (ohms * denominator))
