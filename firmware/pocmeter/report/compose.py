"""Puts the sections together, as a document and as report.json."""

from typing import Any

from pocmeter.assess.json_part import emission_json
from pocmeter.report.document import Block, Document, Heading
from pocmeter.report.part import Context
from pocmeter.report.sections import (
    attribution,
    clock,
    corrections,
    en50160,
    parameters,
    provenance,
    wiring,
)
from pocmeter.report.sections.answer import answer
from pocmeter.report.sections.estimator import estimator
from pocmeter.report.sections.plots import plots
from pocmeter.report.sections.results import results
from pocmeter.report.sections.stretches import stretches
from pocmeter.report.wording import Text

TITLE = Text("Harmonic emission report", "Messbericht Oberschwingungen")
DATA_QUALITY = Text("Data quality", "Datenqualität")


def compose(context: Context) -> tuple[Document, dict[str, Any]]:
    assessment, say = context.assessment, context.say
    studies = [attribution.build(context), en50160.build(context)]
    blocks: list[Block] = [
        *parameters.parameters(context),
        *results(assessment, say),
        *plots(assessment, say),
        *(block for study in studies for block in study.blocks),
        Heading(say(DATA_QUALITY)),
        *stretches(assessment, say),
        *clock.clock(context),
        *wiring.wiring(context),
        *corrections.corrections(context),
        *estimator(assessment, say),
        *provenance.provenance(context),
    ]
    findings = [finding for part in studies for finding in part.findings]
    wary = (parameters, wiring, corrections, clock, provenance)
    cautions = [caution for section in wary for caution in section.cautions(context)]
    document = Document(
        say(TITLE),
        context.site.site.name,
        say,
        blocks,
        cover=answer(assessment, findings, cautions, say),
        footer=provenance.footer(context),
        simulated=assessment.simulated,
    )
    data = emission_json(assessment) | {
        "site": context.site.site.name,
        "software": provenance.software_version(),
    }
    for part in studies:
        data |= part.json
    return document, data
