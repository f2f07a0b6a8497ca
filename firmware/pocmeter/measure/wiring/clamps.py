"""The current clamps: is each there, on its phase, and the right way round?"""

from itertools import combinations

from pocmeter.measure.wiring.explaining import (
    ALIKE_DEG,
    SUM_TOLERANCE,
    ClampJudge,
    draws,
    feeds,
    spread_deg,
)
from pocmeter.measure.wiring.fundamental import Fundamental
from pocmeter.measure.wiring.remedies import (
    CONFIRM,
    DECLARE_GENERATION,
    IGNORE_NEUTRAL,
    finding,
    inputs_of,
    is_confirmed,
    rewiring,
)
from pocmeter.records.findings import Finding
from pocmeter.site import Site
from pocmeter.site.corrections import Correction

#: A clamp with less than this share of the largest phase current carries nothing.
_DEAD = 0.03
#: Two currents that differ by less than this share are the same conductor's.
_SAME_CONDUCTOR = 0.05
#: The phases are balanced if the smallest current exceeds this share of the largest.
_BALANCED = 0.7
#: An idle generator's current can have any angle, but not at this share of the agreed current.
_LARGE = 0.4
#: The smallest sum of the phases, as a share of one, against which the neutral can be checked.
_NEUTRAL_EXPECTED = 0.05
#: Nearer to 90°, it is rather a capacitor or a reactor.
_CLEARLY_EXPORTING_DEG = 110


def clamp_finding(seen: Fundamental, site: Site) -> Finding | None:
    """The first finding that the user has not confirmed. Later ones may only follow from it."""
    judge = ClampJudge(site)
    if not judge.lags_deg(seen):
        return finding("no_current", "warning", seen.currents, smallest=judge.smallest_a)
    findings = (check(seen, judge) for check in (_misplaced, _misdirected, _not_adding_up))
    return next((found for found in findings if found and not is_confirmed(found, site)), None)


def _misplaced(seen: Fundamental, judge: ClampJudge) -> Finding | None:
    """A clamp that carries nothing, or the same as another."""
    adds_up, currents = judge.adds_up(seen), seen.currents
    if adds_up:
        return None
    largest_a = max(map(abs, currents.values()))
    if dead := [name for name, current in currents.items() if abs(current) < _DEAD * largest_a]:
        if any(map(_moves_neutral, judge.explanations(seen))):
            return None
        if adds_up is None:
            return finding("current_absent", "question", dead, [CONFIRM])
        return finding("current_missing", "fault", dead)
    for first, second in combinations(currents, 2):
        if abs(currents[first] - currents[second]) < _SAME_CONDUCTOR * abs(currents[first]):
            return finding("clamp_duplicate", "fault", (first, second))
    return None


def _misdirected(seen: Fundamental, judge: ClampJudge) -> Finding | None:
    lags, adds_up = judge.lags_deg(seen), judge.adds_up(seen)
    all_draw = all(map(draws, lags.values()))
    if all_draw and adds_up is not False:
        return None
    if judge.grid.generates and adds_up is not False and _usual_with_generation(seen, judge):
        return None
    rewirings = judge.explanations(seen)
    alike = spread_deg(lags) <= ALIKE_DEG
    if adds_up is False and (
        not rewirings or ((alike or all_draw) and not any(map(_moves_neutral, rewirings)))
    ):
        return None  # The neutral's clamp is the odd one.
    # A load between two phases shifts their currents by ±30°, but makes neither export.
    could_be_right = adds_up is not False and (
        alike
        or all(draws(lag) or feeds(lag) for lag in lags.values())
        or not any(map(_exports, lags.values()))
    )
    if rewirings and not could_be_right:
        return _fault(rewirings)
    return _question(lags, judge.explanations(seen, rare_too=True), judge)


def _usual_with_generation(seen: Fundamental, judge: ClampJudge) -> bool:
    lags, sizes_a = judge.lags_deg(seen), [abs(current) for current in seen.currents.values()]
    if all(map(feeds, lags.values())):
        return True
    if spread_deg(lags) <= ALIKE_DEG:
        large = max(sizes_a) > _LARGE * judge.grid.agreed_current_a
        return judge.grid.installation == "mixed" or not large
    # Single-phase generators make the phases differ at will, but hardly with equal currents.
    balanced = min(sizes_a) > _BALANCED * max(sizes_a)
    corrected = (judge.lags_deg(seen.after(candidate)) for candidate in judge.explanations(seen))
    return not (balanced and any(spread_deg(lags) <= ALIKE_DEG for lags in corrected))


def _exports(lag_deg: float) -> bool:
    return abs(lag_deg) > _CLEARLY_EXPORTING_DEG


def _moves_neutral(candidate: Correction) -> bool:
    return "IN" in candidate.swapped


def _fault(rewirings: list[Correction]) -> Finding:
    if len(rewirings) > 1:
        return finding("clamps_ambiguous", "fault", inputs_of(*rewirings), rewirings)
    code = "clamp_wrong_phase" if rewirings[0].swapped else "clamp_reversed"
    return finding(code, "fault", inputs_of(*rewirings), rewirings)


def _question(lags: dict[str, float], rewirings: list[Correction], judge: ClampJudge) -> Finding:
    odd = {name: lag for name, lag in lags.items() if not draws(lag)}
    exports = any(map(_exports, odd.values()))
    no_rewiring = DECLARE_GENERATION if exports and not judge.grid.generates else CONFIRM
    if all(map(feeds, odd.values())):
        return finding("power_exported", "question", odd, [*rewirings, no_rewiring])
    worst_deg = min(odd.values(), key=lambda lag: abs(abs(lag) - 90))
    return finding(
        "unusual_angle", "question", odd, [*rewirings, no_rewiring], angle=round(worst_deg)
    )


def _not_adding_up(seen: Fundamental, judge: ClampJudge) -> Finding | None:
    as_is, turned = judge.sum_error(seen), judge.sum_error(seen, -1)
    expected = judge.sum_error(seen, 0)
    if as_is is None or turned is None or expected is None or as_is < _NEUTRAL_EXPECTED:
        return None
    if "IN" not in seen.phasors:
        wrong = as_is > SUM_TOLERANCE
        return finding("current_sum", "fault", seen.currents, pct=100 * as_is) if wrong else None
    if turned < 0.3 * as_is:
        neutral, phases = rewiring({}, ["IN"]), rewiring({}, seen.currents)
        if judge.grid.generates:
            return finding("neutral_opposed", "fault", ["IN"], [neutral, phases])
        return finding("neutral_reversed", "fault", ["IN"], [neutral])
    if expected >= _NEUTRAL_EXPECTED and _neutral_is_dead(seen):
        return finding("neutral_missing", "fault", ["IN"], [IGNORE_NEUTRAL])
    if as_is > SUM_TOLERANCE:
        remedies = [IGNORE_NEUTRAL, CONFIRM]
        return finding("neutral_mismatch", "warning", ["IN"], remedies, pct=100 * as_is)
    return None


def _neutral_is_dead(seen: Fundamental) -> bool:
    """Whether the neutral's clamp shows less than a tenth of what the phases send into it."""
    orders = [order for order in (seen.phasors, seen.third) if order]
    sent_a = max(abs(sum(order[name] for name in seen.currents)) for order in orders)
    return max(abs(order["IN"]) for order in orders) < 0.1 * sent_a
