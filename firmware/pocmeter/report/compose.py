"""Puts the sections together, as a document and as report.json."""

from collections.abc import Sequence
from typing import Any

from pocmeter.evaluate.attribution.phenomenon import ATTRIBUTION
from pocmeter.evaluate.document.blocks import Block, Document, Heading
from pocmeter.evaluate.emission.phenomenon import EMISSION
from pocmeter.evaluate.phenomena import PHENOMENA
from pocmeter.evaluate.phenomenon import Evaluation, Part, Phenomenon
from pocmeter.i18n import Text, Wording
from pocmeter.report.context import ReportContext
from pocmeter.report.model import report_data
from pocmeter.report.sections import (
    changes,
    clock,
    corrections,
    parameters,
    provenance,
    stretches,
    wiring,
)
from pocmeter.report.sections.answer import answer

TITLE = Text("Harmonic emission report")
DATA_QUALITY = Text("Data quality")


def compose(
    evaluation: Evaluation, say: Wording, phenomena: Sequence[Phenomenon[Any]] = PHENOMENA
) -> tuple[Document, dict[str, Any]]:
    assessment = evaluation.of(EMISSION).assessment
    context = ReportContext(evaluation.campaign, evaluation.site, assessment, say)
    parts = [one.section(evaluation.of(one), evaluation, say) for one in phenomena]
    document = Document(
        say(TITLE),
        context.site.site.name,
        say,
        _body(context, parts),
        cover=_first_page(context, parts, evaluation),
        footer=provenance.footer(context),
        simulated=assessment.simulated,
    )
    return document, report_data(context, phenomena, parts)


def _first_page(context: ReportContext, parts: list[Part], evaluation: Evaluation) -> list[Block]:
    """The verdict and the advice are those of the harmonics. The other findings follow them."""
    findings = [finding for part in parts for finding in part.findings]
    with_cautions = (changes, stretches, parameters, wiring, corrections, clock, provenance)
    cautions = [caution for section in with_cautions for caution in section.cautions(context)]
    causes = evaluation.of(ATTRIBUTION).causes
    effects = {cause.order: cause.blame.effect for cause, _ in causes if cause.blame.effect}
    robustness = " ".join(part.robustness for part in parts if part.robustness)
    return answer(context.assessment, findings, cautions, context.say, effects, robustness)


def _body(context: ReportContext, parts: list[Part]) -> list[Block]:
    """All but the first page."""
    return [
        *parameters.parameters(context),
        *(block for part in parts for block in part.blocks),
        Heading(context.say(DATA_QUALITY)),
        *stretches.stretches(context.assessment, context.say),
        *clock.clock(context),
        *wiring.wiring(context),
        *corrections.corrections(context),
        *(block for part in parts for block in part.data_quality),
        *provenance.provenance(context),
    ]
