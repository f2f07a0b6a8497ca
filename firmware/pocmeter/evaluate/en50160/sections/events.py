"""The dip and swell tables, the plot of magnitude over duration, and the list of events."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from pocmeter.evaluate.document import terms
from pocmeter.evaluate.document.blocks import Block, Cell, Figure, Heading, Paragraph, Row, Table
from pocmeter.evaluate.document.charts.axes import Axis
from pocmeter.evaluate.document.charts.layers import DOTTED, Layer, Level, Points
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import MUTED, SERIES, Tone
from pocmeter.evaluate.en50160.events import (
    DIP_COLUMNS_S,
    DIP_ROWS,
    SWELL_COLUMNS_S,
    SWELL_ROWS,
    VoltageEvent,
    count_cells,
)
from pocmeter.evaluate.en50160.result import Quality
from pocmeter.evaluate.en50160.sections import texts
from pocmeter.i18n import Text, Wording
from pocmeter.log.campaign import Campaign

_LISTED = 30
_SHORTEST_S = 0.01
#: Each kind's colour and size.
_MARKS = {
    "dip": (SERIES[0], 4.5),
    "swell": (SERIES[1], 4.5),
    "interruption": (SERIES[2], 6.5),
    "rvc": (SERIES[4], 2.8),
}


def event_blocks(quality: Quality, campaign: Campaign, say: Wording) -> Iterator[Block]:
    events = quality.events
    yield Heading(say(texts.EVENTS), 2)
    if events is None:
        yield Paragraph(say(texts.EVENTS_UNKNOWN))
        return
    counted = [event for event in events if not event.excluded]
    cells, kinds = count_cells(events), Counter(event.kind for event in counted)
    counts = {kind: kinds[kind] for kind in texts.KINDS}
    yield Paragraph(say(texts.EVENT_COUNTS, short=cells["short"], long=cells["long"], **counts))
    if quality.events_rescaled:
        yield Paragraph(say(texts.EVENTS_RESCALED))
    notes = campaign.notes("dropped")
    if dropped := sum(note.facts["count"] for note in notes if note.facts["kind"] == "event"):
        yield Paragraph(say(texts.EVENTS_DROPPED, count=dropped))
    yield _classes(texts.DIPS, DIP_ROWS, DIP_COLUMNS_S, cells, say)
    yield _classes(texts.SWELLS, SWELL_ROWS, SWELL_COLUMNS_S, cells, say)
    if counted:
        yield _chart(counted, say)
    if events:
        yield _listing(events, say)
    if len(events) > _LISTED:
        yield Paragraph(say(texts.LIST_CUT, shown=_LISTED, count=len(events)), small=True)


def _classes(
    title: Text,
    levels: Mapping[str, tuple[int, int | None]],
    durations_s: Sequence[float],
    cells: Counter[str],
    say: Wording,
) -> Table:
    columns = [f"≤ {say.format_field(seconds, 'g')} s" for seconds in durations_s]
    columns.append(f"> {durations_s[-1]} s")
    rows: list[Row] = []
    for letter, (low, high) in levels.items():
        span = f"≥ {low}" if high is None else f"{low} – {high}" if low else f"< {high}"
        counts = [cells[f"{letter}{number}"] for number in range(1, len(columns) + 1)]
        shown = [Cell(str(n), Tone.NEAR if n else Tone.FAINT, bold=n > 0) for n in counts]
        rows.append([f"{letter}: {span} %", *shown])
    return Table([[say(title), *(f"{n}: {c}" for n, c in enumerate(columns, 1))]], rows, "lc")


def _chart(events: Sequence[VoltageEvent], say: Wording) -> Figure:
    layers: list[Layer] = [Level(pct, colour=MUTED, dash=DOTTED) for pct in (90, 110)]
    for kind, name in texts.KINDS.items():
        if chosen := [event for event in events if event.kind == kind]:
            seconds = [max(event.duration_s, _SHORTEST_S) for event in chosen]
            layers.append(Points(seconds, [e.level_pct for e in chosen], say(name), *_MARKS[kind]))
    longest_s = max(event.duration_s for event in events)
    x = Axis(f"{say(texts.DURATION)}, s", _SHORTEST_S, None if longest_s > 100 else 100, log=True)
    y = Axis(say(texts.OF_NOMINAL))
    return Figure([plot(layers, x, y, say, title=say(texts.EVENT_CHART))])


def _listing(events: Sequence[VoltageEvent], say: Wording) -> Table:
    def severity(event: VoltageEvent) -> tuple[bool, bool, float]:
        return not event.excluded, event.kind != "rvc", abs(event.level_pct - 100)

    shown = sorted(sorted(events, key=severity)[-_LISTED:], key=lambda event: event.start_us)
    head = (texts.START, texts.KIND, terms.PHASES, texts.DURATION, texts.LEVEL)
    rows = [
        [
            say.moment(event.start_us, seconds=True),
            say(texts.KINDS[event.kind]),
            ", ".join(event.phases),
            ("" if event.complete else "≥ ") + say.duration(event.duration_s),
            f"{say.number(event.level_v, 1)} V",
            say.percent(event.level_pct, 1),
            say(texts.EXCLUDED) if event.excluded else _class_of(event),
        ]
        for event in shown
    ]
    return Table([[*map(say, head), "", say(texts.CLASS)]], rows, "lllrrrc")


def _class_of(event: VoltageEvent) -> str:
    return "" if event.kind == "interruption" else event.cell or ""
