"""The decision tables: from the figures of one order and phase to its verdict.

The two stages are those of the iREF-GRID framework (Naef, Pourarab and Meyer, Swiss Federal Office
of Energy, 2022). docs/assessment.md shows the tables.
"""

from collections.abc import Iterable
from typing import NamedTuple

from pocmeter.evaluate.emission.result import IndexFigure, StageA
from pocmeter.evaluate.vocabulary import Reason, Verdict

#: 100 % passes, also after the core has rounded it to single precision.
_ROUNDING = 1 + 1e-6


class Decision(NamedTuple):
    verdict: Verdict
    reason: Reason | None = None


COMPLIES = Decision(Verdict.COMPLIES)
WITH_RISK = Decision(Verdict.COMPLIES_WITH_RISK)
FAILS = Decision(Verdict.FAILS)


def undecided(reason: Reason | None) -> Decision:
    return Decision(Verdict.UNDECIDED, reason)


def worst_decision(decisions: Iterable[Decision]) -> Decision:
    return max(decisions, key=lambda decision: decision.verdict.severity)


def holds(figure: IndexFigure, times: float = 1) -> bool:
    if figure.value is None or figure.limit is None:
        return False
    return figure.value <= times * figure.limit * _ROUNDING


def by_limit(figure: IndexFigure) -> Decision:
    if figure.value is None:
        return undecided(figure.reason)
    return COMPLIES if holds(figure) else FAILS


def by_limit_or_threshold(figure: IndexFigure, unresolved: float) -> Decision:
    """`unresolved` is the most that the index can be while its values are below the threshold."""
    if figure.reason != Reason.BELOW_THRESHOLD:
        return by_limit(figure)
    if figure.limit is not None and figure.limit > unresolved:
        return COMPLIES
    return undecided(Reason.LIMIT_BELOW_THRESHOLD)


def stage_a(current: IndexFigure, fail_factor: float) -> StageA:
    if current.reason == Reason.BELOW_THRESHOLD:
        return StageA.BELOW_THRESHOLD
    if current.value is None or current.limit is None:
        return StageA.NOT_AVAILABLE
    if holds(current):
        return StageA.WITHIN
    return StageA.OVER if holds(current, fail_factor) else StageA.FAR_OVER


def stage_b(magnitude: IndexFigure, difference: IndexFigure, indices: str) -> Decision:
    """`indices` is "both", "magnitude" or "difference"."""
    if indices != "both":
        return by_limit(magnitude if indices == "magnitude" else difference)
    if magnitude.value is None:
        return undecided(magnitude.reason)
    if holds(difference):
        return COMPLIES
    return WITH_RISK if holds(magnitude) else FAILS


def staged(
    row: StageA, current: IndexFigure, unresolved_a: float, second: Decision | None
) -> Decision:
    """`second` is stage B's result, or None where it is left out."""
    match row:
        case StageA.WITHIN:
            return WITH_RISK if second == FAILS else COMPLIES
        case StageA.OVER:
            return second or undecided(Reason.STAGE_B_LEFT_OUT)
        case StageA.FAR_OVER:
            return FAILS
        case StageA.BELOW_THRESHOLD:
            return by_limit_or_threshold(current, unresolved_a)
        case StageA.NOT_AVAILABLE:
            return undecided(current.reason or Reason.NO_LIMITS)
