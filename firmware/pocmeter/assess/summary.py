"""From the periods' results to the verdict of the campaign."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from pocmeter.assess.result import Judgement, OrderSummary, Period, Reason, Result, Verdict, worst
from pocmeter.records.values import PHASES


def sum_up(periods: Sequence[Period], has_whole_week: bool) -> Judgement:
    whole = [period for period in periods if period.whole]
    verdicts = [period.verdict for period in whole]
    causes = Counter(r.reason for period in whole for r in period.results if r.reason)
    reasons = [reason for reason, _ in causes.most_common()]
    if not has_whole_week:
        verdicts.append(Verdict.UNDECIDED)
        reasons.insert(0, Reason.NO_WHOLE_WEEK)
    elif not whole:
        reasons.append(Reason.NO_LIMITS)
    orders = _order_summaries(whole or periods)
    return Judgement(worst(verdicts), tuple(reasons), tuple(periods), orders)


def badness(result: Result) -> tuple[int, float]:
    pct = result.utilisation_pct
    return result.verdict.severity, -1.0 if pct is None else pct


def _order_summaries(periods: Sequence[Period]) -> tuple[OrderSummary, ...]:
    by_order: defaultdict[int, list[tuple[Result, Period]]] = defaultdict(list)
    for period in periods:
        for result in period.results:
            by_order[result.order].append((result, period))
    summaries = [_summary(found) for found in by_order.values()]
    return tuple(sorted(summaries, key=_urgency, reverse=True))


def _summary(found: list[tuple[Result, Period]]) -> OrderSummary:
    result, period = max(found, key=lambda pair: badness(pair[0]))
    alike = [other for other, _ in found if other.verdict == result.verdict]
    phases = tuple(phase for phase in PHASES if any(other.phase == phase for other in alike))
    # One clear failure settles the order, but any close call makes a pass marginal.
    agree = all if result.verdict == Verdict.FAILS else any
    return OrderSummary(
        result.order,
        result.verdict,
        result,
        period,
        phases,
        marginal=agree(other.marginal for other in alike),
        highest_pct=max((r.utilisation_pct for r, _ in found if r.utilisation_pct), default=None),
    )


def _urgency(summary: OrderSummary) -> tuple[int, float]:
    return summary.verdict.severity, summary.highest_pct or -1.0
