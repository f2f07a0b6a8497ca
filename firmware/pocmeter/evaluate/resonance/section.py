"""The resonances and the forecast in words, tables and a chart."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pocmeter.evaluate.document import terms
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
from pocmeter.evaluate.document.charts.layers import DASHED, Band, Layer, Line
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import MUTED, SERIES, Tone
from pocmeter.evaluate.resonance.forecast import Forecast, NoForecast, OrderForecast
from pocmeter.i18n import ABSENT, Text, Wording
from pocmeter.rules import shunts
from pocmeter.rules.resonance import SWEPT_ORDERS, Case, Sweep, UncertainFigure
from pocmeter.site import Site, network

_COLOURS = {"present": SERIES[0], "planned": SERIES[1], "detuned": SERIES[4]}
#: A bank that may raise an order's voltage this many times is named as a risk.
_RISKY_FACTOR = 1.5
_LAST_TABULATED_ORDER = 25

TITLE = Text("Resonances and capacitor banks")
CASES = {
    "present": Text("As it is"),
    "planned": Text("As planned"),
    "detuned": Text("With 7 % reactors"),
}
KINDS = {"parallel": Text("parallel: a peak"), "series": Text("series: a dip")}
PLAIN = Text("{kvar} kvar without reactors")
DETUNED = Text("{kvar} kvar detuned by {pct} %")
NO_BANK = Text("no bank at the customer's")
RISK = Text("It may raise the voltage {factor} times or more at these orders: {orders}.")
NO_RISK = Text("No order that converters emit rises {factor} times.")
NO_RESONANCE = Text(
    "The stated data gives no resonance. Capacitances that the site file leaves out may cause one."
)
CAPTION = Text(
    "The impedance at the connection, for balanced currents. The bands, and the ranges in "
    "brackets, cover ±{banks} % of each bank's capacitance, its leads, and ±{others} % of the "
    "cables' and inverters' capacitance. The short-circuit power is taken as stated: a higher one "
    "moves each peak up. The customer's own load, which damps, is left out."
)
FACTORS = Text("Harmonic voltage, as a multiple of today's")
FORECAST = Text("Forecast from the campaign")
FORECAST_NOTE = Text(
    "95th percentiles of the 10-min values on the worst phase, with background and emission as "
    "measured. The ranges also cover the supply impedance and the damping by the customer's load. "
    "Where one is wide, the order lies near a resonance and only the range counts. A forecast is "
    "no verdict: measure again after the change."
)
SIGNS = Text(
    "Against the current's limit, the whole range is within (✓), over (×) or on both sides (?)."
)
STATED_IMPEDANCE = Text(
    "These orders rest on the site file's impedance, which no load step confirmed: {orders}."
)
NO_ANGLES = Text("A current without a central figure lacks the angles for one.")
SWITCHED_OUT = Text(
    "In {share} of the values, the reactive power shows that the present banks were not fully in. "
    "These values stay as measured."
)
NO_ORDERS = Text("No order's voltage is large enough for a forecast.")
LACKS = {
    NoForecast.NO_BANK: Text("There is nothing to forecast. Give capacitors in [plan]."),
    NoForecast.TOO_FEW_VALUES: Text(
        "There is no forecast, since the campaign has less than a day of valid 10-min values."
    ),
    NoForecast.WIRING: Text(
        "There is no forecast while the wiring is in doubt. The campaign's report says how to "
        "settle that."
    ),
    NoForecast.UNSTATED_BANK: Text(
        "There is no forecast, since the customer seems to have capacitors already. Give them as "
        "existing_capacitors in [plan], and also as capacitors if they stay."
    ),
    NoForecast.BANK_NOT_SEEN: Text(
        "There is no forecast, since the measured reactive power does not show "
        "existing_capacitors. Give only what was switched in."
    ),
    NoForecast.IMPEDANCE_UNKNOWN: Text(
        "These orders have no forecast, since their impedance is unknown: {orders}."
    ),
    NoForecast.IMPEDANCE_CONTRADICTED: Text(
        "These orders have no forecast, since the campaign contradicts the impedance: {orders}. "
        "Check [supply], and add the grid's capacitors."
    ),
}


def resonance_blocks(
    site: Site, swept: Sequence[Sweep], found: Forecast | None, say: Wording
) -> list[Block]:
    blocks: list[Block] = [
        Bullets([_summary(sweep, say) for sweep in swept]),
        _chart(site, swept, say),
        Heading(say(Text("Resonances")), 2),
        _resonances(site, swept, say),
    ]
    if swept[1:]:
        blocks += [Heading(say(FACTORS), 2), _factors(swept[1:], say)]
    if found:
        blocks += [Heading(say(FORECAST), 2), *_forecast(found, [s.case for s in swept[1:]], say)]
    return blocks


def _unit(site: Site) -> tuple[str, float]:
    return ("mΩ", 1000) if site.grid.level == "LV" else ("Ω", 1)


def _summary(sweep: Sweep, say: Wording) -> str:
    banks = ", ".join(
        say(DETUNED if bank.detuning_pct else PLAIN, kvar=bank.kvar, pct=bank.detuning_pct)
        for bank in sweep.banks
    )
    named = f"{say(CASES[sweep.case])}: {banks or say(NO_BANK)}."
    if sweep.case == "present" or not sweep.voltage_factors:
        return named
    risky = [h for h, factor in sweep.voltage_factors.items() if factor.high >= _RISKY_FACTOR]
    return (
        f"{named} {say(RISK if risky else NO_RISK, factor=_RISKY_FACTOR, orders=say.ranges(risky))}"
    )


def _chart(site: Site, swept: Sequence[Sweep], say: Wording) -> Figure:
    (unit, scale), mains_hz = _unit(site), site.grid.frequency_hz
    last = max([50, *(1.2 * one.order.high for sweep in swept for one in sweep.resonances)])
    shown = last >= SWEPT_ORDERS
    hertz = SWEPT_ORDERS[shown] * mains_hz
    line_ohm = np.abs(shunts.at_orders(network.fundamental_ohm(site), SWEPT_ORDERS[shown]))
    layers: list[Layer] = [Line(hertz, scale * line_ohm, "R + j·h·X", MUTED, 0.7, DASHED)]
    for sweep in swept:
        colour = _COLOURS[sweep.case]
        low, z, high = (scale * x[shown] for x in (sweep.low_ohm, sweep.z_ohm, sweep.high_ohm))
        layers += [
            Band(hertz, low, high, "", colour),
            Line(hertz, z, say(CASES[sweep.case]), colour, 1.3),
        ]
    ticked = (1, 2, 3, 5, 7, 11, 13, 19, 25, 35, 49, 100, 180)
    ticks = [(order * mains_hz, say.number(order * mains_hz)) for order in ticked]
    x = Axis(say(Text("Frequency, Hz")), mains_hz, float(hertz[-1]), log=True, ticks=ticks)
    y = Axis(f"|Z|, {unit}", low=scale * float(line_ohm[0]) / 4, log=True)
    others_pct = shunts.capacitance_tolerance_pct(site)
    caption = say(CAPTION, banks=shunts.BANK_TOLERANCE_PCT, others=others_pct)
    return Figure([plot(layers, x, y, say, height=210)], caption)


def spanned(span: UncertainFigure, say: Wording, decimals: int, scale: float = 1) -> str:
    value, low, high = (say.number(scale * x, decimals) for x in (span.value, span.low, span.high))
    if math.isnan(span.value):
        return f"({low}–{high})"
    return value if low == high else f"{value} ({low}–{high})"


def _resonances(site: Site, swept: Sequence[Sweep], say: Wording) -> Block:
    unit, scale = _unit(site)
    rows: list[Row] = [
        [
            say(CASES[sweep.case]),
            say(KINDS[one.kind]),
            spanned(one.order, say, 0, site.grid.frequency_hz),
            spanned(one.order, say, 1),
            say.significant(scale * one.z_ohm),
            say.ranges(one.near_orders) or ABSENT,
        ]
        for sweep in swept
        for one in sweep.resonances
    ]
    head = [
        "",
        say(Text("Resonance")),
        say(Text("Frequency, Hz")),
        say(terms.ORDER),
        f"|Z|, {unit}",
        say(Text("Near orders")),
    ]
    return Table([head], rows, "llr") if rows else Paragraph(say(NO_RESONANCE))


def _factors(swept: Sequence[Sweep], say: Wording) -> Table:
    def cell(factor: UncertainFigure) -> Cell:
        tone = Tone.WARNING if factor.high >= _RISKY_FACTOR else Tone.PLAIN
        return Cell(spanned(factor, say, 2), tone)

    rows: list[Row] = [
        [str(order), *(cell(sweep.voltage_factors[order]) for sweep in swept)]
        for order in swept[0].voltage_factors
        if order <= _LAST_TABULATED_ORDER
        or any(sweep.voltage_factors[order].high >= _RISKY_FACTOR for sweep in swept)
    ]
    return Table([[say(terms.ORDER), *(say(CASES[sweep.case]) for sweep in swept)]], rows, "r")


def _forecast(found: Forecast, cases: list[Case], say: Wording) -> Iterator[Block]:
    if found.lack or not found.orders:
        yield Paragraph(say(LACKS[found.lack] if found.lack else NO_ORDERS))
        return
    if known := [one for one in found.orders if not one.lack]:
        yield _forecast_table(known, cases, say)
        notes = [say(SIGNS), say(FORECAST_NOTE)]
        if stated := [one.order for one in known if not one.impedance_is_estimated]:
            notes.append(say(STATED_IMPEDANCE, orders=say.ranges(stated)))
        if any(math.isnan(x.current_a.value) for one in known for x in one.by_case.values()):
            notes.append(say(NO_ANGLES))
        if found.switched_out_pct:
            notes.append(say(SWITCHED_OUT, share=say.percent(found.switched_out_pct)))
        yield Paragraph(" ".join(notes), small=True)
    for lack, text in LACKS.items():
        if orders := [one.order for one in found.orders if one.lack is lack]:
            yield Paragraph(say(text, orders=say.ranges(orders)))


def _forecast_table(orders: list[OrderForecast], cases: list[Case], say: Wording) -> Table:
    top: Row = [
        "",
        "",
        Cell(say(Text("Measured")), span=2),
        *(Cell(say(CASES[case]), span=2) for case in cases),
    ]
    names = [say(terms.ORDER), f"{say(terms.LIMIT)}, A", *["U, V", "I, A"] * (1 + len(cases))]
    rows: list[Row] = []
    for one in orders:
        row: list[str | Cell] = [str(one.order), say.number(one.current_limit_a, 1)]
        row += [say.number(one.voltage_v, 1), say.number(one.current_a, 1)]
        for harmonic in (one.by_case[case] for case in cases):
            row += [
                spanned(harmonic.voltage_v, say, 1),
                _current_cell(harmonic.current_a, one.current_limit_a, say),
            ]
        rows.append(row)
    return Table([top, names], rows, "r")


def _current_cell(amperes: UncertainFigure, limit_a: float, say: Wording) -> Cell:
    if math.isnan(limit_a + amperes.high):
        return Cell(ABSENT if math.isnan(amperes.high) else spanned(amperes, say, 1))
    tone = (
        Tone.GOOD
        if amperes.high <= limit_a
        else Tone.BAD
        if amperes.low > limit_a
        else Tone.UNKNOWN
    )
    return Cell(f"{spanned(amperes, say, 1)} {tone.sign}", tone)
