"""Before it happens: where the supply resonates, as it is and with the customer's planned banks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pocmeter.rules.impedance import impedance_curve
from pocmeter.rules.limits import H
from pocmeter.rules.shunts import Complexes, Deviations, Floats, at_orders, banks_siemens
from pocmeter.site import Site, network
from pocmeter.site.supply import CapacitorBank

#: "detuned" is the planned banks, or else the present ones, with reactors on each plain one.
Case = Literal["present", "planned", "detuned"]
Kind = Literal["parallel", "series"]
Banks = tuple[CapacitorBank, ...]

USUAL_DETUNING_PCT = 7
#: The orders that three-phase converters emit.
CHARACTERISTIC_ORDERS = tuple(order for order in range(5, 50, 2) if order % 3)
#: Up to 9 kHz at 50 Hz, in steps of 0.3 %.
SWEPT_ORDERS: Floats = np.geomspace(1, 180, 1750)
#: A peak or a dip counts if the curve leaves it by this factor on both sides.
_PROMINENCE = 1.05
#: An order this close to a resonance's range is affected by it.
_NEAR_FACTOR = 1.1


@dataclass(frozen=True)
class UncertainFigure:
    """A figure as stated, and its lowest and highest value within the uncertainties."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, trials: Floats) -> "UncertainFigure":
        return cls(float(trials[0]), float(trials.min()), float(trials.max()))


@dataclass(frozen=True)
class SupplyResonance:
    kind: Kind
    order: UncertainFigure
    z_ohm: float

    @property
    def near_orders(self) -> list[int]:
        low, high = self.order.low / _NEAR_FACTOR, self.order.high * _NEAR_FACTOR
        return [order for order in CHARACTERISTIC_ORDERS if low <= order <= high]


@dataclass(frozen=True, eq=False)
class Sweep:
    """The impedance at the connection with one set of banks at the customer's."""

    case: Case
    banks: Banks
    #: |Z| at `SWEPT_ORDERS`. NaN beyond a measured table.
    z_ohm: Floats
    low_ohm: Floats
    high_ohm: Floats
    resonances: tuple[SupplyResonance, ...]
    #: By order, the voltage over the present one. It holds for background and emission alike.
    voltage_factors: dict[int, UncertainFigure]


def cases(site: Site) -> dict[Case, Banks]:
    """The customer's banks in each case that is worth showing."""
    plan = site.plan
    found: dict[Case, Banks] = {"present": plan.existing_capacitors}
    if plan.capacitors:
        found["planned"] = plan.capacitors
    latest = plan.capacitors or plan.existing_capacitors
    if not all(bank.detuning_pct for bank in latest):
        found["detuned"] = tuple(
            CapacitorBank(kvar=bank.kvar, detuning_pct=bank.detuning_pct or USUAL_DETUNING_PCT)
            for bank in latest
        )
    return found


def customer_siemens(site: Site, case: Case, orders: Floats, off: Deviations) -> Complexes:
    deviation = off.existing_banks if case == "present" else off.planned_banks
    return banks_siemens(site, cases(site)[case], orders, deviation, off)


def sweeps(site: Site) -> list[Sweep]:
    """The present case comes first. The customer's own load, which would damp, is left out."""
    off = Deviations.trials()

    def sizes_ohm(case: Case, orders: Floats) -> Floats:
        supply = impedance_curve(site, orders, off)
        with np.errstate(invalid="ignore"):
            return np.abs(supply / (1 + supply * customer_siemens(site, case, orders, off)))

    orders, found = H[list(CHARACTERISTIC_ORDERS)], []
    for case, banks in cases(site).items():
        swept = sizes_ohm(case, SWEPT_ORDERS)
        ratios = (sizes_ohm(case, orders) / sizes_ohm("present", orders)).T
        factors = {
            order: UncertainFigure.of(trials)
            for order, trials in zip(CHARACTERISTIC_ORDERS, ratios, strict=True)
            if np.isfinite(trials).all()
        }
        envelope = swept.min(axis=0), swept.max(axis=0)
        found.append(Sweep(case, banks, swept[0], *envelope, _resonances(swept), factors))
    return found


def uncertain_orders(site: Site) -> set[int]:
    """Those near a peak of the supply, at which the tolerances more than double its impedance."""
    if not site.supply.has_capacitance:
        return set()
    orders = H[2:]
    sizes_ohm = np.abs(impedance_curve(site, orders, Deviations.trials()))
    low_ohm, high_ohm = sizes_ohm.min(axis=0), sizes_ohm.max(axis=0)
    raised = high_ohm > np.abs(at_orders(network.fundamental_ohm(site), orders))
    return {int(order) for order in orders[raised & (high_ohm > 2 * low_ohm)]}


def _resonances(swept_ohm: Floats) -> tuple[SupplyResonance, ...]:
    """Those of the first trial. Each other trial's nearest one of the same kind widens its span."""
    found = []
    signs: dict[Kind, int] = {"parallel": 1, "series": -1}
    for kind, sign in signs.items():
        heights = sign * np.log(swept_ohm)
        inner = heights[:, 1:-1]
        is_peak = np.pad((inner > heights[:, :-2]) & (inner >= heights[:, 2:]), ((0, 0), (1, 1)))
        for at in np.flatnonzero(is_peak[0]).tolist():
            if _prominence(heights[0], at) >= np.log(_PROMINENCE):
                distance = np.where(is_peak, np.abs(np.arange(len(SWEPT_ORDERS)) - at), np.inf)
                nearest = distance.argmin(axis=1)[is_peak.any(axis=1)]
                span = UncertainFigure.of(SWEPT_ORDERS[nearest])
                found.append(SupplyResonance(kind, span, float(swept_ohm[0, at])))
    return tuple(sorted(found, key=lambda one: one.order.value))


def _prominence(heights: Floats, at: int) -> float:
    """How far the curve falls before it rises above this peak, on the side where that is less."""
    falls = []
    for side in (heights[at::-1], heights[at:]):
        below = np.logical_and.accumulate(side <= heights[at])
        falls.append(heights[at] - side[below].min())
    return float(min(falls))
