"""Disturbances over time, and interharmonics and bands against their limits."""

import numpy as np

from pocmeter.evaluate.disturbances.absorption import BAND_HZ
from pocmeter.evaluate.disturbances.result import CheckResult, DisturbanceKind, JudgedDisturbance
from pocmeter.evaluate.disturbances.sections import texts
from pocmeter.evaluate.document import terms
from pocmeter.evaluate.document.charts.axes import Axis, order_axis
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.charts.layers import Bars, Layer, Level, time_line
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import SERIES
from pocmeter.i18n import Text, Wording
from pocmeter.measure.cleaning import Cleaner
from pocmeter.site import Site

_HEIGHT = 115


def time_chart(one: JudgedDisturbance, title: Text, site: Site, say: Wording) -> Drawing | None:
    """The highest phase of each value, without those that are flagged or excluded."""
    check = one.checks[0]
    track = check.track
    left_out = (track.stamps["flags"] | track.harmless_flags) != track.harmless_flags
    left_out |= Cleaner(site).excluded(track.stamps)
    layers: list[Layer] = []
    for values, label, colour in (
        (track.measured, texts.IN_THE_VOLTAGE, SERIES[1]),
        (track.value, texts.OWN_PART, SERIES[0]),
    ):
        if values is not None:
            highest = np.where(left_out, np.nan, np.fmax.reduce(values, axis=1))
            if np.count_nonzero(np.isfinite(highest)) > 1:
                end_us = track.stamps["end_us"]
                layers.append(time_line(end_us, track.interval_s, highest, say(label), colour))
    if not layers:
        return None
    if limit := check.limit:
        by_bounds = limit.value is None and limit.bounds
        levels = list(limit.bounds or ()) if by_bounds else [limit.value or 0]
        name = _limit_name(limit.bounds_bind if by_bounds else limit.binds, say)
        layers += [Level(level, "" if k else name) for k, level in enumerate(levels)]
    return plot(layers, Axis(time=True), Axis(one.kind.unit), say, title=say(title), height=_HEIGHT)


def spectrum_chart(one: JudgedDisturbance, say: Wording) -> Drawing | None:
    """In percent of each limit where there are any, since those span two decades."""
    highest: dict[int, CheckResult] = {}
    for result in sorted(one.results, key=lambda result: result.value or 0):
        if result.value is not None and result.check.index:
            highest[result.check.index] = result
    if not highest:
        return None
    step = BAND_HZ if one.kind is DisturbanceKind.BANDS else 1
    limited = {index: result for index, result in highest.items() if result.limit}
    shown = limited or highest
    heights = [r.utilisation_pct or 0 if limited else r.value or 0 for r in shown.values()]
    layers: list[Layer] = [Bars([index // step for index in shown], heights)]
    if limited:
        binds = not any(result.indicative for result in limited.values())
        layers.append(Level(100, _limit_name(binds, say)))
    x = order_axis("µ", [check.index or 0 for check in one.checks])
    if one.kind is DisturbanceKind.BANDS:
        ticks = [(khz * 1000 / BAND_HZ - 0.5, str(khz)) for khz in range(2, 10)]
        x = Axis("kHz", ticks[0][0], ticks[-1][0], ticks=ticks)
    title = say(texts.SPECTRUM_CHART, percentile=one.checks[0].percentile)
    y = Axis(say(terms.OF_LIMIT) if limited else "A")
    return plot(layers, x, y, say, title=title, height=_HEIGHT)


def _limit_name(binds: bool, say: Wording) -> str:
    return say(terms.LIMIT if binds else texts.UNCONFIRMED_LIMIT)
