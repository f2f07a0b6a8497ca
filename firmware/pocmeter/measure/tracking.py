"""Running percentiles of the emission indices, for the live meter and the report alike."""

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.measure.calendar import LocalSpan, day_of
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.corrections import Corrector
from pocmeter.measure.derived import core_rows
from pocmeter.measure.indices import core_method
from pocmeter.measure.presence import Presence, grades
from pocmeter.records.layout import Rows
from pocmeter.records.percentiles import INDICES, RANK, DayPercentiles
from pocmeter.records.values import ORDERS, PHASE_CURRENTS, PHASES, Interval, Values
from pocmeter.rules import Criterion, limits_for
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

#: The 3-s values of a 25-hour day at 15 % above the nominal frequency.
MOST_VALUES_A_DAY = 35_000
#: A faint current counts once this many values (10 min) show it. Fewer may be noise.
_STRAY_VALUES = 200


class Tracker:
    """One criterion's percentiles over up to `max_values` values, in fixed memory."""

    def __init__(
        self,
        site: Site,
        criterion: Criterion,
        max_values: int,
        impedance: SupplyImpedance | None = None,
        exact_only: bool = False,
    ) -> None:
        ranking = {
            "percentile": criterion.percentile,
            "max_values": max_values,
            "rank_lowest": site.assessment.below_threshold == "rank_lowest",
            "exact_only": exact_only,
        }
        handle = lib.pm_tracker_create(
            core_method(site, criterion, impedance), ffi.new("struct pm_ranking *", ranking)
        )
        if handle == ffi.NULL:
            raise MemoryError("no memory for the percentile tracker")
        self._core = ffi.gc(handle, lib.pm_tracker_destroy)

    def add(self, values: Values, valid: NDArray[np.bool_]) -> None:
        """Ranks the corrected values that are `valid`."""
        rows, mask = core_rows(values.rows), ffi.from_buffer("bool[]", valid)
        if len(rows) != len(mask):
            raise ValueError("valid needs one entry for each value")
        lib.pm_tracker_add(self._core, rows, mask, len(rows), values.phase_to_phase)

    def table(self) -> Rows:
        """The percentiles and counts by index, phase and order, as in `DayPercentiles.table`."""
        table = np.empty((len(INDICES), len(PHASES), ORDERS), RANK)
        lib.pm_tracker_read(self._core, ffi.from_buffer("struct pm_rank[]", table))
        return table

    def least(self, expected: int) -> NDArray[np.float32]:
        """The lowest that each percentile can become in a period of `expected` values."""
        least = np.empty((len(INDICES), len(PHASES), ORDERS), np.float32)
        lib.pm_tracker_least(self._core, expected, ffi.from_buffer("float[]", least))
        return least

    def clear(self) -> None:
        lib.pm_tracker_clear(self._core)


class DayTracker:
    """Follows the 3-s values from one local day into the next."""

    def __init__(self, site: Site) -> None:
        self._site, self._zone = site, site.site.zone
        self._corrector, self._cleaner = Corrector(site), Cleaner(site)
        self._tracker = Tracker(site, limits_for(site).daily, MOST_VALUES_A_DAY)
        self._day: LocalSpan | None = None
        self._first_us = self._values = self._valid = 0
        #: By phase: how many of the day's values had each `Presence`, until all show a current.
        self._presence = np.zeros((len(PHASES), len(Presence)), np.int64)
        self._all_show_current = False

    def add(self, values: Values) -> list[DayPercentiles]:
        """Takes values as measured, and returns the days that they finished."""
        starts, day = values.rows["start_us"], self._day
        if len(starts) == 1 and day and day.start_us <= starts.item() < day.end_us:
            self._rank(values)
            return []
        finished, position = [], 0
        while position < len(starts):
            start_us = int(starts[position])
            if not (day and day.start_us <= start_us < day.end_us):
                finished.append(self.current())
                day = self._begin_day(start_us)
            beyond = (starts[position:] < day.start_us) | (starts[position:] >= day.end_us)
            stop = position + int(beyond.argmax()) if beyond.any() else len(starts)
            self._rank(values.part(slice(position, stop)))
            position = stop
        return [percentiles for percentiles in finished if percentiles]

    def current(self) -> DayPercentiles | None:
        """The day so far; None before the first value."""
        if self._day is None:
            return None
        return DayPercentiles(
            self._day.first_day.isoformat(),
            self._day.start_us,
            self._values,
            self._values - self._valid,
            self._tracker.table(),
            (self._first_us - self._day.start_us) / 1e6,
            self._tracker.least(self._day.expected(Interval.THREE_SECONDS)),
            self._without_current(),
        )

    def _without_current(self) -> tuple[str, ...]:
        return tuple(
            name
            for name, counts in zip(PHASE_CURRENTS, self._presence.tolist(), strict=True)
            if counts[Presence.NONE] and not _shows_current(counts)
        )

    def _begin_day(self, start_us: int) -> LocalSpan:
        self._day = day_of(start_us, self._zone)
        self._first_us, self._values, self._valid = start_us, 0, 0
        self._tracker.clear()
        self._presence[:], self._all_show_current = 0, False
        return self._day

    def _rank(self, values: Values) -> None:
        valid = self._cleaner.valid(values.rows)
        self._values += len(valid)
        self._valid += int(np.count_nonzero(valid))
        corrected = self._corrector.phasors_only(values)
        self._tracker.add(corrected, valid)
        if not self._all_show_current:
            graded = grades(corrected, self._site)
            self._presence += (graded[..., None] == np.arange(len(Presence))).sum(axis=0)
            self._all_show_current = all(map(_shows_current, self._presence.tolist()))


def _shows_current(counts: list[int]) -> bool:
    return counts[Presence.CLEAR] > 0 or counts[Presence.FAINT] > _STRAY_VALUES
