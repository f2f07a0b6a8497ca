"""The records of the customer's own part for a simulated campaign, from its 3-s values.

The simulator's loads change in steps only, so their flicker follows from the steps' sizes.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import lib
from pocmeter.measure.customer.view import Complex
from pocmeter.records.base import Record
from pocmeter.records.disturbances import CurrentFlicker, CurrentProducts, LoadChanges
from pocmeter.records.values import PHASE_SLOTS, Values

#: IEC 61000-3-3's analytic method: a step of d per cent counts as a flicker time of 2.3 s · d^3.2,
#: and Pst is the 3.2th root of those times' share of the 10 min.
_FLICKER_TIME_S, _EXPONENT = 2.3, 3.2
#: About the integral of Pinst after a step of 1 %.
_STEP_PINST_S = 1.4
_LEAST_STEP = 0.02


def simulated_part(three_seconds: Values, phase_ohm: complex) -> Iterator[Record]:
    """For a whole 10 min of a four-wire site."""
    rows = three_seconds.rows
    flags = int(np.bitwise_or.reduce(rows["flags"]))
    stamp = int(rows["start_us"][0]), int(rows["end_us"][-1]), flags, three_seconds.channels
    angles = np.radians(rows["angle_deg"][:, PHASE_SLOTS, 1])
    phasors = (rows["magnitude"][:, PHASE_SLOTS, 1] * np.exp(1j * angles)).astype(np.complex64)
    mean, currents = phasors.mean(axis=0), phasors[:, 3:]
    yield CurrentProducts(*stamp, mean, currents.T @ currents.conj() / np.float32(len(rows)))

    # A step within a row shows in two differences, so each is taken across a row.
    sizes = np.abs(currents[2:] - currents[:-2]).max(axis=1)
    padded = np.pad(sizes, 1)
    is_step = (sizes > padded[:-2]) & (sizes >= padded[2:])
    steps = np.flatnonzero(is_step & (sizes > _LEAST_STEP * np.abs(currents[:-2]).max(axis=1)))
    kept = steps[np.argsort(-sizes[steps])][: lib.PM_SWINGS]
    as_large = (sizes[steps] > 0.85 * sizes[kept, None]).sum(axis=1, dtype=np.uint32)
    yield LoadChanges(
        *stamp, rows["start_us"][kept + 1], phasors[kept], phasors[kept + 2], as_large
    )
    yield CurrentFlicker(
        *stamp, mean, *_flicker(mean, currents[steps + 2] - currents[steps], phase_ohm)
    )


def _flicker(
    mean: NDArray[np.complex64], steps_a: Complex, phase_ohm: complex
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
    """The mixes, the Pst and the products of a `CurrentFlicker`, with a phase's own current."""
    ohms = np.exp(1j * np.pi * np.arange(lib.PM_ANGLES) / lib.PM_ANGLES)
    drops_v = (ohms[:, None, None] * steps_a * np.exp(-1j * np.angle(mean[:3]))).real
    times_s = _FLICKER_TIME_S * (np.abs(100 * drops_v) ** _EXPONENT).sum(axis=1)
    steps_v = -phase_ohm * steps_a
    signals = np.zeros((len(steps_a), lib.PM_WEIGHTED))
    signals[:, :12] = 100 * np.hstack([steps_v.real, steps_v.imag, steps_a.real, steps_a.imag])
    return (
        np.eye(1, 3, dtype=np.float32),
        ((times_s[None] / 600) ** (1 / _EXPONENT)).astype(np.float32),
        (signals.T @ signals * _STEP_PINST_S / 600).astype(np.float32),
    )
