"""The few phasors of one value from which the wiring is judged."""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from pocmeter.records.values import LINE_VOLTAGES, PHASE_CURRENTS, PHASE_VOLTAGES, SLOT, Values
from pocmeter.site.corrections import Correction

#: How far a voltage may lie from its place in a symmetric set. An earth fault exceeds it.
_SYMMETRY_DEG = 20
#: The third harmonic's angle counts as steady from this prevailing ratio on.
_STEADY_RATIO = 0.9
#: An input with less than this, in volts or amperes, is dead.
_DEAD_BELOW = 1e-3


def degrees(phasor: complex) -> float:
    return math.degrees(cmath.phase(phasor))


def turn(angle_deg: float) -> complex:
    """The factor that turns a phasor by this angle."""
    return cmath.rect(1, math.radians(angle_deg))


@dataclass(frozen=True)
class Fundamental:
    """One value's phasors of the fundamental by channel name, for the measured channels only."""

    phasors: dict[str, complex]
    #: The currents' third harmonic, which a neutral carries even under balanced load.
    #: Empty when its angles wander.
    third: dict[str, complex]

    @classmethod
    def of(cls, values: Values, row: int = -1) -> Self:
        sizes, angles = values.rows["magnitude"][row], values.rows["angle_deg"][row]
        # The core gives no angle to an input that is dead, and that is no reason to overlook it.
        angles = np.where(sizes < _DEAD_BELOW, 0, angles)
        first, third = (sizes[:, 1:4:2] * np.exp(1j * np.radians(angles[:, 1:4:2]))).T.tolist()
        currents = {name: SLOT[name] for name in values.channels if name[0] == "I"}
        ratios = values.rows["prevailing"][row, :, 3].tolist()
        steady = all(
            cmath.isfinite(third[slot]) and not ratios[slot] < _STEADY_RATIO
            for slot in currents.values()
        )
        return cls(
            {n: first[SLOT[n]] for n in values.channels if cmath.isfinite(first[SLOT[n]])},
            {name: third[slot] for name, slot in currents.items()} if steady else {},
        )

    def after(self, correction: Correction) -> Self:
        return type(self)(_moved(self.phasors, correction), _moved(self.third, correction))

    @property
    def voltages(self) -> dict[str, complex]:
        return {n: self.phasors[n] for n in (*PHASE_VOLTAGES, *LINE_VOLTAGES) if n in self.phasors}

    @property
    def currents(self) -> dict[str, complex]:
        return {name: self.phasors[name] for name in PHASE_CURRENTS if name in self.phasors}

    @property
    def rotation(self) -> int:
        """1 for a symmetric set in the order L1 L2 L3, -1 for the reverse, and otherwise 0."""
        return _rotation_and_star(tuple(self.voltages.items()))[0]

    def lags_deg(self, smallest_a: float) -> dict[str, float]:
        """How far each current above `smallest_a` lags the star voltage of its phase."""
        rotation, star = _rotation_and_star(tuple(self.voltages.items()))
        direction = rotation or 1
        return {
            name: degrees(star * turn(-120 * direction * PHASE_CURRENTS.index(name)) / current)
            for name, current in self.currents.items()
            if abs(current) > smallest_a
        }


# Each rewiring of the clamps that is tried has the same voltages.
@lru_cache(maxsize=8)
def _rotation_and_star(voltages: tuple[tuple[str, complex], ...]) -> tuple[int, complex]:
    """The rotation, and a phasor with the angle of L1's star voltage."""

    def turned_onto_l1(direction: int) -> list[complex]:
        return [
            voltage * turn(direction * (120 * SLOT[name] - 30 * (name in LINE_VOLTAGES)))
            for name, voltage in voltages
        ]

    sizes = [abs(voltage) for _, voltage in voltages]
    if len(sizes) >= 2 and min(sizes) > 0.25 * max(sizes):
        for direction in (1, -1):
            first, *others = turned = turned_onto_l1(direction)
            if all(abs(degrees(other / first)) < _SYMMETRY_DEG for other in others):
                return direction, sum(turned)
    return 0, sum(turned_onto_l1(1))


def _moved(phasors: dict[str, complex], correction: Correction) -> dict[str, complex]:
    swapped: dict[str, str] = dict(correction.swapped.items())
    return {
        swapped.get(name, name): -phasor if name in correction.reversed else phasor
        for name, phasor in phasors.items()
    }
