"""What is true of a site, from its circuits alone. docs/accuracy.md defines the terms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from tools.circuits.netlist import PHASE_V
from tools.circuits.recording import aggregated, sensed_states
from tools.circuits.sites import BenchSite
from tools.circuits.spice import Phasors, impedance_ohm
from tools.circuits.verdict import FAILS, ORDERS, UNDECIDED, current_limit_a, p95, verdict

_EXCITING_STEPS, _EXCITING_V = 10, 0.0005 * PHASE_V
_CLEAR_V, _CLEAR_SHARE = 0.001 * PHASE_V, 2 / 3


@dataclass(frozen=True, eq=False)
class TrueState:
    """A state of the grid with an impedance of its own."""

    #: By order; NaN where it is not known.
    ohm: Phasors
    #: The stretches of the timeline in which it held.
    held: NDArray[np.bool_]
    excited_orders: list[int]


@dataclass(frozen=True)
class TrueCause:
    """95th percentiles of one order's voltage on one phase."""

    with_customer_v: float
    without_customer_v: float
    #: Of the phasor difference that connecting the customer makes.
    change_v: float
    current_over_limit: bool

    @property
    def share(self) -> float:
        """The customer's, which is none where it lowers the voltage."""
        raises = self.with_customer_v > self.without_customer_v
        return self.change_v / (self.change_v + self.without_customer_v) if raises else 0

    @property
    def clear_side(self) -> str | None:
        if max(self.with_customer_v, self.without_customer_v) < _CLEAR_V:
            return None
        if self.share >= _CLEAR_SHARE:
            return "customer"
        return "grid" if self.share <= 1 - _CLEAR_SHARE else None

    def contradicts(self, side: str) -> bool:
        if side == "both":
            return self.clear_side is not None
        return self.share < 0.5 if side == "customer" else self.share > 0.5


def true_verdict(site: BenchSite) -> str:
    return verdict(aggregated(site, site.states()), site.tables["grid"])


def right_verdicts(site: BenchSite) -> set[str]:
    """The true verdict, and what the method makes of errors that no meter can see."""
    mishap, grid = site.mishap, site.tables["grid"]
    right = {true_verdict(site), verdict(aggregated(site, sensed_states(site, False)), grid)}
    is_open = mishap.kind.endswith("open")
    if is_open and mishap.to_h - mishap.from_h < 24:
        right.add(verdict(aggregated(site, sensed_states(site)), grid))
    elif is_open or mishap.kind == "meter off":
        right &= {FAILS}
    return right | {UNDECIDED}


def true_states(site: BenchSite) -> list[TrueState]:
    """Grids that differ only in their background are one state."""
    timeline, grids = site.timeline, site.network.grids
    is_load_step = np.diff(timeline.running) != 0
    moved = np.abs(np.diff(site.states()[:, :, 0], axis=0)) >= _EXCITING_V
    states = []
    for parts, grid in {grid.parts: grid for grid in grids}.items():
        held = np.array([grids[index].parts == parts for index in timeline.grid])
        steps = moved[is_load_step & held[1:]].sum(axis=0)
        excited = [order for order in ORDERS if steps[order] >= _EXCITING_STEPS]
        states.append(TrueState(impedance_ohm(grid) / site.scale, held, excited))
    return states


def true_causes(site: BenchSite) -> dict[int, TrueCause]:
    """By order. The circuits are balanced, so L1 stands for all phases."""
    connected, alone = site.states(), site.states(connected=False)
    with_, without, change = (
        np.abs(aggregated(site, states).phasors) for states in (connected, alone, connected - alone)
    )
    return {
        order: TrueCause(
            p95(with_[:, order, 0]),
            p95(without[:, order, 0]),
            p95(change[:, order, 0]),
            p95(with_[:, order, 3]) > current_limit_a(site.tables["grid"], order),
        )
        for order in ORDERS
    }
