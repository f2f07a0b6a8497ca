"""How the logged channels combine into a site's voltages, currents and drops."""

import bisect
import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.corrections import Corrector
from pocmeter.records.disturbances import TenMinuteRecord
from pocmeter.records.values import PHASE_SLOTS, SLOT, are_phase_to_phase
from pocmeter.rules.impedance import supply_impedance
from pocmeter.site import Site, network

Real = NDArray[np.float64]
Complex = NDArray[np.complexfloating[Any, Any]]
R = TypeVar("R", bound=TenMinuteRecord)

#: Takes three phase quantities to the pairs 12, 23 and 31.
PAIRS = np.eye(3) - np.roll(np.eye(3), 1, axis=1)
#: The most by which a steady load's current responds to a change of the voltage, both in per cent.
#: Induction motors respond most, with about the ratio of their starting current.
GREATEST_RESPONSE = 8.0
#: Where X/R is not stated, it may be anything from that of a thin cable on.
_OTHER_ANGLES_DEG = (15, 30, 45, 60, 75)
#: A day of records at a time keeps the arrays within the processor's cache.
_BATCH_RECORDS = 144


class Culprit(StrEnum):
    CUSTOMER = "customer"
    GRID = "grid"
    UNCLEAR = "unclear"


@dataclass(frozen=True, eq=False)
class Hookup:
    """Matrices that take a record's six channels to three phases. An unknown phase is all NaN."""

    #: To the voltages that are judged: phase to phase with three wires, else phase to neutral.
    voltage: Real
    current: Real
    #: To the drop in those voltages: for the site's impedance, then for other possible angles.
    drops: tuple[Complex, ...]
    three_wire: bool
    nominal_v: float


class SupplyView:
    """A site's impedance, sensor ratios and corrections, for records that were logged without them.

    `history` is the campaign's `site_changes()`. Without it, the records have the site's ratios.
    """

    def __init__(self, site: Site, history: Iterable[tuple[int, Site]] = ()) -> None:
        self.site = site
        eras = sorted(history, key=lambda change: change[0]) or [(0, site)]
        self._changes_us = [time_us for time_us, _ in eras[1:]]
        self._correctors = [Corrector(site, logged) for _, logged in eras]
        self.phase_ohm, self.neutral_ohm, angle_is_known = _fundamental_ohms(site)
        self._phase_ohms = [self.phase_ohm]
        if not angle_is_known:
            size = abs(self.phase_ohm)
            self._phase_ohms += [cmath.rect(size, math.radians(deg)) for deg in _OTHER_ANGLES_DEG]
        spans_us = (span.bounds_us(site.site.zone) for span in site.corrections.spans)
        #: Between two of these times, the same ratios and corrections hold.
        self._edges_us = sorted([*self._changes_us, *(edge for span in spans_us for edge in span)])
        self._hookups: dict[tuple[int, tuple[str, ...]], Hookup] = {}

    def hookup(self, time_us: int, channels: tuple[str, ...]) -> Hookup:
        key = bisect.bisect_right(self._edges_us, time_us), channels
        if key not in self._hookups:
            corrector = self._correctors[bisect.bisect_right(self._changes_us, time_us)]
            rewired = corrector.matrix(time_us, channels)[np.ix_(PHASE_SLOTS, PHASE_SLOTS)]
            self._hookups[key] = self._hookup(rewired, are_phase_to_phase(channels))
        return self._hookups[key]

    def batches(
        self, records: Sequence[R], shared: Callable[[R], Hashable] = lambda _: None
    ) -> Iterator[tuple[Hookup, list[int], list[R]]]:
        """Groups records for array arithmetic, and gives each group's places among `records`.

        Those of a group have the same hookup, channels and `shared(record)`. A record during which
        the meter's ratios changed is in none, as no factor can mend it.
        """
        groups = defaultdict(list)
        for place, record in enumerate(records):
            if not self._is_rescaled(record):
                groups[self.hookup(record.start_us, record.channels), shared(record)].append(place)
        for (hookup, _), places in groups.items():
            for first in range(0, len(places), _BATCH_RECORDS):
                some = places[first : first + _BATCH_RECORDS]
                yield hookup, some, [records[place] for place in some]

    def _is_rescaled(self, record: TenMinuteRecord) -> bool:
        first, last = (
            self._correctors[bisect.bisect_right(self._changes_us, time_us)]
            for time_us in (record.start_us, record.end_us - 1)
        )
        at = record.start_us, record.channels
        return first is not last and not np.array_equal(
            first.matrix(*at), last.matrix(*at), equal_nan=True
        )

    def load_a(self, currents: Complex) -> Real:
        """The most load that may be running: capacitors or generators can hide some.

        The first axis of `currents` holds the phases.
        """
        return np.asarray(np.fmax.reduce(np.abs(currents), initial=self.site.grid.agreed_current_a))

    def greatest_response(self, currents: Complex) -> Real:
        """The most drop that a steady load adds to a change of the grid's voltage, as its share."""
        loop_ohm = abs(self.phase_ohm + self.neutral_ohm)
        return GREATEST_RESPONSE * loop_ohm * self.load_a(currents) / self.site.grid.phase_voltage_v

    def _hookup(self, rewired: Real, phase_to_phase: bool) -> Hookup:
        three_wire = phase_to_phase or self.site.grid.level == "MV"
        voltage, current = rewired[:3], rewired[3:]
        if phase_to_phase:
            voltage = _completed(voltage)
        elif three_wire:
            voltage = voltage - np.roll(voltage, -1, axis=0)
        if three_wire:
            current = _completed(current)
        drops = []
        for phase_ohm in self._phase_ohms:
            if three_wire:
                drops.append(phase_ohm * (current - np.roll(current, -1, axis=0)))
                continue
            neutral_ohm = self.neutral_ohm * phase_ohm / self.phase_ohm
            drops.append(phase_ohm * current + (neutral_ohm * current.sum(0) if neutral_ohm else 0))
        return Hookup(
            voltage, current, tuple(drops), three_wire, self.site.grid.wired_v(three_wire)
        )


def six_of(channels: tuple[str, ...], columns: NDArray[np.inexact]) -> NDArray[np.inexact]:
    """Sorts a last axis of `channels` into the records' axis of six."""
    slots = np.zeros((*columns.shape[:-1], max(SLOT.values()) + 1), columns.dtype)
    slots[..., [SLOT[name] for name in channels]] = columns
    return slots[..., PHASE_SLOTS]


def _completed(three: Real) -> Real:
    """Three quantities that sum to zero, of which one may be unknown."""
    unknown = np.isnan(three[:, :1])
    return np.where(unknown, -np.nansum(three, axis=0), three) if unknown.sum() == 1 else three


def _fundamental_ohms(site: Site) -> tuple[complex, complex, bool]:
    """A phase's impedance, the neutral's, and whether the site file tells their angle."""
    impedance = supply_impedance(site)
    if site.supply.table and not np.isfinite(impedance.phase_ohm[1]):
        untabled = site.supply.model_copy(update={"table": (), "table_is_loop": False})
        return _fundamental_ohms(site.model_copy(update={"supply": untabled}))
    is_known = bool(site.supply.table) or network.x_over_r(site) is not None
    return complex(impedance.phase_ohm[1]), complex(impedance.neutral_ohm[1]), is_known
