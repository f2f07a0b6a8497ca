"""The customer's own Pst. docs/disturbances.md explains the method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pocmeter.measure.customer.view import GREATEST_ANSWER, Complex, Real, SupplyView
from pocmeter.records.disturbances import CurrentFlicker

_LOGGED = np.eye(6)
#: A smaller share of the largest power is lost in the rounding of single precision.
_ROUNDING = 1e-6
#: Stands in for a divisor of 0.
_TINY = 1e-30
#: Makes the slope of a fluctuation at 10 Hz about as large as the fluctuation.
_SLOPE_SCALE = 5.0
#: `least` allows that the fit finds only this share of the answer's power, and that it misses an
#: answer as large as a heater's altogether.
_LEAST_EXPLAINED = 1 / 3
#: The Pst of a steady Pinst of 1: the root of the sum of the Pst formula's weights.
_STEADY_PST = 0.714


@dataclass(frozen=True, eq=False)
class OwnFlicker:
    """Pst of each phase, or of each pair with three wires, on the last axis. NaN is unknown."""

    #: Without what the current shows to be its answer to the grid's flicker.
    pst: Real
    #: With a wide margin for that answer, and with all of the answer left in. Where X/R is
    #: not stated, they also span the impedance's angles.
    least: Real
    most: Real


def own_flicker(record: CurrentFlicker, view: SupplyView) -> OwnFlicker:
    return OwnFlicker(*(rows[0] for rows in vars(each_own_flicker([record], view)).values()))


def each_own_flicker(records: Sequence[CurrentFlicker], view: SupplyView) -> OwnFlicker:
    """With a row for each record. In the functions below, too, the first axis is the record."""
    pst, least, most = np.full((3, len(records), 3), np.nan)
    alike = view.batches(records, lambda one: (one.mixes.tobytes(), one.pst_v_per_ohm.shape))
    for hookup, places, batch in alike:
        mean = np.array([record.mean for record in batch], np.complex128)
        voltages = mean @ hookup.voltage.T
        meters = _Flickermeters(batch, forms_pairs=hookup.three_wire and "U1" in batch[0].channels)
        answer = view.greatest_answer(hookup.current @ mean.T)[:, None]
        figures = np.array(
            [_figures(meters, hookup.voltage, drop, voltages, answer) for drop in hookup.drops]
        )
        pst[places] = figures[0, 0]
        least[places], most[places] = figures[:, 1].min(axis=0), figures[:, 2].max(axis=0)
    return OwnFlicker(pst, least, most)


class _Flickermeters:
    """The core's flickermeters. Each signal is a row of weights on a record's 24 signals."""

    def __init__(self, batch: list[CurrentFlicker], forms_pairs: bool) -> None:
        self.products = np.array([record.products for record in batch], np.float64)
        self._pst_v = np.array([record.pst_v_per_ohm.ravel() for record in batch])
        voltages = np.array([record.mean[:3] for record in batch])
        voltages = voltages - (np.roll(voltages, -1, axis=1) if forms_pairs else 0)
        angles = batch[0].pst_v_per_ohm.shape[1]
        ohms = np.exp(1j * np.pi * np.arange(angles) / angles)
        mixes = np.stack([np.roll(batch[0].mixes, phase, axis=1) for phase in range(3)], axis=1)
        drops = ohms[:, None, None] * (mixes @ _LOGGED[3:])[:, None]
        signals = _in_phase(drops.reshape(-1, 3, 6), voltages[:, None])
        signals = signals.reshape(len(batch), self._pst_v.shape[1], -1)
        self._weighted = signals @ self.products
        self._powers = np.vecdot(self._weighted, signals)

    def pst_v(self, signals: Real, powers: Real) -> Real:
        """Pst times the voltage. A signal's RMS is exact, and the ratio of Pst to RMS is that of
        the flickermeters whose signals resemble it most."""
        live = self._powers > _ROUNDING * self._powers.max(axis=1, keepdims=True)
        live_powers = np.where(live, self._powers, np.inf)
        likeness = (signals @ self._weighted.mT) ** 2 / (live_powers[:, None] * powers[..., None])
        shares = live[:, None] / (np.maximum(1 - likeness, 0) + 1e-4) ** 2
        ratios = self._pst_v / np.sqrt(live_powers)
        total = np.maximum(shares.sum(axis=-1), _TINY)
        return np.asarray(np.sqrt(powers) * np.vecdot(shares, ratios[:, None]) / total)


def _in_phase(drops: Complex, voltages: Complex) -> Real:
    """Weights for the part of each phase's drop that lies along its voltage."""
    weights, angles = _weights(drops), np.angle(voltages)[..., None]
    return np.asarray(weights.real * np.cos(angles) + weights.imag * np.sin(angles))


