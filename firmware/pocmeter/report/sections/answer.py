"""The first page: the verdict, the orders behind it, and what to do."""

from collections.abc import Iterator, Mapping, Sequence

from pocmeter.evaluate.document.blocks import (
    Banner,
    Block,
    Bullets,
    Cell,
    Figure,
    Heading,
    KeyFigures,
    Paragraph,
    Row,
    Signatures,
    Table,
)
from pocmeter.evaluate.emission.result import Assessment, OrderSummary
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.emission.sections.advice import advice
from pocmeter.evaluate.emission.sections.reasons import NOTICES, cause_and_remedy
from pocmeter.evaluate.emission.sections.utilisation import (
    Peaks,
    cell,
    failing_pct,
    headline,
    peaks,
)
from pocmeter.evaluate.emission.sections.utilisation_charts import overview_chart
from pocmeter.evaluate.vocabulary import Effect, Reason, Verdict
from pocmeter.i18n import ABSENT, NO_BREAK, Text, Wording
from pocmeter.measure.calendar import days_between
from pocmeter.report.sections.wiring import gravest_doubt

_LISTED_ORDERS = 5
_PERCENT = f"{NO_BREAK}%"

TITLES = {
    Verdict.COMPLIES: Text("The installation keeps to its limits"),
    Verdict.COMPLIES_WITH_RISK: Text("The installation complies, with a risk"),
    Verdict.UNDECIDED: Text("The result is undecided"),
    Verdict.FAILS: Text("The installation exceeds its limits"),
}
SENTENCES = {
    Verdict.COMPLIES: Text(
        "Its harmonics stay within the share allowed by {rules}, on every phase."
    ),
    Verdict.COMPLIES_WITH_RISK: Text(
        "It passes under {rules}, but the network operator must weigh a risk at: {orders}."
    ),
    Verdict.UNDECIDED: Text(
        "The data shows neither that the installation keeps to {rules} nor that it does not."
    ),
    Verdict.FAILS: Text("It emits more harmonics than {rules} allows. Responsible: {orders}."),
}
PARTLY_UNDECIDED = Text(
    "No assessed order fails under {rules}, but these cannot be judged: {orders}."
)
MEASURED = Text("Measured {start} to {end} ({zone})")
HIGHEST = {
    "current": Text("highest current, as a share of its limit ({order})"),
    "magnitude": Text("highest voltage, as a share of its limit ({order})"),
}
NO_FIGURE = Text("no utilisation available")
COVERAGE = Text("data coverage: values present and valid")
POWER = Text("highest use of the agreed power of {kva} kVA")
DAYS = Text("whole days measured (seven make a week)")
EFFECT = Text("Effect on the voltage")
TABLE_NOTE = Text(
    "Order 5 is the harmonic at five times the mains frequency. Each column has a limit of its "
    "own, and shows the highest share of it on any phase, day or week; 100 % passes."
)
NEUTRAL_NOTE = Text("The current is that of the phase plus that of the neutral.")
INDEX_NOTES = {
    "magnitude": Text("The magnitude index is the voltage that the current causes."),
    "difference": Text(
        "The difference index is what this adds to the distortion already in the grid: it is high "
        "where the two add up, and negative where they cancel."
    ),
}
STAGE_NOTE = Text(
    "The current is judged first: above {failing:.0f} % it fails, and from 100 % up to that its "
    "effect on the voltage decides."
)
PROVISIONAL_NOTE = Text("Brackets mark provisional figures.")
HOW_ROBUST = Text("How robust the verdict is")
FURTHER = Text("Also critical: {orders}.")
SIGNATURES = (
    Text("Place, date"),
    Text("For the network operator"),
    Text("Taken note of by the customer"),
)


def answer(
    assessment: Assessment,
    findings: Sequence[tuple[str, Cell]],
    cautions: Sequence[str],
    say: Wording,
    effects: Mapping[int, Effect],
    robustness: str,
) -> list[Block]:
    """The first page. `findings` are the phenomena's one-line results, shown at its foot.

    `robustness` is empty without a verdict.
    """
    highest = peaks(assessment.periods)
    blocks: list[Block] = [
        Paragraph(_measured(assessment, say), small=True),
        banner(assessment, say),
        _key_figures(assessment, highest, say),
        *_orders(assessment, highest, say),
    ]
    if robustness:
        blocks += [Heading(say(HOW_ROBUST), 2), Paragraph(robustness)]
    blocks += [
        Heading(say(Text("What this means")), 2),
        Bullets(advice(assessment, highest, say, effects)),
    ]
    if notes := [*cautions, *(say(NOTICES[notice]) for notice in assessment.notices)]:
        blocks += [Heading(say(Text("Please note")), 3), Bullets(notes)]
    if findings:
        rows = [[Cell(topic, bold=True), said] for topic, said in findings]
        blocks.append(Table([], rows, "l", shares=(28, 72)))
    return [*blocks, Signatures([say(label) for label in SIGNATURES])]


