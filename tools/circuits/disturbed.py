"""A four-wire feeder with fluctuating loads on both sides of its meter, solved frequency by
frequency over one period of 20 s. It shares no code with the meter.

Fluctuating loads are current sources. Steady ones are admittances, so they answer the voltage.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pocmeter.site import Site, parse_site

Waves = NDArray[np.float64]

RATE, PERIOD_S, MAINS_HZ, PHASE_V = 3200, 20, 50.05, 230.0
TIME_S = np.arange(RATE * PERIOD_S) / RATE
#: The frequency swings by 20 mHz, which is brisk for an interconnected grid.
_TURN = 2 * np.pi * MAINS_HZ * TIME_S + 0.4 * np.sin(2 * np.pi * TIME_S / PERIOD_S)
PHASE_TURN = _TURN[:, None] - 2 * np.pi / 3 * np.arange(3)
_HERTZ = np.fft.fftfreq(len(TIME_S), 1 / RATE)
NOTHING = np.zeros((len(TIME_S), 3))


def gate(every_s: float, on_s: float, from_s: float = 0.0) -> Waves:
    """1 while a load is on, with edges of 3 ms."""
    into_s = (TIME_S - from_s) % every_s
    return np.asarray(np.clip(np.minimum(into_s, on_s - into_s + 0.003) / 0.003, 0, 1))


def drawn(amperes: Waves, lag_deg: float, phases: tuple[float, ...] = (1, 1, 1)) -> Waves:
    wave = np.sqrt(2) * np.sin(PHASE_TURN - np.radians(lag_deg))
    return np.asarray(amperes[:, None] * wave * phases)


def welder(amperes: float, every_s: float, on_s: float, from_s: float = 0.0) -> Waves:
    """Between L1 and L2, at a power factor of 0.7."""
    current = drawn(amperes * gate(every_s, on_s, from_s), 45 - 30)[:, :1]
    return np.asarray(current * [1, -1, 0])


def motor_start(amperes: float, at_s: float) -> Waves:
    """Direct on line, with the decaying offset. It runs up in 1 s and stops after 5 s."""
    since_s, lag_deg = (TIME_S - at_s) % PERIOD_S, 72
    starting = drawn(amperes * np.clip((1.0 - since_s) / 0.2, 0, 1), lag_deg)
    decay = np.exp(-since_s * 2 * np.pi * MAINS_HZ / np.tan(np.radians(lag_deg)))
    running = drawn(amperes / 6 * np.clip(np.minimum(since_s - 0.8, 5 - since_s) / 0.2, 0, 1), 30)
    return np.asarray(starting - starting[since_s.argmin()] * decay[:, None] + running)


def chargers(amperes: float) -> Waves:
    """Single-phase, with a third harmonic, starting and stopping at different times."""
    on = np.column_stack([gate(10, 6, 1.3), gate(20, 9, 4.1), gate(5, 1, 2.9)])
    return np.asarray(amperes * on * np.sqrt(2) * (np.sin(PHASE_TURN) + np.sin(3 * PHASE_TURN) / 9))


def bridge(amperes: Waves, firing_deg: float) -> Waves:
    """The currents of a six-pulse bridge up to order 19."""
    turn = PHASE_TURN - np.radians(firing_deg)
    signs = {1: 1, 5: -1, 7: -1, 11: 1, 13: 1, 17: -1, 19: -1}
    wave = sum(sign * np.sin(order * turn) / order for order, sign in signs.items())
    return np.asarray(np.sqrt(2) * amperes[:, None] * wave)


@dataclass(frozen=True, eq=False)
class Feeder:
    phase_ohm: complex = 0.02 + 0.04j
    neutral_ohm: complex = 0j
    agreed_a: float = 150.0
    #: The customer's steady loads, by their rated currents.
    heater_a: float = 0.0
    motor_a: float = 0.0
    customer: Waves = field(default_factory=lambda: NOTHING)
    neighbour: Waves = field(default_factory=lambda: NOTHING)
    #: The source's voltages over their nominal ones, and their shift in radians.
    source: Waves = field(default_factory=lambda: NOTHING + 1)
    shift_rad: Waves = field(default_factory=lambda: NOTHING)

    def alone(self) -> "Feeder":
        """The neighbour draws its mean current steadily, so that the voltage's level stays."""
        turn = np.exp(1j * PHASE_TURN)
        steady = (2 * (self.neighbour / turn).mean(axis=0) * turn).real
        return replace(self, neighbour=steady)

    def site(self, more: str = "") -> Site:
        phase, neutral = self.phase_ohm, self.neutral_ohm
        away = f"at_busbar = false\nneutral_ohm = {{r = {neutral.real}, x = {neutral.imag}}}"
        return parse_site(
            f'[site]\nname = "Feeder"\ntimezone = "UTC"\n[grid]\nlevel = "LV"\n'
            f"phase_v = {PHASE_V}\nagreed_kva = {3 * PHASE_V * self.agreed_a / 1e3}\n"
            f"impedance_ohm = {{r = {phase.real}, x = {phase.imag}}}\n"
            f"{away if neutral else ''}\n{more}"
        )

    def samples(self) -> NDArray[np.float32]:
        """One period of U1 U2 U3 I1 I2 I3 IN."""
        turn = PHASE_TURN + self.shift_rad
        wave = np.sin(turn) + 0.03 * np.sin(5 * turn + 1) + 0.015 * np.sin(7 * turn)
        # Columns of the space vector and the zero sequence, which the feeder keeps apart.
        apart = np.column_stack([2 / 3 * np.exp(2j * np.pi / 3 * np.arange(3)), np.full(3, 1 / 3)])
        source, own, other = (
            np.fft.fft(three @ apart, axis=0)
            for three in (np.sqrt(2) * PHASE_V * self.source * wave, self.customer, self.neighbour)
        )
        loops = np.array([self.phase_ohm, self.phase_ohm + 3 * self.neutral_ohm])
        ohm = loops.real + 1j * loops.imag * _HERTZ[:, None] / 50
        siemens = (self.heater_a + self.motor_a * np.outer(_motor_admittance(), [1, 0])) / PHASE_V
        voltage = (source - ohm * (own + other)) / (1 + ohm * siemens)
        back = np.array([np.exp(-2j * np.pi / 3 * np.arange(3)), np.ones(3)])
        u, i = ((np.fft.ifft(x, axis=0) @ back).real for x in (voltage, own + siemens * voltage))
        return np.column_stack([u, i, i.sum(axis=1)]).astype(np.float32)


def _motor_admittance() -> NDArray[np.complex128]:
    """Per unit: an induction motor at a steady speed, whose starting current is 6.3."""
    relative, slip = _HERTZ / 50, (_HERTZ - 0.98 * MAINS_HZ) / 50
    rotor = 3j * slip / (0.02 + 3.08j * slip)
    return np.asarray(1 / (0.02 + 1j * relative * (3.08 - 3 * rotor)))
