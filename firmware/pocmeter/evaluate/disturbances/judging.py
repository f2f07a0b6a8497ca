"""Judges tracks week by week, and sums the results up to one verdict for each disturbance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.disturbances.evidence import CampaignEvidence, ValueStanding
from pocmeter.evaluate.disturbances.result import (
    CheckResult,
    DisturbanceKind,
    DisturbanceTrack,
    Figures,
    JudgedDisturbance,
    LimitCheck,
)
from pocmeter.evaluate.en50160.evaluation import allowed_outside
from pocmeter.evaluate.vocabulary import (
    CampaignCalendar,
    Coverage,
    Period,
    Reason,
    Verdict,
    commonest_reasons,
    deciding_results,
    fewest,
    worst,
)
from pocmeter.measure.calendar import EDGE_US, LocalSpan, local_span
from pocmeter.records.values import Interval

#: A value on its limit passes, whatever single precision made of it.
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class _Outcome:
    verdict: Verdict | None
    reason: Reason | None = None
    certain: bool = False


@dataclass(frozen=True, eq=False)
class _WeekValues:
    """The values that count on one phase in one week."""

    check: LimitCheck
    least: Figures
    most: Figures
    coverage: Coverage
    #: Why they are too few, if they are.
    shortfall: Reason | None

    def against(self, limit: float) -> _Outcome:
        share, coverage, resolved = self.check.percentile, self.coverage, self.check.resolved
        over = int(np.count_nonzero(self.least > max(limit * _ROUNDING, resolved)))
        in_all = max(coverage.expected + coverage.repeated, len(self.least))
        if over > allowed_outside(in_all, share):
            return _Outcome(Verdict.FAILS, certain=True)
        if self.shortfall:
            return _Outcome(Verdict.UNDECIDED, self.shortfall)
        allowed = allowed_outside(len(self.least), share)
        if over > allowed:
            return _Outcome(Verdict.FAILS)
        if limit < resolved:
            return _Outcome(Verdict.UNDECIDED, Reason.LIMIT_BELOW_THRESHOLD)
        if np.count_nonzero(~(self.most <= limit * _ROUNDING)) > allowed:
            return _Outcome(Verdict.UNDECIDED, self.check.track.doubt)
        return _Outcome(self.check.passing)


class _WeekRows:
    """What all checks of a kind share in one week."""

    def __init__(self, track: DisturbanceTrack, standing: ValueStanding, span: LocalSpan) -> None:
        starts_us, ends_us = track.stamps["start_us"], track.stamps["end_us"]
        inside = (starts_us >= span.start_us) & (starts_us < span.end_us)
        if track.interval_s == Interval.TWO_HOURS.seconds:
            # As for EN 50160, a Plt that reaches into the next week belongs to neither.
            inside &= ends_us <= span.end_us + EDGE_US
        self.rows = rows = np.flatnonzero(inside)
        length_us = round(track.interval_s * 1e6)
        self._slots = (starts_us[rows] + ends_us[rows]) // (2 * length_us)
        self._repeats = len(np.unique(self._slots)) < len(rows)
        self.expected = round((span.end_us - span.start_us) / length_us)
        flagged, excluded = standing.flagged[rows], standing.excluded[rows]
        self.left_out = int(flagged.sum()), int(excluded.sum())
        self.clean, self.included = ~(flagged | excluded), ~excluded
        #: By phase: the values that count, and how many clean ones each doubt takes away.
        self.sound = standing.sound[rows].T.copy()
        self.lost = [
            {why: int((self.clean & at[rows, k]).sum()) for why, at in standing.doubted.items()}
            for k in range(len(track.phases))
        ]

    def by_phase(self, figures: Figures) -> Figures:
        return np.ascontiguousarray(figures.take(self.rows, axis=0).T)

    def slots_in(self, counted: NDArray[np.bool_]) -> int:
        """Values that cover the same time count once."""
        return len(np.unique(self._slots[counted])) if self._repeats else _count(counted)


def _count(mask: NDArray[np.bool_]) -> int:
    return int(np.count_nonzero(mask))


class DisturbanceJudge:
    def __init__(
        self, calendar: CampaignCalendar, evidence: CampaignEvidence, min_coverage_pct: float
    ) -> None:
        self._calendar, self._evidence = calendar, evidence
        self._min_coverage_pct = min_coverage_pct
        self._weeks = calendar.spans("week")
        around = (self._weeks[0].first_day - timedelta(7), self._weeks[-1].first_day + timedelta(7))
        before, after = (local_span(day, calendar.zone, 7) for day in around)
        #: The hours before the first week and after the last. They are shown only if they fail.
        self._fringes = [
            span
            for span in (before, after)
            if span.start_us < calendar.end_us and span.end_us > calendar.start_us
        ]

    def judge(self, kind: DisturbanceKind, checks: Sequence[LimitCheck]) -> JudgedDisturbance:
        """The checks of a kind must share their stamps, phases and marks."""
        standing, weeks = self._evidence.standing(checks[0].track), []
        for span in sorted([*self._weeks, *self._fringes], key=lambda span: span.start_us):
            whole, rows = self._calendar.is_whole(span), _WeekRows(checks[0].track, standing, span)
            found = (one for check in checks for one in self._results(check, rows, whole))
            week = self._calendar.vetted(Period("week", span, whole, tuple(found)))
            if span in self._weeks or week.affects_verdict:
                weeks.append(week)
        results = tuple(one for week in weeks for one in deciding_results(week, weeks))
        return JudgedDisturbance(
            kind, *_summed_up(results), tuple(checks), tuple(weeks), results, _headline(results)
        )

    def _results(self, check: LimitCheck, week: _WeekRows, whole: bool) -> Iterator[CheckResult]:
        track, needed = check.track, fewest(self._min_coverage_pct, week.expected)
        figures, lows, highs = map(week.by_phase, (track.value, track.least, track.most))
        levels = None if track.measured is None else week.by_phase(track.measured)
        presence = np.isfinite(lows) | np.isfinite(highs)
        for column, (phase, lost) in enumerate(zip(track.phases, week.lost, strict=True)):
            counted, known = presence[column] & week.sound[column], presence[column] & week.clean
            valid = week.slots_in(counted)
            coverage = Coverage(
                week.expected,
                valid,
                *week.left_out,
                _count(counted) - valid,
                without_current=lost[Reason.NO_CURRENT],
            )
            lacking = {Reason.NOT_MEASURED: _count(week.clean) - _count(known)}
            shortfall = _shortfall(valid, needed, whole, lost | lacking)
            least, most = lows[column][counted], highs[column][counted]
            values = _WeekValues(check, least, most, coverage, shortfall)
            # With nothing that counts, a provisional figure still tells more than none.
            shown = counted if valid else known if _count(known) else week.included
            figure = _percentile(figures[column][shown], check.percentile)
            measured = None if levels is None else levels[column][shown]
            outcome, limit, binds = _decided(values, figure)
            yield CheckResult(
                **vars(outcome),
                phase=phase,
                check=check,
                coverage=coverage,
                value=figure,
                measured=None if measured is None else _percentile(measured, check.percentile),
                limit=limit,
                indicative=not binds,
                provisional=bool(shortfall or self._calendar.objection),
            )


def _shortfall(valid: int, needed: int, whole: bool, lost: dict[Reason, int]) -> Reason | None:
    """`lost` counts, by cause, the values that neither a flag nor an exclusion took away."""
    if valid >= needed:
        return None if whole else Reason.NO_WHOLE_WEEK
    chief = max(lost, key=lost.__getitem__)
    if not whole:
        # Measuring for longer would not mend a cause that takes most of the values.
        return chief if lost[chief] > valid else Reason.NO_WHOLE_WEEK
    return chief if valid + sum(lost.values()) >= needed else Reason.LOW_COVERAGE


def _percentile(values: Figures, share_pct: float) -> float | None:
    ranked = values[np.isfinite(values)]
    ranked.sort()
    return float(ranked[-1 - allowed_outside(len(ranked), share_pct)]) if len(ranked) else None


def _decided(values: _WeekValues, figure: float | None) -> tuple[_Outcome, float | None, bool]:
    """The outcome, the limit to show beside it, and whether that limit binds."""
    limit = values.check.limit
    if limit is None:
        return _Outcome(None), None, True
    if limit.bounds and not limit.binds:
        for bound, settles in zip(limit.bounds, (Verdict.COMPLIES, Verdict.FAILS), strict=True):
            outcome = values.against(bound)
            if outcome.verdict is settles and (limit.bounds_bind or limit.value is None):
                return outcome, bound, limit.bounds_bind
    if limit.value is not None:
        return values.against(limit.value), limit.value, limit.binds
    least, greatest = limit.bounds or (None, None)
    known = figure is not None
    reason = values.shortfall or (Reason.NO_LIMITS if known else values.check.track.doubt)
    return (
        _Outcome(Verdict.UNDECIDED, reason),
        least if figure is not None and least and figure <= least else greatest,
        limit.bounds_bind,
    )


def _summed_up(
    results: Sequence[CheckResult],
) -> tuple[Verdict, Verdict | None, tuple[Reason, ...]]:
    """The verdict, the indication and the reasons."""
    judged = [one for one in results if one.verdict]
    if not judged:
        measured = any(one.value is not None for one in results)
        return Verdict.UNDECIDED, None, (Reason.NO_LIMITS if measured else Reason.NOT_MEASURED,)
    verdict = worst(one.binding_verdict or Verdict.UNDECIDED for one in judged)
    if verdict is not Verdict.UNDECIDED:
        return verdict, None, ()
    if_confirmed = worst(one.verdict or Verdict.UNDECIDED for one in judged)
    if if_confirmed is Verdict.UNDECIDED:
        return verdict, None, commonest_reasons(judged)
    return verdict, if_confirmed, (Reason.LIMIT_UNCONFIRMED,)


def _headline(results: Sequence[CheckResult]) -> CheckResult:
    """The fullest of the usual percentile, unless only a single value explains a failure."""

    def rank(one: CheckResult) -> tuple[bool, bool, bool, float, float, float]:
        size = -1.0 if one.value is None else one.value
        fails = one.verdict is Verdict.FAILS
        binding = fails and not one.indicative
        return (
            binding,
            fails,
            one.value is not None,
            one.utilisation_pct or 0,
            size,
            one.measured or 0,
        )

    usual = results[0].check.percentile
    fullest = max((one for one in results if one.check.percentile == usual), key=rank)
    gravest = max(results, key=rank)
    unexplained = gravest.verdict is Verdict.FAILS and (fullest.utilisation_pct or 0) <= 100
    return gravest if unexplained else fullest
