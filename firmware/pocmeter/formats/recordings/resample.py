"""Puts samples whose rate wanders onto an even grid, by band-limited interpolation."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.recording import Chunk

#: Samples used on each side of an instant. As many are lost at each end of the recording.
HALF_TAPS = 16
_KAISER_BETA = 9.0
_TAPS = np.arange(1 - HALF_TAPS, HALF_TAPS + 1)


def evenly_spaced(chunks: Iterable[Chunk], rate: float) -> Iterator[NDArray[np.float64]]:
    """Samples at `rate`, the first of them `HALF_TAPS / rate` after the first one recorded."""
    kept: Chunk | None = None
    origin, done = 0.0, 0
    for times, samples in chunks:
        if kept is None:
            origin = times[0] + HALF_TAPS / rate
        else:
            times, samples = np.concatenate([kept[0], times]), np.concatenate([kept[1], samples])
        if len(times) > 2 * HALF_TAPS:
            end = max(done, int(np.ceil((times[-HALF_TAPS - 1] - origin) * rate)))
            instants = origin + np.arange(done, end) / rate
            yield _interpolate(samples, np.interp(instants, times, np.arange(len(times))))
            done = end
        kept = times[-2 * HALF_TAPS - 1 :], samples[-2 * HALF_TAPS - 1 :]


def kernel(distance: NDArray[np.float64]) -> NDArray[np.float64]:
    """A sinc under a Kaiser window, over the distance in samples."""
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distance / HALF_TAPS) ** 2, 0)))
    return np.asarray(np.sinc(distance) * window / np.i0(_KAISER_BETA))


def _interpolate(samples: NDArray[np.floating], places: NDArray[np.float64]) -> NDArray[np.float64]:
    around = places.astype(int)[:, None] + _TAPS
    weights = kernel(around - places[:, None])
    values: NDArray[np.float64] = np.einsum(
        "nt,ntc->nc", weights, samples.take(around, axis=0, mode="clip")
    )
    return values
