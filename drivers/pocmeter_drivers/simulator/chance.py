"""Random numbers that are functions of a key and a time, so that no state has to be kept."""

import hashlib

import numpy as np
from numpy.typing import NDArray


def key_of(seed: int, *names: object) -> int:
    """The key of one independent stream."""
    digest = hashlib.blake2b(repr((seed, *names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def uniform(key: int, index: NDArray[np.int64]) -> NDArray[np.float64]:
    """The stream's values at these indices, in [0, 1). The mixer is SplitMix64's."""
    mixed = index.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(key)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


def drift(key: int, time_us: NDArray[np.int64], period_s: float) -> NDArray[np.float64]:
    """A smooth curve within ±1 that passes through a new random value every `period_s`."""
    period_us = round(period_s * 1e6)
    knot, rest = np.divmod(time_us + key % period_us, period_us)
    part = rest / period_us
    before, after = uniform(key, np.stack([knot, knot + 1]))
    return np.asarray(2 * (before + (after - before) * part**2 * (3 - 2 * part)) - 1)


def complex_noise(key: int, *shape: int) -> NDArray[np.complex64]:
    """Gaussian values with an RMS of 1."""
    pairs = np.random.default_rng(key).standard_normal((*shape, 2), dtype=np.float32)
    return (pairs * np.float32(0.5**0.5)).view(np.complex64)[..., 0]
