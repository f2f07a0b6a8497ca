"""Puts the sections together, as a document and as report.json."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pocmeter.evaluate.attribution import sections as attribution
from pocmeter.evaluate.document.blocks import Block, Document, Heading
from pocmeter.evaluate.emission.json_part import emission_json
from pocmeter.evaluate.emission.sections.estimator import estimator
from pocmeter.evaluate.emission.sections.plots import plots
from pocmeter.evaluate.emission.sections.results import results
from pocmeter.evaluate.emission.sections.robustness import robustness, robustness_json
from pocmeter.evaluate.emission.turning import margins
from pocmeter.evaluate.en50160 import sections as en50160
from pocmeter.evaluate.part import Context, Part
from pocmeter.i18n import Text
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


def compose(context: Context) -> tuple[Document, dict[str, Any]]:
    assessment, say = context.assessment, context.say
    # The turning points spend their time in the core, beside the sections' Python.
    with ThreadPoolExecutor(1) as pool:
        turning = pool.submit(margins, context.campaign, assessment)
        causes = attribution.build(context)
        studies = [causes, en50160.build(context)]
        blocks = _body(context, studies)
    findings = [finding for part in studies for finding in part.findings]
    with_cautions = (changes, stretches, parameters, wiring, corrections, clock, provenance)
    cautions = [caution for section in with_cautions for caution in section.cautions(context)]
    how_robust = robustness(assessment, turning.result(), say)
    document = Document(
        say(TITLE),
        context.site.site.name,
        say,
        blocks,
        cover=answer(assessment, findings, cautions, say, causes.effects, how_robust),
        footer=provenance.footer(context),
        simulated=assessment.simulated,
    )
    data = emission_json(assessment) | {
        "site": context.site.site.name,
        "software": provenance.software_version(),
        "site_changes": changes.changes_json(context),
        "robustness": robustness_json(assessment, turning.result()),
    }
    for part in studies:
        data |= part.json
    return document, data


def _body(context: Context, studies: list[Part]) -> list[Block]:
    """All but the first page."""
    assessment, say = context.assessment, context.say
    return [
        *parameters.parameters(context),
        *results(assessment, say),
        *plots(assessment, say),
        *(block for study in studies for block in study.blocks),
        Heading(say(DATA_QUALITY)),
        *stretches.stretches(assessment, say),
        *clock.clock(context),
        *wiring.wiring(context),
        *corrections.corrections(context),
        *estimator(assessment, say),
        *provenance.provenance(context),
    ]
