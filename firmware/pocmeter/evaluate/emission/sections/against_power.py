"""The critical orders over the customer's power, and their range at the agreed power."""

from collections.abc import Sequence

from pocmeter.evaluate.document.blocks import Block, Cell, Figure, Heading, Paragraph, Row, Table
from pocmeter.evaluate.document.charts.axes import Axis
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.charts.layers import Band, Layer, Level, Line, Points
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import HALF_WIDTH, SERIES, THIRD_WIDTH, Tone
from pocmeter.evaluate.document.terms import LIMIT, ORDER
from pocmeter.evaluate.emission.against_power import (
    FARTHEST_FACTOR,
    Extrapolation,
    NoExtrapolation,
    OrderAgainstPower,
)
from pocmeter.i18n import ABSENT, Text, Wording
from pocmeter.records.values import PHASES

_PER_ROW = 3

TITLE = Text("Emission against power")
NOTE = Text(
    "What would the current be if the customer ran at its agreed {kva} kVA? The range spans a "
    "current that stays as it is, one that grows in proportion to the power, and the trend of the "
    "highest measured powers. It holds only for more of the same equipment, and changes no "
    "verdict. Figures are 95th percentiles at that power."
)
CAPTION = Text(
    "Each dot is one value of the phase with the highest current. The dashed line is the limit. "
    "Where there is a range, it is shaded up to the agreed power."
)
NOT_EXTRAPOLATED = Text("Not extrapolated ({orders}):")
REASONS = {
    NoExtrapolation.NO_POWER: Text("The data holds neither the power nor the load current."),
    NoExtrapolation.TOO_FEW_VALUES: Text("There is less than a day of valid 10-min values."),
    NoExtrapolation.WIRING: Text("The wiring is in doubt, and so is the power."),
    NoExtrapolation.BOTH_DIRECTIONS: Text(
        "The customer both draws and feeds in, so the power at the meter does not tell what runs."
    ),
    NoExtrapolation.REACHED: Text(
        "The customer already reached its agreed power during the campaign."
    ),
    NoExtrapolation.TOO_FAR: Text(
        "The agreed power is more than {factor} times the highest that the customer held."
    ),
    NoExtrapolation.STEADY_POWER: Text("The power hardly changed, so no trend shows."),
    NoExtrapolation.UNRELATED: Text("The current depends on something other than the power."),
}
OUTLOOKS = {
    Tone.GOOD: Text("within the limit"),
    Tone.UNKNOWN: Text("may exceed the limit"),
    Tone.BAD: Text("over the limit"),
}


def emission_against_power(
    found: Sequence[OrderAgainstPower], agreed_kva: float, say: Wording
) -> list[Block]:
    if not found:
        return []
    blocks: list[Block] = [Heading(say(TITLE), 2)]
    if rows := [
        _row(one, one.outcome, say) for one in found if isinstance(one.outcome, Extrapolation)
    ]:
        top: Row = [
            "",
            "",
            Cell(say(Text("Highest measured level")), span=2),
            Cell(say(Text("At the agreed power")), span=3),
        ]
        names = [
            say(ORDER),
            f"{say(LIMIT)}, A",
            "kVA",
            "A",
            say(Text("Trend, A")),
            say(Text("Range, A")),
            "",
        ]
        blocks += [
            Paragraph(say(NOTE, kva=agreed_kva), small=True),
            Table([top, names], rows, "rrrrrrl"),
        ]
    for reason, text in REASONS.items():
        if orders := sorted(one.order for one in found if one.outcome is reason):
            lead = say(NOT_EXTRAPOLATED, orders=f"h = {say.ranges(orders)}")
            blocks.append(Paragraph(say(text, factor=FARTHEST_FACTOR), lead))
    width = THIRD_WIDTH if len(found) >= _PER_ROW else HALF_WIDTH
    charts = [_chart(one, agreed_kva, width, say) for one in found if one.kva.any()]
    for first in range(0, len(charts), _PER_ROW):
        is_last = first + _PER_ROW >= len(charts)
        blocks.append(Figure(charts[first : first + _PER_ROW], say(CAPTION) if is_last else ""))
    return blocks


def _row(one: OrderAgainstPower, at_agreed: Extrapolation, say: Wording) -> Row:
    low_a, high_a, outlook = at_agreed.low_a, at_agreed.high_a, Cell(ABSENT)
    if one.limit_a:
        tone = (
            Tone.BAD
            if low_a > one.limit_a
            else Tone.GOOD
            if high_a <= one.limit_a
            else Tone.UNKNOWN
        )
        outlook = Cell(f"{tone.sign} {say(OUTLOOKS[tone])}", tone)
    return [
        str(one.order),
        *map(say.significant, (one.limit_a, at_agreed.from_kva, at_agreed.from_a)),
        say.significant(at_agreed.trend_a, 2),
        f"{say.significant(low_a, 2)}–{say.significant(high_a, 2)}",
        outlook,
    ]


def _chart(one: OrderAgainstPower, agreed_kva: float, width: float, say: Wording) -> Drawing:
    layers: list[Layer] = [Points(one.kva, one.current_a, opacity=0.6)]
    if isinstance(found := one.outcome, Extrapolation):
        kva, start_a = [found.from_kva, agreed_kva], found.from_a
        layers += [
            Band(kva, [start_a, found.low_a], [start_a, found.high_a], colour=SERIES[1]),
            Line(kva, [start_a, found.trend_a], colour=SERIES[1]),
        ]
    if one.limit_a:
        layers.append(Level(one.limit_a))
    title = f"{say(ORDER)} {one.order}, {PHASES[one.phase]}"
    return plot(layers, Axis("kVA"), Axis("A"), say, title=title, width=width, height=125)
