"""The impedances that the meter estimated, beside those of the site file."""

from collections.abc import Iterator

import numpy as np

from pocmeter.attribution.checks import resonances, short_circuit
from pocmeter.attribution.estimate import Ratios, given
from pocmeter.attribution.fit import Lack, Ratio
from pocmeter.attribution.study import Attributions, Study
from pocmeter.report import terms
from pocmeter.report.charts.axes import Axis
from pocmeter.report.charts.drawing import Drawing
from pocmeter.report.charts.layers import DASHED, ErrorBars, Layer, Line, Points
from pocmeter.report.charts.plot import plot
from pocmeter.report.document import Block, Bullets, Cell, Figure, Heading, Paragraph, Row, Table
from pocmeter.report.style import INK, SERIES, Tone
from pocmeter.report.wording import ABSENT, Text, Wording
from pocmeter.rules.impedance import PerOrderOhms, supply_impedance

TITLE = Text("Impedance from the measurement", "Impedanz aus der Messung")
TOPIC = Text("Supply impedance", "Netzimpedanz")
BASIS = Text(
    "When the customer's current steps, the voltage's answer shows the supply impedance. The "
    "meter found {load} such steps, and {background} steps of the background, which show the "
    "customer's impedance in its most usual state.",
    "Springt der Strom der Kundenanlage, so zeigt die Antwort der Spannung die Netzimpedanz. Das "
    "Gerät fand {load} solche Sprünge sowie {background} Sprünge der Vorbelastung, welche die "
    "Impedanz der Anlage in ihrem häufigsten Zustand zeigen.",
)
USES = {
    (True, True): Text(
        "The assessment uses this estimate at the orders that have one.",
        "Die Beurteilung verwendet diese Schätzung bei den Ordnungen, für die sie vorliegt.",
    ),
    (False, True): Text(
        "The assessment uses the site file's impedance; use_estimate in [supply] chooses this one.",
        "Die Beurteilung verwendet die Impedanz der Standortdatei; use_estimate in [supply] wählt "
        "diese Schätzung.",
    ),
    (True, False): Text(
        "The estimate was chosen, but no order has one, so the site file's impedance is used.",
        "Die Schätzung wurde gewählt, liegt aber für keine Ordnung vor; es gilt die Impedanz der "
        "Standortdatei.",
    ),
    (False, False): Text(
        "They carry no estimate of the supply impedance.",
        "Sie tragen keine Schätzung der Netzimpedanz.",
    ),
}
LACKS = {
    Lack.TOO_FEW_STEPS: Text(
        "No value at {orders}: too few steps changed this current.",
        "Kein Wert bei {orders}: Zu wenige Sprünge änderten diesen Strom.",
    ),
    Lack.TOO_UNCERTAIN: Text(
        "No value at {orders}: the uncertainty exceeds {pct} %.",
        "Kein Wert bei {orders}: Die Unsicherheit übersteigt {pct} %.",
    ),
    Lack.STEPS_DISAGREE: Text(
        "No value at {orders}: the steps contradict each other, as when a neighbour switches along "
        "or the grid was changed.",
        "Kein Wert bei {orders}: Die Sprünge widersprechen sich, etwa weil ein Nachbar "
        "mitschaltet oder das Netz umgeschaltet wurde.",
    ),
    Lack.NEIGHBOUR_ANSWERS: Text(
        "No value at {orders}: rectifiers nearby may answer the customer's steps and falsify the "
        "value by more than {pct} %.",
        "Kein Wert bei {orders}: Gleichrichter in der Nähe können auf die Sprünge der Anlage "
        "antworten und den Wert um mehr als {pct} % verfälschen.",
    ),
    Lack.IMPLAUSIBLE: Text(
        "No value at {orders}: the resistance comes out negative. Check the clamps' direction.",
        "Kein Wert bei {orders}: Der Widerstand ergibt sich negativ. Richtung der Zangen prüfen.",
    ),
}
CAPTION = Text(
    "Bars are 95 % confidence intervals. A neighbour that switches at the same instants as the "
    "customer, every time, falsifies the estimate unnoticed.",
    "Die Balken sind 95-%-Vertrauensbereiche. Ein Nachbar, der jedes Mal zugleich mit der "
    "Kundenanlage schaltet, verfälscht die Schätzung unbemerkt.",
)
RESONANCE = Text(
    "Resonance: at order {order} the impedance is {factor:.1f} times that of a grid without one.",
    "Resonanz: Bei Ordnung {order} beträgt die Impedanz das {factor:.1f}-Fache eines Netzes ohne "
    "Resonanz.",
)
SHORT_CIRCUIT = {
    True: Text(
        "The steps give a short-circuit power of {found} ± {margin} MVA, which contradicts the "
        "stated {stated} MVA. The limits rest on the stated figure: check it.",
        "Die Sprünge ergeben eine Kurzschlussleistung von {found} ± {margin} MVA, was den "
        "angegebenen {stated} MVA widerspricht. Die Grenzwerte beruhen auf dieser Angabe: prüfen.",
    ),
    False: Text(
        "The steps give a short-circuit power of {found} ± {margin} MVA, in line with the stated "
        "{stated} MVA.",
        "Die Sprünge ergeben eine Kurzschlussleistung von {found} ± {margin} MVA, passend zu den "
        "angegebenen {stated} MVA.",
    ),
}
CHANGE = Text(
    "The estimate changes a verdict at {orders}: “{stated}” with the site file's impedance, "
    "“{estimated}” with the estimate.",
    "Die Schätzung ändert das Ergebnis bei {orders}: „{stated}“ mit der Impedanz der "
    "Standortdatei, „{estimated}“ mit der Schätzung.",
)
NO_CHANGE = Text("The estimate changes no verdict.", "Die Schätzung ändert kein Ergebnis.")
AGREES = Text(
    "Wherever a voltage is limited, the site file's impedance lies within the estimate's interval "
    "or within 5 % of it.",
    "Wo eine Spannung begrenzt ist, liegt die Impedanz der Standortdatei im Vertrauensbereich der "
    "Schätzung oder weniger als 5 % neben ihr.",
)
DOUBTS = Text("{warning} See “{title}”.", "{warning} Siehe „{title}“.")
SUPPLY = Text("Supply, {unit}", "Netz, {unit}")
ZERO_SEQUENCE = Text("Zero sequence, {unit}", "Nullsystem, {unit}")
CUSTOMER = Text("Customer's Norton model", "Norton-Modell der Anlage")
STATED = Text("site file", "Standortdatei")
ESTIMATED = Text("estimated", "geschätzt")


