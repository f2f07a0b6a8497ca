"""When each state of the grid held."""

import numpy as np

from pocmeter.evaluate.attribution.estimate import Estimate
from pocmeter.evaluate.attribution.fit import known_by_order
from pocmeter.evaluate.attribution.states import GridState
from pocmeter.evaluate.attribution.study import Study
from pocmeter.evaluate.document.blocks import Block, Figure, Paragraph, Row, Table
from pocmeter.evaluate.document.charts.axes import Axis
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.charts.layers import Line
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import SERIES
from pocmeter.i18n import Text, Wording

STATE = Text("State {number}")
FOUND = Text(
    "The steps show {count} states of the grid, as when a capacitor bank or a transformer is "
    "switched. Each has its own impedance. State 1 was seen for longest; the short-circuit power "
    "and any comparison of verdicts above rest on it."
)
PART_OF_THE_TIME = Text(
    "The estimate holds for the times that its load steps cover, {pct:.0f} % of the campaign. "
    "At other times the grid may have had another impedance, as with a switched capacitor bank, "
    "and the intervals do not allow for that."
)
HEAD = (Text("Grid"), Text("Steps"), Text("Seen for"), Text("When"))
SPAN = Text("{start} to {end}")
MORE = Text("{spans}; {count} more in report.json")
TITLE = Text.within("heading", "State of the grid")
CAPTION = Text("Where there is no bar, no load step shows which state held.")
_LISTED_SPANS = 4
#: From this share of the campaign on, the steps are taken to cover all of it.
_WHOLE_PCT = 90
#: Shorter spans are given to the second.
_SHORT_US = 600_000_000


def name(index: int, say: Wording) -> str:
    return say(STATE, number=index + 1)


def with_state_name(text: str, estimate: Estimate, index: int, say: Wording) -> str:
    """Puts the state's name before the text, if the grid has several."""
    return f"{name(index, say)}. {text}" if len(estimate.states) > 1 else text


def part_of_the_time(study: Study, say: Wording) -> str | None:
    """Limits the estimate of a single state to its times, if they are not the whole campaign."""
    first, *others = study.estimate.states
    pct = 100 * first.held_us / max(1, study.assessment.end_us - study.assessment.start_us)
    has_values = known_by_order(first.supply) or known_by_order(first.zero_sequence)
    if others or not has_values or pct >= _WHOLE_PCT:
        return None
    return say(PART_OF_THE_TIME, pct=pct)


def blocks(study: Study, say: Wording) -> list[Block]:
    estimate, count = study.estimate, len(study.estimate.states)
    text = say(FOUND, count=count) if count > 1 else part_of_the_time(study, say)
    if not text:
        return []
    rows = [_row(index, state, say) for index, state in enumerate(estimate.states)]
    return [
        Paragraph(text),
        Table([[say(text) for text in HEAD]], rows, "lrrl", shares=(12, 10, 13, 65)),
        Figure([_timeline(estimate, say)], say(CAPTION)),
    ]


def _row(index: int, state: GridState, say: Wording) -> Row:
    def span(start_us: int, end_us: int) -> str:
        start, end = (
            say.moment(at, seconds=end_us - start_us < _SHORT_US) for at in (start_us, end_us)
        )
        return say(SPAN, start=start, end=end.removeprefix(f"{say.day(say.local(start_us))} "))

    when = "; ".join(span(*one) for one in state.spans_us[:_LISTED_SPANS])
    if (more := len(state.spans_us) - _LISTED_SPANS) > 0:
        when = say(MORE, spans=when, count=more)
    return [name(index, say), say.number(state.load_steps), say.duration(state.held_us / 1e6), when]


def _timeline(estimate: Estimate, say: Wording) -> Drawing:
    bars = []
    for index, state in enumerate(estimate.states):
        times_us = np.array([(start, end, end) for start, end in state.spans_us]).ravel()
        levels = np.tile([index + 1, index + 1, np.nan], len(state.spans_us))
        bars.append(Line(times_us, levels, colour=SERIES[index], width=5))
    count = len(bars)
    y = Axis("", 0.4, count + 0.6, ticks=[(k + 1.0, name(k, say)) for k in range(count)])
    return plot(bars, Axis(time=True), y, say, title=say(TITLE), height=34 + 14 * count)
