"""Test points of IEC 62586-2 for frequency, voltage, aggregation, unbalance and signalling."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from pocmeter.diagnostics.selftest.bench import (
    BOTH_MAINS,
    DELAYS,
    THREE_PHASES,
    TICK_US,
    Array,
    BenchMains,
    measure,
    seconds,
    sine,
    spectrum,
    triangle,
)
from pocmeter.diagnostics.selftest.point import SelftestPoint, ToleranceCheck, worst
from pocmeter.records.supply import Frequency
from pocmeter.records.values import Interval
from pocmeter.site.measuring import Measuring

#: A distorted voltage that crosses zero six times a cycle, as levels by order.
DISTORTED: dict[float, float] = {1: 1, 3: -0.1, 7: -0.1, 11: -0.1, 15: -0.04, 19: -0.05, 23: -0.05}
_PURE: dict[float, float] = {1: 1}


def voltage_check(
    mains: BenchMains, quantity: str, expected: float, result_v: float
) -> ToleranceCheck:
    return ToleranceCheck(quantity, 100 * expected, 100 * result_v / mains.declared_v, 0.1, "%")


def _frequency(
    mains: BenchMains, hz: float, level: float = 1, levels: Mapping[float, float] = _PURE
) -> Iterator[ToleranceCheck]:
    outcome = measure(lambda t: level * spectrum(hz * t, levels), mains, 21)
    yield worst(
        ToleranceCheck("frequency", hz, value.hz, 0.01, "Hz") for value in outcome.of(Frequency)
    )


def _frequency_triangle(mains: BenchMains) -> Iterator[ToleranceCheck]:
    grid_s = np.linspace(-2, 122, 1_240_001)
    hz = triangle((grid_s[1:] + grid_s[:-1]) / 2, mains.scaled(42.5), mains.scaled(57.5), 10)
    cycles = np.r_[0.3, 0.3 + np.cumsum(hz * np.diff(grid_s))]
    values = measure(lambda t: sine(np.interp(t, grid_s, cycles)), mains, 121).of(Frequency)
    yield ToleranceCheck("10-s values", 12, len(values), 0)
    crossings_s = np.interp(np.arange(1, cycles[-1]), cycles, grid_s)
    checks = []
    for value in values:
        end_s = seconds(value.end_us)
        inside = crossings_s[(crossings_s >= end_s - 10) & (crossings_s <= end_s)]
        checks.append(
            ToleranceCheck("frequency", (len(inside) - 1) / np.ptp(inside), value.hz, 0.01, "Hz")
        )
    yield worst(checks)


def _magnitude(
    mains: BenchMains, level: float, hz: float, levels: Mapping[float, float] = _PURE
) -> Iterator[ToleranceCheck]:
    outcome = measure(lambda t: level * spectrum(hz * t, levels), mains, 2, windows=True)
    expected = level * float(np.linalg.norm(list(levels.values())))
    rms_v = outcome.rows(Interval.WINDOW)["rms"][:, 0]
    yield worst(voltage_check(mains, "RMS", expected, value_v) for value_v in rms_v)


def _gapless(mains: BenchMains) -> Iterator[ToleranceCheck]:
    def signal(t: Array) -> Array:
        return sine(mains.hz * t) * (1 + 0.1 * np.sin(2 * np.pi * 2.3 * t))

    rows = measure(signal, mains, 20.1, windows=True).rows(Interval.WINDOW)
    yield ToleranceCheck("windows", 100, len(rows), 0)
    yield ToleranceCheck(
        "gap or overlap", 0, np.abs(rows["start_us"][1:] - rows["end_us"][:-1]).max(), 0
    )
    ideal = signal((np.arange(len(rows) * 2000) + 0.5) / 10_000).reshape(-1, 2000)
    centre = mains.hz // 5
    lines = np.abs(np.fft.rfft(ideal)[:, centre - 1 : centre + 2]) * np.sqrt(2) / 2000
    for quantity, expected, results_v in (
        ("RMS", np.sqrt((ideal**2).mean(axis=1)), rows["rms"][:, 0]),
        ("subgroup 1", np.linalg.norm(lines, axis=1), rows["magnitude"][:, 0, 1]),
    ):
        yield worst(map(partial(voltage_check, mains, quantity), expected, results_v))


def _overlap(mains: BenchMains, hz: float, windows: int, blocks: int) -> Iterator[ToleranceCheck]:
    outcome = measure(lambda t: triangle(t, 0.1, 0.8, 120) * sine(hz * t), mains, 605, windows=True)
    interval, cycles = outcome.rows(Interval.TEN_MINUTES)[0], mains.hz // 5
    yield ToleranceCheck("windows", windows, interval["windows"], 0)
    short, long = (outcome.rows(kind) for kind in (Interval.WINDOW, Interval.THREE_SECONDS))
    short, long = (rows[seconds(rows["start_us"]) < 600] for rows in (short, long))
    yield ToleranceCheck("3-s blocks", blocks, len(long), 0)
    for name, rows, count in (("window", short, windows), ("block", long, 15 * blocks)):
        expected_ms = 1000 * (count * cycles / hz - 600)
        overshoot_ms = 1000 * (float(seconds(rows["end_us"].max())) - 600)
        yield ToleranceCheck(
            f"last {name} past the tick", expected_ms, overshoot_ms, 500 / mains.hz, "ms"
        )
    # The ramp, and the stretch at its foot that the last window adds.
    extra_s = windows * cycles / hz - 600
    mean_square = (600 * (0.1**2 + 0.1 * 0.8 + 0.8**2) / 3 + extra_s * 0.1**2) / (600 + extra_s)
    yield voltage_check(mains, "10-min RMS", mean_square**0.5, interval["rms"][0])


def _two_hours(mains: BenchMains) -> Iterator[ToleranceCheck]:
    outcome = measure(
        lambda t: np.where(t < 3600, 0.95, 1.05) * sine(mains.hz * t), mains, 7201, rate=1600
    )
    row = outcome.rows(Interval.TWO_HOURS)[0]
    yield ToleranceCheck("length", 7200, (row["end_us"] - TICK_US) / 1e6, 0, "s")
    yield voltage_check(mains, "2-h RMS", np.hypot(0.95, 1.05) / 2**0.5, row["rms"][0])
    under, over = (100 * abs(np.hypot(level, 1) / 2**0.5 - 1) for level in (0.95, 1.05))
    yield ToleranceCheck("under-deviation", under, row["under_pct"][0], 0.1, "%")
    yield ToleranceCheck("over-deviation", over, row["over_pct"][0], 0.1, "%")


def _unbalance(
    mains: BenchMains, levels: tuple[float, ...], lag_deg: float, expected_pct: tuple[float, float]
) -> Iterator[ToleranceCheck]:
    delays = DELAYS + np.array([[0], [lag_deg], [lag_deg]]) / 360
    outcome = measure(
        lambda t: np.c_[list(levels)] * sine(mains.hz * t - delays),
        mains,
        3.2,
        channels=THREE_PHASES,
    )
    results = outcome.rows(Interval.THREE_SECONDS)["unbalance_pct"][0]
    yield ToleranceCheck("u2", expected_pct[0], results[0], 0.15, "%")
    yield ToleranceCheck("u0", expected_pct[1], results[1], 0.15, "%")


def _signalling(mains: BenchMains, carrier_hz: float) -> Iterator[ToleranceCheck]:
    # The four nearest bins of a rectangular window hold this share of a tone between two bins.
    offset = carrier_hz / 5 % 1
    share = float(np.linalg.norm(np.sinc(np.arange(-1, 3) - offset)))
    remark = f"the four nearest bins hold {100 * share:.1f} % of it" if share < 0.999 else ""
    for level_pct in (1, 3, 9, 15):
        signal = partial(spectrum, levels={mains.hz: 1, carrier_hz: level_pct / 100})
        outcome = measure(signal, mains, 3.2, measuring=Measuring(signalling_hz=carrier_hz))
        result_v = outcome.rows(Interval.THREE_SECONDS)["signalling_v"][0, 0]
        tolerance = max(0.15, 0.05 * level_pct)
        yield ToleranceCheck(
            "carrier", level_pct, 100 * result_v / mains.declared_v, tolerance, "%", remark
        )


def points() -> Iterator[SelftestPoint]:
    for mains in BOTH_MAINS:
        low, high = mains.scaled(42.5), mains.scaled(57.5)
        near = 50.05 if mains.hz == 50 else 59.95
        for group, name, run, quick in (
            ("frequency", "A1.1.1 triangle", partial(_frequency_triangle, mains), False),
            ("frequency", "A1.2.1 lowest", partial(_frequency, mains, low), True),
            ("frequency", "A1.2.2 near nominal", partial(_frequency, mains, near), True),
            ("frequency", "A1.2.3 highest", partial(_frequency, mains, high), True),
            ("frequency", "A1.3.1 at 10 %", partial(_frequency, mains, near, 0.1), True),
            ("frequency", "A1.3.2 distorted", partial(_frequency, mains, near, 1, DISTORTED), True),
            ("voltage", "A2.1.1, A6.1.1 gapless", partial(_gapless, mains), True),
            ("voltage", "A2.2.1 10 %", partial(_magnitude, mains, 0.1, mains.hz), True),
            ("voltage", "A2.2.2 80 %", partial(_magnitude, mains, 0.8, mains.hz), True),
            ("voltage", "A2.2.3 150 %", partial(_magnitude, mains, 1.5, mains.hz), True),
            ("voltage", "A2.3.1 lowest frequency", partial(_magnitude, mains, 0.8, low), True),
            ("voltage", "A2.3.2 distorted", partial(_magnitude, mains, 0.8, near, DISTORTED), True),
        ):
            yield SelftestPoint(group, f"{mains}, {name}", run, quick)
        for name, hz, windows, blocks in (
            ("A2.4.1, A6.4.1, A7.4.1 slow", mains.hz - 0.01, 3000, 200),
            ("A2.5.1 fast", mains.scaled(50.125), 3008, 201),
            ("A2.6.1 nominal", mains.hz, 3000, 200),
        ):
            run = partial(_overlap, mains, hz, windows, blocks)
            yield SelftestPoint("aggregation", f"{mains}, {name}", run, mains.hz == 50)
        yield SelftestPoint("aggregation", f"{mains}, A2.7.1 two hours", partial(_two_hours, mains))
        for name, levels, lag_deg, expected_pct in (
            ("A5.1.1", (1, 1, 1), 0, (0, 0)),
            ("A5.1.2", (0.73, 0.8, 0.87), 0, (5.052, 5.052)),
            ("A5.1.3", (1.52, 1.4, 1.28), 0, (4.949, 4.949)),
            ("A5.1.4", (1, 0.9, 1), 2, (2.466, 4.523)),
        ):
            run = partial(_unbalance, mains, levels, lag_deg, expected_pct)
            yield SelftestPoint("unbalance", f"{mains}, {name}", run, True)
        for number, carrier_hz in enumerate((316.67, 1060, 2975), 1):
            run = partial(_signalling, mains, carrier_hz)
            yield SelftestPoint("signalling", f"{mains}, A8.2.{number} {carrier_hz} Hz", run, True)
