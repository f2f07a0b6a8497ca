"""The wiring check: what it found while measuring, and what it finds in the data as assessed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pocmeter.evaluate import no_current
from pocmeter.evaluate.document.blocks import Block, Cell, Heading, Paragraph, Row, Table
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.evaluate.wiring_faults import BY_ANGLE
from pocmeter.i18n import ABSENT, Text, Wording
from pocmeter.measure.wiring import describe
from pocmeter.measure.wiring.history import Polarity, SpanUs
from pocmeter.measure.wiring.remedies import identity, rewirings_of
from pocmeter.measure.wiring.texts import describe_correction
from pocmeter.records.findings import Finding
from pocmeter.report.context import ReportContext
from pocmeter.report.sections.stretches import abridged

TITLE = Text("Wiring check")
SEVERITIES = {
    "fault": (Text("Fault"), Tone.BAD),
    "question": (Text("Question"), Tone.WARNING),
    "warning": (Text("Warning"), Tone.PLAIN),
}
FINDING = Text("Finding")
CLEAN = Text(
    "The values as assessed, with any corrections, show no wiring fault (values checked: {checks})."
)
FOUND = Text("Found in the values as assessed, with any corrections (values checked: {checks}):")
WHEN = Text("When")
BEARING = Text("Bearing on the verdict")
THROUGHOUT = Text("throughout")
STRETCH = Text("from {start} for {duration}")
MORE = Text.counted("and {count} more time", "and {count} more times")
LEAVES_UNDECIDED = Text("leaves results undecided")
HARMLESS = Text("none, even if it is a fault")
NO_BEARING = Text("none")
BY_LOAD = Text("none: the load explains it")
SEE = Text("See “Wiring check”.")
LIKELIEST = Text("Likeliest correction: {correction}.")
POLARITY = {
    Polarity.STEPS: Text(
        "The voltage's response to load steps proves that the clamps point towards the customer."
    ),
    Polarity.VALUES: Text(
        "The way in which the voltage and its harmonics follow the load proves that the clamps "
        "point towards the customer."
    ),
}
NOT_CHECKED = Text(
    "The data holds no valid values with angles, so the wiring could not be checked."
)
LOGGED = Text("While measuring, the meter logged:")
CLEARED = Text("No finding any more.")
CONFIRMED = Text("The operator confirmed these findings as correct wiring: {findings}.")
CAUTION = Text(
    "The operator confirmed findings of the wiring check as no fault; see “Wiring check”."
)
HOW_TO_CONFIRM = Text(
    "If someone has checked and the wiring is right, add {names} to confirmed in [wiring] of the "
    "site file and make the report again."
)
SETTLES = Text("If the wiring was right, confirming {names} settles it; see “Wiring check”.")
OPEN = Text(
    "The wiring is in doubt ({when}), but the verdict does not depend on it; see “Wiring check”."
)
ALSO_OPEN = Text("The wiring is in doubt ({when}); see “Wiring check”.")
_STRETCHES_LISTED = 3


def gravest_doubt(doubts: Sequence[Finding], say: Wording) -> str:
    """Words the gravest finding that leaves the verdict undecided, and how to settle it."""
    if not doubts:
        return ""
    settles = say(SETTLES, names=_names(doubts, say))
    # The reason for which the verdict is undecided already describes these.
    if doubts[0].code in ("polarity", *no_current.CODES):
        return settles
    if doubts[0].severity == "fault":
        return f"{_with_correction(doubts[0], say)} {say(SEE)}"
    return f"{describe(doubts[0], say.language)} {settles}"


def _with_correction(found: Finding, say: Wording) -> str:
    text = describe(found, say.language)
    if not (rewirings := rewirings_of(found)):
        return text
    return f"{text} {say(LIKELIEST, correction=describe_correction(rewirings[0], say.language))}"


def wiring(context: ReportContext) -> list[Block]:
    say, checked = context.say, context.assessment.wiring
    summary = FOUND if checked.findings else CLEAN if checked.checks else NOT_CHECKED
    head = ["", say(FINDING), say(WHEN), say(BEARING)]
    blocks: list[Block] = [
        Heading(say(TITLE), 2),
        Paragraph(say(summary, checks=say.number(checked.checks))),
        Table([head], [_row(found, context) for found, _ in checked.findings], "l"),
    ]
    if checked.polarity in POLARITY:
        blocks.append(Paragraph(say(POLARITY[checked.polarity])))
    if unsettled := [*checked.doubts, *checked.open_findings]:
        blocks.append(Paragraph(say(HOW_TO_CONFIRM, names=_names(unsettled, say))))
    if logged := list(_logged(context)):
        columns = [terms.FROM, None, FINDING]
        blocks += [Paragraph(say(LOGGED)), *abridged(columns, logged, say)]
    if confirmed := context.site.wiring.confirmed:
        blocks.append(Paragraph(say(CONFIRMED, findings=", ".join(confirmed))))
    return blocks


def cautions(context: ReportContext) -> Iterator[str]:
    checked = context.assessment.wiring
    # An unproven polarity that changes nothing is usual where a site generates.
    harmless = [
        f for f in checked.open_findings if f not in checked.doubts and f.code != "polarity"
    ]
    if harmless:
        stretches = sorted({span for found in harmless for span in checked.stretches(found)})
        undecided = context.assessment.verdict == Verdict.UNDECIDED
        yield context.say(ALSO_OPEN if undecided else OPEN, when=_when(stretches, context))
    if context.site.wiring.confirmed:
        yield context.say(CAUTION)


def _names(findings: Sequence[Finding], say: Wording) -> str:
    return say.listed(dict.fromkeys(f'"{identity(found)}"' for found in findings))


def _row(found: Finding, context: ReportContext) -> Row:
    say, checked = context.say, context.assessment.wiring
    severity, text = _cells(found, context)
    is_open = found in checked.open_findings
    if is_open and found.code != "polarity":
        text = Cell(_with_correction(found, say))
    closed = BY_LOAD if found.code in BY_ANGLE else NO_BEARING
    bearing = say(LEAVES_UNDECIDED if found in checked.doubts else HARMLESS if is_open else closed)
    if is_open and found not in checked.doubts and context.assessment.verdict == Verdict.UNDECIDED:
        bearing = ABSENT
    return [severity, text, _when(checked.stretches(found), context), bearing]


def _when(stretches: Sequence[SpanUs], context: ReportContext) -> str:
    say, assessment = context.say, context.assessment
    held_us = max((end_us - start_us for start_us, end_us in stretches), default=0)
    if held_us >= 0.99 * (assessment.end_us - assessment.start_us):
        return say(THROUGHOUT)
    longest = sorted(stretches, key=lambda span: span[0] - span[1])[:_STRETCHES_LISTED]
    parts = [
        say(STRETCH, start=say.moment(start_us), duration=say.duration((end_us - start_us) / 1e6))
        for start_us, end_us in sorted(longest)
    ]
    if more := len(stretches) - len(longest):
        parts.append(say(MORE, count=more))
    return "; ".join(parts) or ABSENT


def _cells(found: Finding, context: ReportContext) -> list[Cell]:
    name, tone = SEVERITIES.get(found.severity, SEVERITIES["warning"])
    return [Cell(context.say(name), tone), Cell(describe(found, context.say.language))]


def _logged(context: ReportContext) -> Iterator[Row]:
    """A row for each time at which a finding appeared, or the last one went away."""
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
