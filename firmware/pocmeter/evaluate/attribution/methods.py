"""The published ways to share a harmonic voltage between customer and grid.

Arrays hold one order on one phase over time. Values that are NaN do not count.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocmeter.evaluate.emission.series import percentile
from pocmeter.rules.summation import remainder, summation_exponent

Sizes = NDArray[np.floating]
Complexes = NDArray[np.complexfloating]
Mask = NDArray[np.bool_]

#: A side dominates from this share.
DOMINANT_PCT = 60.0
#: The scatter method's own bounds for the customer and the grid. They lie higher, since the
#: distance from the supply line understates a background that may lie at any angle.
_NEAR_LINE_PCT, _FAR_FROM_LINE_PCT = 200 / 3, 50.0


class Side(StrEnum):
    CUSTOMER = "customer"
    GRID = "grid"
    BOTH = "both"


def p95(values: Sizes) -> float:
    """The 95th percentile, or NaN without values."""
    return float(percentile(values, 95)) if len(values) else math.nan


def highest(values: Sizes) -> Mask:
    """The values that set the 95th percentile: those that reach it."""
    return np.asarray(values >= p95(values))


def share_pct(own: float, other: float) -> float:
    return 100 * own / (own + other) if own + other else math.nan


def side_of(
    customer_pct: float, high: float = DOMINANT_PCT, low: float = 100 - DOMINANT_PCT
) -> Side | None:
    if math.isnan(customer_pct):
        return None
    return Side.CUSTOMER if customer_pct >= high else Side.BOTH if customer_pct > low else Side.GRID


@dataclass(frozen=True)
class Scatter:
    """CIGRE/CIRED C4.109, with the share of Barczentewicz, Rodziewicz, Bień and Firlit."""

    emission_v: float
    side: Side | None
    #: The voltage while the customer is idle, and the emission's share beside it.
    background_v: float
    share_pct: float


def scatter(
    voltage_v: Sizes,
    current_a: Sizes,
    idle: Mask,
    supply_ohm: float | Sizes,
    customer_ohm: float = math.nan,
) -> Scatter:
    """Applies the scatter method, which needs magnitudes alone."""
    emission_v = p95(supply_ohm * current_a)
    off_supply_line = p95(np.abs(voltage_v - supply_ohm * current_a))
    off_customer_line = p95(np.abs(voltage_v - customer_ohm * current_a))
    side = side_of(share_pct(emission_v, off_supply_line), _NEAR_LINE_PCT, _FAR_FROM_LINE_PCT)
    if off_customer_line < off_supply_line / 2:
        side = Side.GRID
    background_v = p95(voltage_v[idle])
    return Scatter(emission_v, side, background_v, share_pct(emission_v, background_v))


@dataclass(frozen=True)
class EmissionLevels:
    """The three emissions of Peterson, Rens, Botha and Desmet, as 95th percentiles."""

    all_values_v: float
    #: Over the values at which the voltage exceeds the background; 0 if it never does.
    adding_values_v: float
    summation_law_v: float
    background_v: float
    #: The share of the values at which the voltage exceeds the background.
    adding_pct: float

    @property
    def share_pct(self) -> float:
        return share_pct(self.all_values_v, self.background_v)


def adding(order: int, voltage_v: Sizes, emission_v: Sizes, background_v: Sizes) -> EmissionLevels:
    known = np.isfinite(voltage_v + emission_v + background_v)
    if not known.any():
        return EmissionLevels(p95(emission_v), math.nan, math.nan, math.nan, math.nan)
    voltage_v, emission_v, background_v = voltage_v[known], emission_v[known], background_v[known]
    adds = voltage_v > background_v
    return EmissionLevels(
        p95(emission_v),
        p95(emission_v[adds]) if adds.any() else 0.0,
        float(remainder(p95(voltage_v), p95(background_v), summation_exponent(order))),
        p95(background_v),
        100 * float(adds.mean()),
    )


def vector_contributions(
    voltage: Complexes, background: Complexes, supply_ohm: ArrayLike, customer_ohm: ArrayLike
) -> tuple[Complexes, Complexes]:
    """The grid's and the customer's part of the voltage, by the harmonic voltage vector method
    (Xu and Liu; Pfajfar, Blažič and Papič)."""
    with np.errstate(invalid="ignore"):
        grid = background * np.divide(customer_ohm, np.add(supply_ohm, customer_ohm))
    return grid, voltage - grid


def along(part: Complexes, voltage: Complexes) -> Sizes:
    """The part's projection on the voltage: negative where it lowers the distortion."""
    return np.asarray((part * voltage.conj()).real / np.abs(voltage))


@dataclass(frozen=True)
class Vector:
    """The parts' mean projections, over the 5 % of the values with the highest voltage."""

    grid_v: float
    customer_v: float

    @property
    def share_pct(self) -> float:
        return share_pct(self.customer_v, self.grid_v)


def vector(
    voltage: Complexes, background: Complexes, supply_ohm: ArrayLike, customer_ohm: ArrayLike
) -> Vector:
    grid, customer = vector_contributions(voltage, background, supply_ohm, customer_ohm)
    size = np.abs(voltage)
    peak = highest(size) & (size > 0)
    known = peak & np.isfinite(grid)
    # The reference resistance is undefined while the customer feeds in.
    if 2 * known.sum() <= peak.sum():
        return Vector(math.nan, math.nan)
    return Vector(*(float(along(part[known], voltage[known]).mean()) for part in (grid, customer)))


@dataclass(frozen=True)
class Power:
    """Harmonic active power, positive into the customer. With several sources it proves nothing."""

    mean_w: float
    outward_pct: float


def harmonic_power(voltage: Complexes, current: Complexes) -> Power:
    watts = (voltage * current.conj()).real
    watts = watts[np.isfinite(watts)]
    if not len(watts):
        return Power(math.nan, math.nan)
    return Power(float(watts.mean()), 100 * float((watts < 0).mean()))
