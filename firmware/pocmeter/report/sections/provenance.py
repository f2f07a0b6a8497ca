"""What a third party needs to make the same report again."""

from collections.abc import Iterator
from importlib.metadata import version

from pocmeter.evaluate.document.blocks import Block, Heading, Paragraph, Row, Table
from pocmeter.evaluate.emission.sections.terms import FROM
from pocmeter.i18n import Text
from pocmeter.report.context import ReportContext
from pocmeter.report.sections.stretches import abridged

REPEATABLE = Text(
    "This report follows from the log and the parameters alone: the same hashes give the same "
    "results. Neither the instrument nor this report is certified; the accuracy of the results "
    "depends on the sensors and their calibration."
)
FOOTER = Text("pocmeter {version} · data {data} · parameters {parameters}")
CAUTION = Text("The measurement or import left warnings; see “Messages in the log”.")
DROPPED = Text.counted(
    "{count} record of the kind “{kind}” exceeded the day's storage budget and was not kept.",
    "{count} records of the kind “{kind}” exceeded the day's storage budget and were not kept.",
)


def software_version() -> str:
    return version("pocmeter")


def cautions(context: ReportContext) -> Iterator[str]:
    if context.campaign.notes("warning"):
        yield context.say(CAUTION)


def footer(context: ReportContext) -> str:
    assessment = context.assessment
    hashes = {"data": assessment.data_hash[:12], "parameters": assessment.parameter_hash[:12]}
    return context.say(FOOTER, version=software_version(), **hashes)


def provenance(context: ReportContext) -> list[Block]:
    say, assessment = context.say, context.assessment
    facts = [
        (Text("Software"), f"pocmeter {software_version()}"),
        (Text("BLAKE3 of the data"), assessment.data_hash),
        (Text("SHA-256 of the parameters"), assessment.parameter_hash),
    ]
    if assessment.limits.staged:
        facts.insert(
            0,
            (Text.within("of the assessment", "Method"), "iREF-GRID (Naef, Pourarab, Meyer, 2022)"),
        )
    blocks: list[Block] = []
    if rows := list(_messages(context)):
        blocks += [Heading(say(Text("Messages in the log")), 2)]
        blocks += abridged([FROM, Text("Message")], rows, say)
    return [
        *blocks,
        Heading(say(Text("Traceability")), 2),
        Table([], [[say(name), value] for name, value in facts], "l"),
        Paragraph(say(REPEATABLE)),
    ]


def _messages(context: ReportContext) -> Iterator[Row]:
    say = context.say
    for note in context.campaign.notes():
        if note.topic == "warning":
            message = note.facts.get(f"message_{say.language}", note.facts["message"])
            yield [say.moment(note.time_us), str(message)]
        elif note.topic == "dropped":
            yield [say.moment(note.time_us), say(DROPPED, **note.facts)]
