"""The letter to the customer. Its result and advice are the report's, with plain words around."""

from collections.abc import Iterator
from dataclasses import replace

from pocmeter.evaluate.document.blocks import Block, Bullets, Figure, Heading, Paragraph
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.sections import advice, terms
from pocmeter.evaluate.emission.sections.reasons import NOTICES, cause_and_remedy
from pocmeter.evaluate.emission.sections.undecided import open_questions
from pocmeter.evaluate.emission.sections.utilisation import Peaks, headline, peaks
from pocmeter.evaluate.emission.sections.utilisation_charts import overview_chart
from pocmeter.evaluate.harmonics import EMISSION
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.i18n import Text, Wording
from pocmeter.report.compose import cautions_of, effects_of, stationery
from pocmeter.report.context import ReportContext
from pocmeter.report.render.pdf_letter import Envelope, render_letter
from pocmeter.report.sections.answer import banner
from pocmeter.site.letter import lines_of

LETTER_FILE = "letter.pdf"
_MOST_PAGES = 2

TITLE = Text("Result of the measurement at your grid connection")
GREETING = Text("Dear customer,")
INTRODUCTION = Text(
    "The harmonics at your connection have been measured. Harmonics are distortions of the "
    "electric current. They come from equipment such as motor drives, chargers and LED lighting, "
    "and can disturb other equipment on the same grid. Each connection therefore has limits."
)
CAPTION = Text(
    "Harmonics are numbered by their “order”, and each order has its own limit. A bar shows the "
    "highest value of one order. If it ends below the line at 100 %, that value is within the "
    "limit."
)
PROVISIONAL = Text("Some or all of the bars are provisional.")
WHAT_TO_DO = Text("What to do")
#: What a verdict means for the reader. The report's own advice follows it.
MEANINGS = {
    Verdict.COMPLIES: Text("Your installation has passed."),
    Verdict.COMPLIES_WITH_RISK: Text(
        "Your installation has passed, but the network operator still has a risk to weigh."
    ),
    Verdict.UNDECIDED: Text(
        "Your installation has neither passed nor failed. The full report tells the network "
        "operator what is needed for a decision."
    ),
    Verdict.FAILS: Text(
        "Your installation has not passed. The points below say what would bring it within the "
        "limits, in the terms that an electrician needs."
    ),
}
UNDECIDED = Text("{what}: undecided. {cause}")
MARGINAL = Text(
    "{orders}: a figure is so close to a limit that the difference lies within the measuring "
    "uncertainty."
)
NOTES = Text("The full report also notes")
ABRIDGED = Text(
    "Further points did not fit into this letter. They are on the first page of the full report."
)
SUMMARY_ONLY = Text(
    "This letter sums up the full report, which holds all figures and says how certain they are."
)
CLOSING = Text("Yours faithfully,")


def letter_pdf(evaluation: Evaluation, say: Wording) -> bytes:
    """At most two pages. What does not fit is left to the report: the notes first, then advice."""
    assessment = evaluation.of(EMISSION).assessment
    context = ReportContext(evaluation.campaign, evaluation.site, assessment, say)
    highest = peaks(assessment.periods)
    points = _points(assessment, highest, effects_of(evaluation), say)
    notes = [*cautions_of(context), *(say(NOTICES[notice]) for notice in assessment.notices)]
    document = replace(stationery(context), title=say(TITLE))
    opening, envelope = list(_opening(assessment, highest, say)), _envelope(context)
    signed = [evaluation.site.site.operator, evaluation.site.letterhead.signer]
    signature = [" ".join(line.split()) for line in signed if line.strip()]
    everything = len(points) + len(notes)

    def rendered(kept: int, advice_overleaf: bool = False) -> tuple[bytes, int]:
        blocks = [*opening, Heading(say(WHAT_TO_DO), 2, new_page=advice_overleaf)]
        blocks += [Paragraph(say(MEANINGS[assessment.verdict])), Bullets(points[:kept])]
        if kept_notes := notes[: max(0, kept - len(points))]:
            blocks += [Heading(say(NOTES), 3), Bullets(kept_notes)]
        last = [say(SUMMARY_ONLY), *([say(ABRIDGED)] if kept < everything else [])]
        closing = [" ".join(last), "", say(CLOSING), "", "", *signature]
        return render_letter(replace(document, blocks=blocks), envelope, "\n".join(closing))

    pdf, pages = rendered(everything)
    if pages == 1:
        return pdf
    # A second page should hold more than the signature.
    pdf, pages = rendered(everything, advice_overleaf=True)
    kept = everything
    while pages > _MOST_PAGES and kept >= 0:
        pdf, pages = rendered(kept)
        kept -= 1
    return pdf


def _envelope(context: ReportContext) -> Envelope:
    site, say, assessment = context.site, context.say, context.assessment
    span = f"{say.moment(assessment.start_us)} – {say.moment(assessment.end_us)}"
    facts = [
        (Text.within("letter", "Reference"), site.letter.reference),
        (Text.within("letter", "Connection"), site.site.name),
        (Text("Location"), site.site.location),
        (Text.within("letter", "Measured"), span),
        # Filled in by whoever signs, since an archive must give the same letter on any day.
        (Text.within("letter", "Date"), "_" * 18),
    ]
    return Envelope(
        operator=site.site.operator,
        sender=lines_of(site.letterhead.sender),
        addressee=lines_of(site.letter.addressee) or [" ".join(site.site.name.split())],
        window_is_left=site.letterhead.window == "left",
        facts=[(say(label), value) for label, value in facts if value.strip()],
    )


def _opening(assessment: Assessment, highest: Peaks, say: Wording) -> Iterator[Block]:
    yield Paragraph(say(GREETING))
    yield Paragraph(say(INTRODUCTION))
    yield banner(assessment, say)
    if bars := [top for top in map(headline, highest.values()) if top.pct is not None]:
        # A bar below the sensors' threshold rests on few values, but its verdict is final.
        is_open = any(
            bar.provisional and bar.result.verdict is not Verdict.COMPLIES for bar in bars
        )
        caption = [CAPTION, *([PROVISIONAL] if is_open else [])]
        yield Figure([overview_chart(assessment, highest, say)], " ".join(map(say, caption)))


def _points(
    assessment: Assessment, highest: Peaks, effects: advice.Effects, say: Wording
) -> list[str]:
    """The report's advice, without what it says about the site file and about its own tables."""
    plainer = {}
    for reason, what in open_questions(assessment, say).items():
        cause, remedy = cause_and_remedy(reason, assessment, say)
        reported = say(advice.UNDECIDED, what=what, cause=cause, remedy=remedy)
        plainer[reported] = say(UNDECIDED, what=what, cause=cause)
    if marginal := [summary.order for summary in assessment.orders if summary.marginal]:
        orders = terms.capitalised(terms.named_orders(marginal, say))
        reported = say(advice.MARGINAL, orders=orders, pct=assessment.uncertainty_pct)
        plainer[reported] = say(MARGINAL, orders=orders)
    return [plainer.get(item, item) for item in advice.advice(assessment, highest, say, effects)]
