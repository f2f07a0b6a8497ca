"""What a meter logs at a site: a week of 10-min values, and the steps that the real core finds."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from tests.support import circuits
from tools.circuits.sites import WIRING_FAULTS, BenchSite
from tools.circuits.spice import Phasors

from pocmeter.records.base import Record, to_us
from pocmeter.records.steps import Step
from pocmeter.site import Site

ROW_STARTS_H = circuits.ROW / 6
START_US = to_us(circuits.START)
HOUR_US = 3_600_000_000
#: In volts and amperes, on each order of a 10-min value.
_NOISE = 0.004
#: The harmonics of the grid and the customer wander together by this share.
_WANDER = 0.02


@dataclass(frozen=True, eq=False)
class Week:
    """10-min values [row, order, channel]: RMS magnitudes with the angles of the phasor sums."""

    phasors: Phasors
    prevailing: NDArray[np.float64]


def sensed_states(site: BenchSite, miswired: bool = True) -> Phasors:
    """The phasors of each stretch as they reach the meter's inputs."""
    states, during = site.states() * site.gains, site.timeline.in_mishap
    if miswired and site.mishap.kind in WIRING_FAULTS:
        states[during, :, 3:] = states[during, :, 3:] @ WIRING_FAULTS[site.mishap.kind].T
    return states


def aggregated(site: BenchSite, states: Phasors) -> Week:
    """Every call for one site adds the same wander and the same noise."""
    rng = np.random.default_rng([3, site.seed])
    shares = site.timeline.shares(ROW_STARTS_H, ROW_STARTS_H + 1 / 6)
    referred = np.array([circuits.referred(state) for state in states])
    sizes = np.abs(referred)
    total, mean, square = (np.tensordot(shares, x, 1) for x in (referred, sizes, sizes**2))
    phasors = np.sqrt(square) * np.exp(1j * np.angle(total))
    phasors[:, 2:] *= 1 + _WANDER * rng.normal(size=(len(phasors), 1, 1))
    phasors *= _source_level(rng)[:, None, None]
    phasors += _NOISE * circuits.complex_noise(rng, phasors.shape)
    phasors[:, 0] = 0
    return Week(phasors, np.abs(total) / np.hypot(mean, _NOISE))


def _source_level(rng: np.random.Generator) -> NDArray[np.float64]:
    """The source's voltage in each row, per unit. All of a circuit's phasors scale with it.

    It is high or low by day, as the grid's other customers generate or draw. It also drifts, and a
    tap changer steps it. This hides the small changes that the customer's own load causes.
    """
    by_day = np.tanh(3 * np.cos(2 * np.pi * (ROW_STARTS_H - rng.uniform(10, 15)) / 24))
    drift = np.convolve(rng.normal(size=len(by_day) + 17), np.ones(18) / np.sqrt(18), "valid")
    tapped = np.cumsum(rng.random(len(by_day)) < 0.03) % 2 - 0.5
    flutter = rng.normal(size=len(by_day))
    level = rng.uniform(-0.015, 0.015) * by_day + 0.004 * drift + 0.012 * tapped + 0.001 * flutter
    return np.asarray(1 + level)


def records(site: BenchSite, site_file: Site) -> list[Record]:
    states, mishap = sensed_states(site), site.mishap
    week = aggregated(site, states)
    values = circuits.ten_minute_values(week.phasors, site_file, week.prevailing)
    rows = [values.part(slice(k, k + 1)) for k in circuits.ROW]
    off_h = (mishap.from_h, mishap.to_h) if mishap.kind == "meter off" else (0, 0)
    return [
        record
        for record in sorted([*rows, *_steps(site, states, site_file)], key=lambda r: r.filed_us)
        if not off_h[0] <= (record.filed_us - START_US) / HOUR_US < off_h[1]
    ]


def _steps(site: BenchSite, states: Phasors, site_file: Site) -> list[Step]:
    """Plays about two seconds of each stretch, and dates each step by its place in the week."""
    seconds = np.random.default_rng([4, site.seed]).uniform(1.6, 2, len(states))
    seconds[0] += 1
    distinct = {state.tobytes(): state for state in states}
    plan = [(state.tobytes(), lasting) for state, lasting in zip(states, seconds, strict=True)]
    played = circuits.samples(plan, seed=site.seed, states=distinct)
    played_us = START_US + 1e6 * np.cumsum(seconds[:-1])
    week_us = START_US + HOUR_US * site.timeline.bounds_h[1:-1]
    steps = []
    for step in circuits.metered(played, site_file):
        if isinstance(step, Step):
            nearest = np.argmin(np.abs(played_us - (step.start_us + step.end_us) / 2))
            late_us = round(week_us[nearest] - played_us[nearest])
            start_us, end_us = step.start_us + late_us, step.end_us + late_us
            steps.append(replace(step, start_us=start_us, end_us=end_us))
    return steps