def chapter(study: Study, found: Attributions, say: Wording) -> list[Block]:
    estimate, site = study.estimate, study.assessment.site
    if not (estimate.load_steps or estimate.background_steps or site.supply.use_estimate):
        return []
    has_values = bool(given(estimate.supply) or given(estimate.zero_sequence))
    basis = say(BASIS, load=estimate.load_steps, background=estimate.background_steps)
    blocks: list[Block] = [
        Heading(say(TITLE)),
        Paragraph(f"{basis} {say(USES[site.supply.use_estimate, has_values])}"),
    ]
    if has_values:
        remarks = [*_warnings(study, say), *_reassurances(study, say)]
        blocks += [Bullets(remarks), Figure([_chart(study, say)], say(CAPTION))]
    if has_values or found.norton_current_a:
        blocks.append(_table(study, found, say))
    return [*blocks, Paragraph(" ".join(_lacks(study, say)), small=True)]


def findings(study: Study, say: Wording) -> list[tuple[str, Cell]]:
    """For the first page: the gravest warning, if there is one."""
    warning = next(_warnings(study, say), None)
    if warning is None:
        return []
    return [(say(TOPIC), Cell(say(DOUBTS, warning=warning, title=TITLE), Tone.WARNING))]


def _warnings(study: Study, say: Wording) -> Iterator[str]:
    changes, site = study.verdict_changes(), study.assessment.site
    for pair in dict.fromkeys((change.stated, change.estimated) for change in changes):
        orders = [change.order for change in changes if (change.stated, change.estimated) == pair]
        stated, estimated = (terms.VERDICTS[verdict] for verdict in pair)
        yield say(
            CHANGE, orders=terms.named_orders(orders, say), stated=stated, estimated=estimated
        )
    yield from _short_circuit(study, True, say)
    for resonance in resonances(study.estimate, site):
        yield say(RESONANCE, order=resonance.order, factor=resonance.factor)


def _reassurances(study: Study, say: Wording) -> Iterator[str]:
    yield from _short_circuit(study, False, say)
    if not study.verdict_changes():
        yield say(NO_CHANGE if study.assessment.alternative else AGREES)


