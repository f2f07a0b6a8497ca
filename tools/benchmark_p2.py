"""Prints the error of P² against the exact 99th percentile, over seeded days of several kinds."""

import argparse
from collections.abc import Iterator
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.tracking import MOST_VALUES_A_DAY, Tracker
from pocmeter.records.base import to_us
from pocmeter.records.values import SLOT, Interval, Values
from pocmeter.rules import limits_for
from pocmeter.site import parse_site
from pocmeter_drivers.simulator import DEMO_SITE, Load, Scenario, World, loads

SITE = parse_site(DEMO_SITE)
START_US = to_us(datetime(2022, 4, 4, tzinfo=SITE.site.zone))
SEEDS, DAY = 10, 28800


def load_days(load: Load) -> NDArray[np.float64]:
    """The 5th harmonic current of a day, one column per seed."""
    times_us = START_US + Interval.THREE_SECONDS.length_us * np.arange(DAY)
    worlds = (World(Scenario(loads=(load,), seed=seed)) for seed in range(SEEDS))
    hours = np.split(times_us, 24)
    days = [np.concatenate([abs(w.state(hour).current[:, 0, 5]) for hour in hours]) for w in worlds]
    return np.stack(days, axis=1)


def sample_days() -> Iterator[tuple[str, NDArray[np.float64]]]:
    steady = np.random.default_rng(0).normal(10, 0.5, (DAY, SEEDS))
    yield "steady", steady
    yield "office", load_days(loads.office(100))
    yield "PV", load_days(loads.pv(100))
    yield "fast charger", load_days(loads.fast_charger(100))
    for minutes, begins in ((24, 23 * 60), (9, 30)):
        burst = steady.copy()
        burst[20 * begins : 20 * (begins + minutes)] *= 10
        yield f"{minutes} min of 10× load at {begins // 60:02}:{begins % 60:02}", burst


def p2_errors_pct(days: NDArray[np.float64]) -> NDArray[np.float64]:
    tracker = Tracker(SITE, limits_for(SITE).daily, MOST_VALUES_A_DAY)
    values = Values.blank(Interval.THREE_SECONDS, ("I1",), DAY)
    values.rows["magnitude"][:, SLOT["I1"], 2 : 2 + SEEDS] = days
    tracker.add(values, np.ones(DAY, bool))
    ranks = tracker.table()[0, 0, 2 : 2 + SEEDS]
    return np.asarray(100 * (ranks["p2"] / ranks["exact"] - 1))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for name, days in sample_days():
        errors = p2_errors_pct(days)
        print(f"{name}: median {np.median(errors):+.1f} %, worst {max(errors, key=abs):+.1f} %")


if __name__ == "__main__":
    main()
