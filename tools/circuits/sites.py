"""A seeded site: a network at some scale, its week of switching, its sensors and its mishap."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tools.circuits.netlist import SHORT_CIRCUIT_MVA
from tools.circuits.pool import CUSTOMER_KINDS, GRID_KINDS, Network, network
from tools.circuits.spice import Phasors, steady_state

WEEK_H = 168
#: Every kind of grid meets every kind of customer once.
_NETWORKS = len(GRID_KINDS) * len(CUSTOMER_KINDS)
#: Each thousand seeds have networks of their own.
SEEDS = {"tuning": range(3 * _NETWORKS), "held-out": range(1000, 1000 + 3 * _NETWORKS)}
#: Row k gives what input k reads, from the three phases' true currents.
WIRING_FAULTS = {
    "all clamps reversed": -np.eye(3),
    "one clamp reversed": np.diag([1, -1, 1]),
    "two clamps swapped": np.eye(3)[[0, 2, 1]],
    "clamps rotated": np.eye(3)[[1, 2, 0]],
    "all clamps open": np.zeros((3, 3)),
    "one clamp open": np.diag([1, 1, 0]),
}
#: Working days from Saturday = 0, first hour, last hour.
_SHIFTS = (
    (range(2, 7), 7, 17),
    (range(2, 7), 8, 16),
    ((0, *range(2, 7)), 6, 22),
    (range(7), 0, 24),
)
Spans = list[tuple[float, float]]


@dataclass(frozen=True)
class Mishap:
    #: One of WIRING_FAULTS, "meter off", or "" for none.
    kind: str = ""
    from_h: float = 0
    to_h: float = 0

    def __str__(self) -> str:
        return f"{self.kind} from {self.from_h:.0f} to {self.to_h:.0f} h" if self.kind else "intact"


@dataclass(frozen=True, eq=False)
class Timeline:
    """The week as stretches in which nothing switches."""

    #: One more than there are stretches.
    bounds_h: NDArray[np.float64]
    #: For each stretch: the index of the grid's state, the loads' bits, whether the mishap holds.
    grid: NDArray[np.int64]
    running: NDArray[np.int64]
    in_mishap: NDArray[np.bool_]

    def shares(self, from_h: NDArray[np.float64], to_h: NDArray[np.float64]) -> NDArray[np.float64]:
        """[interval, stretch]: how much of each interval lies in each stretch."""
        first = np.maximum(from_h[:, None], self.bounds_h[:-1])
        last = np.minimum(to_h[:, None], self.bounds_h[1:])
        return np.asarray(np.maximum(last - first, 0) / (to_h - from_h)[:, None])


@dataclass(frozen=True, eq=False)
class BenchSite:
    seed: int
    network: Network
    #: Currents and powers are this many times the circuit's, and impedances as many times smaller.
    scale: float
    timeline: Timeline
    mishap: Mishap
    #: The sensors' true complex gains, for U1 U2 U3 I1 I2 I3.
    gains: Phasors
    #: The tables of the site file.
    tables: dict[str, dict[str, Any]]

    def states(self, connected: bool = True) -> Phasors:
        """The true phasors [stretch, order, channel], with the customer or without."""
        keys = list(zip(self.timeline.grid, self.timeline.running, strict=True))
        solved = {
            (grid, running): steady_state(
                self.network.grids[grid], self.network.customer(running) if connected else ()
            )
            for grid, running in set(keys)
        }
        return np.asarray(np.array([solved[key] for key in keys]) * np.repeat([1, self.scale], 3))

    def __str__(self) -> str:
        net = self.network
        return f"{net.grid_kind} grid, {net.customer_kind}, {self.mishap}"


def bench_site(seed: int) -> BenchSite:
    rng = np.random.default_rng([2, seed])
    net = network(seed // 1000 * 1000 + seed % 1000 % _NETWORKS)
    scale, mishap = _log_uniform(rng, 0.4, 3), _mishap(rng, net.generates)
    gains, sensors = _sensors(rng)
    largest_a = max(abs(steady_state(net.grids[0], net.customer(on))[1, 3]) for on in range(4))
    largest_kva = np.sqrt(3) * 0.4 * largest_a
    grid = {
        "short_circuit_mva": round(SHORT_CIRCUIT_MVA * scale * _log_uniform(rng, 0.87, 1.15), 2),
        "agreed_kva": round(scale * _log_uniform(rng, 1.1 * largest_kva, 1600)),
        "x_over_r": net.grids[0].x_over_r,
        "installation": "mixed" if net.generates or rng.random() < 0.15 else "load",
    }
    timeline = _timeline(rng, net, mishap)
    return BenchSite(seed, net, scale, timeline, mishap, gains, {"grid": grid, "sensors": sensors})


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _mishap(rng: np.random.Generator, generates: bool) -> Mishap:
    if rng.random() > (0.5 if generates else 0.35):
        return Mishap()
    kind = str(rng.choice([*WIRING_FAULTS, "all clamps reversed", "meter off"]))
    begin_h = float(rng.integers(30, 130))
    if kind == "meter off":
        return Mishap(kind, begin_h, begin_h + float(rng.integers(18, 36)))
    spans = ((0, WEEK_H), (0, WEEK_H), (begin_h, WEEK_H), (begin_h, begin_h + rng.integers(4, 36)))
    return Mishap(kind, *map(float, spans[rng.integers(len(spans))]))


def _sensors(rng: np.random.Generator) -> tuple[Phasors, dict[str, Any]]:
    """Typical clamps that the site file leaves out, or worse ones that it describes."""
    described = rng.random() < 0.3
    limit_pct, limit_deg = (2, 3) if described else (1, 2)
    # Clamps of one type err much alike.
    gain, angle = 0.8 * rng.uniform(-1, 1, (2, 1)) + 0.2 * rng.uniform(-1, 1, (2, 3))
    clamps = (1 + gain * limit_pct / 100) * np.exp(1j * np.radians(angle * limit_deg))
    table = {"current_uncertainty_pct": {"clamp": limit_pct}, "current_angle_error_deg": limit_deg}
    return np.r_[1 + rng.uniform(-0.001, 0.001, 3), clamps], table if described else {}


def _timeline(rng: np.random.Generator, net: Network, mishap: Mishap) -> Timeline:
    days, first_h, last_h = _SHIFTS[rng.integers(len(_SHIFTS))]
    # A load that runs through its shift gives too few steps for an impedance.
    runs = 1 if rng.random() < 0.1 else int(rng.integers(3, 7))
    first = _runs(rng, _daily(days, first_h, last_h), runs)
    if net.generates:
        second = _runs(rng, _daily(range(7), 6, 19), 2)
    elif net.loads[1].startswith("bank") and rng.random() < 0.4:
        second = [(0, WEEK_H)]
    else:
        second = _runs(rng, _daily(days, first_h, last_h), min(runs, 2))
    other_grid: Spans = []
    if len(net.grids) > 1 and rng.random() < 0.5:
        other_grid = _runs(rng, _daily(range(7), rng.uniform(6, 12), rng.uniform(14, 21)), 1)
    elif len(net.grids) > 1:
        begin_h = rng.uniform(50, 125)
        other_grid = [(begin_h, min(begin_h + rng.uniform(30, 80), WEEK_H))]
    switched = (first, second, other_grid, [(mishap.from_h, mishap.to_h)])
    bounds_h = np.unique([0, WEEK_H, *(h for spans in switched for span in spans for h in span)])
    first_on, second_on, other, in_mishap = (_within(bounds_h[:-1], spans) for spans in switched)
    return Timeline(bounds_h, other.astype(int), first_on + 2 * second_on, in_mishap)


def _daily(days: range | tuple[int, ...], first_h: float, last_h: float) -> Spans:
    return [(24 * day + first_h, 24 * day + last_h) for day in days]


def _runs(rng: np.random.Generator, shifts: Spans, count: int) -> Spans:
    """Fills each shift with `count` runs, and short breaks around them."""
    spans = []
    for begin_h, end_h in shifts:
        slot_h = (end_h - begin_h) / count
        for k in range(count):
            late, early = rng.uniform(0.01, 0.2 if count > 1 else 0.04, 2)
            spans.append((begin_h + slot_h * (k + late), begin_h + slot_h * (k + 1 - early)))
    return spans


def _within(times_h: NDArray[np.float64], spans: Spans) -> NDArray[np.bool_]:
    return np.array([any(begin <= h < end for begin, end in spans) for h in times_h])
