"""What a third party needs to make the same report again."""

from collections.abc import Iterator
from importlib.metadata import version

from pocmeter.evaluate.document.blocks import Block, Heading, Paragraph, Row, Table
from pocmeter.evaluate.emission.sections.terms import FROM
from pocmeter.evaluate.part import Context
from pocmeter.i18n.wording import Text
from pocmeter.report.sections.stretches import abridged

REPEATABLE = Text(
    "This report follows from the log and the parameters alone: the same hashes give the same "
    "results. Neither the instrument nor this report is certified; the accuracy of the results "
    "depends on the sensors and their calibration.",
    "Dieser Bericht folgt allein aus dem Protokoll und den Parametern: Gleiche Prüfsummen ergeben "
    "gleiche Ergebnisse. Weder das Gerät noch dieser Bericht ist zertifiziert; die Genauigkeit "
    "hängt von den Sensoren und ihrer Kalibrierung ab.",
)
FOOTER = Text(
    "pocmeter {version} · data {data} · parameters {parameters}",
    "pocmeter {version} · Daten {data} · Parameter {parameters}",
)
CAUTION = Text(
    "The measurement or import left warnings; see “Messages in the log”.",
    "Es gibt Warnungen aus Messung oder Import; siehe „Meldungen im Protokoll“.",
)
DROPPED = Text(
    "{count} records of the kind “{kind}” exceeded the day's storage budget and were not kept.",
    "{count} Einträge der Art „{kind}“ überschritten das Speicherbudget des Tages und fehlen.",
)


def software_version() -> str:
    return version("pocmeter")


def cautions(context: Context) -> Iterator[str]:
    if context.campaign.notes("warning"):
        yield context.say(CAUTION)


def footer(context: Context) -> str:
    assessment = context.assessment
    hashes = {"data": assessment.data_hash[:12], "parameters": assessment.parameter_hash[:12]}
    return context.say(FOOTER, version=software_version(), **hashes)


def provenance(context: Context) -> list[Block]:
    say, assessment = context.say, context.assessment
    facts = [
        (Text("Software", "Software"), f"pocmeter {software_version()}"),
        (Text("BLAKE3 of the data", "BLAKE3 der Daten"), assessment.data_hash),
        (Text("SHA-256 of the parameters", "SHA-256 der Parameter"), assessment.parameter_hash),
    ]
    if assessment.limits.staged:
        facts.insert(0, (Text("Method", "Verfahren"), "iREF-GRID (Naef, Pourarab, Meyer, 2022)"))
    blocks: list[Block] = []
    if rows := list(_messages(context)):
        blocks += [Heading(say(Text("Messages in the log", "Meldungen im Protokoll")), 2)]
        blocks += abridged([FROM, Text("Message", "Meldung")], rows, say)
    return [
        *blocks,
        Heading(say(Text("Traceability", "Nachvollziehbarkeit")), 2),
        Table([], [[say(name), value] for name, value in facts], "l"),
        Paragraph(say(REPEATABLE)),
    ]


def _messages(context: Context) -> Iterator[Row]:
    say = context.say
    for note in context.campaign.notes():
        if note.topic == "warning":
            message = note.facts.get(f"message_{say.language}", note.facts["message"])
            yield [say.moment(note.time_us), str(message)]
        elif note.topic == "dropped":
            yield [say.moment(note.time_us), say(DROPPED, **note.facts)]
