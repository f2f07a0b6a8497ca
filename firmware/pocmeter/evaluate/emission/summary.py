"""From the periods' results to the verdict of the campaign."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from pocmeter.evaluate.emission.result import EmissionPeriod, Judgement, OrderResult, OrderSummary
from pocmeter.evaluate.vocabulary import Reason, Verdict, commonest_reasons, deciding_results, worst
from pocmeter.records.values import PHASES


def sum_up(periods: Sequence[EmissionPeriod], has_whole_week: bool) -> Judgement:
    counted = [result for period in periods for result in period.counted_results]
    shown = [(one, period) for period in periods for one in deciding_results(period, periods)]
    judgement = Judgement(
        worst(result.verdict for result in counted),
        commonest_reasons(counted),
        tuple(periods),
        _order_summaries(shown),
    )
    if not has_whole_week:
        return _left_undecided(judgement, Reason.NO_WHOLE_WEEK)
    any_whole = any(period.whole for period in periods)
    return judgement if any_whole else _left_undecided(judgement, Reason.NO_LIMITS)


def _left_undecided(judgement: Judgement, reason: Reason) -> Judgement:
    """Leaves every order undecided, but for a failure that counts."""
    orders = [
        one
        if one.verdict == Verdict.FAILS and (one.period.whole or one.result.certain)
        else replace(one, verdict=Verdict.UNDECIDED, phases=PHASES)
        for one in judgement.orders
    ]
    return Judgement(
        worst(one.verdict for one in orders),
        (reason, *judgement.reasons),
        judgement.periods,
        tuple(sorted(orders, key=_order_severity, reverse=True)),
    )


def _result_severity(result: OrderResult, period: EmissionPeriod) -> tuple[int, bool, float]:
    pct = result.utilisation_pct
    return result.verdict.severity, period.whole or result.certain, -1.0 if pct is None else pct


def _order_summaries(
    results: Sequence[tuple[OrderResult, EmissionPeriod]],
) -> tuple[OrderSummary, ...]:
    by_order: defaultdict[int, list[tuple[OrderResult, EmissionPeriod]]] = defaultdict(list)
    for result, period in results:
        by_order[result.order].append((result, period))
    summaries = [_summary(found) for found in by_order.values()]
    return tuple(sorted(summaries, key=_order_severity, reverse=True))


def _summary(found: list[tuple[OrderResult, EmissionPeriod]]) -> OrderSummary:
    result, period = max(found, key=lambda pair: _result_severity(*pair))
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


def _order_severity(summary: OrderSummary) -> tuple[int, float]:
    return summary.verdict.severity, summary.highest_pct or -1.0
