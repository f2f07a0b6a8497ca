"""A section for each critical order: the scatter plot, each method's figures, the conclusion."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from pocmeter.evaluate.attribution.bursts import Bursts
from pocmeter.evaluate.attribution.causes import Cause, Method
from pocmeter.evaluate.attribution.methods import Side
from pocmeter.evaluate.attribution.sections.conclusion import (
    SIDES,
    STATE,
    claim,
    grounds,
    side_name,
)
from pocmeter.evaluate.attribution.study import Attributions, Study
from pocmeter.evaluate.document.blocks import Block, Cell, Figure, Heading, Paragraph, Row, Table
from pocmeter.evaluate.document.charts.axes import Axis
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.charts.layers import DASHED, Layer, Line, Points
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import INK, SERIES, Tone
from pocmeter.evaluate.emission.result import PLOTTED_ORDERS
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.vocabulary import Effect
from pocmeter.i18n import ABSENT, NO_BREAK, Text, Wording
from pocmeter.records.values import PHASES

_STATE_COLOURS = (SERIES[0], SERIES[4], SERIES[5])

TITLE = Text("Who causes the distortion")
INTRODUCTION = Text(
    "The voltage at the connection is the grid's background plus the customer's emission. Several "
    "published methods share it out, but all use the same supply impedance, so they do not "
    "confirm each other. A side is named without “probably” only if it holds for every impedance "
    "that the measurement makes plausible, and the customer only if it raises the voltage. None "
    "of this changes the verdict: a customer can exceed its own limit even where the grid causes "
    "more."
)
READING = Text(
    "Figures are 95th percentiles of the {values} on the worst phase. In the scatter plot "
    "(CIGRE/CIRED C4.109), points along the supply line mean that the customer dominates, and "
    "points along the customer line or far above the supply line, the grid. Separate clusters are "
    "separate operating states. The vector method describes the 5 % of the time with the highest "
    "voltage; a negative part lowers it. A marginal figure lies within the measuring uncertainty "
    "of its limit."
)
PER_PHASE = Text("Voltages and their limits are those between two lines, divided by √3.")
UPSTREAM_PROBLEMS = {
    "unreadable": Text(
        "The upstream campaign {path} could not be read, so the background is calculated from "
        "this one. Correct upstream_campaign in [attribution]."
    ),
    "no_overlap": Text(
        "The upstream campaign {path} covers less than half of this one's values, so the "
        "background is calculated from this one. Both meters must record at the same time."
    ),
}
HEAD = (Text("Method"), Text("Customer"), Text("Grid"), Text("Customer's share"), Text("Points to"))
METHODS = {
    Method.SCATTER: Text("Scatter plot"),
    Method.IDLE: Text("Idle comparison"),
    Method.BACKGROUND: Text("Background comparison"),
    Method.VECTOR: Text("Vector method"),
}
STATES_HEAD = (
    Text("State of the grid"),
    Text("Values"),
    Text("Supply impedance"),
    *HEAD[1:4],
    Text("Main source"),
)
NOT_APPLICABLE = Text("void: voltage falls")
STATED = Text("{ohms} (stated)")
UPSTREAM = Text("{method}, second meter")
VECTOR_KINDS = {
    False: Text("{method}, reference impedance"),
    True: Text("{method}, estimated impedance"),
}
EMISSION = Text("Emission")
EMISSIONS = Text(
    "{all} over all values; {adding} over the {adding_pct} of them that add to the background; "
    "{summed} by the summation law."
)
NEVER_ADDS = Text(
    "{all} over all values. None of them adds to the background; {summed} by the summation law."
)
EMISSION_ALONE = Text("{all} over all values. The other figures need angles or a second meter.")
LIMIT = Text(" Limit {limit}.")
BASIS = Text(" Uncertainty ±{uncertainty}, with the {origin} supply impedance of {ohms}.")
ORIGINS = {False: Text("stated"), True: Text.within("before a noun", "estimated")}
MARGINAL = Text("{value} (marginal)")
POWER = Text("Harmonic power")
POWERS = Text(
    "{watts} W on average, counted into the customer; {outward} of the values flow out of it. "
    "With several sources this is a hint, no proof."
)
BURSTS = Text("Bursts")
BURST_FIGURES = Text(
    "Runs of 3-s values above the long-term limit of {limit} A: {count}, the longest {longest}, "
    "together {total}."
)
NO_BURST = Text("No 3-s value lies above the long-term limit of {limit} A.")


def chapter(study: Study, found: Attributions, say: Wording) -> list[Block]:
    if not found.causes:
        return []
    reading = say(READING, values=terms.INTERVALS[study.assessment.load.interval])
    blocks: list[Block] = [
        Heading(say(TITLE)),
        Paragraph(say(INTRODUCTION)),
        Paragraph(f"{reading} {say(PER_PHASE)}" if found.pairs else reading, small=True),
    ]
    if found.upstream and found.upstream.problem:
        problem = UPSTREAM_PROBLEMS[found.upstream.problem]
        blocks.append(Paragraph(say(problem, path=found.upstream.path)))
    for place, (cause, bursts) in enumerate(found.causes):
        phase = (terms.PAIRS if found.pairs else PHASES)[cause.phase]
        blocks.append(Heading(f"{say(terms.ORDER)} {cause.order}, {phase}", 2))
        blocks.append(Paragraph(grounds(cause, say), lead=claim(cause, say)))
        if cause.sides and place < PLOTTED_ORDERS:
            blocks.append(Figure([_scatter(cause, say)]))
        if cause.sides:
            blocks.append(Table([[say(name) for name in HEAD]], list(_methods(cause, say))))
        if cause.sides and cause.states:
            blocks.append(Table([[say(name) for name in STATES_HEAD]], list(_states(cause, say))))
        blocks += _figures(cause, bursts, say)
    return blocks


def _ohms(value: float, say: Wording) -> str:
    if value >= 1:
        return f"{say.significant(value)}{NO_BREAK}Ω"
    return f"{say.significant(1000 * value)}{NO_BREAK}mΩ"


def _volts(value: float, say: Wording) -> str:
    return ABSENT if math.isnan(value) else f"{say.significant(value)}{NO_BREAK}V"


def _scatter(cause: Cause, say: Wording) -> Drawing:
    amperes = np.array([0, 1.05 * np.fmax.reduce(cause.current_a)])
    supply = say(Text("supply line"))
    layers: list[Layer] = [
        Points(cause.current_a, cause.voltage_v, colour=SERIES[2], diameter=2, opacity=0.7)
    ]
    if not cause.states:
        layers.append(Line(amperes, abs(cause.supply_ohm) * amperes, supply, INK))
    for number, (state, colour) in enumerate(zip(cause.states, cycle(_STATE_COLOURS)), 1):
        name = f"{supply}, {say(STATE, number=number)}"
        layers.append(Points(state.current_a, state.voltage_v, colour=colour, diameter=2))
        layers.append(Line(amperes, abs(state.supply_ohm) * amperes, name, colour, fits=False))
    if not math.isnan(customer_ohm := abs(cause.customer_ohm)):
        name = say(Text("customer line"))
        top = np.array([0, 2 * np.fmax.reduce(cause.voltage_v)])
        layers.append(Line(top / customer_ohm, top, name, SERIES[1], 1.1, DASHED, fits=False))
    title = say(Text("Voltage over current"))
    x, y = Axis(say(terms.AMPERES)), Axis(say(terms.VOLTS))
    return plot(layers, x, y, say, title=title, height=140)


def _methods(cause: Cause, say: Wording) -> Iterator[Row]:
    names = {method: say(name) for method, name in METHODS.items()}
    names[Method.VECTOR] = say(
        VECTOR_KINDS[cause.vector_uses_estimate], method=names[Method.VECTOR]
    )
    if cause.background_is_upstream:
        names[Method.BACKGROUND] = say(UPSTREAM, method=names[Method.BACKGROUND])
    parts = {
        Method.SCATTER: (cause.scatter.emission_v, math.nan),
        Method.IDLE: (cause.scatter.emission_v, cause.scatter.background_v),
        Method.BACKGROUND: (cause.adding.all_values_v, cause.adding.background_v),
        Method.VECTOR: (cause.vector.customer_v, cause.vector.grid_v),
    }
    lowers = cause.blame.effect in (Effect.LOWERS, Effect.ABSORBS)
    for method, name in names.items():
        if side := cause.sides.get(method):
            share = say.percent(cause.shares_pct.get(method))
            points_to = NOT_APPLICABLE if lowers and side is not Side.GRID else SIDES[side]
            yield [name, *(_volts(part, say) for part in parts[method]), share, say(points_to)]
        else:
            yield [name, Cell(say(Text("not available")), Tone.FAINT, span=4)]


def _states(cause: Cause, say: Wording) -> Iterator[Row]:
    for number, state in enumerate(cause.states, 1):
        ohms = _ohms(abs(state.supply_ohm), say)
        yield [
            terms.capitalised(say(STATE, number=number)),
            str(len(state.voltage_v)),
            ohms if state.supply_is_estimated else say(STATED, ohms=ohms),
            _volts(state.adding.all_values_v, say),
            _volts(state.adding.background_v, say),
            say.percent(state.adding.share_pct),
            side_name(state, say),
        ]


def _figures(cause: Cause, bursts: Bursts | None, say: Wording) -> Iterator[Paragraph]:
    if not math.isnan(cause.adding.all_values_v):
        yield Paragraph(_emissions(cause, say), f"{say(EMISSION)}:")
    if not math.isnan(cause.power.mean_w):
        watts, outward = (
            say.significant(cause.power.mean_w, 2),
            say.percent(cause.power.outward_pct),
        )
        yield Paragraph(say(POWERS, watts=watts, outward=outward), f"{say(POWER)}:")
    if bursts:
        text = say(
            BURST_FIGURES if bursts.count else NO_BURST,
            limit=say.significant(bursts.limit_a),
            count=bursts.count,
            longest=say.duration(bursts.longest_s),
            total=say.duration(bursts.total_s),
        )
        yield Paragraph(text, f"{say(BURSTS)}:")


def _emissions(cause: Cause, say: Wording) -> str:
    def marked(volts: float) -> str:
        value = _volts(volts, say)
        return say(MARGINAL, value=value) if cause.is_marginal(volts) else value

    adding = cause.adding
    known = EMISSIONS if adding.adding_pct else NEVER_ADDS
    text = say(
        EMISSION_ALONE if math.isnan(adding.background_v) else known,
        all=marked(adding.all_values_v),
        adding=marked(adding.adding_values_v),
        adding_pct=say.percent(adding.adding_pct),
        summed=marked(adding.summation_law_v),
    )
    if not math.isnan(cause.limit_v):
        text += say(LIMIT, limit=_volts(cause.limit_v, say))
    return text + say(
        BASIS,
        uncertainty=say.percent(cause.uncertainty_pct, 1),
        origin=ORIGINS[cause.supply_is_estimated],
        ohms=_ohms(abs(cause.supply_ohm), say),
    )
