"""Whether a clamp shows a current, or only noise as an open one does."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.values import CURRENTS, PHASE_CURRENTS, Values
from pocmeter.site import Site

#: Of the agreed current. This much is a current, whatever its spectrum.
CLEAR_SHARE = 0.01
#: Of the agreed current. Less may be hum that an open clamp picks up from its neighbours.
_HUM_SHARE = 0.001
#: How far the fundamental, the RMS value or a harmonic must stand above the noise of one order.
#: The RMS value of white noise is 20 times that of one order at 12.8 kHz.
_ABOVE_NOISE = (10, 30, 5)
#: Noise has no steady angle.
_STEADY_RATIO = 0.5


class Presence(IntEnum):
    NONE = 0
    #: Small but real, such as a standby load.
    FAINT = 1
    CLEAR = 2
    #: The value is flagged, or holds nothing of this current.
    UNKNOWN = 3


def grades(values: Values, site: Site) -> NDArray[np.int8]:
    """The `Presence` of I1 to I3 in corrected values, in the shape (row, phase)."""
    rows = values.rows
    graded = np.full((len(rows), len(PHASE_CURRENTS)), Presence.CLEAR, np.int8)
    fundamental_a = rows["magnitude"][:, CURRENTS, 1]
    unclear = ~(fundamental_a >= CLEAR_SHARE * site.grid.agreed_current_a)
    if unclear.any():
        graded[unclear] = _graded(
            rows["magnitude"][:, CURRENTS][unclear],
            rows["rms"][:, CURRENTS][unclear],
            rows["prevailing"][:, CURRENTS, 1][unclear],
            site,
        )
    graded[rows["flags"] != 0] = Presence.UNKNOWN
    return graded


def _graded(
    spectra_a: NDArray[np.float32],
    rms_a: NDArray[np.float32],
    prevailing: NDArray[np.float32],
    site: Site,
) -> NDArray[np.int8]:
    """By the fundamental; without one by the RMS value, and else by the largest harmonic."""
    agreed_a, threshold_a = site.grid.agreed_current_a, site.assessment.current_threshold_a
    harmonic_a = np.fmax.reduce(spectra_a[:, 2:], axis=1)
    smallest_a = max(_HUM_SHARE * agreed_a, threshold_a)
    measures = np.stack([spectra_a[:, 1], rms_a, harmonic_a])
    best = np.isnan(measures).argmin(axis=0)
    level_a = measures[best, np.arange(len(best))]
    # Hum has next to no harmonics, so these need only be resolved.
    large_enough = level_a > np.array([smallest_a, smallest_a, threshold_a])[best]
    noisy = level_a < np.array(_ABOVE_NOISE)[best] * _noise_a(spectra_a)
    graded = np.zeros(len(best), np.int8)
    graded[large_enough & ~noisy & ~(prevailing < _STEADY_RATIO)] = Presence.FAINT
    graded[np.fmax(level_a, harmonic_a) >= CLEAR_SHARE * agreed_a] = Presence.CLEAR
    graded[np.isnan(level_a)] = Presence.UNKNOWN
    return graded


def _noise_a(spectra_a: NDArray[np.float32]) -> NDArray[np.float32]:
    """The median of the even orders, which loads hardly draw. NaN where there are none."""
    even_a = np.sort(spectra_a[:, 2::2], axis=1)
    middle = np.count_nonzero(~np.isnan(even_a), axis=1) // 2
    return np.asarray(even_a[np.arange(len(even_a)), middle])
