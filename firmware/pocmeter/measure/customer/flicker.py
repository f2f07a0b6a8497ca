"""The customer's own Pst. docs/measuring.md explains the method."""

from dataclasses import dataclass

import numpy as np

from pocmeter.measure.customer.view import GREATEST_ANSWER, Complex, Real, SupplyView
from pocmeter.records.disturbances import CurrentFlicker

_LOGGED = np.eye(6)
#: A smaller share of the largest power is lost in the rounding of single precision.
_ROUNDING = 1e-6
#: Makes the slope of a fluctuation at 10 Hz about as large as the fluctuation.
_SLOPE_SCALE = 5.0
#: `least` allows that the fit finds only this share of the answer's power, and that it misses an
#: answer as large as a heater's altogether.
_LEAST_EXPLAINED = 1 / 3
#: The Pst of a steady Pinst of 1: the root of the sum of the Pst formula's weights.
_STEADY_PST = 0.714


@dataclass(frozen=True, eq=False)
class OwnFlicker:
    """Pst of each phase, or of each pair with three wires. NaN where it cannot be known."""

    #: Without what the current shows to be its answer to the grid's flicker.
    pst: Real
    #: With a wide margin for that answer, and with all of the answer left in. Where X/R is
    #: not stated, they also span the impedance's angles.
    least: Real
    most: Real


def own_flicker(record: CurrentFlicker, view: SupplyView) -> OwnFlicker:
    hookup = view.hookup(record.start_us, record.channels)
    mean = record.mean.astype(np.complex128)
    voltages = hookup.voltage @ mean
    figures = np.full((len(hookup.drops), 3, 3), np.nan)
    if not view.rescaled_within(record.start_us, record.end_us, record.channels):
        meters = _Flickermeters(record, forms_pairs=hookup.three_wire and "U1" in record.channels)
        answer = view.greatest_answer(hookup.current @ mean)
        for figure, drop in zip(figures, hookup.drops, strict=True):
            figure[:] = _figures(meters, hookup.voltage, drop, voltages, answer)
    return OwnFlicker(figures[0, 0], figures[:, 1].min(axis=0), figures[:, 2].max(axis=0))


class _Flickermeters:
    """The core's flickermeters. Each signal is a row of weights on the record's 24 signals."""

    def __init__(self, record: CurrentFlicker, forms_pairs: bool) -> None:
        self.products = record.products.astype(np.float64)
        voltages = record.mean[:3] - (np.roll(record.mean[:3], -1) if forms_pairs else 0)
        angles = record.pst_v_per_ohm.shape[1]
        ohms = np.exp(1j * np.pi * np.arange(angles) / angles)
        mixes = np.stack([np.roll(record.mixes, phase, axis=1) for phase in range(3)], axis=1)
        drops = ohms[:, None, None] * (mixes @ _LOGGED[3:])[:, None]
        signals = _in_phase(drops, voltages).reshape(-1, len(self.products))
        self._weighted = signals @ self.products
        self._powers = np.vecdot(self._weighted, signals)
        self._pst_v = record.pst_v_per_ohm.ravel()

    def pst_v(self, signal: Real) -> float:
        """Pst times the voltage. The signal's RMS is exact, and the ratio of Pst to RMS is that of
        the flickermeters whose signals resemble it most."""
        power = signal @ self.products @ signal
        live = self._powers > _ROUNDING * self._powers.max()
        if power <= 0 or not live.any():
            return 0.0
        likeness = (self._weighted[live] @ signal) ** 2 / (self._powers[live] * power)
        shares = 1 / (np.maximum(1 - likeness, 0) + 1e-4) ** 2
        ratios = self._pst_v[live] / np.sqrt(self._powers[live])
        return float(np.sqrt(power) * np.average(ratios, weights=shares))


def _in_phase(drops: Complex, voltages: Complex) -> Real:
    """Weights for the part of each phase's drop that lies along its voltage."""
    turns = np.exp(-1j * np.angle(voltages))[:, None]
    return np.asarray(np.multiply(_weights(drops), turns).real)


def _weights(matrix: Complex | Real) -> Complex:
    """From factors on the six phasors to weights on the 24 signals. A reactance also sees the
    current's slope."""
    return _spread(matrix, np.asarray(matrix.imag, np.float64))


def _spread(on_phasors: Complex | Real, on_slopes: Complex | Real) -> Complex:
    threes = [six[..., at : at + 3] for six in (on_phasors, on_slopes) for at in (0, 3)]
    return np.concatenate([three * unit for three in threes for unit in (1, 1j)], axis=-1)


def _figures(
    meters: _Flickermeters, voltage: Real, drop: Complex, voltages: Complex, answer: float
) -> Real:
    """Rows of `pst`, `least` and `most`."""
    figures = np.full((3, 3), np.nan)
    known = np.flatnonzero(np.isfinite(drop[:, 0]) & (np.abs(voltages) > 0))
    if not len(known):
        return figures
    drops = _in_phase(drop, voltages)[known]
    # The grid's own voltage is the measured one plus the drop. Its angle moves a current too,
    # and its slope stands for an answer that lags.
    grid = (voltage + drop)[known]
    level, slope = _weights(grid), _spread(0 * grid, _SLOPE_SCALE * grid)
    background = np.vstack([level.real, level.imag, slope.real, slope.imag])
    among = background @ meters.products @ background.T
    grid_power = np.diag(among).reshape(4, -1)[:2].sum(axis=0).max()
    for phase, signal in zip(known, drops, strict=True):
        power = max(signal @ meters.products @ signal, 1e-30)
        explained = _explained(among, background @ meters.products @ signal, answer)
        greatest = answer**2 * grid_power
        doubtful = min(greatest, explained / _LEAST_EXPLAINED + greatest / GREATEST_ANSWER**2)
        answers = np.array([explained, max(explained, doubtful), 0])
        own_v = _without(meters.pst_v(signal), power, answers)
        figures[:, phase] = own_v / abs(voltages[phase])
    return figures


def _without(pst_v: float, power: float, answers: Real) -> Real:
    """A small answer lifts all of Pinst's percentiles alike. A large one shapes them."""
    shares = np.clip(answers / power, 0, 1)
    per_share = shares * pst_v**2 + (1 - shares) * min(_STEADY_PST**2 * power, pst_v**2)
    return np.sqrt(np.maximum(pst_v**2 - shares * per_share, 0))


def _explained(among: Real, with_drop: Real, greatest_gain: float) -> float:
    """The power of the drop that follows the background with a gain that a steady load can have.

    Under a wrong impedance the background seems to hold some of the drop itself, and a free fit
    would explain all of it away.
    """
    powers, axes = np.linalg.eigh(among)
    shared = axes.T @ with_drop
    possible = (np.abs(shared) < greatest_gain * powers) & (powers > _ROUNDING * powers[-1])
    return float((shared[possible] ** 2 / powers[possible]).sum())
