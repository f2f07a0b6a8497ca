"""Holds the customer's own flicker, unbalance, events and notches against solved circuits.

Run `python -m tools.circuits.own_part` from the project's root. The notches need ngspice.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from tools.circuits import spice
from tools.circuits.disturbed import (
    MAINS_HZ,
    NOTHING,
    PERIOD_S,
    RATE,
    TIME_S,
    Feeder,
    bridge,
    chargers,
    drawn,
    gate,
    motor_start,
    welder,
)
from tools.circuits.netlist import Grid

from pocmeter.measure.customer.changes import event_cause, own_changes, phasors_of_capture
from pocmeter.measure.customer.flicker import own_flicker
from pocmeter.measure.customer.notches import Notch, deepest_notches
from pocmeter.measure.customer.unbalance import sequence_currents
from pocmeter.measure.customer.view import Culprit, SupplyView
from pocmeter.measure.sampler import Sampler, SamplerSettings
from pocmeter.records.base import Record
from pocmeter.records.disturbances import (
    CurrentFlicker,
    CurrentProducts,
    EventPhasors,
    LoadChanges,
    Notches,
)
from pocmeter.records.supply import Capture
from pocmeter.records.values import Interval, Values
from pocmeter_drivers.source import STANDARD_CHANNELS, FrontEnd

R = TypeVar("R", bound=Record)
Samples = NDArray[np.float32]

SUPPLIES = {
    "busbar": Feeder(0.005 + 0.03j),
    "cable": Feeder(0.05 + 0.025j, 0.05 + 0.02j),
    "thin neutral": Feeder(0.03 + 0.04j, 0.06 + 0.015j),
}
LOADS = {
    "welder": welder(120, 1.25, 0.2),
    "motor starts": motor_start(300, 3.003),
    "chargers": chargers(32),
    "bridge": bridge(60 + 50 * gate(2.5, 1.1, 0.4), 40),
    "all": welder(60, 1.25, 0.2) + motor_start(200, 3.003) + chargers(32),
}
NEIGHBOUR = drawn(60 + 40 * np.sin(2 * np.pi * 7.3 * TIME_S), 50) + welder(150, 20 / 23, 0.13, 0.31)


def measured(
    samples: Samples,
    periods: int = 600 // PERIOD_S + 1,
    channels: tuple[str, ...] = STANDARD_CHANNELS,
    front_end: FrontEnd | None = None,
) -> list[Record]:
    """The records from a tick on, with one period before it for the filters to settle."""
    declared_v = 230 * (3**0.5 if "U12" in channels else 1)
    start_us = -PERIOD_S * 1_000_000
    meter = Sampler(SamplerSettings(50, declared_v), RATE, start_us, channels, front_end)
    records = [record for _ in range(periods) for record in meter.feed(samples)]
    records += meter.feed(samples[: 2 * RATE]) + meter.flush()
    return [record for record in records if 0 <= record.filed_us < (periods - 1) * -start_us]


def of_kind(records: Iterable[Record], kind: type[R]) -> list[R]:
    return [record for record in records if isinstance(record, kind)]


def voltage_pst(records: Iterable[Record]) -> NDArray[np.float32]:
    (values,) = (v for v in of_kind(records, Values) if v.interval is Interval.TEN_MINUTES)
    assert values.details is not None
    return np.asarray(values.details["pst"][0])


def true_negative_a(samples: Samples) -> float:
    """The RMS over the windows of IEC 61000-4-30: ten cycles of U1, end to end from the tick on.

    Their place matters. A balanced step leaks into a window's negative sequence by an amount that
    depends on the point on the wave at which the window ends.
    """
    count, cycles = len(samples), round(MAINS_HZ * PERIOD_S)
    hertz = np.fft.fftfreq(count, 1 / RATE)
    fundamental = np.fft.ifft(np.fft.fft(samples[:, 0]) * np.exp(-(((hertz - 50) / 25) ** 2)))
    turns = np.unwrap(np.angle(fundamental)) / (2 * np.pi)
    edges = np.interp(np.arange(cycles), turns - turns[0], np.arange(count))
    edges = np.r_[edges, edges[:10] + count]
    # The signal repeats, so these are all the windows there are. Each is cut from a finer grid.
    finer, shares = 8, (np.arange(640) + 0.5) / 640
    terms = np.fft.fft(samples[:, 3:6] @ np.exp(-2j * np.pi / 3 * np.arange(3)) * np.sqrt(2) / 3)
    negative = np.fft.ifft(np.insert(terms, count // 2, np.zeros((finer - 1) * count))) * finer
    places = edges[:cycles, None] + np.outer(edges[10:] - edges[:cycles], shares)
    cut = np.interp(places * finer % len(negative), np.arange(len(negative)), negative)
    sizes = np.abs(cut @ np.exp(-2j * np.pi * 10 * shares)) / len(shares)
    return float(np.sqrt(np.mean(sizes[np.arange(0, round(600 * MAINS_HZ), 10) % cycles] ** 2)))


def random_site(seed: int) -> Feeder:
    """Another supply, steady load and neighbour for each seed, and each kind of load in turn."""
    chance = np.random.default_rng(seed)
    between = chance.uniform

    def any_welder(amperes: float, welds: list[int]) -> NDArray[np.float64]:
        return welder(amperes, PERIOD_S / chance.choice(welds), between(0.1, 0.4), between(0, 1))

    phase_ohm = between(0.025, 0.06) * np.exp(1j * np.radians(between(20, 80)))
    loads = [
        any_welder(between(60, 150), [7, 11, 16]),
        motor_start(between(150, 350), between(1, 12)),
        np.roll(chargers(between(16, 32)), round(chance.integers(1000) * RATE / MAINS_HZ), axis=0),
        bridge(60 + between(30, 60) * gate(4, between(0.5, 3), between(0, 4)), between(20, 60)),
    ]
    swing_hz = chance.integers(60, 240) / PERIOD_S
    swinging_a = 60 + between(10, 40) * np.sin(2 * np.pi * swing_hz * TIME_S)
    return Feeder(
        phase_ohm,
        between(0, 1) * abs(phase_ohm) * np.exp(1j * np.radians(between(15, 40))),
        heater_a=between(0, 50),
        motor_a=between(0, 100),
        customer=[*loads, sum(loads, NOTHING) / 2][seed % 5],
        neighbour=drawn(swinging_a, between(20, 70)) + any_welder(between(50, 150), [13, 19, 23]),
    )


def random_event(seed: int) -> tuple[Feeder, Culprit]:
    """One disturbance 8 s into the period, on a feeder whose other loads keep fluctuating."""
    chance = np.random.default_rng(seed)
    supply = list(SUPPLIES.values())[seed % 3]
    at_s, depth = 8 + chance.uniform(0, 0.02), chance.uniform(0.08, 0.3)
    on = gate(PERIOD_S, chance.choice([0.06, 0.1, 0.5, 2]), at_s)
    amperes = depth * 230 / abs(supply.phase_ohm)
    feeder = replace(
        supply,
        heater_a=chance.uniform(0, 50),
        motor_a=chance.uniform(0, 100),
        customer=chargers(8) + welder(20, 1.25, 0.2),
        neighbour=NEIGHBOUR / 4,
    )
    loads = [
        motor_start(amperes, at_s),
        drawn(amperes * on, np.degrees(np.angle(supply.phase_ohm)), (0, 1, 0)),
        welder(1.3 * amperes, PERIOD_S, 0.2, at_s),
    ]
    kind = seed // 3 % 9
    if kind < 3:
        return replace(feeder, customer=feeder.customer + loads[kind]), Culprit.CUSTOMER
    if kind < 6:
        return replace(feeder, neighbour=feeder.neighbour + loads[kind - 3]), Culprit.GRID
    sag = [(3, 3, 3), (0, 2, 2), (-1, 0, 0)][kind - 6]
    shift_rad = NOTHING + chance.uniform(-1, 1) * depth * on[:, None]
    return replace(feeder, source=1 - depth * np.outer(on, sag), shift_rad=shift_rad), Culprit.GRID


def notches_of(
    cycle: NDArray[np.float64], rate: int, corner_hz: float, grid: Grid
) -> dict[Culprit, Notch]:
    """Measures one cycle of U1 U2 U3 I1 I2 I3 behind a fourth-order Butterworth filter."""

    def correction(hertz: NDArray[np.float64]) -> NDArray[np.complex128]:
        poles = 1j * np.exp(1j * np.pi * np.arange(1, 8, 2) / 8)
        return np.asarray(np.prod(1 - 1j * hertz[:, None] / corner_hz / poles, axis=1))

    spectrum = np.fft.rfft(cycle, axis=0) * 2 / len(cycle)
    hertz = 50.0 * np.arange(len(spectrum))
    turns = np.exp(2j * np.pi * np.outer(np.arange(rate // 50) / rate, hertz))
    samples = np.tile((turns @ (spectrum / correction(hertz)[:, None])).real, (350, 1))
    channels = STANDARD_CHANNELS[:6]
    front_end = FrontEnd(correction=dict.fromkeys(channels, correction))
    meter = Sampler(SamplerSettings(50, 230), rate, 0, channels, front_end)
    (record,) = of_kind(meter.feed(samples.astype(np.float32)) + meter.flush(), Notches)
    return deepest_notches(record, SupplyView(Feeder(grid.source_ohm).site()))


def _sites(seeds: int) -> Iterator[tuple[str, Feeder]]:
    for supply_name, supply in SUPPLIES.items():
        for name, load in {**LOADS, "steady": NOTHING}.items():
            feeder = replace(supply, heater_a=40, motor_a=80, customer=load, neighbour=NEIGHBOUR)
            yield f"{supply_name}, {name}", feeder
    for seed in range(seeds):
        yield f"seed {seed}", random_site(seed)


def _flicker_lines(seeds: int) -> Iterator[str]:
    for name, feeder in _sites(seeds):
        view = SupplyView(feeder.site())
        records = measured(samples := feeder.samples())
        true = voltage_pst(measured(feeder.alone().samples()))
        own = own_flicker(of_kind(records, CurrentFlicker)[0], view)
        negative_a = sequence_currents(of_kind(records, CurrentProducts)[0], view).negative_a
        negative_pct = 100 * (negative_a / true_negative_a(samples) - 1)
        changes = own_changes(of_kind(records, LoadChanges)[0], view)
        yield (
            f"{name:26} measured Pst {voltage_pst(records).max():.2f}, own "
            f"{true.max():.3f}, found {own.pst.max():.3f} ({own.least.max():.2f} to "
            f"{own.most.max():.2f}), error {100 * (own.pst.max() / true.max() - 1):+.1f} %; "
            f"I2 {negative_a:.2f} A, {negative_pct:+.2f} %; largest change "
            f"{changes[0].size_pct if changes else 0:.2f} %"
        )


def _event_lines(count: int) -> Iterator[str]:
    tallies: dict[str, Counter[str]] = {}
    for seed in range(count):
        feeder, culprit = random_event(seed)
        records = measured(feeder.samples(), 2)
        captures = (phasors_of_capture(one, feeder.site()) for one in of_kind(records, Capture))
        logged, captured = of_kind(records, EventPhasors), [one for one in captures if one]
        for name, factor, events in [
            ("true impedance", 1, logged),
            ("from captures", 1, captured),
            ("impedance halved", 0.5, logged),
            ("impedance doubled", 2, logged),
        ]:
            stated = Feeder(factor * feeder.phase_ohm, factor * feeder.neutral_ohm)
            view = SupplyView(stated.site())
            for side in (event_cause(event, view).side for event in events):
                result = "right" if side is culprit else "wrong"
                tallies.setdefault(name, Counter())[
                    side if side is Culprit.UNCLEAR else result
                ] += 1
    for name, tally in tallies.items():
        yield f"events, {name}: " + ", ".join(f"{n} {result}" for result, n in tally.items())


def _notch_lines() -> Iterator[str]:
    background = ((5, 3.0, 40.0), (7, 1.5, -20.0), (11, 1.0, 0.0))
    for own, other in [
        (("thyristor_200_4_30",), ()),
        (("thyristor_400_4_20",), ("heater_100",)),
        (("thyristor_100_4_60",), ()),
        (("diode_200_4",), ()),
        (("motor_100",), ("thyristor_300_4_30",)),
        (("thyristor_100_4_20",), ("thyristor_300_4_50",)),
        (("motor_100",), ()),
    ]:
        grid = Grid(8, background, other)
        cycle = spice.steady_cycle(grid, own)
        for rate, corner_hz in (12_800, 3000), (51_200, 12_000):
            found = "; ".join(
                f"{side} {'at least ' * notch.lower_bound}{notch.depth_pct:.1f} %, "
                f"{notch.width_s * 1e6:.0f} µs"
                for side, notch in notches_of(cycle, rate, corner_hz, grid).items()
            )
            yield f"{own} beside {other}, {rate} S/s: {found or 'none'}"


def main() -> None:
    for lines in _flicker_lines(40), _event_lines(108), _notch_lines():
        for line in lines:
            print(line, flush=True)


if __name__ == "__main__":
    main()
