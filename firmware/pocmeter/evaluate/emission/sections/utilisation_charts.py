"""Bars of utilisation by order, against the limit."""

import math
from collections.abc import Sequence

from pocmeter.evaluate.document.blocks import Figure
from pocmeter.evaluate.document.charts.axes import Axis, order_axis
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.charts.layers import DOTTED, Bars, Layer, Level
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import SERIES, Tone
from pocmeter.evaluate.emission.result import TOTAL_DISTORTION, Assessment
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.emission.sections.utilisation import (
    Peaks,
    Utilisation,
    failing_pct,
    headline,
    peaks,
)
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.i18n import Text, Wording
from pocmeter.records.values import PHASES

_COLOURS = {
    Verdict.COMPLIES: "#8fbde6",
    Verdict.COMPLIES_WITH_RISK: Tone.WARNING.fill,
    Verdict.UNDECIDED: Tone.UNKNOWN.fill,
    Verdict.FAILS: Tone.BAD.fill,
}
OVERVIEW = Text("Highest utilisation by order")
CURRENTS = Text("Highest current by order")
FAILS_ABOVE = Text("fails above")
CAPTION = Text(
    "The highest utilisation of any day or week that counts. No bar: the values lie below the "
    "thresholds, or the index is not available."
)
PROVISIONAL_CAPTION = Text("Provisional: no day or week is complete enough to count.")


def overview_chart(assessment: Assessment, highest: Peaks, say: Wording) -> Drawing:
    layers: list[Layer] = []
    for verdict, colour in _COLOURS.items():
        orders = [one.order for one in assessment.orders if one.verdict == verdict]
        if orders := [order for order in orders if order != TOTAL_DISTORTION]:
            heights = [_height(headline(highest[order])) for order in orders]
            layers.append(Bars(orders, heights, say(terms.VERDICTS[verdict]), colour))
    layers.append(Level(100, say(terms.LIMIT)))
    x = order_axis("", assessment.limits.orders)
    currents = all(headline(utilisations).index == "current" for utilisations in highest.values())
    title = say(CURRENTS if currents else OVERVIEW)
    return plot(layers, x, Axis(say(terms.OF_LIMIT)), say, title=title, height=135)


def peaks_by_phase(assessment: Assessment) -> list[Peaks]:
    return [peaks(assessment.periods, phase) for phase in PHASES]


def index_chart(
    assessment: Assessment, index: str, by_phase: Sequence[Peaks], say: Wording
) -> Figure | None:
    orders = assessment.limits.orders
    heights = [[_height(found[order][index]) for order in orders] for found in by_phase if found]
    present = [height for row in heights for height in row if math.isfinite(height)]
    if not present:
        return None
    layers: list[Layer] = [
        Bars(orders, row, phase, SERIES[place], (place, len(PHASES)))
        for place, (phase, row) in enumerate(zip(PHASES, heights, strict=True))
    ]
    layers.append(Level(100, say(terms.LIMIT)))
    if 100 < (failing := failing_pct(assessment, index)) < 1.5 * max(present):
        layers.append(Level(failing, say(FAILS_ABOVE), dash=DOTTED))
    counted = any(period.counts for period in assessment.periods)
    x = order_axis(say(terms.ORDER), orders)
    return Figure(
        [plot(layers, x, Axis(say(terms.OF_LIMIT)), say, title=say(OVERVIEW), height=150)],
        say(CAPTION if counted else PROVISIONAL_CAPTION),
    )


def _height(utilisation: Utilisation) -> float:
    return math.nan if utilisation.pct is None else utilisation.pct
