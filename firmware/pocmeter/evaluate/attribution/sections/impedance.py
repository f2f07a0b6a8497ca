"""The impedances that the meter estimated, beside those of the site file."""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from pocmeter.evaluate.attribution.checks import resonances, short_circuit
from pocmeter.evaluate.attribution.estimate import Estimate, VoidReason
from pocmeter.evaluate.attribution.fit import NoValue, Ratio, known_by_order
from pocmeter.evaluate.attribution.sections import grid_states
from pocmeter.evaluate.attribution.study import Attributions, Study
from pocmeter.evaluate.document.blocks import (
    Block,
    Bullets,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Row,
    Table,
)
from pocmeter.evaluate.document.charts.axes import Axis
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.charts.layers import DASHED, DOTTED, ErrorBars, Layer, Line, Points
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import INK, SERIES, Tone
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.uncertainty import gain_limits_pct, impedance_uncertainty_pct
from pocmeter.i18n import ABSENT, Text, Wording
from pocmeter.rules.impedance import PerOrderOhms, supply_impedance
from pocmeter.site import Site
from pocmeter.site.sensors import Sensors

TITLE = Text("Impedance from the measurement")
TOPIC = Text("Supply impedance")
BASIS = Text(
    "When the customer's current steps, the voltage's answer shows the supply impedance. Steps of "
    "the background show the customer's impedance in its most usual state. Steps found: {load} of "
    "the current, and {background} of the background."
)
USES = {
    (True, True): Text("The assessment uses this estimate at the orders that have one."),
    (False, True): Text(
        "The assessment uses the site file's impedance; use_estimate in [supply] chooses this one."
    ),
    (True, False): Text(
        "The estimate was chosen, but no order has one, so the site file's impedance is used."
    ),
    (False, False): Text("They carry no estimate of the supply impedance."),
}
NO_VALUE = {
    NoValue.TOO_FEW_STEPS: Text("No value at {orders}: too few steps changed this current."),
    NoValue.TOO_UNCERTAIN: Text("No value at {orders}: the uncertainty exceeds {pct} %."),
    NoValue.STEPS_DISAGREE: Text(
        "No value at {orders}: the steps contradict each other, as when a neighbour switches along "
        "or the grid was changed."
    ),
    NoValue.NEIGHBOUR_ANSWERS: Text(
        "No value at {orders}: rectifiers nearby may answer the customer's steps and falsify the "
        "value by more than {pct} %."
    ),
    NoValue.IMPLAUSIBLE: Text(
        "No value at {orders}: the resistance comes out negative. Check the clamps' direction."
    ),
}
VOID_REASONS = {
    VoidReason.NEGATIVE_FUNDAMENTAL: Text(
        "The estimate is void: the steps give a negative impedance at the fundamental, which no "
        "grid has. The current clamps are reversed or on the wrong phases, at least for a time."
    ),
    VoidReason.TURNED_FUNDAMENTAL: Text(
        "The estimate is void: at the fundamental the steps give an angle that no grid has. Check "
        "that each current clamp sits on the phase of its voltage lead."
    ),
    VoidReason.IMPLAUSIBLE_ORDERS: Text(
        "The estimate is void: the resistance comes out negative at several orders, so the others "
        "cannot be trusted either. Check the wiring, and whether a neighbour switches along."
    ),
}
CAPTION = Text(
    "Bars are 95 % confidence intervals. They allow for rectifiers nearby, and by {pct:.1f} % for "
    "the sensors (current: {current}; voltage: {voltage}). A neighbour that switches at the same "
    "instants as the customer, every time, falsifies the estimate unnoticed."
)
TYPICAL = Text("{value} assumed")
RESONANCE = Text(
    "Resonance: at order {order} the impedance is {factor:.1f} times that of a grid without one."
)
SHORT_CIRCUIT = {
    True: Text(
        "The steps give a short-circuit power of {found} ± {margin} MVA, which contradicts the "
        "stated {stated} MVA. The limits rest on the stated figure: check it."
    ),
    False: Text(
        "The steps give a short-circuit power of {found} ± {margin} MVA, in line with the stated "
        "{stated} MVA."
    ),
}
CHANGE = Text(
    "The estimate changes a verdict at {orders}: “{stated}” with the site file's impedance, "
    "“{estimated}” with the estimate."
)
NO_CHANGE = Text("The estimate changes no verdict.")
AGREES = Text(
    "Wherever a voltage is limited, the site file's impedance lies within the estimate's interval "
    "or within 5 % of it."
)
DOUBTS = Text("{warning} See “{title}”.")
ZERO_SEQUENCE = Text("zero sequence")
CUSTOMER = Text("Customer's Norton model")
STATED = Text("site file")
ESTIMATED = Text("Supply, estimated")
_GROUPS_PER_TABLE = 4


