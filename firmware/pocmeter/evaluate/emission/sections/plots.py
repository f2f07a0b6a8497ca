"""The plots: utilisation, load, each critical order, and the spectrum."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.document.blocks import Block, Figure, Heading, Paragraph
from pocmeter.evaluate.document.charts.axes import Axis, order_axis
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.charts.layers import (
    Bars,
    ErrorBars,
    Layer,
    Level,
    Marks,
    Points,
    time_line,
)
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.charts.polar import polar
from pocmeter.evaluate.document.style import FULL_WIDTH, INK, LIMIT, MUTED, SERIES, THIRD_WIDTH
from pocmeter.evaluate.emission.against_power import against_power
from pocmeter.evaluate.emission.result import Assessment, OrderSeries, Spectrum
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.emission.sections.against_power import emission_against_power
from pocmeter.i18n import Text, Wording
from pocmeter.records.values import CURRENTS, PHASES, VOLTAGES

_Array = NDArray[np.float32]
_BESIDE_POLAR = FULL_WIDTH - THIRD_WIDTH - 6
_ORDER_HEIGHT = 142

TITLE = Text("Load and harmonics over time")
LOAD = Text("Power and currents")
LOAD_CAPTION = Text(
    "{values}. Negative active power is fed into the grid. Blanks are gaps, or values that were "
    "flagged or excluded."
)
POWERS = (Text("apparent, kVA"), Text("active, kW"), Text("reactive, kvar"))
ORDER_TITLE = Text("Order {order} ({hz} Hz): {verdict}")
ORDERS_NOTE = Text(
    "These plots show the {values} of the orders that come closest to their limits or "
    "exceed them. Single values may lie above a limit, since only the percentile is judged. A "
    "polar plot shows each value's size and angle: a tight cloud means a steady source. Below "
    "zero, the difference index shows the customer cancelling distortion from the grid."
)
NOT_PLOTTED = Text("Also critical, and shown in the tables only: {orders}.")
WITH_NEUTRAL = Text("Phase + neutral current")
SPECTRUM_CAPTION = Text("Valid {values} of all three phases, on a logarithmic scale.")


def plots(assessment: Assessment, say: Wording) -> list[Block]:
    blocks = [
        *_load(assessment, say),
        *_orders(assessment, say),
        *emission_against_power(against_power(assessment), assessment.site.grid.agreed_kva, say),
        *_spectra(assessment, say),
    ]
    return [Heading(say(TITLE)), *blocks] if blocks else []


def _lines(assessment: Assessment, columns: _Array, names: Sequence[str]) -> list[Layer]:
    """One line per column that has values."""
    load = assessment.load
    return [
        time_line(load.end_us, load.interval.seconds, column, name, colour)
        for column, name, colour in zip(columns.T, names, SERIES, strict=False)
        if np.isfinite(column).any()
    ]


def _over_time(
    assessment: Assessment, layers: list[Layer], title: str, unit: str, say: Wording, **size: float
) -> Drawing:
    time = Axis(low=assessment.start_us, high=assessment.end_us, time=True)
    return plot(layers, time, Axis(unit), say, title=title, **size)


def _load(assessment: Assessment, say: Wording) -> list[Block]:
    load, drawings = assessment.load, []
    powers = np.column_stack([load.s_va, load.p_w, load.q_var]) / np.float32(1e3)
    if layers := _lines(assessment, powers, [say(name) for name in POWERS]):
        layers.append(Level(assessment.site.grid.agreed_kva, say(Text("agreed"))))
        title = say(Text("Power"))
        drawings.append(_over_time(assessment, layers, title, "kVA, kW, kvar", say, height=120))
    if layers := _lines(assessment, load.current_a, [*PHASES, "N"]):
        title = say(Text("Currents"))
        drawings.append(_over_time(assessment, layers, title, "A", say, height=110))
    if not drawings:
        return []
    caption = say(LOAD_CAPTION, values=terms.INTERVALS[load.interval])
    first = [Figure([drawing]) for drawing in drawings[:-1]]
    return [Heading(say(LOAD), 2), *first, Figure(drawings[-1:], caption)]


def _orders(assessment: Assessment, say: Wording) -> list[Block]:
    blocks: list[Block] = []
    hertz = assessment.site.grid.frequency_hz
    for summary in assessment.orders:
        series = assessment.series.get(summary.order)
        if series and (figures := list(_order_figures(assessment, series, say))):
            order, verdict = summary.order, terms.VERDICTS[summary.verdict]
            title = say(ORDER_TITLE, order=order, hz=order * hertz, verdict=verdict)
            blocks += [Heading(title, 2), *figures]
    if not blocks:
        return []
    note = say(ORDERS_NOTE, values=terms.INTERVALS[assessment.load.interval])
    critical = {summary.order for summary in assessment.critical_orders}
    if further := critical - assessment.series.keys():
        note += " " + say(NOT_PLOTTED, orders=terms.named_orders(further, say))
    return [blocks[0], Paragraph(note, small=True), *blocks[1:]]


def _order_figures(assessment: Assessment, series: OrderSeries, say: Wording) -> Iterator[Figure]:
    if layers := _lines(assessment, series.current_a, PHASES):
        if series.current_limit_a:
            layers.append(Level(series.current_limit_a, say(terms.LIMIT)))
        plain = assessment.limits.neutral_factor is None
        title = say(terms.INDICES["current"] if plain else WITH_NEUTRAL)
        cloud = _polar(
            series.current_phasor_a, terms.AMPERES, say, series.current_limit_a if plain else None
        )
        yield _beside(assessment, layers, title, "A", cloud, say)
    names = terms.PAIRS if assessment.site.grid.level == "MV" else PHASES
    cloud = _polar(series.voltage_phasor_v, terms.VOLTS, say)
    if layers := _lines(assessment, series.difference_v, names):
        load, lowest_v = assessment.load, np.fmin.reduce(series.difference_limit_v, axis=1)
        limit = time_line(load.end_us, load.interval.seconds, lowest_v, say(terms.LIMIT), LIMIT)
        layers.append(limit)
        yield _beside(assessment, layers, say(terms.INDICES["difference"]), "V", cloud, say)
    elif series.voltage_limit_v and (layers := _lines(assessment, series.magnitude_v, names)):
        layers.append(Level(series.voltage_limit_v, say(terms.LIMIT)))
        yield _beside(assessment, layers, say(terms.INDICES["magnitude"]), "V", cloud, say)


def _polar(
    phasors: NDArray[np.complex64], title: Text, say: Wording, limit: float | None = None
) -> Drawing | None:
    if not np.isfinite(phasors).any():
        return None
    return polar(phasors.T, say, limit=limit, title=say(title), height=_ORDER_HEIGHT)


def _beside(
    assessment: Assessment,
    layers: list[Layer],
    title: str,
    unit: str,
    cloud: Drawing | None,
    say: Wording,
) -> Figure:
    width = _BESIDE_POLAR if cloud else FULL_WIDTH
    series = _over_time(assessment, layers, title, unit, say, width=width, height=_ORDER_HEIGHT)
    return Figure([series, cloud] if cloud else [series])


def _spectra(assessment: Assessment, say: Wording) -> list[Block]:
    spectrum, interval = assessment.spectrum, assessment.load.interval
    if spectrum is None:
        return []
    limits: list[Layer] = []
    criterion = next(one for one in assessment.limits.criteria if one.interval == interval)
    if assessment.limits.neutral_factor is None and np.isfinite(criterion.current_a).any():
        limits = [Marks(np.arange(len(criterion.current_a)), criterion.current_a, say(terms.LIMIT))]
    drawings = [
        *_spectrum(spectrum, VOLTAGES, Text("Voltage"), "V", [], say),
        *_spectrum(spectrum, CURRENTS, terms.INDICES["current"], "A", limits, say),
    ]
    if not drawings:
        return []
    caption = say(SPECTRUM_CAPTION, values=terms.INTERVALS[interval])
    first = [Figure([drawing]) for drawing in drawings[:-1]]
    return [Heading(say(Text("Spectrum")), 2), *first, Figure(drawings[-1:], caption)]


def _spectrum(
    spectrum: Spectrum, slots: slice, title: Text, unit: str, limits: list[Layer], say: Wording
) -> Iterator[Drawing]:
    orders = np.flatnonzero((spectrum.maximum[slots] > 0).any(axis=0))
    if not len(orders := orders[orders >= 2]):
        return
    least, p1 = (np.fmin.reduce(one[slots, orders]) for one in (spectrum.minimum, spectrum.p1))
    p99, most = (np.fmax.reduce(one[slots, orders]) for one in (spectrum.p99, spectrum.maximum))
    mean = np.nanmean(spectrum.mean[slots, orders], axis=0)
    # Five decades below the peak there is only noise.
    floor = float(most.max()) / 1e5
    least, p1, mean, p99, most = np.maximum(np.array([least, p1, mean, p99, most], float), floor)
    between = say(Text("1st to 99th percentile"))
    layers: list[Layer] = [
        Bars(orders, p99, between, "#a9cbea", base=p1),
        ErrorBars(orders, least, most, say(Text("minimum, maximum")), MUTED),
        Points(orders, mean, say(Text("mean")), INK, 3),
        *limits,
    ]
    y = Axis(unit, low=floor if least.min() <= floor else None, log=True)
    x = order_axis(say(terms.ORDER), orders.tolist())
    yield plot(layers, x, y, say, title=say(title), height=150)