def _weights(matrix: Complex | Real) -> Complex:
    """From factors on the six phasors to weights on the 24 signals. A reactance also sees the
    current's slope."""
    return _spread(matrix, np.asarray(matrix.imag, np.float64))


def _spread(on_phasors: Complex | Real, on_slopes: Complex | Real) -> Complex:
    threes = [six[..., at : at + 3] for six in (on_phasors, on_slopes) for at in (0, 3)]
    return np.concatenate([three * unit for three in threes for unit in (1, 1j)], axis=-1)


def _figures(
    meters: _Flickermeters, voltage: Real, drop: Complex, voltages: Complex, answer: Real
) -> Real:
    """`pst`, `least` and `most`, each by record and phase."""
    known = np.isfinite(drop[:, 0]) & (np.abs(voltages) > 0)
    signals = _in_phase(np.nan_to_num(drop), np.nan_to_num(voltages))
    weighted = signals @ meters.products
    powers = np.maximum(np.vecdot(weighted, signals), _TINY)
    # The grid's own voltage is the measured one plus the drop. Its angle moves a current too,
    # and its slope stands for an answer that lags.
    grid = np.nan_to_num(voltage + drop)
    level, slope = _weights(grid), _spread(0 * grid, _SLOPE_SCALE * grid)
    background = np.vstack([level.real, level.imag, slope.real, slope.imag])
    background = background * np.tile(known, 4)[..., None]
    among = background @ meters.products @ background.mT
    grid_powers = np.diagonal(among, axis1=1, axis2=2)
    greatest = answer**2 * (grid_powers[:, :3] + grid_powers[:, 3:6]).max(axis=1, keepdims=True)
    explained = _explained(among, weighted @ background.mT, answer)
    doubtful = np.minimum(greatest, explained / _LEAST_EXPLAINED + greatest / GREATEST_ANSWER**2)
    answers = np.array([explained, np.maximum(explained, doubtful), 0 * explained])
    own_v = _without(meters.pst_v(signals, powers), powers, answers)
    return np.asarray(own_v / np.where(known, np.abs(voltages), np.nan))


def _without(pst_v: Real, power: Real, answers: Real) -> Real:
    """A small answer lifts all of Pinst's percentiles alike. A large one shapes them."""
    shares = np.clip(answers / power, 0, 1)
    per_share = shares * pst_v**2 + (1 - shares) * np.minimum(_STEADY_PST**2 * power, pst_v**2)
    return np.sqrt(np.maximum(pst_v**2 - shares * per_share, 0))


def _explained(among: Real, with_drop: Real, greatest_gain: Real) -> Real:
    """The power of the drop that follows the background with a gain that a steady load can have.

    Under a wrong impedance the background seems to hold some of the drop itself, and a free fit
    would explain all of it away.
    """
    powers, axes = np.linalg.eigh(among)
    powers, shared = powers[:, None], with_drop @ axes
    possible = np.abs(shared) < greatest_gain[..., None] * powers
    possible &= powers > _ROUNDING * powers[..., -1:]
    return np.asarray((shared**2 / np.where(possible, powers, np.inf)).sum(axis=-1))
