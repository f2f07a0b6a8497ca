"""Where the time stamps come from, and each step of the clock."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from pocmeter.evaluate.document.blocks import Block, Bullets, Heading
from pocmeter.i18n import Text, Wording
from pocmeter.measure.calendar import days_between
from pocmeter.records.base import Note
from pocmeter.report.context import ReportContext
from pocmeter.report.sections.stretches import FIRST, MOST_ROWS

SOURCES = {
    "synchronised": Text("a time server"),
    "gps": Text("GPS"),
    "rtc": Text("the meter's battery-backed clock"),
    "phone": Text("a phone's clock, set by hand"),
    "holdover": Text("the count of samples alone"),
    "replay": Text("the recording"),
    "invalid": Text("a clock that was not set"),
}
SOURCE = Text("From {time} the time came from {source}.")
STEP = Text("At {time} the clock stepped by {step}.")
RETIMED = Text("The earlier values were moved to their true time.")
NOT_RETIMED = Text(
    "The earlier values keep their time stamps, so some may be filed under the wrong day."
)
DAY_LENGTH = Text("{day} lasted {hours} hours, as the clocks changed.")
CAUTION = Text("The meter's clock was not reliable throughout; see “Clock”.")


def cautions(context: ReportContext) -> Iterator[str]:
    uncorrected = any(not step.facts.get("retime") for step in context.assessment.clock_steps)
    if uncorrected or _was_never_set(context.campaign.notes()):
        yield context.say(CAUTION)


def _was_never_set(notes: Iterable[Note]) -> bool:
    """Whether a run ended with an unset clock. Setting it corrects only the current run."""
    unset = False
    for note in notes:
        if note.topic == "start" and unset:
            break
        if note.topic == "clock":
            unset = _source(note) == "invalid"
    return unset


def clock(context: ReportContext) -> list[Block]:
    say, assessment = context.say, context.assessment
    entries = [(step.time_us, _step(step, say)) for step in assessment.clock_steps]
    for source, notes in groupby(context.campaign.notes("clock"), _source):
        time_us = next(notes).time_us
        named = SOURCES.get(source, source)
        entries.append((time_us, say(SOURCE, time=say.moment(time_us), source=named)))
    for day in days_between(assessment.start_us, assessment.end_us, context.site.site.zone):
        if (hours := (day.end_us - day.start_us) / 3.6e9) != 24:
            entries.append((day.start_us, say(DAY_LENGTH, day=day.first_day, hours=hours)))
    items = [text for _, text in sorted(entries)[:MOST_ROWS]]
    if len(entries) > MOST_ROWS:
        items.append(say(FIRST, shown=MOST_ROWS, count=len(entries)))
    return [Heading(say(Text("Clock")), 2), Bullets(items)] if items else []


def _source(note: Note) -> str:
    return str(note.facts.get("quality"))


def _step(step: Note, say: Wording) -> str:
    seconds = step.facts["step_s"]
    size = ("+" if seconds > 0 else "") + say.duration(seconds)
    consequence = RETIMED if step.facts.get("retime") else NOT_RETIMED
    return f"{say(STEP, time=say.moment(step.time_us, seconds=True), step=size)} {say(consequence)}"
