"""The customer's own Pst. docs/disturbances.md explains the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.customer.view import GREATEST_RESPONSE, PAIRS, Complex, Real, SupplyView
from pocmeter.records.disturbances import CurrentFlicker

_LOGGED = np.eye(6)
#: A smaller share of the largest power is lost in the rounding of single precision.
_ROUNDING = 1e-6
#: A weaker direction of a current's fluctuation, as a share of its power, is left out of a fit.
_LEAST_DIRECTION = 1e-3
#: A mix of currents through 1 Ω may respond more strongly than the site's own loop does.
_MIX_MARGIN = 1.5
#: Stands in for a divisor of 0.
_TINY = 1e-30
#: Makes the slope of a fluctuation at 10 Hz about as large as the fluctuation.
_SLOPE_SCALE = 5.0
#: Two voltages are the same one if the cosine between their phasors exceeds this.
_SAME_VOLTAGE = 0.99
#: `least` allows that the fit finds only this share of the response's power, and that it misses an
#: response as large as a heater's altogether.
_LEAST_EXPLAINED = 1 / 3
#: The Pst of a steady Pinst of 1: the root of the sum of the Pst formula's weights.
_STEADY_PST = 0.714


@dataclass(frozen=True, eq=False)
class OwnFlicker:
    """Pst of each phase, or of each pair with three wires, on the last axis. NaN is unknown."""

    #: Without what the current shows to be its response to the grid's flicker.
    pst: Real
    #: With a wide margin for that response, and with all of the response left in. Where X/R is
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
        greatest_gain = view.greatest_response(hookup.current @ mean.T)[:, None]
        gain_per_ohm = greatest_gain / abs(view.phase_ohm + view.neutral_ohm)
        figures = np.array(
            [
                _figures(meters, hookup.voltage, drop, voltages, greatest_gain, gain_per_ohm)
                for drop in hookup.drops
            ]
        )
        pst[places] = figures[0, 0]
        least[places], most[places] = figures[:, 1].min(axis=0), figures[:, 2].max(axis=0)
    return OwnFlicker(pst, least, most)


class _Background:
    """The fluctuation of the grid's own voltage, which a steady load's current follows."""

    def __init__(self, products: Real, grid: Complex, known: NDArray[np.bool_]) -> None:
        # Its angle moves a current too, and its slope stands for a response that lags.
        level, slope = _weights(grid), _on_24_signals(0 * grid, _SLOPE_SCALE * grid)
        signals = np.vstack([level.real, level.imag, slope.real, slope.imag])
        signals = signals * np.tile(known, 4)[..., None]
        among = signals @ products @ signals.mT
        each = np.diagonal(among, axis1=1, axis2=2)
        self.worst_phase_power = (each[:, :3] + each[:, 3:6]).max(axis=1, keepdims=True)
        powers, axes = np.linalg.eigh(among)
        self._axes = axes.mT @ signals
        weighted = self._axes @ products
        powers = np.where(powers > _ROUNDING * powers[:, -1:], powers, np.inf)
        self._to_gains = (weighted / powers[..., None]).mT

    def removed_from(self, signals: Real, greatest_gain: Real) -> Real:
        """The signals less what follows the background with a gain that a steady load can have.

        Under a wrong impedance the background seems to hold some of the drop itself, and a free fit
        would explain all of it away.
        """
        gains = signals @ self._to_gains
        possible = np.where(np.abs(gains) < greatest_gain[..., None], gains, 0)
        return np.asarray(signals - possible @ self._axes)


class _Flickermeters:
    """The core's flickermeters. Each signal is a row of weights on a record's 24 signals."""

    def __init__(self, batch: list[CurrentFlicker], forms_pairs: bool) -> None:
        self.products = np.array([record.products for record in batch], np.float64)
        voltage = PAIRS @ _LOGGED[:3] if forms_pairs else _LOGGED[:3]
        self._voltages = np.array([record.mean for record in batch]) @ voltage.T
        # One row for each mix and phase, with the angles on the last axis.
        pst_v = np.array([record.pst_v_per_ohm for record in batch], np.float64)
        self._pst_squares = pst_v.mT.reshape(len(batch), -1, pst_v.shape[2]) ** 2
        mixes = np.stack([np.roll(batch[0].mixes, phase, axis=1) for phase in range(3)], axis=1)
        self._resistive, self._reactive = (
            _in_phase(ohm * mixes @ _LOGGED[3:], self._voltages[:, None]).reshape(
                len(batch), -1, self.products.shape[1]
            )
            for ohm in (1 + 0j, 1j)
        )
        self._harmonic_products = self._beyond_fundamental(batch, voltage)

    def _beyond_fundamental(self, batch: list[CurrentFlicker], voltage: Real) -> Real:
        """The signals' products with what each RMS voltage does and its fundamental does not."""
        fundamental = _in_phase(voltage + 0j, self._voltages) @ self.products
        beyond = np.zeros_like(fundamental)
        for row, record in enumerate(batch):
            if record.rms_products is not None:
                beyond[row] = (
                    record.rms_products * np.abs(self._voltages[row, :, None]) - fundamental[row]
                )
        return beyond

    def power(self, signals: Real) -> Real:
        return np.asarray(np.maximum(np.vecdot(signals @ self.products, signals), _TINY))

    def harmonic_factor(self, drops: Real, voltages: Complex) -> Real:
        """By how much the harmonics that come and go with these drops change their flicker.

        The lamp sees the RMS voltage. A bridge's harmonics raise it while its fundamental drop
        lowers it, and they may take back a fifth of that drop.
        """
        ratios = (
            np.nan_to_num(voltages)[..., None]
            / np.where(self._voltages, self._voltages, np.inf)[:, None]
        )
        is_same = np.abs(ratios.real) > _SAME_VOLTAGE * np.abs(ratios)
        beyond = np.where(is_same, np.abs(ratios), 0) @ self._harmonic_products
        return np.asarray(np.clip(1 - np.vecdot(beyond, drops) / self.power(drops), 0.5, 1.5))

    def pst_v(self, signals: Real, without_response: Callable[[Real], Real] | None = None) -> Real:
        """Pst times the voltage. A signal's RMS is exact, and the ratio of Pst to RMS is that of
        the flickermeters whose signals resemble it most.

        A customer's rare steps have a far higher ratio than the steady load's response that lies
        over them. For signals that are free of it, the meters' figures are freed of it too.
        """
        weighted, powers = signals @ self.products, self.power(signals)
        angles = self._most_similar_angles(weighted)
        nearest = (
            np.cos(angles)[..., None] * self._resistive[:, None]
            + np.sin(angles)[..., None] * self._reactive[:, None]
        )
        shared = np.vecdot(nearest, weighted[:, :, None])
        nearest = nearest.reshape(len(signals), -1, nearest.shape[-1])
        total = self.power(nearest).reshape(angles.shape)
        own = (
            total
            if without_response is None
            else self.power(without_response(nearest)).reshape(angles.shape)
        )
        ratios = _pst_without_response(
            np.sqrt(self._pst_square_at(angles)), total, total - own
        ) / np.sqrt(own)
        likeness = shared**2 / (total * powers[..., None])
        is_live = total > np.maximum(_ROUNDING * total.max(axis=-1, keepdims=True), _TINY)
        shares = is_live / (np.maximum(1 - likeness, 0) + 1e-4) ** 2
        return np.asarray(
            np.sqrt(powers) * np.vecdot(shares, ratios) / np.maximum(shares.sum(axis=-1), _TINY)
        )

    def _most_similar_angles(self, weighted: Real) -> Real:
        """For each signal, mix and phase: the impedance's angle whose drop fits the signal best."""
        r, x = self._resistive, self._reactive
        rr, xx, rx = self.power(r), self.power(x), np.vecdot(r @ self.products, x)
        # Where only one direction fluctuates, this picks that one.
        floor = _LEAST_DIRECTION * (rr + xx)
        rr, xx, rx = (rr + floor)[:, None], (xx + floor)[:, None], rx[:, None]
        with_r, with_x = weighted @ r.mT, weighted @ x.mT
        return np.asarray(np.arctan2(rr * with_x - rx * with_r, xx * with_r - rx * with_x))

    def _pst_square_at(self, angles: Real) -> Real:
        """Pinst is a sinusoid of twice the angle, so one is laid through the nearest three meters.
        Unlike a straight line, it follows the sharp minimum where a drop is at right angles."""
        count = self._pst_squares.shape[-1]
        step = 2 * np.pi / count
        nearest = np.rint(2 * angles / step).astype(np.intp)
        before, at, after = (
            np.take_along_axis(self._pst_squares, (nearest.mT + by) % count, axis=-1).mT
            for by in (-1, 0, 1)
        )
        off = 2 * angles - nearest * step
        odd = (after - before) / 2 * np.sin(off) / np.sin(step)
        even = ((after + before) / 2 - at) * (1 - np.cos(off)) / (1 - np.cos(step))
        return np.asarray(np.maximum(at + odd + even, 0))