class _Columns(NamedTuple):
    title: str
    names: list[str]
    #: By order.
    cells: dict[int, list[str]]


def chapter(study: Study, found: Attributions, say: Wording) -> list[Block]:
    estimate, site = study.estimate, study.assessment.site
    if not (estimate.load_steps or estimate.background_steps or site.supply.use_estimate):
        return []
    has_values = bool(known_by_order(estimate.supply) or known_by_order(estimate.zero_sequence))
    basis = say(BASIS, load=estimate.load_steps, background=estimate.background_steps)
    uses = say(
        VOID_REASONS[estimate.void] if estimate.void else USES[site.supply.use_estimate, has_values]
    )
    blocks: list[Block] = [Heading(say(TITLE)), Paragraph(f"{basis} {uses}")]
    if estimate.void:
        return blocks
    if remarks := [*_warnings(study, say), *(_reassurances(study, say) if has_values else ())]:
        blocks.append(Bullets(remarks))
    blocks += grid_states.blocks(study, say)
    if any(
        known_by_order(state.supply) or known_by_order(state.zero_sequence)
        for state in estimate.states
    ):
        blocks.append(Figure([_chart(study, say)], _caption(site, say)))
    lacks = (Paragraph(text, small=True) for text in _missing_value_notes(study, say))
    return [*blocks, *_tables(study, found, say), *lacks]


def findings(study: Study, say: Wording) -> list[tuple[str, Cell]]:
    """For the first page: the gravest warning, if there is one."""
    warnings = [next(_warnings(study, say), None)]
    if study.assessment.site.supply.use_estimate:
        warnings.append(grid_states.part_of_the_time(study, say))
    if not (warning := " ".join(filter(None, warnings))):
        return []
    return [(say(TOPIC), Cell(say(DOUBTS, warning=warning, title=TITLE), Tone.WARNING))]


def _warnings(study: Study, say: Wording) -> Iterator[str]:
    changes, site = study.verdict_changes(), study.assessment.site
    estimate = study.estimate
    if estimate.void:
        yield say(VOID_REASONS[estimate.void])
    for pair in dict.fromkeys((change.stated, change.estimated) for change in changes):
        orders = [change.order for change in changes if (change.stated, change.estimated) == pair]
        stated, estimated = (terms.VERDICTS[verdict] for verdict in pair)
        yield say(
            CHANGE, orders=terms.named_orders(orders, say), stated=stated, estimated=estimated
        )
    yield from _short_circuit(study, True, say)
    for index, state in enumerate(estimate.states):
        for resonance in resonances(state, site):
            text = say(RESONANCE, order=resonance.order, factor=resonance.factor)
            yield grid_states.with_state_name(text, estimate, index, say)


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


def _missing_value_notes(study: Study, say: Wording) -> Iterator[str]:
    estimate, pct = study.estimate, study.assessment.site.attribution.max_uncertainty_pct
    for index, state in enumerate(estimate.states):
        lacking = {
            order: ratio.lack
            for order, ratio in enumerate(state.supply)
            if order and state.zero_sequence[order].lack
        }
        sentences = [
            say(text, orders=terms.named_orders(orders, say), pct=pct)
            for lack, text in NO_VALUE.items()
            if (orders := [order for order in lacking if lacking[order] is lack])
        ]
        if sentences:
            yield grid_states.with_state_name(" ".join(sentences), estimate, index, say)


def _caption(site: Site, say: Wording) -> str:
    def chain(name: str, limits_pct: list[float], angle_deg: float) -> str:
        described = getattr(site.sensors, f"{name}_uncertainty_pct")
        gain = " + ".join(say(Text("{pct} %"), pct=pct) for pct in limits_pct)
        angle = f"{say.exact(angle_deg)}°"
        angle_given = angle_deg != Sensors.model_fields[f"{name}_angle_error_deg"].default
        return ", ".join(
            text if stated else say(TYPICAL, value=text)
            for text, stated in ((gain, described), (angle, angle_given))
        )

    voltage_pct, current_pct = gain_limits_pct(site)
    return say(
        CAPTION,
        pct=impedance_uncertainty_pct(site),
        current=chain("current", current_pct, site.sensors.current_angle_error_deg),
        voltage=chain("voltage", voltage_pct, site.sensors.voltage_angle_error_deg),
    )


