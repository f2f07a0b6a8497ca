"""What the first seconds of the traces show: which alternate, how large, and at which angles."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from enum import Enum
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.recording import Recording
from pocmeter.formats.recordings.trace_names import Pick
from pocmeter_drivers.errors import InputError

#: 50 and 60 Hz, each ±15 %.
LOWEST_HZ, HIGHEST_HZ = 42.0, 69.5

_STRETCH_S, _SHORTEST_S = 0.1, 0.03
_STRETCHES = 30
_ENOUGH_RATE = 4000
#: Of the alternating power. A rectifier's current has more in its fundamental, and noise less.
_LEAST_SHARE = 0.2
#: A fundamental below this part of the mean is the ripple of a DC quantity.
_RIPPLE = 0.03
#: An input below this part of the largest of its kind only picks up hum.
_HUM = 0.002
#: By kind, as loads are less even than voltages: largest to smallest, and the error of 120°.
_SIZE_RATIO = {"U": 2.0, "I": 20.0}
_ANGLE_DEG = {"U": 20.0, "I": 40.0}


class Shape(Enum):
    """What the signals of a set look like. The values complete "These traces …"."""

    FORWARD = "turn forwards"
    BACKWARD = "turn backwards, so two phases may be swapped"
    ONE_REVERSED = "are 120° apart only if one of them is reversed"
    IN_PHASE = "are all in phase"
    UNEVEN = "are not of like size and 120° apart"
    PARTLY_LIVE = "do not all alternate"
    DEAD = "do not alternate at 50 or 60 Hz"
    UNKNOWN = "are too short to judge"


class Signals:
    """The fundamental of some traces in each tenth of a second; 0 where one does not alternate."""

    def __init__(self, recording: Recording, kinds: dict[int, str], rate: float) -> None:
        self._column = {index: column for column, index in enumerate(kinds)}
        stride = max(int(rate // _ENOUGH_RATE), 1)
        rows = []
        if len(kinds) > 1 and rate > 3 * HIGHEST_HZ:
            # A fault in a trace that is then chosen is reported when that trace is read.
            with suppress(InputError):
                for part in islice(_stretches(recording, list(kinds), rate, stride), _STRETCHES):
                    rows.append(_fundamentals(part, rate / stride))
        factors = [recording.traces[index].factor for index in kinds]
        self._phasors = np.array(rows, complex).reshape(len(rows), len(kinds)) * factors
        for kind in set(kinds.values()) if rows else ():
            alike = np.array([other == kind for other in kinds.values()])
            sizes = np.abs(self._phasors)
            self._phasors[alike & (sizes < _HUM * sizes[:, alike].max(axis=1, keepdims=True))] = 0

    def size(self, trace: int) -> float:
        return float(np.abs(self._phasors[:, self._column[trace]]).max(initial=0))

    def shape(self, picks: Sequence[Pick], kind: str) -> Shape:
        """The soundest shape in any stretch, since a fault spoils only some of them."""
        phasors = self._of(picks)
        if not len(phasors):
            return Shape.UNKNOWN
        live = phasors[(phasors != 0).all(axis=1)]
        if not len(live):
            return Shape.PARTLY_LIVE if phasors.any() else Shape.DEAD
        if len(picks) < 3:
            return Shape.UNEVEN
        sizes = np.abs(live)
        even = live[sizes.max(axis=1) < _SIZE_RATIO[kind] * sizes.min(axis=1)]
        steps = even / np.roll(even, -1, axis=1)

        def near(turns: NDArray[np.complex128], degrees: float, within: float) -> bool:
            errors = np.angle(turns * np.exp(-1j * np.radians(degrees)), deg=True)
            return bool((np.abs(errors) < within).all(axis=1).any())

        within = _ANGLE_DEG[kind]
        for shape, degrees in ((Shape.FORWARD, 120), (Shape.BACKWARD, -120), (Shape.IN_PHASE, 0)):
            if near(steps, degrees, within):
                return shape
        # Squaring removes the signs, and doubles each angle.
        if near(steps**2, 240, within) or near(steps**2, -240, within):
            return Shape.ONE_REVERSED
        return Shape.UNEVEN

    def lag_deg(self, voltage: Pick, current: Pick) -> float | None:
        """How far the current lags, where both alternate at the same time."""
        phasors = self._of([voltage, current])
        power = (phasors[:, 0] * phasors[:, 1].conj()).sum()
        return float(np.angle(power, deg=True)) if power else None

    def _of(self, picks: Sequence[Pick]) -> NDArray[np.complex128]:
        columns = [self._column[pick.trace] for pick in picks]
        return np.asarray(self._phasors[:, columns] * [pick.sign for pick in picks])


def _stretches(
    recording: Recording, indices: Sequence[int], rate: float, stride: int
) -> Iterator[NDArray[np.float64]]:
    length = round(_STRETCH_S * rate / stride)
    kept, position = np.empty((0, len(indices))), 0
    for _, samples in recording.chunks(indices):
        kept = np.concatenate([kept, samples[-position % stride :: stride]])
        position += len(samples)
        while len(kept) >= length:
            yield kept[:length]
            kept = kept[length:]
    if len(kept) >= _SHORTEST_S * rate / stride:
        yield kept


def _fundamentals(samples: NDArray[np.float64], rate: float) -> NDArray[np.complex128]:
    """A least-squares fit at the mains frequency that explains the most traces."""
    samples = np.where(np.abs(samples) < 1e30, samples, 0)
    mean = samples.mean(axis=0)
    samples = samples - mean
    power = np.maximum((samples**2).mean(axis=0), 1e-60)
    angles = 2 * np.pi * np.arange(len(samples)) / rate
    trials_hz = np.arange(LOWEST_HZ, HIGHEST_HZ, 1.0)
    spectra = np.abs(np.exp(-1j * np.outer(trials_hz, angles)) @ samples) ** 2 / power
    angles *= trials_hz[np.argmax(spectra.sum(axis=1))]
    basis = np.column_stack([np.cos(angles), -np.sin(angles), np.ones(len(angles))])
    real, imaginary, _ = np.linalg.lstsq(basis, samples, rcond=None)[0]
    phasors = (real + 1j * imaginary) / np.sqrt(2)
    sizes = np.abs(phasors)
    alternates = (sizes**2 > _LEAST_SHARE * power) & (sizes > _RIPPLE * np.abs(mean))
    return np.asarray(np.where(alternates, phasors, 0), np.complex128)
