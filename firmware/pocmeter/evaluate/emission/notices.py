"""What the reader of an assessment must know about its data and settings."""

from collections.abc import Iterator

import numpy as np

from pocmeter.evaluate.emission.result import Notice
from pocmeter.records.values import CURRENTS, PHASE_CURRENTS, SLOT, Values
from pocmeter.rules import Limits
from pocmeter.site import Site

_STAGE_B = {
    "off": Notice.STAGE_B_LEFT_OUT,
    "magnitude": Notice.MAGNITUDE_INDEX_ALONE,
    "difference": Notice.DIFFERENCE_INDEX_ALONE,
}


class ValueContents:
    """Notes which channels the corrected values hold, and whether they have angles."""

    def __init__(self) -> None:
        self._channels: set[str] = set()
        self._line_voltages = self._angles = self._neutral_computed = False

    def add(self, values: Values) -> None:
        self._channels.update(values.channels)
        self._line_voltages |= values.phase_to_phase
        if not self._angles:
            self._angles = bool(np.isfinite(values.rows["angle_deg"][:, CURRENTS, 2:]).any())
        self._neutral_computed |= "IN" not in values.channels

    def as_data(self) -> tuple[list[str], bool, bool, bool]:
        return sorted(self._channels), self._line_voltages, self._angles, self._neutral_computed

    def add_data(self, data: tuple[list[str], bool, bool, bool]) -> None:
        """Adds what another has noted."""
        channels, line_voltages, angles, neutral_computed = data
        self._channels.update(channels)
        self._line_voltages |= line_voltages
        self._angles |= angles
        self._neutral_computed |= neutral_computed

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(sorted(self._channels, key=lambda name: (SLOT[name], name)))

    @property
    def magnitudes_only(self) -> bool:
        return not self._angles and bool(self._channels & {*PHASE_CURRENTS})

    def notices(self, site: Site, limits: Limits) -> Iterator[Notice]:
        grid, settings = site.grid, site.assessment
        if self.magnitudes_only:
            yield Notice.MAGNITUDES_ONLY
        if self._angles and self._neutral_computed and grid.off_busbar:
            yield Notice.NEUTRAL_COMPUTED
        if settings.below_threshold == "rank_lowest":
            yield Notice.BELOW_THRESHOLD_RANKED_LOWEST
        if not limits.staged:
            return
        four_wires = grid.wiring == "four_wire" and not self._line_voltages
        if grid.level == "LV" and not (four_wires and grid.full_size_neutral):
            yield Notice.OUTSIDE_FRAMEWORK
        if grid.level == "MV" and grid.wiring == "four_wire":
            yield Notice.OUTSIDE_FRAMEWORK
        if settings.stage_b in _STAGE_B:
            yield _STAGE_B[settings.stage_b]
