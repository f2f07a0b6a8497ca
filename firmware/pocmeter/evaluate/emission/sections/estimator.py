"""The meter's running P² estimate beside the exact percentile."""

from pocmeter.evaluate.document.blocks import Block, Cell, Heading, Paragraph, Row, Table
from pocmeter.evaluate.emission.result import Assessment, EmissionPeriod
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.emission.sections.utilisation import Utilisation
from pocmeter.i18n import ABSENT, Text, Wording

TITLE = Text("P² beside the exact percentile")
EXPLANATION = Text(
    "The meter also estimates each day's percentile with the P² algorithm, which assumes a steady "
    "load. Every verdict uses the exact percentile. Utilisation in %; report.json has all pairs."
)
GROUPS = (Text("Highest current"), Text("Largest deviation"))


def estimator(assessment: Assessment, say: Wording) -> list[Block]:
    rows = [row for day in assessment.days if (row := _row(day, say))]
    if not rows:
        return []
    columns = [f"{say(terms.ORDER)}, {say(terms.PHASE)}", say(Text("exact")), "P²"]
    head: list[Row] = [
        ["", *(Cell(say(text), span=len(columns)) for text in GROUPS)],
        [say(Text("Day")), *columns * len(GROUPS)],
    ]
    return [
        Heading(say(TITLE), 2),
        Paragraph(say(EXPLANATION), small=True),
        Table(head, rows, "llrrlrr", dense=True),
    ]


def _row(day: EmissionPeriod, say: Wording) -> Row:
    every = (Utilisation(day, result, index) for result in day.results for index in terms.INDICES)
    pairs = [
        (utilisation, exact, p2)
        for utilisation in every
        if (exact := utilisation.figure.utilisation_pct) is not None
        and (p2 := utilisation.figure.p2_utilisation_pct) is not None
    ]
    if not pairs:
        return []
    currents = [pair for pair in pairs if pair[0].index == "current"]
    highest = max(currents, key=lambda pair: pair[1], default=None)
    widest = max(pairs, key=lambda pair: abs(pair[2] - pair[1]))
    return [terms.period_name(day, say), *_cells(highest, say), *_cells(widest, say)]


def _cells(pair: tuple[Utilisation, float, float] | None, say: Wording) -> list[str]:
    if pair is None:
        return [ABSENT] * 3
    utilisation, exact, p2 = pair
    place = f"{terms.order_label(utilisation.result.order, say)}, {utilisation.result.phase}"
    if utilisation.index != "current":
        place += f", {say(terms.INDICES[utilisation.index])}"
    return [place, say.number(exact, 1), say.number(p2, 1)]
