"""Judges tracks week by week, and sums the results up to one verdict for each disturbance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from pocmeter.evaluate.disturbances.evidence import CampaignEvidence, ValueStanding
from pocmeter.evaluate.disturbances.result import (
    CheckResult,
    DisturbanceKind,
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
from pocmeter.measure.calendar import LocalSpan, local_span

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
            whole = self._calendar.is_whole(span)
            found = (one for check in checks for one in self._results(check, standing, span, whole))
            week = self._calendar.vetted(Period("week", span, whole, tuple(found)))
            if span in self._weeks or week.affects_verdict:
                weeks.append(week)
        results = tuple(one for week in weeks for one in deciding_results(week, weeks))
        return JudgedDisturbance(
            kind, *_summed_up(results), tuple(checks), tuple(weeks), results, _headline(results)
        )

    def _results(
        self, check: LimitCheck, standing: ValueStanding, span: LocalSpan, whole: bool
    ) -> Iterator[CheckResult]:
        track, starts_us = check.track, check.track.stamps["start_us"]
        rows = np.flatnonzero((starts_us >= span.start_us) & (starts_us < span.end_us))
        length_us = round(track.interval_s * 1e6)
        slots = (starts_us[rows] + track.stamps["end_us"][rows]) // (2 * length_us)
        expected = round((span.end_us - span.start_us) / length_us)
        needed = fewest(self._min_coverage_pct, expected)
        flagged, excluded = standing.flagged[rows], standing.excluded[rows]
        clean = ~(flagged | excluded)
        for column, phase in enumerate(track.phases):
            value, least, most = (x[rows, column] for x in (track.value, track.least, track.most))
            present = np.isfinite(least) | np.isfinite(most)
            counted = present & standing.sound[rows, column]
            valid = len(np.unique(slots[counted]))
            lost = {
                why: int((clean & at[rows, column]).sum()) for why, at in standing.doubted.items()
            }
            coverage = Coverage(
                expected,
                valid,
                int(flagged.sum()),
                int(excluded.sum()),
                int(counted.sum()) - valid,
                without_current=lost[Reason.NO_CURRENT],
            )
            lacking = {Reason.NOT_MEASURED: int((clean & ~present).sum())}
            shortfall = _shortfall(valid, needed, whole, lost | lacking)
            values = _WeekValues(check, least[counted], most[counted], coverage, shortfall)
            # With nothing that counts, a provisional figure still tells more than none.
            shown = next((at for at in (counted, clean & present) if at.any()), ~excluded)
            figure = _percentile(value[shown], check.percentile)
            measured = None if track.measured is None else track.measured[rows, column][shown]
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
        return None
    chief = max(lost, key=lost.__getitem__)
    if not whole:
        # Measuring for longer would not mend a cause that takes most of the values.
        return chief if lost[chief] > valid else Reason.NO_WHOLE_WEEK
    return chief if valid + sum(lost.values()) >= needed else Reason.LOW_COVERAGE


def _percentile(values: Figures, share_pct: float) -> float | None:
    ranked = np.sort(values[np.isfinite(values)])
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
