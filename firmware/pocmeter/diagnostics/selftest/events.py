"""Test points of IEC 62586-2 for dips, swells, interruptions, flagging and rapid changes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from pocmeter.diagnostics.selftest.bench import (
    BOTH_MAINS,
    DELAYS,
    RATE,
    THREE_PHASES,
    Array,
    BenchMains,
    BenchRecords,
    measure,
    seconds,
    sine,
    stairs,
)
from pocmeter.diagnostics.selftest.point import SelftestPoint, ToleranceCheck, worst
from pocmeter.records.supply import Capture, Event
from pocmeter.records.values import Flag, Interval
from pocmeter.site.measuring import Measuring

#: For each phase, a map from a number of its cycles to the level that it has from then on.
Levels = Sequence[Mapping[float, float]]


def _run(
    mains: BenchMains,
    steps: Levels,
    end_s: float = 5,
    hz: float | None = None,
    measuring: Measuring | None = None,
    rate: int = RATE,
) -> BenchRecords:
    def signal(t: Array) -> Array:
        cycles = (hz or mains.hz) * t - DELAYS[: len(steps)]
        levels: Array = np.array(list(map(stairs, cycles, steps)))
        return sine(cycles) * levels

    channels = THREE_PHASES[: len(steps)]
    return measure(signal, mains, end_s, channels=channels, measuring=measuring, rate=rate)


def _level(
    mains: BenchMains, quantity: str, expected: float, result_v: float | None
) -> ToleranceCheck:
    result = math.nan if result_v is None else 100 * result_v / mains.declared_v
    remark = "" if expected else "the cycle's edge lies between two samples"
    return ToleranceCheck(quantity, 100 * expected, result, 0.2, "%", remark)


def _one_event(
    mains: BenchMains,
    outcome: BenchRecords,
    kind: str,
    level: float,
    cycles: float,
    hz: float | None = None,
) -> Iterator[ToleranceCheck]:
    events = outcome.events(kind)
    yield ToleranceCheck(f"{kind}s", 1, len(events), 0)
    for event in events[:1]:
        yield _level(mains, f"{kind} level", level, event.level_v)
        yield ToleranceCheck(
            f"{kind} duration", cycles, event.duration_s * (hz or mains.hz), 1, "cycles"
        )


def _half_cycle_series(mains: BenchMains) -> Iterator[ToleranceCheck]:
    firsts = (10, 20, 30)
    outcome = _run(mains, [{first: 0, first + 2: 0.9, first + 4: 0.94} for first in firsts])
    halves = np.array([1, 1, 0, 0, 0, 0, 0.9, 0.9, 0.9, 0.9, 0.94, 0.94])
    expected = np.sqrt((halves[1:] ** 2 + halves[:-1] ** 2) / 2)
    capture = outcome.of(Capture)[0]
    cycles = (capture.trace_time_s + seconds(capture.start_us)) * mains.hz
    for phase, first in enumerate(firsts):
        own = (capture.trace_phase == phase) & (cycles > first + DELAYS[phase] - 0.25)
        results_v = capture.trace_v[own][: len(expected)]
        yield worst(map(partial(_level, mains, f"Urms(1/2), L{phase + 1}"), expected, results_v))


def _rectangle(
    mains: BenchMains, level: float, cycles: float, hz: float
) -> Iterator[ToleranceCheck]:
    outcome = _run(mains, [{10: level, 10 + cycles: 1}], hz=hz)
    yield from _one_event(mains, outcome, "dip" if level < 1 else "swell", level, cycles + 0.5, hz)


def _sliding_reference(mains: BenchMains) -> Iterator[ToleranceCheck]:
    step = 300 * mains.hz
    steps: Levels = [{0: 1, step: 0.95, 2 * step: 0.87, 3 * step: 0.5, 3 * step + 5: 0.87}]
    outcome = _run(mains, steps, 902, measuring=Measuring(sliding_reference=True), rate=3200)
    yield from _one_event(mains, outcome, "dip", 0.5, 5.5)


def _polyphase_dip(mains: BenchMains) -> Iterator[ToleranceCheck]:
    outcome = _run(mains, [{first: 0, first + 30: 1} for first in (10, 20, 30)])
    # From L1's first low value to L3's first whole cycle; and from L3's first dead cycle to
    # L1's first half cycle back.
    yield from _one_event(mains, outcome, "dip", 0, (60 + 2 / 3 + 1) - 10.5)
    yield from _one_event(mains, outcome, "interruption", 0, 40.5 - (30 + 2 / 3 + 1))


def _polyphase_swell(mains: BenchMains) -> Iterator[ToleranceCheck]:
    outcome = _run(mains, [{10: 1.3, 25: 1}, {20: 1.3, 35: 1}, {30: 1.5, 45: 1}])
    yield from _one_event(mains, outcome, "swell", 1.5, (45 + 2 / 3 + 1) - 10.5)


def _flagging(
    mains: BenchMains, levels: tuple[float, ...], expected: Flag, two_hours: bool
) -> Iterator[ToleranceCheck]:
    """Disturbs 100 ms in the middle of the second 3-s value, and checks what is flagged."""
    steps = [{4.4 * mains.hz: level, 4.5 * mains.hz: 1} for level in levels]
    outcome = _run(mains, steps, 7201 if two_hours else 10, rate=1600 if two_hours else RATE)
    kinds = Flag.DIP | Flag.SWELL | Flag.INTERRUPTION
    blocks = outcome.rows(Interval.THREE_SECONDS)["flags"]
    yield ToleranceCheck("flagged 3-s values", 1, int(np.count_nonzero(blocks)), 0)
    yield ToleranceCheck("3-s flags", expected, blocks[1] & kinds, 0)
    for interval in (Interval.TEN_MINUTES, Interval.TWO_HOURS)[: 1 + two_hours]:
        yield ToleranceCheck(
            f"{interval} flags", expected, outcome.rows(interval)["flags"][0] & kinds, 0
        )


def _change_into_dip(mains: BenchMains) -> Iterator[ToleranceCheck]:
    outcome = _run(mains, [{50: 0.93, 75: 0.85, 125: 1}])
    yield ToleranceCheck("dips", 1, len(outcome.events("dip")), 0)
    yield ToleranceCheck("rapid changes", 0, len(outcome.events("rvc")), 0)


def _rapid_change(mains: BenchMains) -> Iterator[ToleranceCheck]:
    events = _run(mains, [{50: 0.93}]).of(Event)
    yield ToleranceCheck("events", 1, len(events), 0)
    for event in events[:1]:
        # The mean before the event already holds the one value that straddles the step.
        before = 1 - (1 - math.hypot(1, 0.93) / 2**0.5) / (2 * mains.hz)
        yield _level(mains, "ΔUmax", before - 0.93, event.change_max_v)
        yield _level(mains, "ΔUss", before - 0.93, event.change_steady_v)
        yield ToleranceCheck("duration", 0, event.duration_s * mains.hz, 1, "cycles")


def points() -> Iterator[SelftestPoint]:
    for mains in BOTH_MAINS:
        runs = {
            "A4.1.1 half-cycle series": partial(_half_cycle_series, mains),
            "A4.1.6 sliding reference": partial(_sliding_reference, mains),
            "A4.2.1 polyphase dip": partial(_polyphase_dip, mains),
            "A4.3.1 polyphase swell": partial(_polyphase_swell, mains),
            "A13.1.3 change into a dip": partial(_change_into_dip, mains),
            "A13.2.1 rapid change": partial(_rapid_change, mains),
        }
        for level in (0.2, 2):
            for cycles in (1, 1.5, 2.5, 10, 30, 150):
                name = f"A4.1.2 {100 * level:.0f} % for {cycles} cycles"
                runs[name] = partial(_rectangle, mains, level, cycles, mains.hz)
        for hz in (mains.scaled(42.5), mains.scaled(57.5)):
            for cycles in (2, 30):
                name = f"A4.1.4 {hz:g} Hz for {cycles} cycles"
                runs[name] = partial(_rectangle, mains, 0.2, cycles, hz)
        for name, run in runs.items():
            yield SelftestPoint("events", f"{mains}, {name}", run, True)
        for name, levels, flags in (
            ("dip", (1, 0.7, 1), Flag.DIP),
            ("swell", (1.2, 1, 1.2), Flag.SWELL),
            ("interruption", (0, 0, 0), Flag.DIP | Flag.INTERRUPTION),
        ):
            for two_hours in (False, True):
                title = f"{mains}, A10.1 {name}, up to {'2 h' if two_hours else '10 min'}"
                run = partial(_flagging, mains, levels, flags, two_hours)
                yield SelftestPoint("flagging", title, run, not two_hours)
