"""The flickermeter's test points (IEC 61000-4-15 Ed. 2)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pocmeter.diagnostics.selftest.bench import (
    BOTH_MAINS,
    RATE,
    Array,
    BenchMains,
    Signal,
    measure,
    sine,
    spectrum,
    triangle,
)
from pocmeter.diagnostics.selftest.flicker_tables import CLASSIFIER, DISTORTION, RESPONSE
from pocmeter.diagnostics.selftest.point import SelftestPoint, ToleranceCheck
from pocmeter.records.values import Interval

#: Every point is read from this long after the start, by when the meter must have settled.
SETTLING_S = 60
_FIRST_CHANGE_S = 5
_LAMP_120 = "the scale is set with the 230 V lamp and reads 0.6 % high with this one"


def _square(times_s: Array, hz: float, rate: int = RATE) -> Array:
    """±1, averaged over each sampling interval so that its edges do not alias."""
    later, earlier = (triangle(times_s + side / rate, 0, 0.5 / hz, 1 / hz) for side in (0.5, -0.5))
    return (later - earlier) * rate


def _modulated(mains: BenchMains, change_pct: float, modulation: Signal) -> Signal:
    return lambda t: sine(mains.hz * t) * (1 + change_pct / 200 * modulation(t))


def _sine_modulation(hz: float) -> Signal:
    return lambda t: sine(hz * t) / np.sqrt(2)


def _pinst(mains: BenchMains, signal: Signal) -> list[ToleranceCheck]:
    detail = measure(signal, mains, 12, start_s=-SETTLING_S).detail()
    remark = _LAMP_120 if mains.declared_v == 120 else ""
    return [ToleranceCheck("largest Pinst", 1, detail["pinst_max"][0], 0.08, remark=remark)]


def _pst(mains: BenchMains, signal: Signal, expected: float = 1) -> list[ToleranceCheck]:
    detail = measure(signal, mains, 601, start_s=-SETTLING_S).detail()
    return [ToleranceCheck("Pst", expected, detail["pst"][0], max(0.05, 0.05 * expected))]


def _changes(mains: BenchMains, per_minute: int, change_pct: float, rate: int = RATE) -> Signal:
    return _modulated(
        mains, change_pct, lambda t: _square(t - _FIRST_CHANGE_S, per_minute / 120, rate)
    )


def _plt(mains: BenchMains) -> list[ToleranceCheck]:
    """Pst is 2 in the first of the twelve intervals and 1 in the others."""
    rate, change_pct = 3200, CLASSIFIER[mains.declared_v, mains.hz][110]
    high, low = (_changes(mains, 110, factor * change_pct, rate) for factor in (2, 1))
    outcome = measure(
        lambda t: high(t) if t[0] < 600 else low(t), mains, 7201, start_s=-SETTLING_S, rate=rate
    )
    expected = ((8 + 11) / 12) ** (1 / 3)
    result = outcome.detail(Interval.TWO_HOURS)["plt"][0]
    return [ToleranceCheck("Plt", expected, result, 0.05 * expected)]


def _frequency_and_level(mains: BenchMains, other_v: float) -> Signal:
    """Switches frequency and voltage every 4 s, which is a whole number of cycles."""

    def signal(t: Array) -> Array:
        second = t % 8 >= 4
        cycles = (mains.hz + np.where(second, 0.25, -0.25)) * (t % 4)
        return sine(cycles) * np.where(second, other_v / mains.declared_v, 1)

    return signal


def _two_tones(mains: BenchMains, upper_hz: float, level_pct: float) -> Signal:
    levels = {mains.hz: 1, upper_hz: level_pct / 100, upper_hz - 10: level_pct / 100}
    return lambda t: spectrum(t, levels)


def _distorted(mains: BenchMains, change_pct: float) -> Signal:
    levels: dict[float, float] = {1: 1, **{h: -pct / 100 for h, pct in DISTORTION.items()}}
    modulation = _sine_modulation(8.8)
    return lambda t: spectrum(mains.hz * t, levels) * (1 + change_pct / 200 * modulation(t))


def _intermittent(mains: BenchMains, change_pct: float) -> Signal:
    return _modulated(mains, change_pct, lambda t: _square(t, 28) * (t % 60 < 12))


def _phase_jumps(mains: BenchMains, jump_deg: int) -> Signal:
    """Makes the phase jump at minutes 1, 3, 5, 7 and 9, each at the next rising zero crossing."""
    step = jump_deg / 360
    instants_s = [60 + 120 * n + (-n * step % 1) / mains.hz for n in range(5)]

    def signal(t: Array) -> Array:
        # A sample that straddles a jump gets the mean square of both sides, as in `_square`.
        edges = [instant + side / RATE for instant in instants_s for side in (-0.5, 0.5)]
        jumps = np.interp(t, edges, [(n + 1) // 2 for n in range(len(edges))])
        share, after = jumps % 1, sine(mains.hz * t + step * np.ceil(jumps))
        before = sine(mains.hz * t + step * np.floor(jumps))
        return np.copysign(np.sqrt((1 - share) * before**2 + share * after**2), after)

    return signal


def _response_points() -> Iterator[SelftestPoint]:
    for column, mains in enumerate(BOTH_MAINS * 2):
        shape = "sine" if column < 2 else "rectangular"
        for hz, row in RESPONSE.items():
            if (change_pct := row[column]) is not None:
                modulation = _sine_modulation(hz) if column < 2 else partial(_square, hz=hz)
                run = partial(_pinst, mains, _modulated(mains, change_pct, modulation))
                yield SelftestPoint(
                    f"flicker-{shape}", f"{mains}, {hz:.3g} Hz", run, hz in (1, 8.8, 25)
                )


def _classifier_points() -> Iterator[SelftestPoint]:
    for (lamp_v, hz), changes in CLASSIFIER.items():
        mains = BenchMains(hz, lamp_v)
        for per_minute, change_pct in changes.items():
            run = partial(_pst, mains, _changes(mains, per_minute, change_pct))
            quick = per_minute == (39 if mains in BOTH_MAINS else 1620)
            yield SelftestPoint("flicker-table-5", f"{mains}, {per_minute} changes/min", run, quick)
        for factor in (0.2, 10):
            run = partial(_pst, mains, _changes(mains, 110, factor * changes[110]), factor)
            yield SelftestPoint("flicker-other", f"{mains}, 110 changes/min × {factor}", run)


def _further_points() -> Iterator[SelftestPoint]:
    # The further tests of IEC 61000-4-15 Ed. 2. The figures were not checked against the printed
    # standard; an independent model reproduces them within 2 %. For each mains: the second voltage,
    # the tone's level, the change at 8.8 Hz, the change at 28 Hz, and Pst by phase jump.
    figures = (
        (228.812, 3.611, 0.250, 1.418, {30: 0.913, 45: 1.060}),
        (119.266, 4.126, 0.321, 2.126, {30: 0.587, 45: 0.681}),
    )
    for mains, figure in zip(BOTH_MAINS, figures, strict=True):
        other_v, tone_pct, sine_pct, burst_pct, jumps = figure
        runs = {
            "frequency and level": partial(_pinst, mains, _frequency_and_level(mains, other_v)),
            "distorted supply": partial(_pinst, mains, _distorted(mains, sine_pct)),
            "28 Hz for 12 s a minute": partial(_pst, mains, _intermittent(mains, burst_pct)),
            "two hours": partial(_plt, mains),
        }
        for upper_hz in (3 * mains.hz, 550, 1590, 1650, 3210):
            signal = _two_tones(mains, upper_hz, tone_pct)
            runs[f"two tones at {upper_hz} Hz"] = partial(_pinst, mains, signal)
        for jump_deg in (30, -30, 45, -45):
            signal = _phase_jumps(mains, jump_deg)
            runs[f"jumps of {jump_deg:+}°"] = partial(_pst, mains, signal, jumps[abs(jump_deg)])
        for name, run in runs.items():
            yield SelftestPoint(
                "flicker-other", f"{mains}, {name}", run, name == "frequency and level"
            )


def points() -> Iterator[SelftestPoint]:
    yield from _response_points()
    yield from _classifier_points()
    yield from _further_points()
