"""The summation law for harmonics of several sources, from IEC TR 61000-3-6."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocmeter.rules.limits import H


def summation_exponent(order: ArrayLike = H) -> NDArray[np.float64]:
    """α of one order or several; without an argument, of orders 0 to 50."""
    order = np.asarray(order)
    return np.select([order < 5, order <= 10], [1.0, 1.4], 2.0)


def remainder(total: ArrayLike, part: ArrayLike, exponent: ArrayLike) -> NDArray[np.float64]:
    """What adds to `part` to give `total`; zero where the part is the larger."""
    rest = np.maximum(np.power(total, exponent) - np.power(part, exponent), 0)
    return np.asarray(rest ** np.divide(1, exponent), dtype=np.float64)


def fitted_exponent(parts: ArrayLike, total: float) -> float | None:
    """The α with which the parts sum to `total`. None unless `total` exceeds each of several."""
    shares = np.asarray(parts, dtype=np.float64) / total
    if not shares.max() < 1 or np.count_nonzero(shares) < 2:
        return None
    low, high = 1e-3, 1e9
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if (shares**middle).sum() > 1 else (low, middle)
    return low


def combined(parts: ArrayLike, exponent: ArrayLike) -> NDArray[np.float64]:
    """The sum over the first axis."""
    total = np.power(parts, exponent).sum(axis=0)
    return np.asarray(total ** np.divide(1, exponent), dtype=np.float64)
