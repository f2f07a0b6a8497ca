"""How a disturbance's results and figures are written."""

from collections.abc import Iterable

from pocmeter.evaluate.disturbances.absorption import BAND_HZ
from pocmeter.evaluate.disturbances.result import CheckResult, DisturbanceKind, JudgedDisturbance
from pocmeter.evaluate.disturbances.sections import texts
from pocmeter.evaluate.document.blocks import Cell
from pocmeter.evaluate.document.terms import verdict_cell
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.i18n import ABSENT, NO_BREAK, Wording
from pocmeter.i18n.wording import order_ranges


def result_cell(verdict: Verdict, indication: Verdict | None, say: Wording) -> Cell:
    """An indication has no colour and no sign, so that nobody takes it for a verdict."""
    return Cell(say(texts.INDICATIONS[indication])) if indication else verdict_cell(verdict, say)


def with_unit(value: float | None, kind: DisturbanceKind, say: Wording) -> str:
    if value is None:
        return ABSENT
    number = say.significant(value) if kind.unit == "A" and value >= 0.01 else say.number(value, 2)
    return f"{number}{NO_BREAK}{kind.unit}" if kind.unit else number


def own_part(result: CheckResult, of: JudgedDisturbance, say: Wording) -> str:
    if result.value is None:
        return ABSENT
    text = f"≥{NO_BREAK}" * of.lower_bound + with_unit(result.value, of.kind, say)
    return f"({text})" if result.provisional else text


def limit_of(result: CheckResult, kind: DisturbanceKind, say: Wording) -> str:
    """Both bounds, where the flicker's share is unknown and neither of them has decided."""
    limit = result.check.limit
    if limit and limit.bounds and limit.value is None and result.verdict is Verdict.UNDECIDED:
        return "–".join(with_unit(bound, kind, say) for bound in limit.bounds)
    return with_unit(result.limit, kind, say)


def places(indices: Iterable[int], kind: DisturbanceKind, say: Wording) -> str:
    """As "µ = 3 and 7–9", or as "2100–2500 Hz"."""
    if kind is DisturbanceKind.INTERHARMONICS:
        return f"µ{NO_BREAK}={NO_BREAK}{say.ranges(indices)}"
    runs = order_ranges(sorted({hz // BAND_HZ for hz in indices})).split(", ")
    centres = ("–".join(str(int(n) * BAND_HZ + 100) for n in run.split("–")) for run in runs)
    return f"{say.listed(centres)}{NO_BREAK}Hz"


def where(result: CheckResult, of: JudgedDisturbance, say: Wording) -> str:
    if result.value is None and result.measured is None:
        return ""
    index, is_single = result.check.index, result.check.percentile != of.checks[0].percentile
    parts = [
        result.phase,
        places([index], of.kind, say) if index else "",
        say(texts.SINGLE_VALUE) if is_single else "",
    ]
    return ", ".join(filter(None, parts))
