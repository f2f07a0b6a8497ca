"""Seeded pairs of a grid and a customer. Several sites share each, at different scales."""

from dataclasses import dataclass, replace

import numpy as np
from tools.circuits.netlist import Grid

GRID_KINDS = (
    "quiet",
    "switched plain bank",
    "distorted",
    "diode neighbour",
    "stepping background",
    "switched detuned bank",
    "fixed bank",
    "other rectifier neighbour",
)
CUSTOMER_KINDS = (
    "diode drives",
    "thyristor drive",
    "single-phase supplies",
    "PV and drive",
    "drive and plain bank",
    "drive and detuned bank",
    "passive",
)


@dataclass(frozen=True)
class Network:
    grid_kind: str
    #: The grid's states, the usual one first.
    grids: tuple[Grid, ...]
    customer_kind: str
    #: What is always connected.
    standby: tuple[str, ...]
    #: Two parts that switch independently.
    loads: tuple[str, str]

    @property
    def generates(self) -> bool:
        return self.loads[1].startswith("pv")

    def customer(self, running: int) -> tuple[str, ...]:
        """The customer's parts. Bit k of `running` says whether load k is on."""
        return (*self.standby, *(load for k, load in enumerate(self.loads) if running >> k & 1))


def network(number: int) -> Network:
    rng = np.random.default_rng([1, number])
    grid_kind = GRID_KINDS[number % len(GRID_KINDS)]
    customer_kind = CUSTOMER_KINDS[number % len(CUSTOMER_KINDS)]
    grids = _grids(grid_kind, rng)
    standby: tuple[str, ...] = (f"motor_{rng.integers(8, 50)}",)
    if customer_kind == "PV and drive" and number % 2:
        standby = ()
    return Network(grid_kind, grids, customer_kind, standby, _loads(customer_kind, rng))


def _grids(kind: str, rng: np.random.Generator) -> tuple[Grid, ...]:
    fifth_pct = {"quiet": 0.4, "distorted": 3.5}.get(kind) or rng.uniform(0.5, 2.5)
    background = tuple(
        (order, round(fifth_pct * share * rng.uniform(0.6, 1.2), 3), int(rng.integers(360)))
        for order, share in ((3, 0.2), (5, 1), (7, 0.55), (11, 0.25), (13, 0.15))
    )
    grid = Grid(round(rng.uniform(1.5, 6), 1), background, (f"heater_{rng.integers(40, 300)}",))

    def beside(part: str) -> Grid:
        return replace(grid, parts=(*grid.parts, part))

    kvar, kw = rng.integers(100, 350), rng.integers(40, 140)
    match kind:
        case "switched plain bank":
            return grid, beside(f"bank_{kvar}_0")
        case "switched detuned bank":
            return grid, beside(f"bank_{kvar}_{rng.choice([3.78, 4.2])}")
        case "fixed bank":
            return (beside(f"bank_{kvar}_{rng.choice([0, 0, 3.78])}"),)
        case "diode neighbour":
            return (beside(f"diode_{kw}_{rng.integers(3, 6)}"),)
        case "other rectifier neighbour":
            return (beside(str(rng.choice([f"thyristor_{kw}_4_30", f"supplies_{kw // 6}"]))),)
        case "stepping background":
            higher = tuple((h, round(1.3 * pct, 3), degrees) for h, pct, degrees in background)
            return grid, replace(grid, background=higher)
    return (grid,)


def _loads(kind: str, rng: np.random.Generator) -> tuple[str, str]:
    diode = f"diode_{rng.integers(50, 150)}_{rng.integers(3, 6)}"
    heater, kvar = f"heater_{rng.integers(40, 200)}", rng.integers(50, 160)
    return {
        "diode drives": (diode, f"diode_{rng.integers(20, 60)}_2"),
        "thyristor drive": (f"thyristor_{rng.integers(60, 180)}_4_{rng.integers(15, 50)}", heater),
        "single-phase supplies": (f"supplies_{rng.integers(5, 20)}", heater),
        "PV and drive": (f"diode_{rng.integers(30, 80)}_4", f"pv_{rng.integers(100, 250)}_3"),
        "drive and plain bank": (diode, f"bank_{kvar}_0"),
        "drive and detuned bank": (diode, f"bank_{kvar}_{rng.choice([3.78, 4.2])}"),
        "passive": (heater, f"bank_{kvar}_{rng.choice([0, 4.7])}"),
    }[kind]
