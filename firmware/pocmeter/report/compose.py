"""Puts the sections together, as a document and as report.json."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pocmeter.evaluate.document.blocks import Block, Document, Heading
from pocmeter.evaluate.harmonics import ATTRIBUTION, EMISSION
from pocmeter.evaluate.phenomena import PHENOMENA
from pocmeter.evaluate.phenomenon import Evaluation, Part, Phenomenon
from pocmeter.evaluate.vocabulary import Effect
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
from pocmeter.site.logo import decode_logo
from pocmeter_drivers.errors import InputError

TITLE = Text("Harmonic emission report")
REFERENCE = Text("Reference {reference}")
DATA_QUALITY = Text("Data quality")


def compose(
    evaluation: Evaluation, say: Wording, phenomena: Sequence[Phenomenon[Any]] = PHENOMENA
) -> tuple[Document, dict[str, Any]]:
    assessment = evaluation.of(EMISSION).assessment
    context = ReportContext(evaluation.campaign, evaluation.site, assessment, say)
    parts = [one.section(evaluation.of(one), evaluation, say) for one in phenomena]
    document = replace(
        stationery(context),
        blocks=_body(context, parts),
        cover=_first_page(context, parts, evaluation),
    )
    return document, report_data(context, phenomena, parts)


def stationery(context: ReportContext) -> Document:
    """An empty document with all that the report and the letter carry in their margins."""
    site, say = context.site, context.say
    reference = " ".join(site.letter.reference.split())
    return Document(
        say(TITLE),
        site.site.name,
        say,
        blocks=(),
        footer=provenance.footer(context),
        simulated=context.assessment.simulated,
        reference=reference and say(REFERENCE, reference=reference),
        logo=_logo(site.letterhead.logo),
    )


def _logo(logged: str) -> bytes:
    """An archive is untrusted too, so its logo is checked again. A bad one costs no report."""
    try:
        return decode_logo(logged) if logged else b""
    except InputError as error:
        logging.getLogger("pocmeter").warning("warning: the logo is left out. %s", error)
        return b""


def cautions_of(context: ReportContext) -> list[str]:
    with_cautions = (changes, stretches, parameters, wiring, corrections, clock, provenance)
    return [caution for section in with_cautions for caution in section.cautions(context)]


def effects_of(evaluation: Evaluation) -> dict[int, Effect]:
    causes = evaluation.of(ATTRIBUTION).causes
    return {cause.order: cause.blame.effect for cause, _ in causes if cause.blame.effect}


def _first_page(context: ReportContext, parts: list[Part], evaluation: Evaluation) -> list[Block]:
    """The verdict and the advice are those of the harmonics. The other findings follow them."""
    findings = [finding for part in parts for finding in part.findings]
    cautions, effects = cautions_of(context), effects_of(evaluation)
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
