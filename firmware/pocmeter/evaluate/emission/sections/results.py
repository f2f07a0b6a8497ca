"""Utilisation by order and phase, for each week and each day."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from pocmeter.evaluate.document.blocks import Block, Cell, Heading, Key, Paragraph, Row, Table
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.emission.result import Assessment, EmissionPeriod, OrderResult
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.emission.sections.terms import NEUTRAL_NOTE
from pocmeter.evaluate.emission.sections.undecided import undecided
from pocmeter.evaluate.emission.sections.utilisation import (
    BELOW_THRESHOLD,
    NEAR_PCT,
    Utilisation,
    cell,
    failing_pct,
)
from pocmeter.evaluate.emission.sections.utilisation_charts import index_chart, peaks_by_phase
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.i18n import ABSENT, Text, Wording
from pocmeter.records.values import PHASES

#: With three phases each, as many days as fit across a page.
_DAYS_ACROSS = 9

METHOD = Text(
    "Each order and phase is judged by a percentile: the 95th is the level that 95 % of the "
    "values stay below. Utilisation is that level in percent of the limit, and 100 % passes. The "
    "verdict is the worst result of any whole day or week. One that was not measured in full still "
    "fails where no values in the remaining time could make it pass."
)
STAGES = (
    (
        Text("Stage A: current."),
        Text(
            "Up to 100 % it complies (with risk if stage B fails), and above {failing:.0f} % it "
            "fails. In between, stage B decides."
        ),
    ),
    (
        Text("Stage B: voltage."),
        Text(
            "The magnitude index is the harmonic voltage that the customer's current causes across "
            "the supply impedance. The difference index is by how much that raises the distortion "
            "which the grid already has; it is negative where the customer lowers it. If the "
            "difference index passes, stage B complies; if only the magnitude index does, it "
            "complies with risk; if the magnitude index fails too, it fails."
        ),
    ),
)
UNSTAGED = Text("Under {rules} every limit that is set must hold; there is no second stage.")
PAIRS = Text(
    "In medium voltage each index is the larger of the two pairs of lines that a phase lies in."
)
PERIOD_HEAD = (
    terms.PERIOD,
    Text("Hours"),
    Text("Statistic"),
    Text("Valid"),
    terms.RESULT,
    Text("Concerns"),
)
NOT_COUNTED = Text("part, not counted")
IN_PERCENT = Text("{statistic}, in % of the limit.")
DAYS = Text("{what}, {first} to {last}")
DAILY_RESULTS = Text("Daily results")
OTHERS_COMPLY = Text("All other orders comply on every day that counts.")
NO_FIGURES = Text("Without a figure on these days: {orders}.")


def results(assessment: Assessment, say: Wording) -> list[Block]:
    blocks: list[Block] = [
        Heading(say(Text("Utilisation of the limits"))),
        *_method(assessment, say),
        _periods(assessment, say),
        *undecided(assessment, say),
    ]
    for week in assessment.weeks:
        if _has_figures(week) and (week.affects_verdict or not assessment.weeks[0].whole):
            blocks += _week(week, assessment, say)
    for days in _days_per_table(assessment.days):
        blocks += _daily_results(days, say)
    by_phase = peaks_by_phase(assessment)
    for index, name in terms.INDICES.items():
        if chart := index_chart(assessment, index, by_phase, say):
            blocks += [Heading(say(name), 2), chart]
        for days in _days_per_table(assessment.days):
            blocks += _daily_index(days, index, assessment, say)
    return blocks


def _has_figures(week: EmissionPeriod) -> bool:
    return any(
        result.verdict != Verdict.UNDECIDED
        or any(Utilisation(week, result, index).pct is not None for index in terms.INDICES)
        for result in week.results
    )


def _method(assessment: Assessment, say: Wording) -> Iterator[Block]:
    yield Paragraph(say(METHOD))
    if not assessment.limits.staged:
        yield Paragraph(say(UNSTAGED, rules=terms.rules_name(assessment, say)))
        return
    for lead, text in STAGES:
        yield Paragraph(say(text, failing=failing_pct(assessment, "current")), say(lead))
    if assessment.limits.neutral_factor is not None:
        yield Paragraph(say(NEUTRAL_NOTE))
    if assessment.site.grid.level == "MV":
        yield Paragraph(say(PAIRS))


def _periods(assessment: Assessment, say: Wording) -> Table:
    rows: list[Row] = []
    for period in (*assessment.weeks, *assessment.days):
        verdict = period.verdict
        orders = [result.order for result in period.counted_results if result.verdict == verdict]
        named = verdict == Verdict.FAILS or (period.counts and verdict != Verdict.COMPLIES)
        rows.append(
            [
                terms.capitalised(terms.period_name(period, say)),
                say.exact((period.end_us - period.start_us) / 3.6e9),
                terms.criterion_name(period.criterion, say),
                say.share(period.coverage.pct),
                terms.verdict_cell(verdict, say)
                if period.affects_verdict
                else Cell(say(NOT_COUNTED), Tone.FAINT),
                terms.named_orders(orders, say) if named and orders else "",
            ]
        )
    return Table([[say(text) for text in PERIOD_HEAD]], rows, "lcccl")


def _key(assessment: Assessment, indices: Sequence[str], say: Wording) -> Key:
    failing = min(failing_pct(assessment, index) for index in indices)
    items = [
        (Cell(f"≤{NEAR_PCT}", Tone.GOOD), Text("within")),
        (Cell("≤100", Tone.NEAR), Text("close")),
    ]
    if failing > 100:
        items.append((Cell(">100", Tone.WARNING), Text("over")))
    if failing < float("inf"):
        items.append((Cell(f">{failing:.0f}", Tone.BAD), terms.VERDICTS[Verdict.FAILS]))
    items += [
        (Cell("(50)", Tone.FAINT), Text("provisional")),
        (Cell(BELOW_THRESHOLD, Tone.FAINT), Text("below threshold")),
        (Cell(ABSENT, Tone.FAINT), Text("not available")),
    ]
    return Key([(sample, say(meaning)) for sample, meaning in items])


def _verdict_key(say: Wording) -> Key:
    items = [(Cell(tone.sign, tone), say(terms.VERDICTS[v])) for v, tone in terms.TONES.items()]
    return Key([*items, (Cell("*"), say(Text("marginal")))])


def _sign(period: EmissionPeriod, result: OrderResult) -> Cell:
    if not (period.whole or result.certain):
        return Cell(ABSENT, Tone.FAINT)
    tone = terms.TONES[result.verdict]
    return Cell(tone.sign + ("*" if result.marginal else ""), tone, bold=tone != Tone.GOOD)


def _by_order(period: EmissionPeriod) -> dict[int, list[OrderResult]]:
    return {order: list(same) for order, same in groupby(period.results, lambda one: one.order)}


def _week(week: EmissionPeriod, assessment: Assessment, say: Wording) -> list[Block]:
    indices = [
        index
        for index in terms.INDICES
        if any(getattr(result, index).limit is not None for result in week.results)
    ] or ["current"]
    groups = [*(terms.INDICES[index] for index in indices), terms.RESULT]
    amperes = [say(Text("highest")), say(terms.LIMIT)]
    head: list[Row] = [
        ["", Cell(say(terms.AMPERES), span=2), *(Cell(say(g), span=len(PHASES)) for g in groups)],
        [say(terms.ORDER), *amperes, *PHASES * len(groups)],
    ]
    rows: list[Row] = []
    for order, phases in _by_order(week).items():
        values = [one.current.value for one in phases if one.current.value is not None]
        rows.append(
            [
                Cell(terms.order_label(order, say), bold=True),
                say.significant(max(values, default=None)),
                say.significant(phases[0].current.limit),
                *(
                    cell(Utilisation(week, one, i), assessment, say)
                    for i in indices
                    for one in phases
                ),
                *(_sign(week, result) for result in phases),
            ]
        )
    title = terms.capitalised(terms.period_name(week, say))
    if len(assessment.limits.criteria) > 2:
        title += f" ({terms.criterion_name(week.criterion, say)})"
    return [
        Heading(title, 2),
        Paragraph(say(IN_PERCENT, statistic=terms.statistic(week, say)), small=True),
        Table(head, rows, "c", dense=True),
        _key(assessment, indices, say),
        _verdict_key(say),
    ]


def _days_per_table(days: Sequence[EmissionPeriod]) -> Iterator[Sequence[EmissionPeriod]]:
    """A week's days together; the part days at the ends join the first and last week."""
    while days:
        count = len(days) if len(days) <= _DAYS_ACROSS else 7 + (not days[0].whole)
        yield days[:count]
        days = days[count:]


