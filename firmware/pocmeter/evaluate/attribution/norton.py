"""The customer's Norton model with terms across orders, I = I0 + Y·U (Ćuk, 2013)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_STEPS_PER_ORDER = 5
#: The weakest pattern of voltage changes must stand this far above their noise.
_ABOVE_NOISE = 10.0
#: A fit that leaves more of the currents' changes unexplained is no model.
_LARGEST_MISFIT = 0.3


@dataclass(frozen=True, eq=False)
class Coupling:
    """For the first phase, or pair, over the orders that the background steps moved."""

    orders: tuple[int, ...]
    source_a: NDArray[np.complex128]
    #: Rows are the current's order, columns the voltage's.
    admittance_s: NDArray[np.complex128]


def fit_coupling(steps: NDArray[np.complex64], smallest_v: NDArray[np.float64]) -> Coupling | None:
    """From `Observations.first_phase`. None unless the orders moved independently: one
    neighbour always moves them in the same proportions, which cannot tell them apart."""
    voltage_change, current_change, voltage, current, noise = np.moveaxis(steps, 1, 0)
    moved = np.abs(voltage_change) > np.maximum(5 * noise.real, smallest_v)
    excited = (moved.sum(axis=0) >= _STEPS_PER_ORDER) & np.isfinite(current_change).all(axis=0)
    orders = np.flatnonzero(excited[2:]) + 2
    if len(orders) < 2 or len(steps) < _STEPS_PER_ORDER * len(orders):
        return None
    causes, effects = voltage_change[:, orders].astype(np.complex128), current_change[:, orders]
    scaled = causes / (np.linalg.norm(noise[:, orders], axis=0) + 1e-9)
    if not np.isfinite(scaled).all() or np.linalg.svdvals(scaled)[-1] < _ABOVE_NOISE:
        return None
    transposed = np.linalg.lstsq(causes, effects)[0]
    if np.linalg.norm(effects - causes @ transposed) > _LARGEST_MISFIT * np.linalg.norm(effects):
        return None
    source = (current[:, orders] - voltage[:, orders] @ transposed).mean(axis=0)
    return Coupling(tuple(orders.tolist()), source, transposed.T)