def _in_phase(drops: Complex, voltages: Complex) -> Real:
    """Weights for the part of each phase's drop that lies along its voltage."""
    weights, angles = _weights(drops), np.angle(voltages)[..., None]
    return np.asarray(weights.real * np.cos(angles) + weights.imag * np.sin(angles))


def _weights(matrix: Complex | Real) -> Complex:
    """From factors on the six phasors to weights on the 24 signals. A reactance also sees the
    current's slope."""
    return _on_24_signals(matrix, np.asarray(matrix.imag, np.float64))


def _on_24_signals(on_phasors: Complex | Real, on_slopes: Complex | Real) -> Complex:
    """Sorts factors on the six phasors and on their slopes as `CurrentFlicker.products` is."""
    threes = [six[..., at : at + 3] for six in (on_phasors, on_slopes) for at in (0, 3)]
    return np.concatenate([three * unit for three in threes for unit in (1, 1j)], axis=-1)


def _figures(
    meters: _Flickermeters,
    voltage: Real,
    drop: Complex,
    voltages: Complex,
    greatest_gain: Real,
    gain_per_ohm: Real,
) -> Real:
    """`pst`, `least` and `most`, each by record and phase."""
    known = np.isfinite(drop[:, 0]) & (np.abs(voltages) > 0)
    signals = _in_phase(np.nan_to_num(drop), np.nan_to_num(voltages))
    # The grid's own voltage is the measured one plus the drop.
    background = _Background(meters.products, np.nan_to_num(voltage + drop), known)
    own = background.removed_from(signals, greatest_gain)
    whole_v, powers = meters.pst_v(signals), meters.power(signals)
    explained = np.maximum(powers - meters.power(own), 0)
    # A small response is best taken from the whole drop's Pst. A large one hides the shape of the
    # rest, which only the flickermeters with less of it still show.
    by_subtraction_v = _pst_without_response(whole_v, powers, explained)
    by_shape_v = meters.pst_v(
        own, lambda drops: background.removed_from(drops, _MIX_MARGIN * gain_per_ohm)
    )
    share = np.sqrt(explained / powers)
    own_v = np.minimum(share * by_shape_v + (1 - share) * by_subtraction_v, whole_v)

    greatest = greatest_gain**2 * background.worst_phase_power
    doubtful = np.minimum(greatest, explained / _LEAST_EXPLAINED + greatest / GREATEST_RESPONSE**2)
    least_v = _pst_without_response(whole_v, powers, np.maximum(explained, doubtful))
    factor = meters.harmonic_factor(own, voltages)
    most_v = np.sqrt(whole_v**2 + (factor**2 - 1) * own_v**2)
    figures_v = np.array([factor * own_v, factor * np.minimum(least_v, own_v), most_v])
    return np.asarray(figures_v / np.where(known, np.abs(voltages), np.nan))


def _pst_without_response(pst_v: Real, power: Real, responses: Real) -> Real:
    """What remains of a signal's Pst when these parts of its power are a steady load's response.

    A small response lifts all of Pinst's percentiles alike, as steady flicker does. A large one
    has the shape of the whole signal.
    """
    shares = np.clip(responses / power, 0, 1)
    per_share = shares * pst_v**2 + (1 - shares) * np.minimum(_STEADY_PST**2 * power, pst_v**2)
    return np.sqrt(np.maximum(pst_v**2 - shares * per_share, 0))
