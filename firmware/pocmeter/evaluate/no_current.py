"""The times in which a clamp showed no current, and which of them do not count as measured."""

from calendar import SATURDAY
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.calendar import EDGE_US, LocalSpan, days_between
from pocmeter.measure.presence import CLEAR_SHARE, Presence, grades
from pocmeter.measure.wiring.survey import runs
from pocmeter.records.findings import Finding
from pocmeter.records.layout import Rows, joined_rows
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import CURRENTS, PHASE_CURRENTS, Interval, Values
from pocmeter.site import Site

#: The findings for all clamps and for some of them. Confirming either covers the clamps it names.
CODES = ("no_current", "current_absent")
_TICK_US = Interval.TEN_MINUTES.length_us
_DAY_US = 24 * 3600 * 1_000_000

_Span = tuple[int, int]
#: Ten minutes of the clock: from its first value's start to its last one's end, and each phase's
#: grade of `Presence`.
_TICK = np.dtype([("tick", "i8"), ("start_us", "i8"), ("end_us", "i8"), ("grades", "i1", 3)])
#: The same with the number of values of each known grade, in the shape (phase, grade).
_COUNTED_TICK = np.dtype([*_TICK.descr[:3], ("grades", "i4", (3, 3))])
_KNOWN = (Presence.NONE, Presence.FAINT, Presence.CLEAR)


@dataclass(frozen=True)
class CurrentlessSpan:
    """A time in which these clamps showed no current."""

    start_us: int
    end_us: int
    channels: tuple[str, ...]
    #: Whether it lasts for 24 hours or more.
    lasting: bool
    #: The user has confirmed that the clamps were closed.
    confirmed: bool

    @property
    def measured(self) -> bool:
        return self.confirmed or not self.lasting

    @property
    def duration_s(self) -> float:
        return (self.end_us - self.start_us) / 1e6


