"""Scores the impedance estimate and the attribution on simulated sites with a known truth.

Each site's samples go through the real `Meter`: eight stretches of 150 s over a working day.

    python tools/benchmark_attribution.py [--sites 60] [--first-seed 1000] [--misses]
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from random_sites import KINDS, RandomSite, random_site

from pocmeter.attribution.causes import Attributor, Cause
from pocmeter.attribution.checks import resonances, short_circuit
from pocmeter.attribution.estimate import Estimate, estimate_steps, given
from pocmeter.attribution.methods import Side, p95
from pocmeter.attribution.series import gather
from pocmeter.measure.meter import Meter
from pocmeter.records.base import to_us
from pocmeter.records.layout import joined_rows
from pocmeter.records.steps import Step
from pocmeter.records.values import Interval, Values
from pocmeter_drivers.simulator import SimulatedSource, State, World

RATE = 12_800
STRETCH_S = 150
STARTS = [datetime(2025, 3, 4, 3, 1, tzinfo=UTC) + timedelta(hours=2 * n) for n in range(8)]
#: The load excites an order when this many of its steps move the voltage by this share of nominal.
EXCITING_STEPS, EXCITING_SHARE = 20, 5e-4
#: Sides are scored at the orders whose voltage, or either side's part, reaches this share.
RELEVANT_SHARE = 1e-3
ORDERS = list(range(2, 41))


@dataclass
class Tally:
    """Hits out of cases, by measure and by the kind of site."""

    hits: defaultdict[str, Counter[str]]
    cases: defaultdict[str, Counter[str]]
    show_misses: bool

    def add(self, measure: str, kind: str, hit: bool, detail: str = "") -> None:
        self.hits[measure][kind] += bool(hit)
        self.cases[measure][kind] += 1
        if detail and self.show_misses and not hit:
            print(f"{kind}: {measure}: {detail}", file=sys.stderr)

    def share(self, measure: str) -> float:
        return self.hits[measure].total() / self.cases[measure].total()

    def row(self, measure: str) -> str:
        hits, cases = self.hits[measure], self.cases[measure]
        misses = [
            f"{kind} {cases[kind] - hits[kind]}" for kind in KINDS if hits[kind] < cases[kind]
        ]
        figure = f"{100 * self.share(measure):.1f} % ({hits.total()} of {cases.total()})"
        return f"| {measure} | {figure} | {', '.join(misses) or 'none'} |"


def measure(case: RandomSite) -> tuple[list[Step], Values]:
    channels = case.scenario.wiring.channels
    meter = Meter(case.site, RATE, STARTS[0], channels=channels)
    records = []
    for start in STARTS:
        records += meter.resume(start)
        for block in SimulatedSource(case.scenario, start, RATE, duration_s=STRETCH_S).blocks():
            records += meter.feed(block.samples)
    records += meter.flush()
    rows = [r.rows for r in records if isinstance(r, Values) and r.interval == "3s"]
    steps = [record for record in records if isinstance(record, Step)]
    return steps, Values(Interval.THREE_SECONDS, channels, joined_rows(rows))


def excited_orders(case: RandomSite, world: World) -> Iterator[np.ndarray]:
    """For the phase impedance, then for the zero sequence. By the true change of current."""
    instants = np.concatenate(
        [
            world.schedule.switchings(number, to_us(start), to_us(start) + STRETCH_S * 10**6)
            for number in range(len(case.scenario.loads))
            for start in STARTS
        ]
    )
    network = case.scenario.network
    change = np.zeros((0, 3, 51))
    if len(instants):
        change = world.state(instants).current - world.state(instants - 1).current
    common = change.mean(axis=1, keepdims=True) * case.site.grid.off_busbar
    for part, ohm in zip((change - common, common), true_impedances(case), strict=True):
        volts = np.sqrt(np.mean(np.abs(part * ohm) ** 2, axis=1))
        yield np.flatnonzero((volts > EXCITING_SHARE * network.phase_v).sum(0) >= EXCITING_STEPS)


def true_impedances(case: RandomSite) -> tuple[np.ndarray, np.ndarray]:
    phase = case.scenario.network.phase_impedance()
    return phase, phase + 3 * case.scenario.network.neutral_impedance()


def score_impedance(tally: Tally, case: RandomSite, world: World, estimate: Estimate) -> None:
    fits = (estimate.supply, estimate.zero_sequence)
    for ratios, truth, excited in zip(
        fits, true_impedances(case), excited_orders(case, world), strict=True
    ):
        for order in excited:
            detail = f"seed {case.scenario.seed}, order {order}, {ratios[order].lack}"
            tally.add("Excited orders that get a value", case.kind, not ratios[order].lack, detail)
        for order, ratio in given(ratios).items():
            error, size = abs(ratio.value - truth[order]), abs(truth[order])
            detail = (
                f"seed {case.scenario.seed}, order {order}, {100 * error / size:.1f} % off, "
                f"± {100 * ratio.uncertainty / size:.1f} %, {ratio.steps} steps"
            )
            if order in excited:
                tally.add(WITHIN, case.kind, error <= 0.1 * size, detail)
            tally.add("All values within 10 %", case.kind, error <= 0.1 * size)
            tally.add(COVERED, case.kind, error <= ratio.uncertainty, detail)


def score_warnings(tally: Tally, case: RandomSite, estimate: Estimate) -> None:
    network, warned = case.scenario.network, bool(resonances(estimate, case.site))
    if network.resonance:
        tally.add("Resonances warned of", case.kind, warned, f"seed {case.scenario.seed}")
    else:
        tally.add("No false warning of a resonance", case.kind, not warned)
    if found := short_circuit(estimate, case.site):
        true_mva = 3 * network.phase_v**2 / abs(network.phase_ohm) / 1e6
        close = abs(found.estimated_mva / true_mva - 1) <= 0.1
        tally.add("Short-circuit powers within 10 %", case.kind, close)


def score_customer(tally: Tally, case: RandomSite, truth: State, estimate: Estimate) -> None:
    """The admittance moves with the load, so the truth is any state that the customer was in."""
    for order, ratio in given(estimate.admittance).items():
        states = truth.admittance[:, order]
        close = np.abs(ratio.value - states) <= 0.1 * np.abs(states)
        tally.add("Customer impedances within 10 % of one of its states", case.kind, close.any())


def true_side(case: RandomSite, cause: Cause, voltage: np.ndarray, grid: np.ndarray) -> Side | None:
    """None unless one side causes two thirds. The customer causes what the grid does not."""
    if case.scenario.network.three_wire:
        voltage, grid = ((a - np.roll(a, -1, axis=1)) / 3**0.5 for a in (voltage, grid))
    grid_v, customer_v = (p95(np.abs(a[:, cause.phase])) for a in (grid, voltage - grid))
    if max(grid_v, customer_v) < RELEVANT_SHARE * case.scenario.network.phase_v:
        return None
    return (
        Side.CUSTOMER
        if customer_v >= 2 * grid_v
        else Side.GRID
        if grid_v >= 2 * customer_v
        else None
    )


def score_sides(
    tally: Tally, case: RandomSite, values: Values, truth: State, estimate: Estimate
) -> None:
    site, impedance = case.site, estimate.applied_to(case.site)
    series = gather([values], values.interval, site, impedance, ORDERS)
    attributor = Attributor(site, values.interval, series, ORDERS, impedance, estimate)
    for order in ORDERS:
        cause = attributor.cause(order, 0)
        voltage, background = truth.voltage[:, :, order], truth.background[:, :, order]
        # By superposition the grid also answers for what the customer's capacitors amplify.
        supply_ohm = true_impedances(case)[order % 3 == 0][order]
        loaded = background / (1 + supply_ohm * truth.admittance[:, order, None])
        if right := true_side(case, cause, voltage, loaded):
            tally.add("Right side, truth by superposition", case.kind, cause.side is right)
        if right := true_side(case, cause, voltage, background):
            detail = f"seed {case.scenario.seed}, order {order}, {cause.side} for {right}"
            tally.add(RIGHT_SIDE, case.kind, cause.side is right, detail)
            for method, side in cause.sides.items():
                tally.add(f"Right side by one method: {method}", case.kind, side is right)


WITHIN = "Values at excited orders within 10 %"
COVERED = "95 % intervals that hold the truth"
RIGHT_SIDE = "Right dominant side"
#: The first is this tool's reading of "within 10 % at the orders that the load excites".
TARGETS = {WITHIN: 0.95, COVERED: 0.9, RIGHT_SIDE: 0.95}


def score(tally: Tally, case: RandomSite, steps: list[Step], values: Values) -> None:
    world = World(case.scenario)
    truth = world.state((values.rows["start_us"] + values.rows["end_us"]) // 2)
    estimate = estimate_steps(steps, case.site, lambda unchanged: [unchanged])
    score_impedance(tally, case, world, estimate)
    score_warnings(tally, case, estimate)
    score_customer(tally, case, truth, estimate)
    score_sides(tally, case, values, truth, estimate)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--misses", action="store_true", help="list each miss")
    options = parser.parse_args()
    tally = Tally(defaultdict(Counter), defaultdict(Counter), options.misses)
    for seed in range(options.first_seed, options.first_seed + options.sites):
        case = random_site(seed)
        score(tally, case, *measure(case))
    print("| Measure | Result | Misses, by kind of site |\n|---|---|---|")
    print(*map(tally.row, sorted(tally.cases)), sep="\n")
    missed = [name for name, target in TARGETS.items() if tally.share(name) < target]
    print(f"\nTargets missed: {'; '.join(missed) or 'none'}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
