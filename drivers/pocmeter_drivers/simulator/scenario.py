"""The description of a simulated site. Angles follow the meter's convention, in degrees."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.source import STANDARD_CHANNELS

#: Per-order arrays hold DC and orders 1 to 50.
ORDER = np.arange(51)
PHASE_TO_PHASE_CHANNELS = ("U12", "U23", "U31", "I1", "I2", "I3")
ARON_CHANNELS = ("U12", "U23", "I1", "I3")

#: Order to (percent of the fundamental, angle on L1). L2 and L3 are the same wave, shifted.
Spectrum = Mapping[int, tuple[float, float]]


def microseconds(moment: datetime) -> int:
    return (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


@dataclass(frozen=True)
class Resonance:
    """Capacitance and damping in parallel with the supply's phase impedance."""

    order: float
    #: Roughly how many times the impedance exceeds h·X at that order.
    quality: float = 3.0


@dataclass(frozen=True)
class Network:
    """The Thévenin source. Impedances are given at the mains frequency."""

    phase_v: float = 230.0
    frequency_hz: float = 50.0
    phase_ohm: complex = 0.0042 + 0.005j
    neutral_ohm: complex = 0j
    resonance: Resonance | None = None
    #: No zero-sequence current can flow, as in MV.
    three_wire: bool = False
    #: The frequency stays within this distance of `frequency_hz`.
    wander_hz: float = 0.05

    def phase_impedance(self) -> NDArray[np.complex128]:
        """The true ZL for each order."""
        series = self.phase_ohm.real + 1j * ORDER * self.phase_ohm.imag
        if self.resonance is None:
            return np.asarray(series)
        tuned, quality = self.resonance.order, self.resonance.quality
        shunt = (1 / quality + 1j * ORDER / tuned) / (tuned * self.phase_ohm.imag)
        return np.asarray(series / (1 + series * shunt))

    def neutral_impedance(self) -> NDArray[np.complex128]:
        """The true ZN for each order."""
        return np.asarray(self.neutral_ohm.real + 1j * ORDER * self.neutral_ohm.imag)


@dataclass(frozen=True)
class Background:
    """The voltage without the customer. The default is a clean, steady sine."""

    spectrum: Spectrum = field(default_factory=dict)
    #: Each harmonic moves by about this share of itself, over hours down to minutes...
    drift: float = 0.0
    #: ...and by this share within seconds.
    flutter: float = 0.0
    #: How far the fundamental swings over hours, and its negative sequence.
    swing_pct: float = 0.0
    unbalance_pct: float = 0.0
    #: The mean ΔU/U of a modulation at 8.8 Hz. It varies by half of that.
    flicker_pct: float = 0.0


@dataclass(frozen=True)
class Profile:
    """A load's level over the day: straight lines between (local hour, level) points."""

    points: tuple[tuple[float, float], ...] = ((0.0, 1.0),)
    #: Saturday's and Sunday's level, as a share of a working day's.
    weekend: float = 1.0
    #: The level sinks at random by up to this share, changing every `variation_s`.
    variation: float = 0.0
    variation_s: float = 900.0


@dataclass(frozen=True)
class Switching:
    """Once in every `every_s`, at a random instant, the load takes one of `levels` at random."""

    every_s: float
    levels: tuple[float, ...] = (0.0, 1.0)
    #: Loads that name the same clock, with the same `every_s`, switch together.
    clock: str | None = None


@dataclass(frozen=True)
class Load:
    """A Norton load: a current source that follows the voltage's phase, and an admittance."""

    #: Three-phase power at level 1 and nominal voltage. Negative `kw` generates; positive
    #: `kvar` is inductive.
    kw: float
    kvar: float = 0.0
    #: Percentages are of the fundamental current, angles from the voltage.
    spectrum: Spectrum = field(default_factory=dict)
    profile: Profile = Profile()
    switching: Switching | None = None
    #: The share of the power that is an impedance; the rest draws a set current.
    linear: float = 0.0
    #: The source's current on each phase, as a share of the balanced one.
    phases: tuple[float, float, float] = (1.0, 1.0, 1.0)
    #: Each harmonic moves by about this share of itself within minutes.
    scatter: float = 0.0
    #: A linear capacitive load has a series reactor with this share of its reactance.
    detuning: float = 0.0


@dataclass(frozen=True)
class Neighbour:
    """Another customer. It is a current source only, so that the supply impedance holds."""

    load: Load
    #: The share of the supply impedance through which both draw their current.
    coupling: float = 0.7


@dataclass(frozen=True)
class Dip:
    """Scales each phase's voltage and current. Above 1 it is a swell, at 0 an interruption."""

    start: datetime
    duration_s: float
    residual: tuple[float, float, float]
    #: If set, it recurs with this period, before and after `start`.
    every_s: float | None = None


@dataclass(frozen=True)
class Wiring:
    """How the meter is connected, faults included."""

    #: From U1 U2 U3, U12 U23 U31, I1 I2 I3 and IN.
    channels: tuple[str, ...] = STANDARD_CHANNELS
    #: What an input is really connected to: {"I1": "I2", "I2": "I1"} swaps two clamps.
    connected_to: Mapping[str, str] = field(default_factory=dict)
    #: −1 is a reversed clamp, 0 a loose lead, 1/200 an instrument transformer.
    gain: Mapping[str, float] = field(default_factory=dict)
    #: Samples are cut off at this size. The 3-s values do not model it.
    clip_level: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Noise:
    """White noise of the inputs, as the RMS in one 5-Hz line, whatever the sample rate."""

    voltage_v: float = 0.0
    current_a: float = 0.0

    def of(self, channels: tuple[str, ...]) -> NDArray[np.float32]:
        levels = [self.voltage_v if name[0] == "U" else self.current_a for name in channels]
        return np.array(levels, np.float32)


@dataclass(frozen=True)
class Scenario:
    network: Network = Network()
    background: Background = Background()
    loads: tuple[Load, ...] = ()
    neighbours: tuple[Neighbour, ...] = ()
    dips: tuple[Dip, ...] = ()
    wiring: Wiring = Wiring()
    noise: Noise = Noise()
    seed: int = 0
    #: Profiles follow this local time all year.
    utc_offset_h: float = 1.0
    #: How often a second the samples take up the drifting values. It must divide 10**6.
    ticks_per_s: int = 1
