"""How the sections on emission name indices, orders and periods, beside the common terms."""

from collections.abc import Iterable

from pocmeter.evaluate.document.terms import FROM as FROM
from pocmeter.evaluate.document.terms import LIMIT as LIMIT
from pocmeter.evaluate.document.terms import OF_LIMIT as OF_LIMIT
from pocmeter.evaluate.document.terms import ORDER as ORDER
from pocmeter.evaluate.document.terms import PERIOD as PERIOD
from pocmeter.evaluate.document.terms import PHASE as PHASE
from pocmeter.evaluate.document.terms import PHASES as PHASES
from pocmeter.evaluate.document.terms import RESULT as RESULT
from pocmeter.evaluate.document.terms import TONES as TONES
from pocmeter.evaluate.document.terms import VERDICTS as VERDICTS
from pocmeter.evaluate.document.terms import verdict_cell as verdict_cell
from pocmeter.evaluate.emission.result import TOTAL_DISTORTION, Assessment, EmissionPeriod
from pocmeter.i18n import NO_BREAK, Text, Wording
from pocmeter.records.values import Interval
from pocmeter.rules import Criterion

#: By the name of the `Result` field.
INDICES = {
    "current": Text("Current"),
    "magnitude": Text("Magnitude index"),
    "difference": Text("Difference index"),
}
INTERVALS = {
    Interval.THREE_SECONDS: Text("3-s values"),
    Interval.TEN_MINUTES: Text("10-min values"),
}
PAIRS = ("L1–L2", "L2–L3", "L3–L1")
AMPERES = Text("Current, A")
VOLTS = Text("Voltage, V")
NEUTRAL_NOTE = Text(
    "Away from the busbar, the sum of phase and neutral current is held against kcor times the "
    "current limit."
)


def order_label(order: int, say: Wording) -> str:
    return say(Text("Total")) if order == TOTAL_DISTORTION else str(order)


def named_orders(orders: Iterable[int], say: Wording) -> str:
    """As "order 5" or "orders 5, 7 and 11"."""
    wanted = set(orders)
    single = wanted - {TOTAL_DISTORTION}
    noun = say(Text.counted("order", "orders"), count=len(single))
    parts = [f"{noun}{NO_BREAK}{say.ranges(single)}"] if single else []
    if TOTAL_DISTORTION in wanted:
        parts.append(say(Text("total harmonic current")))
    return "; ".join(parts)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def period_name(period: EmissionPeriod, say: Wording) -> str:
    day = say.day(period.start, year=False)
    if period.kind == "day":
        return f"{say.weekday(period.start)}{NO_BREAK}{day}"
    return say(Text("week from {day}"), day=day).replace(" ", NO_BREAK)


def statistic(period: EmissionPeriod, say: Wording) -> str:
    text = Text("{percentile}th percentile of the {values}")
    criterion = period.criterion
    return say(text, percentile=criterion.percentile, values=INTERVALS[criterion.interval])


def criterion_name(criterion: Criterion, say: Wording) -> str:
    """As "10 min, P95"."""
    length = say.duration(criterion.interval.seconds)
    return f"{length},{NO_BREAK}P{say.exact(criterion.percentile)}"


def rules_name(assessment: Assessment, say: Wording) -> str:
    if assessment.site.rules.standard == "contract":
        return say(Text("the contract"))
    return assessment.limits.title