def _unit(study: Study) -> tuple[str, float]:
    return ("mΩ", 1000) if study.assessment.site.grid.level == "LV" else ("Ω", 1)


def _chart(study: Study, say: Wording) -> Drawing:
    stated, (unit, scale) = supply_impedance(study.assessment.site), _unit(study)
    orders = np.arange(1, len(stated.phase_ohm))

    def line(ohms: PerOrderOhms, label: str, dash: tuple[float, ...]) -> Layer:
        return Line(orders, scale * np.abs(ohms[orders]), label, INK, 0.7, dash)

    drawn = [line(stated.phase_ohm, say(STATED), DASHED)]
    if any(known_by_order(state.zero_sequence) for state in study.estimate.states):
        zero_ohm = stated.phase_ohm + 3 * stated.neutral_ohm
        drawn.append(line(zero_ohm, f"{say(STATED)}, {say(ZERO_SEQUENCE)}", DOTTED))
    for (label, known), colour in zip(_series(study.estimate, say), cycle(SERIES)):
        if known:
            sizes = scale * np.array([abs(ratio.value) for ratio in known.values()])
            margins = scale * np.array([ratio.uncertainty for ratio in known.values()])
            drawn += [
                ErrorBars(list(known), sizes - margins, sizes + margins, colour=colour),
                Points(list(known), sizes, label, colour, 3),
            ]
    x = Axis(say(terms.ORDER), 0, len(orders) + 1)
    return plot(drawn, x, Axis(f"|Z|, {unit}"), say, title=say(TOPIC), height=170)


def _series(estimate: Estimate, say: Wording) -> list[tuple[str, dict[int, Ratio]]]:
    """Each state's phase impedance, and then each one's zero sequence, with their names."""
    states, several = estimate.states, len(estimate.states) > 1
    names = [grid_states.name(k, say) if several else say(ESTIMATED) for k in range(len(states))]
    named = list(zip(names, states, strict=True))
    return [
        *((name, known_by_order(state.supply)) for name, state in named),
        *(
            (f"{name}, {say(ZERO_SEQUENCE)}", known_by_order(state.zero_sequence))
            for name, state in named
        ),
    ]


def _tables(study: Study, found: Attributions, say: Wording) -> Iterator[Table]:
    (unit, scale), customer = _unit(study), study.estimate.customer
    groups = [
        _Columns(
            f"{title}, {unit}",
            ["R", "X", "±", say(Text("Steps"))],
            {h: [*_ohms(ratio, scale, say), str(ratio.steps)] for h, ratio in known.items()},
        )
        for title, known in _series(study.estimate, say)
        if known
    ]
    if sources := found.norton_current_a:
        cells = {h: [*_ohms(customer[h], 1, say), say.significant(sources[h])] for h in sources}
        names = ["R, Ω", "X, Ω", "±, Ω", say(Text("Source, A"))]
        groups.append(_Columns(say(CUSTOMER), names, cells))
    for first in range(0, len(groups), _GROUPS_PER_TABLE):
        beside = groups[first : first + _GROUPS_PER_TABLE]
        top: Row = ["", *(Cell(group.title, span=4) for group in beside)]
        names = [say(terms.ORDER), *(name for group in beside for name in group.names)]
        rows = [
            [str(h), *(cell for group in beside for cell in group.cells.get(h, [ABSENT] * 4))]
            for h in sorted({h for group in beside for h in group.cells})
        ]
        yield Table([top, names], rows, "r", dense=True)


def _ohms(ratio: Ratio, scale: float, say: Wording) -> list[str]:
    """R, X and the uncertainty, with the decimals that show two digits of the uncertainty."""
    decimals = max(0, 1 - int(np.floor(np.log10(scale * ratio.uncertainty))))
    parts = ratio.value.real, ratio.value.imag, ratio.uncertainty
    return [say.number(scale * part, decimals) for part in parts]
