"""Judges tracks week by week, and sums the results up to one verdict for each disturbance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import starmap
from typing import NamedTuple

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


class _Selection(NamedTuple):
    """Of one phase's values, by their rows in the track."""

    counted: NDArray[np.intp]
    shown: NDArray[np.intp]
    coverage: Coverage
    shortfall: Reason | None


class _WeekRows:
    """What all checks of a kind share in one week."""

    def __init__(
        self,
        track: DisturbanceTrack,
        standing: ValueStanding,
        span: LocalSpan,
        whole: bool,
        min_coverage_pct: float,
    ) -> None:
        starts_us, ends_us = track.stamps["start_us"], track.stamps["end_us"]
        inside = (starts_us >= span.start_us) & (starts_us < span.end_us)
        if track.interval_s == Interval.TWO_HOURS.seconds:
            # As for EN 50160, a Plt that reaches into the next week belongs to neither.
            inside &= ends_us <= span.end_us + EDGE_US
        self._rows = rows = np.flatnonzero(inside)
        length_us = round(track.interval_s * 1e6)
        self._slots = (starts_us[rows] + ends_us[rows]) // (2 * length_us)
        self._expected = round((span.end_us - span.start_us) / length_us)
        self._needed = fewest(min_coverage_pct, self._expected)
        self._standing, self._whole = standing, whole
        self._selections: dict[bytes, list[_Selection]] = {}

    def selections(self, track: DisturbanceTrack) -> list[_Selection]:
        """By phase. Most tracks of a kind have their values at the same times, and share them."""
        present = np.isfinite(track.least) | np.isfinite(track.most)
        if (key := present.tobytes()) not in self._selections:
            self._selections[key] = list(starmap(self._select, enumerate(present[self._rows].T)))
        return self._selections[key]

    def _select(self, column: int, present: NDArray[np.bool_]) -> _Selection:
        rows, standing = self._rows, self._standing
        flagged, excluded = standing.flagged[rows], standing.excluded[rows]
        clean, counted = ~(flagged | excluded), present & standing.sound[rows, column]
        valid = len(np.unique(self._slots[counted]))
        lost = {why: int((clean & at[rows, column]).sum()) for why, at in standing.doubted.items()}
        coverage = Coverage(
            self._expected,
            valid,
            int(flagged.sum()),
            int(excluded.sum()),
            int(counted.sum()) - valid,
            without_current=lost[Reason.NO_CURRENT],
        )
        lacking = {Reason.NOT_MEASURED: int((clean & ~present).sum())}
        shortfall = _shortfall(valid, self._needed, self._whole, lost | lacking)
        # With nothing that counts, a provisional figure still tells more than none.
        shown = next((at for at in (counted, clean & present) if at.any()), ~excluded)
        return _Selection(rows[counted], rows[shown], coverage, shortfall)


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

    @property
    def spans(self) -> list[LocalSpan]:
        return sorted([*self._weeks, *self._fringes], key=lambda span: span.start_us)

    def judge(self, kind: DisturbanceKind, checks: Sequence[LimitCheck]) -> JudgedDisturbance:
        """The checks of a kind must share their stamps, phases and marks."""
        standing = self._evidence.standing(checks[0].track)
        weeks = [self._week(span, standing, checks, checks) for span in self.spans]
        return self.summed_up(kind, checks, weeks)

    def judge_week(
        self, span: LocalSpan, checks: Sequence[LimitCheck], named: Sequence[LimitCheck]
    ) -> Period[CheckResult]:
        """For `checks` of this span alone. The results refer to those `named` in their place, so
        that the span's values can be freed."""
        return self._week(span, self._evidence.standing(checks[0].track), checks, named)

    def summed_up(
        self,
        kind: DisturbanceKind,
        checks: Sequence[LimitCheck],
        periods: Sequence[Period[CheckResult]],
    ) -> JudgedDisturbance:
        """From one period for each of `spans`."""
        weeks = [one for one in periods if one.span not in self._fringes or one.affects_verdict]
        results = tuple(one for week in weeks for one in deciding_results(week, weeks))
        return JudgedDisturbance(
            kind, *_summed_up(results), tuple(checks), tuple(weeks), results, _headline(results)
        )

    def _week(
        self,
        span: LocalSpan,
        standing: ValueStanding,
        checks: Sequence[LimitCheck],
        named: Sequence[LimitCheck],
    ) -> Period[CheckResult]:
        whole = self._calendar.is_whole(span)
        rows = _WeekRows(checks[0].track, standing, span, whole, self._min_coverage_pct)
        pairs = zip(checks, named, strict=True)
        found = (one for pair in pairs for one in self._results(*pair, rows))
        return self._calendar.vetted(Period("week", span, whole, tuple(found)))

    def _results(
        self, check: LimitCheck, named: LimitCheck, week: _WeekRows
    ) -> Iterator[CheckResult]:
        track = check.track
        for column, (counted, shown, coverage, shortfall) in enumerate(week.selections(track)):
            least, most = track.least[:, column][counted], track.most[:, column][counted]
            values = _WeekValues(check, least, most, coverage, shortfall)
            figure = _percentile(track.value[:, column][shown], check.percentile)
            measured = None if track.measured is None else track.measured[:, column][shown]
            outcome, limit, binds = _decided(values, figure)
            yield CheckResult(
                **vars(outcome),
                phase=track.phases[column],
                check=named,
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