def _short_circuit(study: Study, contradicts: bool, say: Wording) -> Iterator[str]:
    power = short_circuit(study.estimate, study.assessment.site)
    if power and power.contradicts == contradicts:
        yield say(
            SHORT_CIRCUIT[contradicts],
            found=say.significant(power.estimated_mva),
            margin=say.significant(power.uncertainty_mva, 2),
            stated=say.significant(power.stated_mva),
        )


def _lacks(study: Study, say: Wording) -> Iterator[str]:
    estimate, pct = study.estimate, study.assessment.site.attribution.max_uncertainty_pct
    lacking = {
        order: ratio.lack
        for order, ratio in enumerate(estimate.supply)
        if order and estimate.zero_sequence[order].lack
    }
    for lack, text in LACKS.items():
        if orders := [order for order in lacking if lacking[order] is lack]:
            yield say(text, orders=terms.named_orders(orders, say), pct=pct)


def _unit(study: Study) -> tuple[str, float]:
    return ("mΩ", 1000) if study.assessment.site.grid.level == "LV" else ("Ω", 1)


def _chart(study: Study, say: Wording) -> Drawing:
    stated, (unit, scale) = supply_impedance(study.assessment.site), _unit(study)
    orders = np.arange(1, len(stated.phase_ohm))

    def layers(ratios: Ratios, ohms: PerOrderOhms, suffix: str, colour: str) -> list[Layer]:
        known = given(ratios)
        sizes = scale * np.array([abs(ratio.value) for ratio in known.values()])
        margins = scale * np.array([ratio.uncertainty for ratio in known.values()])
        line = scale * np.abs(ohms[orders])
        return [
            Line(orders, line, say(STATED) + suffix, colour if suffix else INK, 0.7, DASHED),
            ErrorBars(list(known), sizes - margins, sizes + margins, colour=colour),
            Points(list(known), sizes, say(ESTIMATED) + suffix, colour, 3),
        ]

    drawn = layers(study.estimate.supply, stated.phase_ohm, "", SERIES[0])
    if given(study.estimate.zero_sequence):
        zero_ohm = stated.phase_ohm + 3 * stated.neutral_ohm
        suffix = say(Text(", zero sequence", ", Nullsystem"))
        drawn += layers(study.estimate.zero_sequence, zero_ohm, suffix, SERIES[1])
    x = Axis(say(terms.ORDER), 0, len(orders) + 1)
    return plot(drawn, x, Axis(f"|Z|, {unit}"), say, title=say(TOPIC), height=170)


def _table(study: Study, found: Attributions, say: Wording) -> Table:
    estimate, (unit, scale) = study.estimate, _unit(study)
    steps = say(Text("Steps", "Sprünge"))
    groups = [
        (say(title, unit=unit), given(ratios))
        for title, ratios in ((SUPPLY, estimate.supply), (ZERO_SEQUENCE, estimate.zero_sequence))
        if given(ratios)
    ]
    modelled, customer = found.norton_current_a, estimate.customer
    top: list[str | Cell] = ["", *(Cell(title, span=4) for title, _ in groups)]
    names = [say(terms.ORDER), *["R", "X", "±", steps] * len(groups)]
    if modelled:
        top.append(Cell(say(CUSTOMER), span=4))
        names += ["R, Ω", "X, Ω", "±, Ω", say(Text("Source, A", "Quelle, A"))]
    rows: list[Row] = []
    for order in sorted({*modelled, *(order for _, known in groups for order in known)}):
        row = [str(order)]
        for _, known in groups:
            ratio = known.get(order)
            row += [*_ohms(ratio, scale, say), str(ratio.steps)] if ratio else [ABSENT] * 4
        if order in modelled:
            row += [*_ohms(customer[order], 1, say), say.significant(modelled[order])]
        rows.append(row + [ABSENT] * (len(names) - len(row)))
    return Table([top, names], rows, "r", dense=True)


def _ohms(ratio: Ratio, scale: float, say: Wording) -> list[str]:
    """R, X and the uncertainty, to as many decimals as give that two digits."""
    decimals = max(0, 1 - int(np.floor(np.log10(scale * ratio.uncertainty))))
    parts = ratio.value.real, ratio.value.imag, ratio.uncertainty
    return [say.number(scale * part, decimals) for part in parts]
