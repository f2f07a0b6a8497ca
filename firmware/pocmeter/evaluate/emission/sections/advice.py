"""What to do about a result, in plain words."""

import math
from collections.abc import Iterable, Iterator, Mapping

from pocmeter.evaluate.emission.result import TOTAL_DISTORTION, Assessment
from pocmeter.evaluate.emission.sections.reasons import cause_and_remedy
from pocmeter.evaluate.emission.sections.terms import capitalised, named_orders
from pocmeter.evaluate.emission.sections.undecided import open_questions
from pocmeter.evaluate.emission.sections.utilisation import Peaks, headline
from pocmeter.evaluate.vocabulary import Effect, Verdict
from pocmeter.i18n import Text, Wording

#: Below this share of its agreed power a site has room to grow.
LOW_USE_PCT = 70
_REASONS_NAMED = 3

BOTH_OVER = Text(
    "{orders}: the current exceeds its limit, and so does its effect on the voltage. That fails."
)
#: By what the customer does to the voltage; None where that is not known.
REMEDIES = {
    Effect.RAISES: Text(
        "{orders}: to come within the limit, the current must fall by {share}, for example with a "
        "filter or with chokes."
    ),
    None: Text(
        "{orders}: to come within the limit, the current must fall by {share}. Find its path "
        "first: drives need chokes or a filter, capacitors need detuning."
    ),
    Effect.LOWERS: Text(
        "{orders}: to come within the limit, the current must fall by {share}. It lowers the "
        "voltage, so find its path first: capacitors or a filter need detuning, drives need "
        "chokes."
    ),
    Effect.ABSORBS: Text(
        "{orders}: the installation absorbs this current from the grid. It counts all the same, "
        "and must fall by {share}. Detune the capacitors or the filter that draw it (reactors "
        "tuned well below this order), or agree an exception with the operator."
    ),
    Effect.AMPLIFIES: Text(
        "{orders}: the installation's capacitors resonate with the grid and amplify the "
        "distortion. The current must fall by {share}. Detune the capacitors with reactors, then "
        "measure again."
    ),
}
DETUNE = Text(
    "{orders}: the installation's capacitors amplify the distortion. Detuning them with reactors "
    "is advisable."
)
RISK = Text(
    "{orders}: the effect on the voltage is greater than the limits assume, or cannot be shown "
    "to be smaller. The network operator decides whether to accept that."
)
SAVED_BY_VOLTAGE = Text(
    "{orders}: the current exceeds its limit, but its effect on the voltage stays within the "
    "customer's share. That complies."
)
SAVED_BY_CANCELLING = Text(
    "{orders}: the current exceeds its limit, but at its highest it cancels distortion that is "
    "already in the grid. That complies; as the grid can change, continuous monitoring is "
    "advisable."
)
TRIPLEN = Text(
    "{orders}: at the busbar the operator may be lenient with multiples of three, as the voltage "
    "indices pass."
)
CANCELS = Text(
    "{orders}: at its highest, the current cancels distortion that is already in the grid. The "
    "operator may tolerate it under continuous monitoring."
)
MARGINAL = Text(
    "{orders}: on some day or week a figure is marginal, within the measuring uncertainty "
    "({pct:.1f} %) of a limit. The tables mark it with *."
)
EXCESS_AT_LOW_USE = Text(
    "The excess arose at no more than {pct:.0f} % of the agreed power. Expect it to grow with "
    "the site's load."
)
PASS_AT_LOW_USE = Text(
    "The site used no more than {pct:.0f} % of its agreed power. Measure again if its load grows."
)
ABOVE_AGREED = Text(
    "The site used up to {pct:.0f} % of its agreed power, from which its limits follow."
)
ONLY_CUSTOMER = Text(
    "If no other customer is on this transformer, the emission reaches others only through the "
    "medium-voltage grid. The operator may take that into account."
)
NO_ACTION = Text("The customer need not reduce its harmonics.")
UNDECIDED = Text("{what}: undecided. {cause} {remedy}")


Effects = Mapping[int, Effect]


def advice(
    assessment: Assessment, peaks: Peaks, say: Wording, effects: Effects | None = None
) -> list[str]:
    """`effects` says by order what the customer does to the voltage, where that is known."""
    items, effects = [], effects or {}
    if assessment.verdict == Verdict.COMPLIES:
        items.append(say(NO_ACTION))
    items += _reduction(assessment, peaks, effects, say)
    for reason, what in list(open_questions(assessment, say).items())[:_REASONS_NAMED]:
        cause, remedy = cause_and_remedy(reason, assessment, say)
        items.append(say(UNDECIDED, what=what, cause=cause, remedy=remedy))
    items += [
        say(text, orders=capitalised(named_orders(orders, say)), pct=assessment.uncertainty_pct)
        for text, orders in _by_order(assessment, peaks, effects)
        if orders
    ]
    return items + list(_about_the_site(assessment, say))


