"""The voltage over time, and harmonics and bands against their limits."""

import math
from collections.abc import Sequence

import numpy as np

from pocmeter.evaluate.document import terms
from pocmeter.evaluate.document.charts.axes import Axis, order_axis
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.charts.layers import Bars, Layer, Level, Marks, time_line
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.style import SERIES
from pocmeter.evaluate.en50160.requirements import Quantity, requirements
from pocmeter.evaluate.en50160.result import Quality, RequirementResult
from pocmeter.evaluate.en50160.sections import texts
from pocmeter.evaluate.en50160.sections.shares import grouped
from pocmeter.i18n import Wording
from pocmeter.site import Site

_BAND_HZ = 200


def voltage_chart(quality: Quality, site: Site, say: Wording) -> Drawing | None:
    if not any(np.isfinite(week.values).any() for week in quality.voltage):
        return None
    end_us = np.concatenate([week.stamps["end_us"] for week in quality.voltage])
    pct = np.concatenate([week.values for week in quality.voltage])
    counted = np.concatenate([week.counted(site, Quantity.VOLTAGE) for week in quality.voltage])
    pct[~counted] = np.nan
    limit = next(r for r in requirements(site) if r.quantity is Quantity.VOLTAGE)
    layers: list[Layer] = [
        time_line(end_us, quality.voltage[0].interval_s, pct[:, k], phase, SERIES[k])
        for k, phase in enumerate(quality.voltage[0].phases)
    ]
    layers += [Level(limit.high, say(terms.LIMIT)), Level(limit.low)]
    lowest = 5 * math.floor(np.nanmin(pct, initial=limit.low - 1) / 5)
    highest = 5 * math.ceil(np.nanmax(pct, initial=limit.high + 1) / 5)
    y = Axis(say(texts.OF_NOMINAL), lowest, highest)
    return plot(layers, Axis(time=True), y, say, title=say(texts.VOLTAGE_CHART), height=135)


def _worst_percentiles(
    results: Sequence[RequirementResult],
) -> dict[str, dict[int, RequirementResult]]:
    measured = [result for result in results if result.percentile is not None]
    return {
        phase: {r.requirement.index or 0: r for r in sorted(group, key=lambda r: r.percentile or 0)}
        for phase, group in grouped(measured, lambda result: result.phase).items()
    }


def harmonics_chart(results: Sequence[RequirementResult], say: Wording) -> Drawing:
    layers: list[Layer] = []
    for k, (phase, worst) in enumerate(_worst_percentiles(results).items()):
        pct = [100 * (r.percentile or 0) / r.requirement.high for r in worst.values()]
        layers.append(Bars(list(worst), pct, phase, SERIES[k], (k % 3, 3)))
    return plot(
        [*layers, Level(100, say(terms.LIMIT))],
        order_axis(say(terms.ORDER), [result.requirement.index or 0 for result in results]),
        Axis(say(terms.OF_LIMIT)),
        say,
        title=say(texts.HARMONICS_CHART, share=results[0].requirement.share_pct),
        height=145,
    )


def band_chart(results: Sequence[RequirementResult], say: Wording, width: float) -> Drawing:
    """Bars stand at whole numbers, so x counts bands."""
    requirement = results[0].requirement
    layers: list[Layer] = []
    for k, (phase, worst) in enumerate(_worst_percentiles(results).items()):
        heights = [result.percentile or 0 for result in worst.values()]
        layers.append(Bars([hz // _BAND_HZ for hz in worst], heights, phase, SERIES[k], (k % 3, 3)))
    limits = {
        (r.requirement.index or 0) // _BAND_HZ: r.requirement.high for r in results if r.verdict
    }
    if limits:
        layers.append(Marks(list(limits), list(limits.values()), say(terms.LIMIT)))
    ticks = [(khz * 1000 / _BAND_HZ - 0.5, str(khz)) for khz in range(2, 10)]
    name = texts.NAMES[requirement.quantity]
    return plot(
        layers,
        Axis("kHz", ticks[0][0], ticks[-1][0], ticks=ticks),
        Axis(requirement.quantity.unit),
        say,
        title=say(texts.BAND_CHART, name=name, share=requirement.share_pct),
        width=width,
        height=130,
    )
