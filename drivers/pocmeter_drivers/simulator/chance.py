"""Random numbers that are functions of a key and a time, so that no state has to be kept."""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def key_of(seed: int, *names: object) -> int:
    """The key of one independent stream."""
    digest = hashlib.blake2b(repr((seed, *names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def uniform(key: int | NDArray[np.uint64], index: NDArray[np.int64]) -> NDArray[np.float64]:
    """The stream's values at these indices, in [0, 1). The mixer is SplitMix64's."""
    mixed = index.view(np.uint64) * 0x9E3779B97F4A7C15 + key
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EB
    return np.asarray(((mixed ^ (mixed >> 31)) >> 11).view(np.int64) * 2.0**-53)


class Drifts:
    """Smooth curves within ±1. Each passes through a new random value once in its period."""

    def __init__(self, keys: Sequence[int], periods_s: Sequence[float]) -> None:
        self._keys = np.array(keys, np.uint64)
        self._periods_us = np.rint(np.array(periods_s) * 1e6)[:, None]
        self._shifts = uniform(self._keys, np.zeros(len(keys), np.int64))[:, None]

    def at(self, time_us: NDArray[np.int64]) -> NDArray[np.float32]:
        """Each curve's value at these times, shape (n, curves)."""
        position = time_us / self._periods_us + self._shifts
        knot = np.floor(position)
        part = (position - knot).astype(np.float32)
        # Neighbouring times mostly share their knots, which are then drawn only once.
        fresh = np.ones(knot.shape, np.bool_)
        fresh[:, 1:] = knot[:, 1:] != knot[:, :-1]
        starts = np.flatnonzero(fresh)
        index = knot.ravel()[starts].astype(np.int64) + np.array([[0], [1]])
        drawn = (2 * uniform(self._keys[starts // len(time_us)], index) - 1).astype(np.float32)
        before, after = drawn.repeat(np.diff(starts, append=knot.size), 1).reshape(2, *knot.shape)
        return np.asarray(before + (after - before) * part * part * (3 - 2 * part)).T


def complex_noise(key: int, *shape: int) -> NDArray[np.complex64]:
    """Gaussian values with an RMS of 1."""
    pairs = np.random.default_rng(key).standard_normal((*shape, 2), dtype=np.float32)
    return (pairs * np.float32(0.5**0.5)).view(np.complex64)[..., 0]
