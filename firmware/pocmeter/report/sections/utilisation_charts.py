"""Bars of utilisation by order, against the limit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pocmeter.assess.result import TOTAL_DISTORTION, Assessment, Verdict
from pocmeter.records.values import PHASES
from pocmeter.report import terms
from pocmeter.report.charts.axes import Axis, order_axis
from pocmeter.report.charts.drawing import Drawing
from pocmeter.report.charts.layers import DOTTED, Bars, Layer, Level
from pocmeter.report.charts.plot import plot
from pocmeter.report.document import Block, Figure
from pocmeter.report.style import SERIES, Tone
from pocmeter.report.utilisation import Peaks, Reading, failing_pct, headline, peaks
from pocmeter.report.wording import Text, Wording

_COLOURS = {
    Verdict.COMPLIES: "#8fbde6",
    Verdict.COMPLIES_WITH_RISK: Tone.WARNING.fill,
    Verdict.UNDECIDED: Tone.UNKNOWN.fill,
    Verdict.FAILS: Tone.BAD.fill,
}
OVERVIEW = Text("Utilisation by order", "Ausschöpfung je Ordnung")
OF_LIMIT = Text("% of the limit", "% des Grenzwerts")
FAILS_ABOVE = Text("fails above", "darüber nicht eingehalten")
CAPTION = Text(
    "The highest utilisation of any day or week that counts. No bar: the values lie below the "
    "thresholds, or the index is not available.",
    "Höchste Ausschöpfung aller gewerteten Tage und Wochen. Kein Balken: Die Werte liegen unter "
    "den Schwellen, oder der Index ist nicht verfügbar.",
)
PROVISIONAL_CAPTION = Text(
    "Provisional: no day or week is complete enough to count.",
    "Vorläufig: Kein Tag und keine Woche ist vollständig genug für die Wertung.",
)


def overview_chart(assessment: Assessment, highest: Peaks, say: Wording) -> Drawing:
    layers: list[Layer] = []
    for verdict, colour in _COLOURS.items():
        orders = [one.order for one in assessment.orders if one.verdict == verdict]
        if orders := [order for order in orders if order != TOTAL_DISTORTION]:
            heights = [_height(headline(highest[order])) for order in orders]
            layers.append(Bars(orders, heights, say(terms.VERDICTS[verdict]), colour))
    layers.append(Level(100, say(terms.LIMIT)))
    x = order_axis("", assessment.limits.orders)
    return plot(layers, x, Axis(say(OF_LIMIT)), say, title=say(OVERVIEW), height=112)


def charts_by_phase(assessment: Assessment, say: Wording) -> list[Block]:
    counted = [one for one in assessment.periods if not one.provisional]
    by_phase = [
        peaks(
            tuple(
                replace(period, results=tuple(r for r in period.results if r.phase == phase))
                for period in assessment.periods
            )
        )
        for phase in PHASES
    ]
    figures = [Figure([drawing]) for drawing in _index_charts(assessment, by_phase, say)]
    if figures:
        caption = say(CAPTION if counted else PROVISIONAL_CAPTION)
        figures[-1] = replace(figures[-1], caption=caption)
    return list(figures)


def _index_charts(
    assessment: Assessment, by_phase: Sequence[Peaks], say: Wording
) -> Iterator[Drawing]:
    orders = assessment.limits.orders
    for index, name in terms.INDICES.items():
        heights = [
            [_height(found[order][index]) if order in found else math.nan for order in orders]
            for found in by_phase
        ]
        present = [height for row in heights for height in row if math.isfinite(height)]
        if not present:
            continue
        layers: list[Layer] = [
            Bars(orders, row, phase, SERIES[place], (place, len(PHASES)))
            for place, (phase, row) in enumerate(zip(PHASES, heights, strict=True))
        ]
        layers.append(Level(100, say(terms.LIMIT)))
        if 100 < (failing := failing_pct(assessment, index)) < 1.5 * max(present):
            layers.append(Level(failing, say(FAILS_ABOVE), dash=DOTTED))
        x = order_axis(say(terms.ORDER), orders)
        yield plot(layers, x, Axis(say(OF_LIMIT)), say, title=say(name), height=135)


def _height(reading: Reading) -> float:
    return math.nan if reading.pct is None else reading.pct
