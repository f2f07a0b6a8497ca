"""At which short-circuit power, agreed power or current ratio the verdict would turn."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from pocmeter.evaluate.emission.result import Assessment, Notice
from pocmeter.evaluate.emission.what_if import PeriodTrials, Trial, TrialOutcome
from pocmeter.evaluate.emission.wiring_doubts import other_wirings
from pocmeter.evaluate.no_current import CurrentWatch
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.evaluate.wiring_faults import check_campaign
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import Reader
from pocmeter.measure.presence import CurrentSigns, Presence
from pocmeter.measure.wiring.remedies import identity, rewirings_of
from pocmeter.records.values import PHASE_CURRENTS, Interval
from pocmeter.site import Site, network
from pocmeter.site.consistency import contradictions

SHORT_CIRCUIT, AGREED, RATIO = "grid.short_circuit_mva", "grid.agreed_kva", "sensors.current_ratio"
#: Each figure is varied by up to this factor either way.
_MAX_FACTOR = 10
#: The search goes outwards in steps of this factor, and then narrows the last step down.
_STEP_FACTOR = 1.1
#: The significant digits of the values that are tried.
_DIGITS = 3
#: The most wirings that open findings may leave possible, since each needs a search of its own.
_MAX_WIRINGS = 10


@dataclass(frozen=True)
class Reach:
    """How far a figure can move in one direction."""

    #: The farthest value found at which the verdict holds.
    holds_to: float
    #: The next value of three digits, and the outcome there. None where the search ended first.
    turns_at: float | None = None
    turns_to: TrialOutcome | None = None


@dataclass(frozen=True)
class Margin:
    """How far one key of the site file can move either way, while all others stay as they are."""

    key: str
    used: float
    lower: Reach
    higher: Reach
    #: The findings of the wiring check that would open or close at the turning points, or at the
    #: search's ends if there are none. The reaches take the check as it is.
    wiring_differs: tuple[str, ...] = ()


class _Turn(NamedTuple):
    #: An index into `_Sweep.values`.
    place: int
    outcome: TrialOutcome


class Obstacle(StrEnum):
    """Why there are no turning points."""

    NO_VERDICT = "no_verdict"
    #: The meter's own percentiles stand in for days, and hold under the logged parameters alone.
    VALUES_DELETED = "values_deleted"
    #: An open finding of the wiring check may hide currents, or falsify their sums.
    WIRING_OPEN = "wiring_open"


def obstacle(assessment: Assessment) -> Obstacle | None:
    if assessment.verdict == Verdict.UNDECIDED:
        return Obstacle.NO_VERDICT
    if Notice.LOGGED_PERCENTILES_USED in assessment.notices:
        return Obstacle.VALUES_DELETED
    grid = assessment.site.grid
    phases_apart = grid.level == "LV" and grid.at_busbar and grid.wiring == "four_wire"
    # By the difference index alone, a risk could hide at any order, however small its current.
    by_difference = assessment.limits.staged and assessment.site.assessment.stage_b == "difference"
    for found in assessment.wiring.open_findings:
        keeps_sizes = rewirings_of(found) and (phases_apart or found.code == "polarity")
        if by_difference or not keeps_sizes:
            return Obstacle.WIRING_OPEN
    return Obstacle.WIRING_OPEN if len(_wirings(assessment)) > _MAX_WIRINGS else None


def margins(campaign: Campaign, assessment: Assessment) -> tuple[Margin, ...]:
    """Empty where there is an `obstacle`.

    A pass turns when it no longer passes, with or without risk, and a failure when it no longer
    fails. The log is read only for orders that are close, and one period at a time.
    """
    if obstacle(assessment):
        return ()
    site = assessment.site
    used = {
        SHORT_CIRCUIT: network.short_circuit_mva(site),
        AGREED: site.grid.agreed_kva,
        RATIO: site.sensors.current_ratio,
    }
    sees_same_clamps = _same_open_clamps(Reader(campaign, site), site)
    sweeps = [
        _Sweep(assessment, key, value, factor, sees_same_clamps)
        for key, value in used.items()
        for factor in (1 / _MAX_FACTOR, _MAX_FACTOR)
    ]
    reaches = _reaches(assessment, [Reader(campaign, one) for one in _wirings(assessment)], sweeps)
    found = map(Margin, used, used.values(), reaches[::2], reaches[1::2])
    return tuple(
        replace(one, wiring_differs=_wiring_differs(campaign, assessment, one)) for one in found
    )


def _wirings(assessment: Assessment) -> list[Site]:
    """The site as it is, and as the open findings of the wiring check would have it."""
    site, suspect = assessment.site, [one for one in assessment.wiring.occurrences if one.suspect]
    return [site, *other_wirings(site, suspect)]


def _wiring_differs(campaign: Campaign, assessment: Assessment, margin: Margin) -> tuple[str, ...]:
    """The wiring check compares the voltage's response with the site file, so it depends on it."""
    sides = margin.lower, margin.higher
    quoted = [one.turns_at for one in sides if one.turns_at] or [one.holds_to for one in sides]
    now, differing = set(map(identity, assessment.wiring.open_findings)), set()
    for value in quoted:
        check, _ = check_campaign(campaign, _changed(assessment.site, margin.key, value))
        differing |= now ^ set(map(identity, check.open_findings))
    return tuple(sorted(differing))


