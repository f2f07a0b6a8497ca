"""Axes: from the data's range to round ticks, and from values to positions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np
from numpy.typing import ArrayLike

from pocmeter.evaluate.document.charts.drawing import Floats
from pocmeter.i18n import Wording
from pocmeter.records.base import to_us

Tick = tuple[float, str]


@dataclass(frozen=True)
class Axis:
    """An end that is not given follows the data, and on a linear axis includes 0."""

    label: str = ""
    low: float | None = None
    high: float | None = None
    log: bool = False
    #: Values are microseconds since 1970, and ticks fall on local days or hours.
    time: bool = False
    ticks: Sequence[Tick] | None = None


def order_axis(label: str, orders: Sequence[int]) -> Axis:
    """An axis with a place and a tick for each order."""
    first, last = min(orders, default=2), max(orders, default=40)
    ticks = [(float(order), str(order)) for order in range(first, last + 1)]
    return Axis(label, first - 0.6, last + 0.6, ticks=ticks)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool
    ticks: Sequence[Tick]

    def share(self, values: ArrayLike) -> Floats:
        """0 at the low end and 1 at the high one. A log axis puts zero far below its end."""
        data, low, high = np.asarray(values, float), self.low, self.high
        if self.log:
            data, low, high = np.log(np.maximum(data, 1e-300)), math.log(low), math.log(high)
        return np.asarray(np.clip((data - low) / (high - low), -20, 20))


def fit(axis: Axis, data: Floats, tick_count: int, say: Wording) -> Scale:
    """The scale that covers the data, with about `tick_count` round ticks."""
    data = data[np.isfinite(data) & ((data > 0) | (not axis.log))]
    if not data.size:
        data = np.ones(1)
    low = float(data.min()) if axis.low is None else axis.low
    high = float(data.max()) if axis.high is None else axis.high
    if axis.time:
        high = max(high, low + 60e6)
        ticks = _time_ticks(int(low), int(high), tick_count, say)
    elif axis.log:
        ticks = _decades(low, high, tick_count, say)
        low = max(ticks[0][0], low / 2) if axis.low is None else low
        high = min(ticks[-1][0], high * 2) if axis.high is None or high <= low else high
    else:
        low, high = _with_margin(axis, low, high)
        ticks = _round_steps(low, high, tick_count, say)
    slack = 1e-9 * (low if axis.log else high - low)
    shown = [tick for tick in axis.ticks or ticks if low - slack <= tick[0] <= high + slack]
    return Scale(low, high, axis.log, shown)


def _with_margin(axis: Axis, low: float, high: float) -> tuple[float, float]:
    """Each free end moves out a little, unless it is zero."""
    free_low, free_high = axis.low is None, axis.high is None
    low, high = min(low, 0) if free_low else low, max(high, 0) if free_high else high
    if high - low <= 1e-9 * abs(high):
        high = low + (abs(low) / 10 or 1)
    margin = 0.06 * (high - low)
    return low - margin * (free_low and low != 0), high + margin * (free_high and high != 0)


def _round_steps(low: float, high: float, count: int, say: Wording) -> list[Tick]:
    rough = (high - low) / count
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough * 0.8)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    steps = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [(index * step, say.number(index * step, decimals)) for index in steps]


def _decades(low: float, high: float, count: int, say: Wording) -> list[Tick]:
    first = math.floor(math.log10(low) + 1e-9)
    last = max(math.ceil(math.log10(high) - 1e-9), first + 1)
    factors = (1, 2, 5) if 3 * (last - first) <= count + 2 else (1,)
    ticks = [
        (factor * 10.0**power, say.number(factor * 10.0**power, max(0, -power)))
        for power in range(first, last + 1)
        for factor in factors
    ]
    return ticks[: len(ticks) - len(factors) + 1]


def _time_ticks(start_us: int, end_us: int, count: int, say: Wording) -> list[Tick]:
    """Counted on the local clock, so that midnights stay midnights across a clock change."""
    rough_min = (end_us - start_us) / count / 60e6
    steps_min = (1, 2, 5, 10, 30, 60, 120, 180, 360, 720, 1440, 2880, 10_080)
    step_min = next((step for step in steps_min if step >= rough_min), None)
    step = timedelta(minutes=step_min or 10_080 * math.ceil(rough_min / 10_080))
    moment = datetime.combine(say.local(start_us).date(), time(), say.zone)
    ticks: list[Tick] = []
    while to_us(moment) <= end_us:
        day = f"{say.weekday(moment)} {say.day(moment, year=False)}"
        ticks.append((to_us(moment), day if moment.time() == time() else f"{moment:%H:%M}"))
        moment += step
    return ticks