def _orders_with(assessment: Assessment, *verdicts: Verdict) -> list[int]:
    return sorted(summary.order for summary in assessment.orders if summary.verdict in verdicts)


def _reduction(
    assessment: Assessment, peaks: Peaks, effects: Effects, say: Wording
) -> Iterator[str]:
    failures = (one.result for one in assessment.orders if one.verdict == Verdict.FAILS)
    if both := [result.order for result in failures if result.stage_b == Verdict.FAILS]:
        yield say(BOTH_OVER, orders=capitalised(named_orders(both, say)))
    by_remedy: dict[Text, list[int]] = {}
    for order in _orders_with(assessment, Verdict.FAILS):
        by_remedy.setdefault(REMEDIES[effects.get(order)], []).append(order)
    for remedy, orders in by_remedy.items():
        needed = [math.ceil(100 - 1e4 / _excess_pct(assessment, peaks, order)) for order in orders]
        span = "–".join(map(str, sorted({min(needed), max(needed)})))
        yield say(remedy, orders=capitalised(named_orders(orders, say)), share=f"{span}\u00a0%")


def _excess_pct(assessment: Assessment, peaks: Peaks, order: int) -> float:
    """Without stages a voltage limit binds by itself, and the voltage scales with the current."""
    binding = [headline(peaks[order])]
    if not assessment.limits.staged:
        binding.append(peaks[order]["magnitude"])
    return max(100, *(utilisation.pct or 0 for utilisation in binding))


def _by_order(
    assessment: Assessment, peaks: Peaks, effects: Effects
) -> Iterable[tuple[Text, list[int]]]:
    doubtful = _orders_with(assessment, Verdict.FAILS, Verdict.COMPLIES_WITH_RISK)
    passed = _orders_with(assessment, Verdict.COMPLIES)
    passed_by_voltage = [order for order in passed if (peaks[order]["current"].pct or 0) > 100]
    risky = _orders_with(assessment, Verdict.COMPLIES_WITH_RISK)
    cancelling = [
        order
        for order in (*doubtful, *passed_by_voltage)
        if effects.get(order) in (Effect.LOWERS, Effect.ABSORBS)
        and (peaks[order]["difference"].pct or 0) <= 100
    ]
    yield RISK, risky
    yield (
        DETUNE,
        [order for order in (*risky, *passed_by_voltage) if effects.get(order) is Effect.AMPLIFIES],
    )
    yield SAVED_BY_VOLTAGE, [order for order in passed_by_voltage if order not in cancelling]
    yield SAVED_BY_CANCELLING, [order for order in passed_by_voltage if order in cancelling]
    if _at_lv_busbar(assessment):
        triplens = [order for order in doubtful if order % 3 == 0 and order != TOTAL_DISTORTION]
        yield TRIPLEN, [order for order in triplens if _voltage_passes(peaks, order)]
    yield CANCELS, [order for order in doubtful if order in cancelling]
    yield MARGINAL, [summary.order for summary in assessment.orders if summary.marginal]


def _at_lv_busbar(assessment: Assessment) -> bool:
    return assessment.site.grid.level == "LV" and assessment.site.grid.at_busbar


def _voltage_passes(peaks: Peaks, order: int) -> bool:
    magnitude, difference = peaks[order]["magnitude"], peaks[order]["difference"]
    return not magnitude.provisional and max(magnitude.pct or 0, difference.pct or 0) <= 100


def _about_the_site(assessment: Assessment, say: Wording) -> Iterator[str]:
    exceeds = bool(_orders_with(assessment, Verdict.FAILS, Verdict.COMPLIES_WITH_RISK))
    use = assessment.power_use
    if use and use.max_pct < LOW_USE_PCT and (exceeds or assessment.verdict == Verdict.COMPLIES):
        yield say(EXCESS_AT_LOW_USE if exceeds else PASS_AT_LOW_USE, pct=use.max_pct)
    if use and round(use.max_pct) > 100 and assessment.site.rules.standard.startswith("dachcz"):
        yield say(ABOVE_AGREED, pct=use.max_pct)
    if exceeds and _at_lv_busbar(assessment):
        yield say(ONLY_CUSTOMER)