def _reaches(
    assessment: Assessment, wirings: Sequence[Reader], sweeps: Sequence["_Sweep"]
) -> list[Reach]:
    """How far each sweep goes before the verdict turns, under all possible wirings.

    Where they disagree, if only about a risk, the verdict is undecided. Where they agree that a
    risk has come or gone, the search goes on from there.
    """
    tell_risk, reaches = len(wirings) > 1, {}
    starts = dict.fromkeys(sweeps, _Turn(0, TrialOutcome.of(assessment.verdict, tell_risk)))
    while starts:
        by_wiring = [_next_changes(assessment, reader, starts, tell_risk) for reader in wirings]
        going_on = {}
        for (sweep, start), changes in zip(
            starts.items(), zip(*by_wiring, strict=True), strict=True
        ):
            place, outcome = min(changes)
            if len(set(changes)) > 1 or Reason.NO_WHOLE_WEEK in assessment.reasons:
                outcome = TrialOutcome.UNDECIDED
            if place == len(sweep.values):
                reaches[sweep] = Reach(sweep.values[-1])
            elif max(start.outcome, outcome) <= TrialOutcome.PASSES_WITH_RISK:
                going_on[sweep] = _Turn(place, outcome)
            else:
                turns_to = (
                    TrialOutcome.PASSES if outcome == TrialOutcome.PASSES_WITH_RISK else outcome
                )
                reaches[sweep] = Reach(sweep.values[place - 1], sweep.values[place], turns_to)
        starts = going_on
    return [reaches[sweep] for sweep in sweeps]


def _next_changes(
    assessment: Assessment, reader: Reader, starts: dict["_Sweep", _Turn], tell_risk: bool
) -> list[_Turn]:
    """For each sweep: where the outcome first differs from that at its start."""
    pairs = [
        [_Search(*start, for_worse) for for_worse in (True, False)] for start in starts.items()
    ]
    searches = [search for pair in pairs for search in pair]
    judged = (period for period in assessment.periods if period.results)
    periods = [PeriodTrials(assessment, period, reader, tell_risk) for period in judged]
    periods.sort(key=lambda period: period.highest_utilisation, reverse=True)
    # A period must be looked at again when a later one has moved a turn for the better.
    while pending := [p for p in periods if not all(search.has_judged(p) for search in searches)]:
        for period in pending:
            for search in searches:
                search.consider(period)
            period.release_values()
    return [min(search.found() for search in pair) for pair in pairs]


class _Sweep:
    """The values to try for one key in one direction, up to `factor` times the one used."""

    def __init__(
        self,
        assessment: Assessment,
        key: str,
        used: float,
        factor: float,
        sees_same_clamps: Callable[[Site], bool],
    ) -> None:
        values = [used, *_round_values(used, used * factor)]

        def out_of_range(place: int) -> bool:
            try:
                site = _changed(assessment.site, key, values[place])
            except ValidationError:
                return True
            if contradictions(site):
                return True
            return key != SHORT_CIRCUIT and not sees_same_clamps(site)

        last = len(values) - 1
        #: The value used, and then the others, ever farther from it. A place indexes this list.
        self.values = values[: _bisect(0, last, out_of_range)] if out_of_range(last) else values
        steps = np.floor(abs(np.log(np.array(self.values) / used)) / math.log(_STEP_FACTOR))
        #: The places to try first.
        self.stops: list[int] = (np.flatnonzero(np.diff(steps)) + 1).tolist()
        self.trial_at: Callable[[int], Trial] = cache(
            lambda place: Trial(assessment, _changed(assessment.site, key, values[place]))
        )