def _day_cells(
    days: Sequence[EmissionPeriod], show: Callable[[EmissionPeriod, OrderResult], Cell]
) -> dict[int, list[Cell]]:
    cells: dict[int, list[Cell]] = {}
    for day in days:
        for result in day.results:
            cells.setdefault(result.order, []).append(show(day, result))
    return cells


def _day_table(days: Sequence[EmissionPeriod], cells: dict[int, list[Cell]], say: Wording) -> Table:
    head: list[Row] = [
        ["", *(Cell(terms.period_name(day, say), span=len(PHASES)) for day in days)],
        [say(Text.within("narrow column", "Order")), *PHASES * len(days)],
    ]
    rows = [[Cell(terms.order_label(order, say), bold=True), *row] for order, row in cells.items()]
    return Table(head, rows, "c", dense=True)


def _day_heading(what: Text, days: Sequence[EmissionPeriod], say: Wording, level: int) -> Heading:
    return Heading(say(DAYS, what=what, first=days[0].start, last=days[-1].start), level)


def _daily_results(days: Sequence[EmissionPeriod], say: Wording) -> list[Block]:
    notable = {
        result.order
        for day in days
        for result in day.results
        if day.counts or result.certain
        if result.verdict != Verdict.COMPLIES
        or result.marginal
        or (result.utilisation_pct or 0) > 100
    }
    if not notable:
        return []
    cells = {order: row for order, row in _day_cells(days, _sign).items() if order in notable}
    return [
        _day_heading(DAILY_RESULTS, days, say, 2),
        Paragraph(say(OTHERS_COMPLY), small=True),
        _day_table(days, cells, say),
        _verdict_key(say),
    ]


def _daily_index(
    days: Sequence[EmissionPeriod], index: str, assessment: Assessment, say: Wording
) -> list[Block]:
    cells = _day_cells(days, lambda day, one: cell(Utilisation(day, one, index), assessment, say))
    blank = {ABSENT, BELOW_THRESHOLD, Tone.UNKNOWN.sign}
    shown = {order: row for order, row in cells.items() if {one.text for one in row} - blank}
    if not shown:
        return []
    note = say(IN_PERCENT, statistic=terms.statistic(days[0], say))
    if omitted := cells.keys() - shown.keys():
        note += " " + say(NO_FIGURES, orders=terms.named_orders(omitted, say))
    return [
        _day_heading(terms.INDICES[index], days, say, 3),
        Paragraph(note, small=True),
        _day_table(days, shown, say),
        _key(assessment, [index], say),
    ]
