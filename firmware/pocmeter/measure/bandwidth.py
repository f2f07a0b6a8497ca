"""Up to which frequency the inputs carry a signal."""

import math

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import lib
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS, SLOT
from pocmeter_drivers.source import FrontEnd

#: Where more than this is taken away, undoing it would show mostly noise and aliases.
_CARRIED_DB = 20.0


def highest_carried_hz(
    front_end: FrontEnd, channel: str, frequency_hz: float, loss_db: float = _CARRIED_DB
) -> float:
    """Where the input's filter and sensor first lose `loss_db` more than at the mains frequency.
    Infinity where they do not, or nothing is known of them."""
    if channel not in front_end.correction:
        return math.inf
    hertz = np.arange(frequency_hz, lib.PM_MAX_SAMPLE_RATE / 2, 10, dtype=np.float64)
    sizes = np.abs(front_end.correction[channel](hertz))
    lost = sizes > sizes[0] * 10 ** (loss_db / 20)
    return float(hertz[lost.argmax()]) if lost.any() else math.inf


def uncarried(
    front_end: FrontEnd, channels: tuple[str, ...], frequency_hz: float
) -> dict[str, NDArray[np.bool_]]:
    """For the details' interharmonics and bands, by slot: those that reach beyond the inputs."""
    highest_hz = np.full((lib.PM_SLOTS, 1), math.inf)
    for name in channels:
        highest_hz[SLOT[name]] = highest_carried_hz(front_end, name, frequency_hz)
    return {
        "interharmonic": (np.arange(ORDERS) + 1) * frequency_hz > highest_hz,
        "band": np.add(BAND_CENTRES_HZ, 100) > highest_hz,
    }