class CurrentWatch:
    """Finds the times without current, from corrected values of any interval, in any order.

    Each ten minutes of the clock, a tick, gets a grade of `Presence` for each phase.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        #: By interval: `_COUNTED_TICK` rows. A tick may occur in several parts.
        self._graded: defaultdict[Interval, list[Rows]] = defaultdict(list)

    def add(self, values: Values) -> None:
        starts, ends = values.rows["start_us"], values.rows["end_us"]
        self.add_graded(values.interval, starts, ends, grades(values, self._site))

    def add_logged(self, day: DayPercentiles) -> None:
        """Adds a day whose 3-s values were deleted, from the clamps that the meter noted for it."""
        first_us = day.start_us + round(day.first_value_after_s * 1e6)
        end_us = first_us + day.values * Interval.THREE_SECONDS.length_us
        starts = np.arange(first_us, end_us, _TICK_US)
        absent = np.isin(PHASE_CURRENTS, day.without_current)
        graded = np.tile(np.where(absent, Presence.NONE, Presence.UNKNOWN), (len(starts), 1))
        self.add_graded(
            Interval.THREE_SECONDS, starts, np.minimum(starts + _TICK_US, end_us), graded
        )

    def add_graded(
        self,
        interval: Interval,
        starts_us: NDArray[np.int64],
        ends_us: NDArray[np.int64],
        graded: NDArray[np.integer],
    ) -> None:
        rows = np.empty(len(starts_us), _COUNTED_TICK)
        rows["tick"] = (starts_us + ends_us) // (2 * _TICK_US)
        rows["grades"] = graded[..., None] == np.array(_KNOWN)
        rows["start_us"], rows["end_us"] = starts_us, ends_us
        self._graded[interval].append(_merged([rows], np.add.reduceat, _COUNTED_TICK))

    def ticks(self) -> Rows:
        """What `currentless_spans` needs."""
        by_interval = (_merged(parts, _prevailing_grade, _TICK) for parts in self._graded.values())
        return joined_rows([np.empty(0, _TICK), *by_interval])

    def spans(self) -> tuple[CurrentlessSpan, ...]:
        return currentless_spans([self.ticks()], self._site)


def _merged(
    parts: Sequence[Rows],
    grade: Callable[[NDArray[Any], NDArray[np.intp]], NDArray[Any]],
    dtype: np.dtype[Any],
) -> Rows:
    """One row for each tick. `grade` gets the grades in order, and where each tick begins."""
    rows = joined_rows([*parts] or [np.empty(0, _TICK)])
    order = np.argsort(rows["tick"], kind="stable")
    ticks, firsts = np.unique(rows["tick"][order], return_index=True)
    merged = np.empty(len(ticks), dtype)
    merged["tick"], merged["grades"] = ticks, grade(rows["grades"][order], firsts)
    merged["start_us"] = np.minimum.reduceat(rows["start_us"][order], firsts)
    merged["end_us"] = np.maximum.reduceat(rows["end_us"][order], firsts)
    return merged


def _prevailing_grade(counts: NDArray[np.int32], firsts: NDArray[np.intp]) -> NDArray[np.int64]:
    none, faint, clear = np.moveaxis(np.add.reduceat(counts, firsts), -1, 0)
    return np.select([clear > 0, faint > none, none > 0], _KNOWN[::-1], Presence.UNKNOWN)


def currentless_spans(ticks: Sequence[Rows], site: Site) -> tuple[CurrentlessSpan, ...]:
    """From `CurrentWatch.ticks`, in order of time. Gaps and flagged values do not end a span.

    Where the intervals disagree, the lower grade holds.
    """
    rows, confirmed = _merged(ticks, np.minimum.reduceat, _TICK), confirmed_clamps(site)
    bounds_us = np.column_stack([rows["start_us"], rows["end_us"]])
    channels: defaultdict[tuple[_Span, bool], list[str]] = defaultdict(list)
    for name, graded in zip(PHASE_CURRENTS, rows["grades"].T, strict=True):
        known = graded != Presence.UNKNOWN
        for span in _currentless(graded[known], bounds_us[known], site.site.zone):
            channels[span, name in confirmed].append(name)
    return tuple(
        CurrentlessSpan(*span, tuple(names), _lasts(span, _DAY_US), is_confirmed)
        for (span, is_confirmed), names in sorted(channels.items())
    )


def _currentless(
    graded: NDArray[np.int64], bounds_us: NDArray[np.int64], zone: ZoneInfo
) -> Iterator[_Span]:
    def stretches(chosen: NDArray[np.bool_]) -> Iterator[tuple[slice, _Span]]:
        for first, last in runs(chosen, ~chosen):
            yield slice(first, last + 1), (int(bounds_us[first, 0]), int(bounds_us[last, 1]))

    absent = graded == Presence.NONE
    # Noise reaches the grade of a faint current now and then.
    absent[1:-1] |= absent[:-2] & absent[2:] & (graded[1:-1] == Presence.FAINT)
    # An open clamp beside a loaded conductor picks up as much as a weekend's standby load draws.
    for run, span in stretches(graded != Presence.CLEAR):
        absent[run] |= _holds_working_day(span, zone)
    return (span for _, span in stretches(absent) if _lasts(span, _TICK_US))


def _holds_working_day(span: _Span, zone: ZoneInfo) -> bool:
    days = days_between(*span, zone)
    return any(day.lies_within(*span) and day.first_day.weekday() < SATURDAY for day in days)


def _lasts(span: _Span, length_us: int) -> bool:
    return span[1] - span[0] >= length_us - EDGE_US


def confirmed_clamps(site: Site) -> set[str]:
    """Those of which the user has confirmed that they were closed while they showed no current."""
    entries = (entry.partition(" ") for entry in site.wiring.confirmed)
    return {name for code, _, names in entries if code in CODES for name in names.split()}


def unmeasured(rows: Rows, spans: Iterable[CurrentlessSpan]) -> NDArray[np.bool_]:
    """Shape (row, phase): the currents that lie in one of these spans."""
    middle_us = (rows["start_us"] + rows["end_us"]) // 2
    inside = np.zeros((len(middle_us), len(PHASE_CURRENTS)), np.bool_)
    for span in spans:
        during = (middle_us >= span.start_us) & (middle_us < span.end_us)
        inside |= np.outer(during, np.isin(PHASE_CURRENTS, span.channels))
    return inside


def blanked(values: Values, spans: Iterable[CurrentlessSpan]) -> Values:
    """Without the currents that lie in these spans, so that the other phases can be judged."""
    currents = unmeasured(values.rows, spans)
    if not currents.any():
        return values
    rows = joined_rows([values.rows])
    for field in ("magnitude", "angle_deg"):
        rows[field][:, CURRENTS][currents] = np.nan
    return replace(values, rows=rows)


def time_in_us(spans: Sequence[CurrentlessSpan], within: LocalSpan | None = None) -> int:
    """The time that lies in any of the spans, which are in order of time and may overlap."""
    total_us = 0
    start_us, end_us = (within.start_us, within.end_us) if within else (-(2**63), 2**63)
    for span in spans:
        first_us, last_us = max(span.start_us, start_us), min(span.end_us, end_us)
        if last_us > first_us:
            total_us, start_us = total_us + last_us - first_us, last_us
    return total_us


def question(spans: Sequence[CurrentlessSpan], measured: Iterable[str], site: Site) -> Finding:
    """The one finding whose confirmation makes all these spans count."""
    clamps = tuple(sorted({name for span in spans for name in span.channels}))
    others = {*measured} & {*PHASE_CURRENTS} - {*clamps}
    smallest_a = CLEAR_SHARE * site.grid.agreed_current_a
    return Finding(CODES[bool(others)], "question", clamps, {"smallest": smallest_a})
