"""The wiring check: what it found while measuring, and what it finds in the data as assessed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from pocmeter.assess import read_values
from pocmeter.assess.result import Notice
from pocmeter.live.snapshot import Finding
from pocmeter.log.ordering import take
from pocmeter.measure.cleaning import Cleaner
from pocmeter.records.values import Values
from pocmeter.report import terms
from pocmeter.report.document import Block, Cell, Heading, Paragraph, Row, Table
from pocmeter.report.part import Context, Part
from pocmeter.report.sections.stretches import abridged
from pocmeter.report.style import Tone
from pocmeter.report.wording import Text
from pocmeter.wiring import check_wiring, describe
from pocmeter.wiring.remedies import identity

_SPOT_CHECKS = 12
#: Of the agreed power. Open clamps would otherwise pass as a site without emission.
_NO_LOAD_PCT = 1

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
NO_LOAD = Text(
    "Almost no current flowed: make sure that the site was running and the clamps were closed.",
    "Es floss fast kein Strom: Prüfen Sie, ob die Anlage lief und die Zangen geschlossen waren.",
)
DOUBTS = {
    "fault": Text(
        "A fault in the wiring ({channels}) may falsify this result; see “Wiring check”.",
        "Ein Anschlussfehler ({channels}) kann das Ergebnis verfälschen; siehe „Anschlussprüfung“.",
    ),
    "question": Text(
        "An open question about the wiring ({channels}) bears on this result; see “Wiring check”.",
        "Eine offene Frage zum Anschluss ({channels}) betrifft das Ergebnis; siehe "
        "„Anschlussprüfung“.",
    ),
}


def check(context: Context) -> tuple[Part, str]:
    """The section, and a sentence for the first page if the wiring puts the verdict in doubt."""
    say = context.say
    checks = [check_wiring(values, context.site) for values in _samples(context)]
    counts = Counter(identity(found) for spot in checks for found in spot)
    findings = {identity(found): found for spot in checks for found in spot}
    summary = FOUND if findings else CLEAN if checks else NOT_CHECKED
    head = ["", say(FINDING), say(Text("Checks", "Proben"))]
    rows: list[Row] = [
        [*_cells(found, context), str(counts[name])] for name, found in findings.items()
    ]
    blocks: list[Block] = [
        Heading(say(TITLE), 2),
        Paragraph(say(summary, checks=len(checks))),
        Table([head], rows, "llr"),
    ]
    if logged := list(_logged(context)):
        columns = [terms.FROM, Text("", ""), FINDING]
        blocks += [Paragraph(say(LOGGED)), *abridged(columns, logged, say)]
    if confirmed := context.site.wiring.confirmed:
        blocks.append(Paragraph(say(CONFIRMED, findings=", ".join(confirmed))))
    listed = [asdict(found) | {"checks": counts[name]} for name, found in findings.items()]
    data = {"wiring": {"checks": len(checks), "findings": listed}}
    return Part(blocks, data), _doubt(list(findings.values()), context)


def _samples(context: Context) -> Iterator[Values]:
    """A few valid values from each of several moments, spread over the campaign."""
    assessment = context.assessment
    if Notice.MAGNITUDES_ONLY in assessment.notices or not assessment.coverage:
        return
    interval = min(assessment.coverage, key=lambda one: one.seconds)
    cleaner, length_us = Cleaner(context.site), int(5e6 * interval.seconds)
    duration_us = assessment.end_us - assessment.start_us
    count = int(np.clip(duration_us // length_us, 1, _SPOT_CHECKS))
    for index in range(count):
        start_us = assessment.start_us + (2 * index + 1) * duration_us // (2 * count)
        span = (start_us - length_us // 2, start_us + length_us // 2)
        for values in read_values(context.campaign, context.site, interval, *span):
            if (valid := cleaner.valid(values.rows)).any():
                yield take(values, valid)
                break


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


def _doubt(findings: list[Finding], context: Context) -> str:
    for severity, text in DOUBTS.items():
        if grave := [found for found in findings if found.severity == severity]:
            channels = ", ".join(sorted({name for found in grave for name in found.channels}))
            return context.say(text, channels=channels).replace(" ()", "")
    use = context.assessment.power_use
    return context.say(NO_LOAD) if use and use.max_pct < _NO_LOAD_PCT else ""
