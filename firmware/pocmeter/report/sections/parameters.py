"""The site, its grid and the instrument; the supply impedance; the limits."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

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
from pocmeter.evaluate.document.charts.layers import DASHED, DOTTED, Layer, Line, Points
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import SERIES, Tone
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.sections import terms
from pocmeter.i18n import NO_BREAK, Text, Wording
from pocmeter.report.context import ReportContext
from pocmeter.report.sections.parameter_values import DEFAULT, settings
from pocmeter.rules import site_warnings
from pocmeter.rules.limits import PerOrder

#: A label, its value in words, and whether the site file gives that value.
_Setting = tuple[str, str, bool]
#: A value of more characters gets a row to itself.
_LONGEST_PAIRED_VALUE = 33

TITLE = Text("Site, instrument and limits")
DEFAULTS_NOTE = Text(
    "“Default” marks a value that the site file does not give. Check that it fits this site."
)
CAUTION = Text("Some parameters are assumed or doubtful; see “Doubtful parameters”.")
GROUPS = (
    (Text("Site and grid"), ("site", "grid", "supply")),
    (Text("Instrument and sensors"), ("sensors", "measuring")),
    (Text("Assessment"), ("rules", "assessment", "attribution")),
)
ORIGINS = {
    "adc": Text("measured by pocmeter"),
    "replay": Text("replayed recording"),
    "simulator": Text("simulated"),
    "import": Text("imported"),
}
IMPEDANCE_ORIGINS = {
    "extrapolated": Text(
        "Extrapolated from the mains frequency as R + j·h·X, not measured. A resonance of the real "
        "grid would not show."
    ),
    "network": Text(
        "Calculated from transformer and line data, not measured. A resonance of the real grid "
        "would not show."
    ),
    "model": Text(
        "Calculated with the stated capacitances and load, not measured. Near a resonance, a small "
        "error in them changes the impedance greatly."
    ),
    "table": Text("Interpolated from the measured table, and never extended past its ends."),
    "estimate": Text(
        "Estimated by the meter from load steps at the marked orders, else from the site file."
    ),
}
NEUTRAL_ASSUMED = Text("neutral (default: as a phase)")
BASIS = Text("Under {rules}, with {figures}.")
VOLTAGE_NOTE = Text("The voltage limit applies to the customer's contribution, {between}.")
TOTAL_NOTE = Text("Total harmonic current, orders 2 to 50: {limits}.")


def cautions(context: ReportContext) -> Iterator[str]:
    if site_warnings(context.site):
        yield context.say(CAUTION)


def parameters(context: ReportContext) -> list[Block]:
    site, say = context.site, context.say
    blocks: list[Block] = [Heading(say(TITLE)), Paragraph(say(DEFAULTS_NOTE), small=True)]
    for title, tables in GROUPS:
        entries = list(_instrument(context)) if "sensors" in tables else []
        # Another instrument's thresholds for events are not known.
        imported = context.campaign.origin == "import"
        for table in (table for table in tables if table != "measuring" or not imported):
            entries += settings(site, table, say)
        blocks += [Heading(say(title), 3), _two_per_row(entries)]
    if site.site.notes:
        blocks.append(Paragraph(site.site.notes, lead=say(Text("Remarks:"))))
    if warnings := [say(warning.wording) for warning in site_warnings(site)]:
        blocks += [Heading(say(Text("Doubtful parameters")), 3)]
        blocks += [Bullets(warnings)]
    return [*blocks, *_impedance(context.assessment, say), *_limits(context.assessment, say)]


def _instrument(context: ReportContext) -> Iterator[_Setting]:
    say, campaign, assessment = context.say, context.campaign, context.assessment
    yield say(Text("Data")), say(ORIGINS[campaign.origin]), True
    yield say(Text("Channels")), " ".join(assessment.channels), True
    if sources := campaign.sources:
        named = ", ".join([*sources[:10], *(["…"] if len(sources) > 10 else [])])
        yield say(Text("Source")), named, True
    given = bool(context.site.sensors.current_uncertainty_pct)
    uncertainty = say.percent(assessment.uncertainty_pct, 1)
    text = uncertainty if given else say(DEFAULT, value=uncertainty)
    yield say(Text("Uncertainty of a current")), text, given


def _two_per_row(entries: list[_Setting]) -> Table:
    def cells(entry: _Setting | None, span: int = 1) -> list[Cell]:
        name, text, given = entry or ("", "", True)
        return [Cell(name), Cell(text, Tone.PLAIN if given else Tone.FAINT, span, bold=given)]

    short = [entry for entry in entries if len(entry[1]) <= _LONGEST_PAIRED_VALUE]
    half = (len(short) + 1) // 2
    rows = [cells(left) + cells(right) for left, right in zip_longest(short[:half], short[half:])]
    rows += [cells(entry, span=3) for entry in entries if len(entry[1]) > _LONGEST_PAIRED_VALUE]
    return Table([], rows, "l", shares=(26, 24, 26, 24))


def _impedance(assessment: Assessment, say: Wording) -> list[Block]:
    impedance = assessment.impedance
    orders = np.arange(1, max(assessment.limits.orders, default=40) + 1)
    hertz = orders * assessment.site.grid.frequency_hz
    factor, unit = (1e3, "mΩ") if assessment.site.grid.level == "LV" else (1, "Ω")
    phase = impedance.phase_ohm[orders] * factor
    layers: list[Layer] = [
        Line(hertz, np.abs(phase), "|Z|", width=1.4),
        Line(hertz, phase.imag, "X", SERIES[2], dash=DASHED),
        Line(hertz, phase.real, "R", SERIES[1]),
    ]
    if impedance.neutral_origin != "none":
        assumed = impedance.neutral_origin == "assumed"
        name = say(NEUTRAL_ASSUMED if assumed else Text("neutral"))
        neutral = np.abs(impedance.neutral_ohm[orders]) * factor
        layers.append(Line(hertz, neutral, f"|Z| {name}", SERIES[4], 1.4, DOTTED))
    if (estimated := np.isin(orders, impedance.estimated_orders)).any():
        name = say(Text("estimated"))
        layers.append(Points(hertz[estimated], np.abs(phase[estimated]), name, diameter=4))
    x = Axis(say(Text("Frequency, Hz")), high=float(hertz[-1]))
    return [
        Heading(say(Text("Supply impedance")), 2),
        Figure(
            [plot(layers, x, Axis(unit), say, height=130)], say(IMPEDANCE_ORIGINS[impedance.origin])
        ),
    ]


def _limits(assessment: Assessment, say: Wording) -> list[Block]:
    limits = assessment.limits
    groups: list[str | Cell] = [""]
    columns: list[tuple[str, PerOrder]] = []
    for field, quantity in (("current_a", terms.AMPERES), ("voltage_v", terms.VOLTS)):
        if limited := [
            (terms.criterion_name(criterion, say), values)
            for criterion in (*limits.criteria[1:], limits.daily)
            if np.isfinite(values := getattr(criterion, field)).any()
        ]:
            groups.append(Cell(say(quantity), span=len(limited)))
            columns += limited
    if limits.neutral_factor is not None:
        groups.append("")
        columns.append(("kcor", limits.neutral_factor))

    def cells(order: int | None) -> list[str | Cell]:
        if order is None:
            return [""] * (1 + len(columns))
        figures = (values[order] for _, values in columns)
        written = (say.number(one, 2) if one >= 1 else say.significant(one) for one in figures)
        return [Cell(str(order), bold=True), *written]

    half = (len(limits.orders) + 1) // 2
    pairs = zip_longest(limits.orders[:half], limits.orders[half:])
    rows: list[Row] = [cells(left) + cells(right) for left, right in pairs]
    head = [say(terms.ORDER), *(name for name, _ in columns)]
    return [
        Heading(say(Text("Limits")), 2),
        Paragraph(" ".join(_limit_notes(assessment, say)), small=True),
        Table([groups * 2, head * 2], rows, "c", dense=True),
    ]


def _limit_notes(assessment: Assessment, say: Wording) -> Iterator[str]:
    limits = assessment.limits
    if figures := [
        f"{symbol} = {say.significant(value)} {unit}".strip().replace(" ", NO_BREAK)
        for symbol, (value, unit) in limits.basis.items()
    ]:
        yield say(BASIS, rules=terms.rules_name(assessment, say), figures=say.listed(figures))
    if np.isfinite(limits.weekly.voltage_v).any():
        to_neutral = Text("phase to neutral")
        to_phase = Text.within("in a sentence", "phase to phase")
        low = assessment.site.grid.level == "LV"
        yield say(VOLTAGE_NOTE, between=to_neutral if low else to_phase)
    if limits.neutral_factor is not None:
        yield say(terms.NEUTRAL_NOTE)
    if totals := [
        f"{say.significant(one.total_current_a)}{NO_BREAK}A ({terms.criterion_name(one, say)})"
        for one in limits.criteria
        if one.total_current_a and np.isfinite(one.total_current_a)
    ]:
        yield say(TOTAL_NOTE, limits=say.listed(totals))
