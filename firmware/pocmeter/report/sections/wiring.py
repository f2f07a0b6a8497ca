"""The wiring check: what it found while measuring, and what it finds in the data as assessed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pocmeter.live.snapshot import Finding
from pocmeter.report import terms
from pocmeter.report.document import Block, Cell, Heading, Paragraph, Row, Table
from pocmeter.report.part import Context
from pocmeter.report.sections.stretches import abridged
from pocmeter.report.style import Tone
from pocmeter.report.wording import ABSENT, Text, Wording
from pocmeter.wiring import describe
from pocmeter.wiring.remedies import identity

TITLE = Text("Wiring check", "Anschlussprüfung")
SEVERITIES = {
    "fault": (Text("Fault", "Fehler"), Tone.BAD),
    "question": (Text("Question", "Frage"), Tone.WARNING),
    "warning": (Text("Warning", "Warnung"), Tone.PLAIN),
}
FINDING = Text("Finding", "Befund")
CLEAN = Text(
    "The values as assessed, with any corrections, show no wiring fault (spot checks: {checks}).",
    "Die beurteilten Werte zeigen, samt etwaigen Korrekturen, keinen Anschlussfehler "
    "(Stichproben: {checks}).",
)
FOUND = Text(
    "Found in the values as assessed, with any corrections (spot checks: {checks}):",
    "Befunde in den beurteilten Werten, samt etwaigen Korrekturen (Stichproben: {checks}):",
)
NOT_CHECKED = Text(
    "The data holds no valid values with angles, so the wiring could not be checked.",
    "Die Daten enthalten keine gültigen Werte mit Winkeln; der Anschluss war nicht prüfbar.",
)
LOGGED = Text("While measuring, the meter logged:", "Während der Messung protokollierte das Gerät:")
CLEARED = Text("No finding any more.", "Kein Befund mehr.")
CONFIRMED = Text(
    "The operator confirmed these findings as correct wiring: {findings}.",
    "Diese Befunde wurden als richtiger Anschluss bestätigt: {findings}.",
)
CAUTION = Text(
    "The operator confirmed findings of the wiring check as no fault; see “Wiring check”.",
    "Befunde der Anschlussprüfung wurden als fehlerfrei bestätigt; siehe „Anschlussprüfung“.",
)
HOW_TO_CONFIRM = Text(
    "If someone has checked and the wiring is right, add {names} to confirmed in [wiring] of the "
    "site file and make the report again.",
    "Ist der Anschluss nachweislich richtig, {names} in der Standortdatei unter [wiring] bei "
    "confirmed eintragen und den Bericht neu erstellen.",
)
FAULT = Text(
    "A fault in the wiring ({channels}) may falsify this result; see “Wiring check”.",
    "Ein Anschlussfehler ({channels}) kann das Ergebnis verfälschen; siehe „Anschlussprüfung“.",
)
NO_LOAD = Text(
    "Almost no current flowed ({channels}): were the clamps closed, and was the site running?",
    "Es floss fast kein Strom ({channels}): Waren die Zangen geschlossen, und lief die Anlage?",
)
QUESTION = Text(
    "An open question about the wiring ({channels}) bears on this result; see “Wiring check”.",
    "Eine offene Frage zum Anschluss ({channels}) betrifft das Ergebnis; siehe „Anschlussprüfung“.",
)


def doubt(doubts: Sequence[Finding], say: Wording) -> str:
    """The gravest of them, as a sentence for the first page."""
    for text, findings in (
        (FAULT, [found for found in doubts if found.severity == "fault"]),
        (NO_LOAD, [found for found in doubts if found.code in ("no_current", "current_absent")]),
        (QUESTION, doubts),
    ):
        if channels := sorted({name for found in findings for name in found.channels}):
            return say(text, channels=", ".join(channels))
    return ""


def wiring(context: Context) -> list[Block]:
    say, checked = context.say, context.assessment.wiring
    summary = FOUND if checked.findings else CLEAN if checked.checks else NOT_CHECKED
    head = ["", say(FINDING), say(Text("Checks", "Proben"))]
    rows: list[Row] = [
        [*_cells(found, context), str(count or ABSENT)] for found, count in checked.findings
    ]
    blocks: list[Block] = [
        Heading(say(TITLE), 2),
        Paragraph(say(summary, checks=checked.checks)),
        Table([head], rows, "llr"),
    ]
    if names := [f'"{identity(found)}"' for found in checked.doubts]:
        blocks.append(Paragraph(say(HOW_TO_CONFIRM, names=say.listed(names))))
    if logged := list(_logged(context)):
        columns = [terms.FROM, Text("", ""), FINDING]
        blocks += [Paragraph(say(LOGGED)), *abridged(columns, logged, say)]
    if confirmed := context.site.wiring.confirmed:
        blocks.append(Paragraph(say(CONFIRMED, findings=", ".join(confirmed))))
    return blocks


def cautions(context: Context) -> Iterator[str]:
    if context.site.wiring.confirmed:
        yield context.say(CAUTION)


def _cells(found: Finding, context: Context) -> list[Cell]:
    name, tone = SEVERITIES.get(found.severity, SEVERITIES["warning"])
    return [Cell(context.say(name), tone), Cell(describe(found, context.say.language))]


def _logged(context: Context) -> Iterator[Row]:
    before: set[str] = set()
    for note in context.campaign.notes("wiring"):
        restored = (Finding(**facts) for facts in note.facts["findings"])
        now = [replace(found, channels=tuple(found.channels)) for found in restored]
        moment = context.say.moment(note.time_us)
        for found in now:
            if identity(found) not in before:
                yield [moment, *_cells(found, context)]
        if before and not now:
            yield [moment, "", context.say(CLEARED)]
        before = set(map(identity, now))
