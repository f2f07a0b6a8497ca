"""What was changed after the measurement, or mended in software."""

from collections.abc import Iterator
from itertools import pairwise

from pocmeter.evaluate.document.blocks import Block, Bullets, Heading, Paragraph, Row, Table
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.parameters import parameter_changes
from pocmeter.i18n import Text, Wording
from pocmeter.report.context import ReportContext
from pocmeter.report.sections.parameter_values import label, worded
from pocmeter.report.sections.stretches import abridged
from pocmeter.site.corrections import Correction, TimedCorrection

REVERSED = Text("{channels}: polarity reversed.")
SWAPPED = Text("Input {given} is taken as {real}.")
FACTOR = Text("{channel} is multiplied by {factor}.")
IGNORED = Text("{channels}: ignored.")
UNCORRECTED = Text("No correction.")
DURING = Text("From {start} to {end}, instead:")
MENDED = Text(
    "The log holds the values as they were measured. These wiring faults were mended in software:"
)
REASSESSED = Text("This report uses other parameters than those logged with the measurement:")
WHILE_MEASURING = Text("These parameters were changed while the meter was measuring:")
NO_EFFECT = Text("{value} (no effect afterwards)")
PARAMETER = Text("Parameter")
CAUTION_MENDED = Text("Wiring faults were mended in software; see “Corrections”.")


def cautions(context: ReportContext) -> Iterator[str]:
    if _wiring_corrections(context):
        yield context.say(CAUTION_MENDED)


def corrections(context: ReportContext) -> list[Block]:
    say, blocks = context.say, list[Block]()
    if mended := _wiring_corrections(context):
        blocks += [Paragraph(say(MENDED)), Bullets(mended)]
    if rows := _changes_after_campaign(context):
        head = [PARAMETER, Text("Logged"), Text("Used")]
        blocks += [Paragraph(say(REASSESSED)), Table([[say(text) for text in head]], rows, "l")]
    if rows := list(_changes_during_campaign(context)):
        head = [terms.FROM, PARAMETER, Text("Before"), Text("After")]
        blocks += [Paragraph(say(WHILE_MEASURING)), *abridged(head, rows, say)]
    none = Text("None: the parameters and values are those that were logged.")
    return [Heading(say(Text("Corrections")), 2), *(blocks or [Paragraph(say(none))])]


def _wiring_corrections(context: ReportContext) -> list[str]:
    say, standing = context.say, context.site.corrections
    return list(_sentences(standing, say)) + [
        _timed_correction(span, context) for span in standing.spans
    ]


def _sentences(correction: Correction, say: Wording) -> Iterator[str]:
    if correction.reversed:
        yield say(REVERSED, channels=say.listed(correction.reversed))
    yield from (say(SWAPPED, given=given, real=real) for given, real in correction.swapped.items())
    for channel, factor in correction.factors.items():
        yield say(FACTOR, channel=channel, factor=factor)
    if correction.ignored:
        yield say(IGNORED, channels=say.listed(correction.ignored))


def _timed_correction(span: TimedCorrection, context: ReportContext) -> str:
    say, assessment = context.say, context.assessment
    start_us, end_us = span.bounds_us(context.site.site.zone)
    start = say.moment(start_us if span.start else assessment.start_us)
    end = say.moment(end_us if span.end else assessment.end_us)
    what = list(_sentences(span, say)) or [say(UNCORRECTED)]
    return " ".join([say(DURING, start=start, end=end), *what])


def _changes_after_campaign(context: ReportContext) -> list[Row]:
    say, rows = context.say, list[Row]()
    for change in context.assessment.changes:
        logged, used = (worded(change.key, value, say) for value in (change.logged, change.used))
        used = used if change.effective else say(NO_EFFECT, value=used)
        rows.append([label(change.key, say), logged, used])
    return rows


def _changes_during_campaign(context: ReportContext) -> Iterator[Row]:
    say = context.say
    for (_, before), (time_us, after) in pairwise(context.campaign.site_changes()):
        for change in parameter_changes(before, after):
            values = (worded(change.key, value, say) for value in (change.logged, change.used))
            yield [say.moment(time_us), label(change.key, say), *values]