def banner(assessment: Assessment, say: Wording) -> Banner:
    verdict = assessment.verdict
    orders = [summary.order for summary in assessment.orders if summary.verdict == verdict]
    facts = {"rules": terms.rules_name(assessment, say), "orders": terms.named_orders(orders, say)}
    text = say(SENTENCES[verdict], **facts)
    if verdict == Verdict.UNDECIDED and assessment.reasons:
        if 0 < len(orders) < len(assessment.orders):
            text = say(PARTLY_UNDECIDED, **facts)
        if (reason := assessment.reasons[0]) != Reason.WIRING_FAULT:
            text += " " + cause_and_remedy(reason, assessment, say)[0]
    doubted = gravest_doubt(assessment.wiring.doubts, say)
    return Banner(say(TITLES[verdict]), f"{text} {doubted}".strip(), terms.TONES[verdict])


def _measured(assessment: Assessment, say: Wording) -> str:
    general = assessment.site.site
    start, end = say.moment(assessment.start_us), say.moment(assessment.end_us)
    span = say(MEASURED, start=start, end=end, zone=general.timezone)
    return " · ".join(filter(None, [general.location, general.operator, span]))


def _key_figures(assessment: Assessment, highest: Peaks, say: Wording) -> KeyFigures:
    top = max(map(headline, highest.values()), key=lambda reading: reading.rank, default=None)
    utilisation = (ABSENT, say(NO_FIGURE))
    if top and top.pct is not None:
        meaning = say(HIGHEST[top.index], order=terms.named_orders([top.result.order], say))
        utilisation = (cell(top, assessment, say, _PERCENT).text, meaning)
    finest = min(assessment.coverage, key=lambda interval: interval.seconds, default=None)
    use, span = assessment.power_use, (assessment.start_us, assessment.end_us)
    days = sum(day.lies_within(*span) for day in days_between(*span, assessment.site.site.zone))
    return KeyFigures(
        [
            utilisation,
            (say.share(assessment.coverage[finest].pct if finest else None), say(COVERAGE)),
            (
                say.percent(use.max_pct if use else None),
                say(POWER, kva=assessment.site.grid.agreed_kva),
            ),
            (str(days), say(DAYS)),
        ]
    )


def _orders(assessment: Assessment, highest: Peaks, say: Wording) -> list[Block]:
    measured = [one for one in assessment.orders if headline(highest[one.order]).pct is not None]
    if not measured:
        return []
    critical = [summary for summary in measured if summary.critical]
    listed = (critical or measured[:3])[:_LISTED_ORDERS]
    indices = [
        index
        for index in terms.INDICES
        if any(highest[summary.order][index].pct is not None for summary in listed)
    ]
    rows = [_order_row(summary, indices, assessment, highest, say) for summary in listed]
    notes = list(_column_notes(indices, assessment, say))
    if any(highest[one.order][index].provisional for one in listed for index in indices[:1]):
        notes.append(say(PROVISIONAL_NOTE))
    if further := [summary.order for summary in critical[_LISTED_ORDERS:]]:
        notes.insert(0, say(FURTHER, orders=terms.named_orders(further, say)))
    return [
        Figure([overview_chart(assessment, highest, say)]),
        Table(_head(indices, say), rows, "cllcc"),
        Paragraph(" ".join(notes), small=True),
    ]


def _head(indices: list[str], say: Wording) -> list[Row]:
    head = [terms.ORDER, terms.RESULT, terms.PHASES, terms.PERIOD]
    head += [Text("Measured / limit"), *map(terms.INDICES.__getitem__, indices)]
    names = [say(text) for text in head]
    if "difference" not in indices:
        return [names]
    return [[*[""] * (len(names) - 2), Cell(say(EFFECT), span=2)], names]


def _column_notes(indices: list[str], assessment: Assessment, say: Wording) -> Iterator[str]:
    yield say(TABLE_NOTE)
    if assessment.limits.neutral_factor is not None:
        yield say(NEUTRAL_NOTE)
    if assessment.limits.staged and len(indices) > 1:
        yield say(STAGE_NOTE, failing=failing_pct(assessment, "current"))
    yield from (say(text) for index, text in INDEX_NOTES.items() if index in indices)


def _order_row(
    summary: OrderSummary, indices: list[str], assessment: Assessment, highest: Peaks, say: Wording
) -> Row:
    readings = highest[summary.order]
    top = headline(readings)
    figure, unit = top.figure, "A" if top.index == "current" else "V"
    value = figure.provisional_value if figure.value is None else figure.value
    against = f"{say.significant(value)} / {say.significant(figure.limit)} {unit}"
    return [
        Cell(terms.order_label(summary.order, say), bold=True),
        terms.verdict_cell(summary.verdict, say),
        NO_BREAK.join(summary.phases),
        terms.period_name(top.period, say),
        against.replace(" ", NO_BREAK),
        *(cell(readings[index], assessment, say, _PERCENT) for index in indices),
    ]