class _Search:
    """Finds the first place after `start` at which any period is worse, or all are better."""

    def __init__(self, sweep: _Sweep, start: _Turn, for_worse: bool) -> None:
        self._course, self._start, self._for_worse = sweep, start, for_worse
        self._end = len(sweep.values)
        self._is_possible = start.outcome != (
            TrialOutcome.FAILS if for_worse else TrialOutcome.PASSES
        )
        #: The place sought, as far as the periods so far tell; `_end` for nowhere.
        self._place = start.place + 1 if self._is_possible and not for_worse else self._end
        #: For each period: where it was last judged, and its outcome there.
        self._judged: dict[PeriodTrials, _Turn] = {}

    def has_judged(self, period: PeriodTrials) -> bool:
        judged = self._judged.get(period)
        if self._for_worse:
            return judged is not None or not self._is_possible
        return self._place == self._end or (judged is not None and judged.place == self._place)

    def consider(self, period: PeriodTrials) -> None:
        if self.has_judged(period):
            return
        outcome = cache(lambda place: period.outcome(self._course.trial_at(place)))
        first, before = self._start.place + 1, self._start.outcome
        if self._for_worse:
            place = self._first(first, self._place, lambda at: outcome(at) > before)
        else:
            place = self._first(self._place, self._end, lambda at: outcome(at) < before)
        self._place = place
        self._judged[period] = _Turn(place, outcome(place) if place < self._end else before)

    def _first(self, start: int, stop: int, has_turned: Callable[[int], bool]) -> int:
        """The first such place from `start` on, or else `stop`."""
        before = start - 1
        for place in sorted({start, *self._course.stops, stop - 1}):
            if start <= place < stop:
                if has_turned(place):
                    return _bisect(before, place, has_turned)
                before = place
        return stop

    def found(self) -> _Turn:
        """The sweep's end, with the outcome of the start, if there is no such place."""
        there = (outcome for place, outcome in self._judged.values() if place == self._place)
        return _Turn(self._place, max(there, default=self._start.outcome))


def _bisect(before: int, place: int, test: Callable[[int], bool]) -> int:
    """A place where `test` turns true. It is false at `before`, and true at `place`."""
    while place - before > 1:
        middle = (before + place) // 2
        before, place = (before, middle) if test(middle) else (middle, place)
    return place


def _round_values(used: float, last: float) -> Sequence[float]:
    """All numbers of three digits beyond `used`, up to `last`."""
    low, high = sorted((used, last))
    exponents = range(math.floor(math.log10(low)) - _DIGITS, math.ceil(math.log10(high)) - 1)
    mantissas = range(10 ** (_DIGITS - 1), 10**_DIGITS)
    values = (float(f"{mantissa}e{exponent}") for exponent in exponents for mantissa in mantissas)
    within = [v for v in values if low * 0.999_999 <= v <= high * 1.000_001 and v != used]
    return within if last > used else within[::-1]


def _changed(site: Site, key: str, value: float) -> Site:
    table, name = key.split(".")
    section = getattr(site, table)
    keys = section.model_dump(exclude_unset=True) | {name: value}
    return site.model_copy(update={table: type(section).model_validate(keys)})


def _same_open_clamps(reader: Reader, used: Site) -> Callable[[Site], bool]:
    """A test of whether another site file finds the same times without current as `used`.

    Beside a much larger agreed current, a real one looks like an open clamp. That says nothing of
    how robust the verdict is, so the search ends there.
    """
    batches = []
    for batch in reader.values(Interval.TEN_MINUTES):
        rows = batch.rows
        unflagged = np.repeat(rows["flags"][:, None] == 0, len(PHASE_CURRENTS), axis=1)
        times_us = rows["start_us"].copy(), rows["end_us"].copy()
        batches.append((times_us, unflagged, CurrentSigns.of(rows, unflagged)))

    def missing(site: Site) -> list[tuple[int, int]]:
        watch = CurrentWatch(site)
        # The signs hold the corrections already, so only the ratio is left to apply.
        gains = np.array(
            [site.sensors.ratio(k) / used.sensors.ratio(k) for k in PHASE_CURRENTS], "f4"
        )
        for times_us, unflagged, signs in batches:
            graded = np.full(unflagged.shape, Presence.UNKNOWN, np.int8)
            graded[unflagged] = signs.scaled(gains[np.nonzero(unflagged)[1]]).grades(site)
            watch.add_graded(Interval.TEN_MINUTES, *times_us, graded)
        return [(span.start_us, span.end_us) for span in watch.spans() if not span.measured]

    before = missing(used)
    return lambda site: missing(site) == before
