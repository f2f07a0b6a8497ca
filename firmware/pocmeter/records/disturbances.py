"""Records from which the customer's own part in a disturbance follows, for any supply impedance.

They hold primary values as measured. `measure/customer` applies a site to them. Phasors are RMS
values of the fundamental, and an axis of six holds the three voltages and then the three currents.
What was not measured is 0 there, and missing from `channels`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.base import Record


@dataclass(frozen=True, eq=False)
class TenMinuteRecord(Record):
    """It goes with the 10-min value of the same start, and has that value's flags."""

    start_us: int
    end_us: int
    flags: int
    channels: tuple[str, ...]

    @property
    def filed_us(self) -> int:
        return self.start_us


@dataclass(frozen=True, eq=False)
class CurrentFlicker(TenMinuteRecord):
    """The flicker that the currents would cause on an ideal voltage."""

    KIND = "current_flicker"

    #: The six mean phasors.
    mean: NDArray[np.complex64]
    #: Shape (mix, 3): the shares of a phase's own current, the next phase's and the previous one's.
    mixes: NDArray[np.float32]
    #: Shape (mix, angle, phase): Pst times the voltage, with that mix of currents flowing through
    #: 1 Ω. The impedance's angles divide 180° evenly, from 0°.
    pst_v_per_ohm: NDArray[np.float32]
    #: Shape (24, 24): mean products of the phasors after the lamp-eye filter, scaled so that a
    #: voltage's own is its mean Pinst times its square. In threes: the voltages' real and imaginary
    #: parts, then the currents', and then the slopes of all these per radian of the mains.
    products: NDArray[np.float32]
    #: Shape (3, 24): likewise, the products of those signals with the relative change of each RMS
    #: voltage, which includes the harmonics. None in logs that did not keep them.
    rms_products: NDArray[np.float32] | None = None


@dataclass(frozen=True, eq=False)
class CurrentProducts(TenMinuteRecord):
    """What the RMS of each sequence current follows from, even with a clamp corrected later."""

    KIND = "current_products"

    #: The six mean phasors.
    mean: NDArray[np.complex64]
    #: Shape (3, 3): the mean over the windows of current k times the conjugate of current l.
    products: NDArray[np.complex64]


@dataclass(frozen=True, eq=False)
class LoadChanges(TenMinuteRecord):
    """The largest swings of the current, whether or not they made an event."""

    KIND = "load_changes"

    time_us: NDArray[np.int64]
    #: Shape (n, 6).
    before: NDArray[np.complex64]
    after: NDArray[np.complex64]
    #: How many swings in these 10 min were about as large or larger, listed or not.
    as_large: NDArray[np.uint32]
    #: How far a voltage had departed from its recent mean shortly before each. None means 0.
    unrest_v: NDArray[np.float32] | None = None


@dataclass(frozen=True, eq=False)
class Notches(TenMinuteRecord):
    """The commutation notches of one cycle, where the waveform was roughest. There may be none."""

    KIND = "notches"

    #: The rate and the input filter show the full depth of notches from this width on.
    resolved_s: float
    #: Shape (n, 3): the sum of the voltage channels that shows the notch, such as (1, -1, 0).
    across: NDArray[np.int8]
    #: Over the peak of that voltage's fundamental. A lower bound where narrower than `resolved_s`.
    depth_pct: NDArray[np.float32]
    width_s: NDArray[np.float32]
    #: Shape (n, 3): each voltage's departure, integrated over the notch, and each current's step.
    area_vs: NDArray[np.float32]
    step_a: NDArray[np.float32]
    #: A smaller edge was lost in the waveform's roughness. None in logs that did not keep it.
    least_edge_pct: float | None = None


@dataclass(frozen=True, eq=False)
class EventPhasors(Record):
    """The six phasors before and during the `Event` with the same kind and start."""

    KIND = "event_phasors"

    kind: str
    start_us: int
    channels: tuple[str, ...]
    before: NDArray[np.complex64]
    #: Where the voltage departed most within the event's first second.
    during: NDArray[np.complex64]

    @property
    def filed_us(self) -> int:
        return self.start_us
