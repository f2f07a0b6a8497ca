"""Finds commutation notches in a few cycles of samples, and measures them.

Harmonics also make a voltage depart from its fundamental, so a notch is known by its steep edges,
and is measured from the smooth curve through its two shoulders.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Wave = NDArray[np.float64]

#: The samples must span this many cycles: a notch counts only if it returns a cycle later.
CYCLES = 2.5
#: A notch shows its full depth once it lasts this many periods of the bandwidth.
RESOLVED_PERIODS = 2.0
#: A steep filter shows a shorter pulse too high by up to this factor.
_OVERSHOOT = 1.2
_LEAST_EDGE = 0.01
_WIDEST_CYCLES, _SHOULDER_CYCLES = 32 / 360, 7 / 360


@dataclass(frozen=True, eq=False)
class NotchShape:
    """Positions and widths count samples."""

    across: NDArray[np.int8]
    first: int
    last: int
    depth: float
    width: float
    #: Each voltage's departure summed over the samples, and each current's step.
    area: Wave
    step: Wave


def find_notches(
    voltages: Wave, currents: Wave, sums: NDArray[np.int8], cycle: float, period: float
) -> tuple[list[NotchShape], float]:
    """Those of one cycle, each in the voltage where it is deepest, and the least edge that would
    have shown in every voltage, as a share of its peak.

    `sums` has the combinations of `voltages` to search. `cycle` is the mains' period and `period`
    that of the bandwidth, both in samples.
    """
    turn = 2 * np.pi * np.arange(len(voltages)) / cycle
    basis = np.column_stack([np.sin(turn), np.cos(turn)])
    whole = round(2 * cycle)
    amplitudes = np.linalg.lstsq(basis[:whole], voltages[:whole])[0]
    residual = voltages - basis @ amplitudes
    reach = int(np.ceil(period / 2))
    shapes, least_edge = [], _LEAST_EDGE
    for across in sums:
        peak = np.linalg.norm(amplitudes @ across)
        if not peak > 0:
            continue
        side = np.sign(basis @ amplitudes @ across)
        rise, floor = _edges(residual @ across / peak, cycle, reach)
        least_edge = max(least_edge, floor)
        spans = list(_spans(residual @ across / peak, rise, floor, side, cycle, reach))
        for first, last in spans:
            returns = any(abs(other - first - cycle) < reach + cycle / 100 for other, _ in spans)
            if returns and 0.15 * cycle <= first < 1.2 * cycle:
                scale = -side[(first + last) // 2] / peak
                shapes.append(
                    _measure(residual, currents, across, scale, (first, last), cycle, period)
                )
    deepest: list[NotchShape] = []
    for shape in sorted(shapes, key=lambda shape: -shape.depth):
        is_new = all(shape.first >= other.last or shape.last <= other.first for other in deepest)
        if is_new and shape.depth >= _LEAST_EDGE:
            deepest.append(shape)
    return deepest, least_edge


def _edges(wave: Wave, cycle: float, reach: int) -> tuple[Wave, float]:
    """The rise over `reach` samples beyond the local trend, and from what size it is an edge."""
    rise = wave[reach:] - wave[:-reach]
    half = max(2 * reach, round(cycle / 60))
    # Sorting such short rows is several times faster than np.median.
    around = np.sort(sliding_window_view(rise, 2 * half + 1))[:, half]
    rise[half:-half] -= around
    rise[:half] = rise[-half:] = 0
    return rise, max(_LEAST_EDGE, 8 * float(np.sort(np.abs(rise))[len(rise) // 2]))


def _spans(
    wave: Wave, rise: Wave, floor: float, side: Wave, cycle: float, reach: int
) -> Iterator[tuple[int, int]]:
    """The last sample before each notch and the first after it. An edge takes `reach` samples."""
    edges = [
        (int(at), rise[at])
        for at in np.flatnonzero(np.abs(rise) > floor)
        if np.argmax((rise * np.sign(rise[at]))[max(at - reach, 0) : at + reach + 1])
        == min(at, reach)
    ]
    widest, used = round(_WIDEST_CYCLES * cycle), np.zeros(len(wave), bool)
    # The highest edges first, so that the filter's ringing around them makes no notches.
    for at, height in sorted(edges, key=lambda edge: -abs(edge[1])):
        if used[at] or at < widest:
            continue
        partners = [
            (size / -height < 0.6, abs(other - at), other)
            for other, size in edges
            if abs(other - at) <= widest and size / -height > 0.35 and not used[other]
        ]
        if partners:
            first, last = sorted((at, min(partners)[-1]))
        else:
            # A diode's notch begins from nothing and has only its closing edge.
            remaining = (wave[at + reach] - wave[at - widest : at]) / height
            if not (begins := np.flatnonzero(remaining < 0.1)).size:
                continue
            first, last = at - widest + int(begins[-1]), at
        used[max(first - 2 * reach, 0) : last + 2 * reach + 1] = True
        # A notch pulls the voltage that commutates towards zero. In the others it is shallower.
        if rise[last] * side[(first + last + reach) // 2] > 0:
            yield first, last + reach


def _measure(
    residual: Wave,
    currents: Wave,
    across: NDArray[np.int8],
    scale: float,
    span: tuple[int, int],
    cycle: float,
    period: float,
) -> NotchShape:
    """`scale` takes the departure in volts to a positive share of the peak."""
    guard, shoulder = (
        int(np.ceil(period / 4)),
        max(round(_SHOULDER_CYCLES * cycle), round(2 * period)),
    )
    first, last = span[0] - guard, span[1] + guard
    places = np.arange(max(first - shoulder, 0), min(last + shoulder + 1, len(residual)))
    outside = (places <= first) | (places >= last)
    powers = np.vander((places - (first + last) / 2) / len(places), 4)
    smooth = powers @ np.linalg.lstsq(powers[outside], residual[places[outside]])[0]
    departure = (residual[places] - smooth)[~outside]
    stepped = np.column_stack([places >= last, powers[:, 1:]])
    step = np.linalg.lstsq(stepped[outside], currents[places[outside]])[0][0]
    depth, width = _depth_and_width(departure @ across * scale, period)
    return NotchShape(across, *span, depth, width, departure.sum(axis=0), step)


def _depth_and_width(notch: Wave, period: float) -> tuple[float, float]:
    deep = np.flatnonzero(notch > notch.max() / 4)
    if not len(deep):
        return 0.0, 0.0
    # The floor lies between the edges. A line through it averages out the filter's ringing.
    edge = int(np.ceil(period / 3))
    floor = np.arange(deep[0] + edge, deep[-1] - edge + 1)
    width = float(notch.sum() / notch.max())
    if len(floor) >= 3:
        if (mean := notch[floor].mean()) > 0:
            width = float(notch.sum() / mean)
        if width >= RESOLVED_PERIODS * period:
            ends = np.polyval(np.polyfit(floor, notch[floor], 1), deep[[0, -1]])
            return float(min(ends.max(), notch.max())), width
    return float(notch.max() / _OVERSHOOT), min(max(width, 0), 0.99 * RESOLVED_PERIODS * period)
