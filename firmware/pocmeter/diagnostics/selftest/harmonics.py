"""Test points of IEC 62586-2 for harmonics and interharmonics, to class I of IEC 61000-4-7."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from pocmeter.diagnostics.selftest.bench import (
    BOTH_MAINS,
    Array,
    BenchMains,
    measure,
    sine,
    spectrum,
    triangle,
)
from pocmeter.diagnostics.selftest.point import SelftestPoint, ToleranceCheck, worst
from pocmeter.records.values import BAND_CENTRES_HZ, SLOT, Interval


def _class_one(
    mains: BenchMains, quantity: str, expected: float, result: float, floor_pct: float = 0.05
) -> ToleranceCheck:
    """A check to class I: 5 % of the reading, but at least `floor_pct` of the nominal value."""
    expected_pct = 100 * expected
    tolerance = max(floor_pct, 0.05 * expected_pct)
    return ToleranceCheck(quantity, expected_pct, 100 * result / mains.declared_v, tolerance, "%")


def _subgroups(
    mains: BenchMains,
    levels: Mapping[float, float],
    hz: float,
    fundamental: float = 1,
    expected: Mapping[float, float] | None = None,
) -> Iterator[ToleranceCheck]:
    """Each order reads its level, or 0; order 7.5 stands for the interharmonics above the 7th."""
    outcome = measure(lambda t: spectrum(hz * t, {1: fundamental, **levels}), mains, 3.5)
    expected = levels if expected is None else expected
    harmonics = outcome.rows(Interval.TEN_MINUTES)["magnitude"][0, 0]
    between = outcome.detail()["interharmonic"][0]
    yield worst(
        _class_one(mains, f"subgroup {order}", expected.get(order, 0), harmonics[order])
        for order in range(2, 51)
    )
    yield worst(
        _class_one(mains, f"interharmonic {order}", expected.get(order + 0.5, 0), between[order])
        for order in range(50)
    )


def _ramp(mains: BenchMains, order: float, hz: float) -> Iterator[ToleranceCheck]:
    """Ramps one order from 10 % to 0 and back, at 1 % a second."""

    def level(t: Array) -> Array:
        return triangle(t, 0.1, 0, 20)

    outcome = measure(lambda t: sine(hz * t) + level(t) * sine(order * hz * t), mains, 601)
    if order % 1:
        result = outcome.detail()["interharmonic"][0, int(order)]
    else:
        result = outcome.rows(Interval.TEN_MINUTES)["magnitude"][0, 0, int(order)]
        blocks = outcome.rows(Interval.THREE_SECONDS)["magnitude"][:199, 0, int(order)]
        block_s = 3 * mains.hz / hz
        squares = level((np.arange(199 * 300) + 0.5) * block_s / 300).reshape(199, 300) ** 2
        expected = np.sqrt(squares.mean(axis=1))
        yield worst(map(partial(_class_one, mains, "3-s value"), expected, blocks))
    yield _class_one(mains, "10-min value", 0.1 / 3**0.5, result)


def _currents(mains: BenchMains) -> Iterator[ToleranceCheck]:
    levels: dict[float, float] = {1: 1, 3: 0.6, 5: 0.55, 7: 0.5, 9: 0.41}
    outcome = measure(
        lambda t: np.array([sine(mains.hz * t), spectrum(mains.hz * t, levels)]),
        mains,
        3.2,
        channels=("U1", "I1"),
    )
    results = outcome.rows(Interval.THREE_SECONDS)["magnitude"][0, SLOT["I1"]]
    yield worst(
        _class_one(mains, f"subgroup {order}", levels.get(order, 0), results[order], 0.15)
        for order in range(2, 51)
    )


def _bands(mains: BenchMains, rate: int, count: int) -> Iterator[ToleranceCheck]:
    """One tone in each band that the rate carries, on its lowest and its highest bin in turn."""
    tones = {
        float(centre + (100 if index % 2 else -95)): 0.002 + 0.0001 * index
        for index, centre in enumerate(BAND_CENTRES_HZ[:count])
    }
    outcome = measure(partial(spectrum, levels={mains.hz: 1, **tones}), mains, 1.1, rate=rate)
    results = 100 * outcome.detail()["band"][0] / mains.declared_v
    yield ToleranceCheck("bands", count, np.isfinite(results).sum(), 0)
    yield worst(
        ToleranceCheck(f"band {centre} Hz", 100 * level, result, 5 * level, "%")
        for centre, level, result in zip(BAND_CENTRES_HZ, tones.values(), results, strict=False)
    )


def points() -> Iterator[SelftestPoint]:
    for mains in BOTH_MAINS:
        hz, low, fast = mains.hz, mains.scaled(42.5), mains.scaled(50.125)
        # In place of the class 3 levels of IEC 61000-2-4, which the standard's test calls for.
        faint: dict[float, float] = dict.fromkeys(range(2, 51), 0.001)
        strong: dict[float, float] = {order: 0.02 + 0.3 / (order + 1) for order in range(2, 51)}
        between = {1.5: 0.05, 7.5: 0.1, 49.5: 0.01}
        subgroups = partial(_subgroups, mains)
        runs = {
            "A6.1.2, A6.2.1 order 2": partial(subgroups, {2: 0.05}, hz),
            "A6.1.2 5 Hz above order 2": partial(subgroups, {2 + 5 / hz: 0.04}, hz, 1, {2: 0.04}),
            "A6.2.2 order 3": partial(subgroups, {3: 0.1}, hz),
            "A6.2.3 order 50": partial(subgroups, {50: 0.01}, hz),
            "A6.2.4 all orders faint (own levels)": partial(subgroups, faint, hz),
            "A6.2.5 all orders strong (own levels)": partial(subgroups, strong, hz),
            "A6.3 lowest frequency": partial(subgroups, strong, low),
            "A6.3 at 200 %": partial(subgroups, faint, hz, 2),
            "A6.1.2, A7.2.2 order 1.5": partial(subgroups, {1.5: 0.05}, hz),
            "A7.2.3 order 7.5": partial(subgroups, {7.5: 0.1}, hz),
            "A7.2.4 order 49.5": partial(subgroups, {49.5: 0.01}, hz),
            "A7.3 lowest frequency": partial(subgroups, between, low),
            "A7.3 at 200 %": partial(subgroups, between, hz, 2),
            "current harmonics": partial(_currents, mains),
            "2 to 5 kHz at 12.8 kS/s": partial(_bands, mains, 12_800, 15),
            "2 to 9 kHz at 25 kS/s": partial(_bands, mains, 25_000, 35),
        }
        for name, run in runs.items():
            yield SelftestPoint("harmonics", f"{mains}, {name}", run, True)
        for name, order, ramp_hz in (
            ("A6.5.1", 3, fast),
            ("A6.6.1", 3, hz - 0.01),
            ("A7.5.1", 7.5, fast),
            ("A7.6.1", 7.5, hz - 0.01),
        ):
            yield SelftestPoint(
                "harmonics", f"{mains}, {name} ramp", partial(_ramp, mains, order, ramp_hz)
            )
