"""What happens when: the loads' levels, their switching, the dips and the mains phase."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.simulator.chance import Drifts, key_of, uniform
from pocmeter_drivers.simulator.scenario import Dip, Profile, Scenario, Switching, microseconds

Times = NDArray[np.int64]

_HOUR_US = 3_600_000_000
#: The frequency wanders as a sum of sines: their periods, chosen freely, and their shares.
_WANDER_S = np.array([3571.0, 907.0, 241.0, 61.0, 17.0, 5.3])
_WANDER_SHARE = np.array([0.3, 0.3, 0.2, 0.12, 0.06, 0.02])


class Schedule:
    """A scenario's course in time. The customer's loads are numbered before the neighbours'."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.loads = (*scenario.loads, *(neighbour.load for neighbour in scenario.neighbours))
        self._variations = Drifts(
            [key_of(scenario.seed, "variation", number) for number in range(len(self.loads))],
            [load.profile.variation_s for load in self.loads],
        )
        self._flicker = Drifts([key_of(scenario.seed, "flicker")], [5400])
        self._wander_turns = uniform(key_of(scenario.seed, "wander"), np.arange(len(_WANDER_S)))

    def levels(self, time_us: Times) -> NDArray[np.float32]:
        """Each load's level at these times, shape (n, loads)."""
        local_h = time_us / _HOUR_US + self._scenario.utc_offset_h
        hour = local_h % 24
        # 1970 began on a Thursday, so Saturday starts 48 h into each such week.
        weekend = np.interp(local_h % 168, (47, 48, 96, 97), (0, 1, 1, 0))
        variation = np.array([load.profile.variation for load in self.loads])
        levels = 1 - variation * (1 + self._variations.at(time_us)) / 2
        for number, load in enumerate(self.loads):
            level = _daily(load.profile, hour) * (1 + (load.profile.weekend - 1) * weekend)
            if load.switching:
                slot = time_us // round(load.switching.every_s * 1e6)
                slot -= time_us < self._instant(load.switching, number, slot)
                level *= self._setting(load.switching, number, slot)
            levels[:, number] *= level
        return np.asarray(levels, np.float32)

    def switchings(self, number: int, start_us: int, end_us: int) -> Times:
        """The instants within the span at which this load changes its level."""
        switching = self.loads[number].switching
        if switching is None:
            return np.empty(0, np.int64)
        every_us = round(switching.every_s * 1e6)
        slots = np.arange(start_us // every_us - 1, end_us // every_us + 1)
        changed = np.diff(self._setting(switching, number, slots)) != 0
        instants = self._instant(switching, number, slots[1:][changed])
        return instants[(instants >= start_us) & (instants < end_us)]

    def dip_starts(self, dip: Dip, start_us: int, end_us: int) -> Times:
        """The starts of this dip's occurrences that touch the span."""
        first, length = microseconds(dip.start), round(dip.duration_s * 1e6)
        starts = np.array([first])
        if dip.every_s:
            every = round(dip.every_s * 1e6)
            turns = np.arange((start_us - first) // every, (end_us - first) // every + 1)
            starts = first + every * turns
        return np.asarray(starts[(starts + length > start_us) & (starts < end_us)])

    def residual(self, time_us: Times) -> NDArray[np.float32]:
        """The dips' factor on each phase, shape (n, 3)."""
        factor = np.ones((len(time_us), 3), np.float32)
        for dip in self._scenario.dips:
            for start in self.dip_starts(dip, int(time_us.min()), int(time_us.max()) + 1):
                within = (time_us >= start) & (time_us < start + round(dip.duration_s * 1e6))
                factor[within] *= np.array(dip.residual, np.float32)
        return factor

    def cut(self, grid_us: Times) -> Times:
        """The rising times of `grid_us`, plus every switching and dip edge between its ends."""
        start, end = int(grid_us[0]), int(grid_us[-1])
        parts = [grid_us, *(self.switchings(n, start, end) for n in range(len(self.loads)))]
        for dip in self._scenario.dips:
            starts = self.dip_starts(dip, start, end)
            parts += [starts, starts + round(dip.duration_s * 1e6)]
        return np.unique(np.concatenate(parts).clip(start, end))

    def cycles(self, time_us: Times) -> NDArray[np.float64]:
        """The source's phase in cycles, less one whole number that is the same for all times."""
        network, first = self._scenario.network, int(time_us[0])
        # Since 1970 there have been 10¹¹ cycles: too many for a float to keep the phase.
        origin = float(Fraction(network.frequency_hz) * first / 10**6 % 1)
        turns = time_us[:, None] % np.rint(_WANDER_S * 1e6).astype(np.int64) / (_WANDER_S * 1e6)
        swing = network.wander_hz * _WANDER_SHARE * _WANDER_S / (2 * np.pi)
        wander = np.sin(2 * np.pi * (turns + self._wander_turns)) @ swing
        return np.asarray(origin + network.frequency_hz * (time_us - first) / 1e6 + wander)

    def flicker_pct(self, time_us: Times) -> NDArray[np.float64]:
        return self._scenario.background.flicker_pct * (1 + self._flicker.at(time_us)[:, 0] / 2)

    def _instant(self, switching: Switching, number: int, slot: Times) -> Times:
        every_us = round(switching.every_s * 1e6)
        key = key_of(self._scenario.seed, "instant", switching.clock or number)
        return slot * every_us + (uniform(key, slot) * every_us).astype(np.int64)

    def _setting(self, switching: Switching, number: int, slot: Times) -> NDArray[np.float64]:
        key = key_of(self._scenario.seed, "setting", switching.clock or number)
        choice = (uniform(key, slot) * len(switching.levels)).astype(np.int64)
        return np.array(switching.levels, np.float64)[choice]


def _daily(profile: Profile, hour: NDArray[np.float64]) -> NDArray[np.float64]:
    (first_h, first), (last_h, last) = profile.points[0], profile.points[-1]
    hours, levels = zip((last_h - 24, last), *profile.points, (first_h + 24, first), strict=True)
    return np.asarray(np.interp(hour, hours, levels))
