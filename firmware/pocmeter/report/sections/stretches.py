"""How complete the data is: coverage, gaps, flags, exclusions and times without current."""

from collections.abc import Iterator, Sequence

from pocmeter.evaluate.document.blocks import Block, Heading, Paragraph, Row, Table
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.ledger import TimeStretch
from pocmeter.evaluate.no_current import CurrentlessSpan, time_in_us
from pocmeter.i18n import Text, Wording
from pocmeter.records.values import Flag
from pocmeter.report.context import ReportContext

#: The most rows of a list, so that thousands of gaps or messages do not fill a hundred pages.
MOST_ROWS = 20

FLAGS = {
    Flag.DIP: Text("dip"),
    Flag.SWELL: Text("swell"),
    Flag.INTERRUPTION: Text("interruption"),
    Flag.CLIPPED: Text("clipping"),
    Flag.GAP: Text("lost samples"),
    Flag.UNLOCKED: Text("no synchronisation"),
    Flag.FOREIGN: Text("flagged by the other instrument"),
}
GAP = Text("Gap")
NO_CURRENT = Text("No current")
COVERAGE_HEAD = (
    Text("Expected"),
    Text("Valid"),
    Text("Flagged"),
    Text("Excluded"),
    NO_CURRENT,
    Text("Missing"),
    Text("Coverage"),
)
STRETCH_HEAD = (Text("Kind"), terms.FROM, Text("Duration"), Text("Cause"))
CLEANING = Text(
    "Values that are flagged, for instance during a voltage dip, or that the operator excluded "
    "are not assessed."
)
NONE = Text("There are none, and no gaps.")
LONGEST = Text(
    "{kind}: only the {shown} longest of {count} are listed; report.json holds them all."
)
FIRST = Text("The first {shown} of {count} entries.")

ONCE = Text("No current on {clamps} for {longest} from {start}: {status}.")
REPEATEDLY = Text(
    "No current on {clamps} in {count} spells, {total} in all, the longest {longest} from {start}: "
    "{status}."
)
NOT_MEASURED = Text("not counted as measured")
CONFIRMED = Text("confirmed as a standstill")
BRIEF = Text("taken as a standstill, being under 24 h")


def cautions(context: ReportContext) -> Iterator[str]:
    """One sentence for each kind of time without current, so that idle nights make no long list."""
    say = context.say
    for status in (NOT_MEASURED, CONFIRMED, BRIEF):
        if spans := [one for one in context.assessment.without_current if _status(one) is status]:
            longest = max(spans, key=lambda span: span.duration_s)
            yield say(
                ONCE if len(spans) == 1 else REPEATEDLY,
                clamps=say.listed(sorted({name for span in spans for name in span.channels})),
                count=len(spans),
                total=say.duration(time_in_us(spans) / 1e6),
                longest=say.duration(longest.duration_s),
                start=say.moment(longest.start_us),
                status=status,
            )


def _status(span: CurrentlessSpan) -> Text:
    if not span.lasting:
        return BRIEF
    return CONFIRMED if span.confirmed else NOT_MEASURED


def abridged(head: Sequence[Text | None], rows: Sequence[Row], say: Wording) -> list[Block]:
    """A table of the first `MOST_ROWS` rows, with a note if there are more."""
    names = [say(text) if text else "" for text in head]
    blocks: list[Block] = [Table([names], rows[:MOST_ROWS], "l")]
    if len(rows) > MOST_ROWS:
        blocks.append(Paragraph(say(FIRST, shown=MOST_ROWS, count=len(rows)), small=True))
    return blocks


def stretches(assessment: Assessment, say: Wording) -> list[Block]:
    listed: list[tuple[TimeStretch, Text]] = []
    notes: list[Block] = []
    currentless = [
        TimeStretch(
            one.start_us, one.end_us, reason=f"{', '.join(one.channels)}: {say(_status(one))}"
        )
        for one in assessment.without_current
    ]
    for kind, found, most in (
        (GAP, assessment.gaps, MOST_ROWS),
        (Text("Flagged"), assessment.flagged, MOST_ROWS),
        (NO_CURRENT, currentless, MOST_ROWS),
        # What the operator chose to leave out is always shown in full.
        (Text("Excluded"), assessment.exclusions, len(assessment.exclusions)),
    ):
        longest = sorted(found, key=lambda stretch: -stretch.duration_s)[:most]
        listed += [(stretch, kind) for stretch in longest]
        if len(found) > most:
            note = say(LONGEST, kind=kind, shown=most, count=len(found))
            notes.append(Paragraph(note, small=True))
    rows = [_row(*entry, say) for entry in sorted(listed, key=lambda entry: entry[0].start_us)]
    title = Text("Gaps, flags and exclusions")
    return [
        Heading(say(title), 2),
        Paragraph(say(CLEANING) + ("" if rows else f" {say(NONE)}")),
        Table([["", *map(say, COVERAGE_HEAD)]], list(_coverage(assessment, say))),
        Table([[say(text) for text in STRETCH_HEAD]], rows, "l"),
        *notes,
    ]


def _coverage(assessment: Assessment, say: Wording) -> Iterator[Row]:
    for interval, one in assessment.coverage.items():
        counts = (
            one.expected,
            one.valid,
            one.flagged,
            one.excluded,
            one.without_current,
            one.missing,
        )
        yield [say(terms.INTERVALS[interval]), *map(say.number, counts), say.share(one.pct)]


def _row(stretch: TimeStretch, kind: Text, say: Wording) -> Row:
    reason = say(stretch.cause) if stretch.cause else stretch.reason
    cause = ", ".join(say(FLAGS[flag]) for flag in stretch.flags or ()) or reason
    start = say.moment(stretch.start_us, seconds=True)
    return [say(kind), start, say.duration(stretch.duration_s), cause]
