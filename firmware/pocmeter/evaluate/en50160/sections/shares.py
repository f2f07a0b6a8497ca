"""Tables of each quantity's share of values within its limits."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from pocmeter.evaluate.document import terms
from pocmeter.evaluate.document.blocks import Cell, Row, Table
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.en50160.requirements import LimitSource, Quantity, Requirement
from pocmeter.evaluate.en50160.result import RequirementResult, SupplyPeriod
from pocmeter.evaluate.en50160.sections import texts
from pocmeter.evaluate.vocabulary import Verdict, combined_verdict
from pocmeter.i18n import ABSENT, NO_BREAK, Wording

K = TypeVar("K", bound=Hashable)

_ORDERS_PER_TABLE = 25


def grouped(
    results: Iterable[RequirementResult], key: Callable[[RequirementResult], K]
) -> dict[K, list[RequirementResult]]:
    groups: dict[K, list[RequirementResult]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return groups


def outcome(verdict: Verdict | None, say: Wording) -> Cell:
    return terms.verdict_cell(verdict, say) if verdict else Cell(say(texts.NOT_JUDGED), Tone.FAINT)


def _badness(result: RequirementResult) -> tuple[bool, float, float]:
    nearness = (result.percentile or 0) / result.requirement.high
    outside = result.outside / result.valid if result.valid else -1
    return result.verdict is Verdict.FAILS, outside, nearness


def _share(result: RequirementResult, say: Wording, decimals: int, span: int = 1) -> Cell:
    """Rounded down, so that 94.99 never reads as 95."""
    if result.within_pct is None:
        return Cell(ABSENT, Tone.FAINT, span)
    shown = math.floor(result.within_pct * 10**decimals + 1e-9) / 10**decimals
    tone = terms.TONES[result.verdict] if result.verdict else Tone.FAINT
    return Cell(say.number(shown, decimals if result.outside else 0), tone, span, tone is Tone.BAD)


def overview(results: Sequence[RequirementResult], say: Wording) -> Table:
    """A row for each requirement. Orders and bands share one, which shows the worst of them."""

    def row_of(result: RequirementResult) -> Hashable:
        requirement = result.requirement
        return (requirement.quantity, requirement.daily) if requirement.index else requirement

    phases = next((group for group in _phase_sets(results) if len(group) == 3), ["L1", "L2", "L3"])
    titles = (texts.MEASURED, texts.COUNTED, texts.LEFT_OUT, terms.RESULT)
    head: list[Row] = [
        ["", "", Cell(say(texts.WITHIN) + ", %", span=4), *[""] * len(titles)],
        [*map(say, (texts.QUANTITY, terms.LIMIT, texts.REQUIRED)), *phases, *map(say, titles)],
    ]
    rows = [_row(group, phases, say) for group in grouped(results, row_of).values()]
    return Table(head, rows, "lrccccrrrl")


def _phase_sets(results: Sequence[RequirementResult]) -> Iterable[list[str]]:
    for group in grouped(results, lambda result: result.requirement).values():
        yield list(dict.fromkeys(result.phase for result in group if result.phase))


def _row(group: list[RequirementResult], phases: list[str], say: Wording) -> Row:
    requirement = max(group, key=_badness).requirement
    own = [result for result in group if result.requirement == requirement]
    by_phase = grouped(own, lambda result: result.phase)
    if len(by_phase) > 1:
        by_phase.pop("", None)
    worst = [max(results, key=_badness) for results in by_phase.values()]
    lows = [result.lowest for result in own if result.lowest is not None]
    highs = [result.highest for result in own if result.highest is not None]
    measured = f"{say.number(min(lows), 2)} – {say.number(max(highs), 2)}" if lows else ""
    name = _name(requirement, bool(lows), say)
    if len(worst) > 1 and list(by_phase) != phases:
        name += f" ({', '.join(by_phase)})"
    fewest = min(worst, key=lambda result: result.valid or math.inf)
    return [
        name,
        _limit(requirement, say) if lows or not requirement.index else ABSENT,
        say.format_field(requirement.share_pct, "g"),
        *(_share(result, say, 2, 3 // len(worst)) for result in worst[:3]),
        _with_unit(measured, requirement) if lows else ABSENT,
        say.number(fewest.valid),
        say.number(fewest.coverage.left_out),
        outcome(combined_verdict(group), say),
    ]


def _name(requirement: Requirement, measured: bool, say: Wording) -> str:
    parts = [say(texts.NAMES[requirement.quantity])]
    if requirement.index and measured:
        which = texts.WORST_BAND if requirement.source is LimitSource.BANDS else texts.WORST_ORDER
        parts.append(say(which, order=requirement.index))
    return ", ".join(parts + ([say(texts.WORST_DAY)] if requirement.daily else []))


def _limit(requirement: Requirement, say: Wording) -> str:
    low, high = (say.format_field(x, ".4g") for x in (requirement.low, requirement.high))
    return _with_unit(f"{low} – {high}" if requirement.low > 0 else f"≤ {high}", requirement)


def _with_unit(text: str, requirement: Requirement) -> str:
    return f"{text} {requirement.quantity.unit}".strip().replace(" ", NO_BREAK)


def harmonics_in(results: Iterable[RequirementResult]) -> list[RequirementResult]:
    return [
        result
        for result in results
        if result.requirement.quantity is Quantity.HARMONIC
        and result.requirement.source is LimitSource.EN_50160
    ]


def harmonic_tables(weeks: Sequence[SupplyPeriod], say: Wording) -> list[Table]:
    lines = [
        (f"{say.day(week.start, year=False)}{NO_BREAK}{phase}", results)
        for week in weeks
        for phase, results in grouped(harmonics_in(week.results), lambda r: r.phase).items()
    ]
    tables = []
    for first in range(0, len(lines[0][1]), _ORDERS_PER_TABLE):
        part = slice(first, first + _ORDERS_PER_TABLE)
        limits = [result.requirement for result in lines[0][1][part]]
        head: list[Row] = [
            [say(terms.ORDER), *(str(limit.index) for limit in limits)],
            [say(texts.LIMIT_ROW), *(say.format_field(limit.high, "g") for limit in limits)],
        ]
        rows: list[Row] = [[name, *(_share(r, say, 1) for r in line[part])] for name, line in lines]
        tables.append(Table(head, rows, "lc", dense=True))
    return tables
