"""Whether a clamp shows a current, or only noise as an open one does."""

from enum import IntEnum
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.layout import Rows
from pocmeter.records.values import CURRENTS, PHASE_CURRENTS, Values
from pocmeter.site import Site

Floats = NDArray[np.float32]

#: From this share of the agreed current on, it is a real current unless its spectrum is flat.
CLEAR_SHARE = 0.01
#: Below this share of the agreed current, it may be hum that an open clamp picks up.
_HUM_SHARE = 0.001
#: How far the fundamental, the RMS value or a harmonic must stand above the noise of one order.
#: The RMS value of white noise is 20 times that of one order at 12.8 kHz.
_ABOVE_NOISE = (10, 30, 5)
#: The median of odd orders passes for noise only if there are this many: those up to 25.
_MANY_ORDERS = 12
#: Below this prevailing ratio the angle is as unsteady as that of noise.
_STEADY_RATIO = 0.5


class Presence(IntEnum):
    NONE = 0
    #: Small but real, such as a standby load.
    FAINT = 1
    CLEAR = 2
    #: The value is flagged, or holds nothing of this current.
    UNKNOWN = 3


class CurrentSigns(NamedTuple):
    """All by which a current is graded. NaN where it is unknown."""

    fundamental_a: Floats
    rms_a: Floats
    #: The largest of all harmonics, and of the first even ones.
    harmonic_a: Floats
    even_a: Floats
    noise_a: Floats
    prevailing: Floats

    @classmethod
    def of(cls, rows: Rows, chosen: NDArray[np.bool_]) -> "CurrentSigns":
        """Of the currents that are `chosen`, which has the shape (row, phase)."""
        spectra_a = rows["magnitude"][:, CURRENTS][chosen]
        return cls(
            spectra_a[:, 1].copy(),
            rows["rms"][:, CURRENTS][chosen],
            np.fmax.reduce(spectra_a[:, 2:], axis=1),
            _largest_even_a(spectra_a),
            _noise_a(spectra_a),
            rows["prevailing"][:, CURRENTS, 1][chosen],
        )

    def scaled(self, gains: Floats) -> "CurrentSigns":
        return CurrentSigns._make([*(amperes * gains for amperes in self[:-1]), self.prevailing])

    def grades(self, site: Site) -> NDArray[np.int8]:
        unclear = _is_unclear(self.fundamental_a, self.even_a, site)
        return np.where(unclear, _graded(self, site), np.int8(Presence.CLEAR))


def grades(values: Values, site: Site) -> NDArray[np.int8]:
    """The `Presence` of I1 to I3 in corrected values, in the shape (row, phase)."""
    rows = values.rows
    graded = np.full((len(rows), len(PHASE_CURRENTS)), Presence.CLEAR, np.int8)
    spectra_a = rows["magnitude"][:, CURRENTS]
    unclear = _is_unclear(spectra_a[..., 1], _largest_even_a(spectra_a), site)
    if unclear.any():
        graded[unclear] = _graded(CurrentSigns.of(rows, unclear), site)
    graded[rows["flags"] != 0] = Presence.UNKNOWN
    return graded


def _is_unclear(fundamental_a: Floats, even_a: Floats, site: Site) -> NDArray[np.bool_]:
    """Loud noise passes for a current by its size, but the even orders give it away."""
    is_large = fundamental_a >= CLEAR_SHARE * site.grid.agreed_current_a
    return ~is_large | (fundamental_a < _ABOVE_NOISE[0] * even_a)


def _largest_even_a(spectra_a: Floats) -> Floats:
    return reduce(np.maximum, (spectra_a[..., order] for order in (2, 4, 6, 8)))


def _graded(signs: CurrentSigns, site: Site) -> NDArray[np.int8]:
    """Grades a current by its fundamental, or else its RMS value, or else its largest harmonic."""
    agreed_a, threshold_a = site.grid.agreed_current_a, site.assessment.current_threshold_a
    fundamental_a, rms_a, harmonic_a, _, noise_a, prevailing = signs
    measures = np.stack([fundamental_a, rms_a, harmonic_a])
    best = np.isnan(measures).argmin(axis=0)
    level_a, by_harmonic = measures[best, np.arange(len(best))], np.isnan(measures[:2]).all(axis=0)
    largest_a = np.fmax(level_a, harmonic_a)
    noisy = level_a < np.array(_ABOVE_NOISE)[best] * noise_a
    flat = np.maximum(fundamental_a, harmonic_a) < _ABOVE_NOISE[2] * noise_a
    resolved = (level_a > threshold_a) & ~noisy & ~(prevailing < _STEADY_RATIO)
    above_hum = resolved & (level_a > _HUM_SHARE * agreed_a)
    # Harmonics are a small part of a load's current, and of hum, so they count one grade higher.
    graded = np.select(
        [
            np.isnan(level_a),
            ((largest_a >= CLEAR_SHARE * agreed_a) & ~flat) | (above_hum & by_harmonic),
            above_hum | (resolved & by_harmonic),
        ],
        [Presence.UNKNOWN, Presence.CLEAR, Presence.FAINT],
        Presence.NONE,
    )
    return graded.astype(np.int8)


def _noise_a(spectra_a: NDArray[np.float32]) -> NDArray[np.float32]:
    """Estimates the noise from the even orders, which loads hardly draw, or else from odd ones."""
    noise_a = _median(spectra_a[:, 2::2], 1)
    lacking = np.isnan(noise_a)
    noise_a[lacking] = _median(spectra_a[lacking, 3::2], _MANY_ORDERS)
    return noise_a


def _median(table: NDArray[np.float32], fewest: int) -> NDArray[np.float32]:
    """Each row's median; NaN where the row has fewer than `fewest` numbers."""
    counts = np.count_nonzero(~np.isnan(table), axis=1)
    middle = np.sort(table, axis=1)[np.arange(len(table)), counts // 2]
    return np.where(counts >= fewest, middle, np.float32("nan"))
