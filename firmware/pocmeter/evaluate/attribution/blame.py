"""Which side causes most of one harmonic voltage, and every reason to doubt that.

A wrong supply impedance scales and turns the customer's contribution by a complex factor, and
the computed background takes up the rest. So the side is found again for every plausible factor.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pocmeter.evaluate.attribution.methods import (
    Complexes,
    Mask,
    Side,
    Sizes,
    highest,
    p95,
    share_pct,
    side_of,
)
from pocmeter.evaluate.vocabulary import Effect

#: Two percentiles of a voltage count as equal within this share.
_EQUAL_SHARE = 0.05
#: A load changes when its current moves by this share of its largest.
_LOAD_CHANGE = 0.02
#: A slope is believed to within this many standard errors.
_STANDARD_ERRORS = 3.0
#: Load changes must move the contribution by this many standard errors to give a slope at all.
_LEAST_EXCITATION = 5.0
#: The slope is also taken over runs of this many values (a day and three hours of 10-min
#: values), since the grid may have had a state that no step revealed.
_RUNS = (144, 18)
_FEWEST_CHANGES = 8
#: The background follows the current where the slope lies this far from the impedance in use.
_FOLLOWING_DISTANCE = 0.2
#: What averaging over an interval may add to a slope's error.
_SLOPE_ALLOWANCE = 0.1
#: The error of an impedance that nothing confirms: a resonance may multiply it by five.
_UNCONFIRMED_ERROR = 4.0
#: The background peaks where its 95th percentile is this many times its usual size.
_PEAK_RATIO = 1.5
_DIRECTIONS = np.exp(2j * np.pi * np.arange(12) / 12)
#: A load is light below this share of what it draws at its highest emission.
_LIGHT_LOAD = 0.5
#: The voltage cannot rise by more than the contribution; this allows for a wandering background.
_LARGEST_RISE = 1.5


class Doubt(StrEnum):
    """Why a side is withheld, or only probable. The gravest comes first."""

    TOO_LITTLE_DATA = "too_little_data"
    WIRING = "wiring"
    #: The side depends on times in which a clamp showed no current, or is in doubt beside them.
    NO_CURRENT = "no_current"
    BACKGROUND_FOLLOWS = "background_follows"
    #: Without angles or a light load, nothing shows the voltage without the customer.
    DIRECTION_UNKNOWN = "direction_unknown"
    #: The customer's part is large, yet the voltage may be no higher with it than without.
    NOT_RAISED = "not_raised"
    MAGNITUDES_ONLY = "magnitudes_only"
    IMPEDANCE_UNCONFIRMED = "impedance_unconfirmed"
    #: An unnoticed state of the grid with a resonance would look the same.
    PEAKS_UNDER_LOAD = "peaks_under_load"
    #: The highest voltages lie in times whose impedance no load step shows.
    PEAKS_BETWEEN_STEPS = "peaks_between_steps"
    NEAR_BOUNDARY = "near_boundary"
    STATES_DIFFER = "states_differ"
    METHODS_DISAGREE = "methods_disagree"


@dataclass(frozen=True)
class Balance:
    """The dominant side under one supply impedance."""

    #: None where the customer's part is the larger one but does not raise the voltage.
    side: Side | None
    #: The voltage with and without the customer, over the 5 % of its highest emissions.
    with_customer_v: float
    without_customer_v: float
    #: The side by the size of the parts alone, whatever their direction.
    by_size: Side | None

    @property
    def lowers(self) -> bool:
        return self.with_customer_v < self.without_customer_v


def balance(voltage_v: Sizes, emission_v: Sizes, background_v: Sizes, passive: bool) -> Balance:
    """Compares the customer's emission with the background, from values without NaN.

    A `passive` customer has no source. If it lowers the voltage, the grid is the cause, however
    large the customer's current is.
    """
    peak = highest(emission_v)
    with_v, without_v = float(voltage_v[peak].mean()), float(background_v[peak].mean())
    whole_v, grid_v = p95(voltage_v), p95(background_v)
    side = by_size = side_of(share_pct(p95(emission_v), grid_v))
    if side is not Side.GRID and with_v < without_v:
        mostly_grid = whole_v <= (1 + _EQUAL_SHARE) * grid_v and (passive or side is Side.BOTH)
        side = Side.GRID if mostly_grid else None
    elif side is not Side.GRID and whole_v < (1 - _EQUAL_SHARE) * grid_v:
        side = None
    return Balance(side, with_v, without_v, by_size)


@dataclass(frozen=True, eq=False)
class VoltageSplit:
    """One order's voltage on one phase and the customer's contribution to it, in order of time."""

    voltage: Complexes
    contribution: Complexes
    load_a: Sizes
    #: The index of the grid state whose impedance gave each contribution.
    state: NDArray[np.intp]
    #: The relative uncertainty of that impedance; NaN where it is only stated.
    margin: Sizes
    passive: bool

    def balance(self, factor: ArrayLike = 1) -> Balance:
        own = self.contribution * np.asarray(factor)
        return balance(np.abs(self.voltage), np.abs(own), np.abs(self.voltage - own), self.passive)

    def followed(self) -> Iterator[Balance]:
        """The balances under the impedances that the values themselves show, where the computed
        background follows the customer's load. Each stays as near to the one in use as it can."""
        factor = np.ones(len(self.voltage), np.complex128)
        count, background_v = len(factor), np.abs(self.voltage - self.contribution)
        # Choosing values by their background biases no slope while that is independent of the load.
        raised = background_v > (np.median(background_v) + p95(background_v)) / 2
        for slope, error in (
            self._slopes(count),
            self._slopes(count, raised),
            *(self._slopes(run) for run in _RUNS if run < count),
        ):
            excess = np.abs(slope - 1) - error
            follows = excess > _FOLLOWING_DISTANCE
            if follows.any():
                factor[follows] = 1 + (excess * np.exp(1j * np.angle(slope - 1)))[follows]
                yield self.balance(factor)

    def plausible(self, use_slopes: bool) -> tuple[list[Balance], bool]:
        """The balances around the impedance's uncertainty, and whether an estimate or the values'
        own slope bounds that at the values which set the percentiles."""
        slope, error = self._slopes(len(self.voltage))
        stated = np.isnan(self.margin)
        shown = stated & use_slopes & (error < _UNCONFIRMED_ERROR)
        centre = np.where(shown, slope, 1)
        radius = np.where(stated, _UNCONFIRMED_ERROR, self.margin)
        radius = np.where(shown, error + _SLOPE_ALLOWANCE, radius)
        deciding = highest(np.abs(self.voltage)) | highest(np.abs(self.contribution))
        own = self.contribution[deciding]
        # The factor that leaves the least background is the worst case for naming the grid.
        towards = np.vdot(own, self.voltage[deciding]) / (np.vdot(own, own) or 1) - centre
        nearest = np.minimum(np.abs(towards), radius) * np.exp(1j * np.angle(towards))
        offsets = [nearest, *(radius * part for part in (0, *_DIRECTIONS / 3, *_DIRECTIONS))]
        confirmed = not (stated & ~shown)[deciding].any()
        return [self.balance(centre + offset) for offset in offsets], confirmed

    def depends_on(self, uncovered: Mask) -> bool:
        """Whether most of the highest voltages lie among these values, and another impedance
        there would change the side."""
        if uncovered[highest(np.abs(self.voltage))].mean() <= 0.5:
            return False
        others, _ = replace(self, margin=np.where(uncovered, np.nan, 0)).plausible(False)
        side = self.balance().side
        return any(other.side is not side for other in others)

    def peaks_only_under_load(self) -> bool:
        """Whether the highest voltages would be the customer's, had the background stayed as it
        is while the customer emits little (or, failing that, as it usually is)."""
        voltage_v, emission_v = np.abs(self.voltage), np.abs(self.contribution)
        background_v = np.abs(self.voltage - self.contribution)
        quiet = emission_v < emission_v[highest(voltage_v)].mean() / 2
        usual_v = float(np.median(background_v[quiet] if quiet.any() else background_v))
        side = side_of(share_pct(p95(voltage_v) - usual_v, usual_v))
        return side is Side.CUSTOMER and p95(background_v) > _PEAK_RATIO * usual_v

    def _slopes(self, length: int, among: Mask | bool = True) -> tuple[Complexes, Sizes]:
        """For each value, ΔU over Δcontribution in its run of `length` values, and its error.

        It is 1 if the impedance is right, and NaN without load changes. Changes are summed with
        the sign of the load's own, which keeps out currents that only answer the background.
        """
        slope = np.full(len(self.voltage), np.nan, np.complex128)
        error = np.full(len(self.voltage), np.nan)
        least_a = _LOAD_CHANGE * np.fmax.reduce(self.load_a, initial=0)
        # The grid may have switched within the first or the last value of a state.
        switches = self.state[1:] != self.state[:-1]
        steady = ~(np.r_[False, switches] | np.r_[switches, False])
        for state in np.unique(self.state[among]):
            rows = np.flatnonzero((self.state == state) & among)
            for run in np.array_split(rows, math.ceil(len(rows) / length)):
                kept = run[steady[run]]
                load_a = np.diff(self.load_a[kept])
                slope[run], error[run] = _slope(
                    np.diff(self.voltage[kept]),
                    np.diff(self.contribution[kept]),
                    np.where(np.abs(load_a) > least_a, load_a, 0),
                )
        return slope, error


def _slope(voltage: Complexes, own: Complexes, load_a: Sizes) -> tuple[complex, float]:
    """ΔU over Δcontribution and its error, from the changes between consecutive values."""
    moved = load_a != 0
    if len(load_a) < _FEWEST_CHANGES or not moved.any():
        return complex(math.nan), math.nan
    sign = np.sign(load_a)

    def scatter(rest: Complexes) -> float:
        """The standard error of a sum over the load changes. All changes set a floor for it."""
        squares = np.abs(rest) ** 2
        return math.sqrt(max(squares[moved].sum(), squares.mean() * moved.sum()))

    excitation = complex(sign @ own)
    unexplained = own - excitation / np.abs(load_a).sum() * load_a
    if not abs(excitation) > _LEAST_EXCITATION * scatter(unexplained):
        return complex(math.nan), math.nan
    slope = complex(sign @ voltage) / excitation
    return slope, _STANDARD_ERRORS * scatter(voltage - slope * own) / abs(excitation)


@dataclass(frozen=True)
class Blame:
    """The side that the report names for one order."""

    #: None where it is withheld.
    side: Side | None
    #: The gravest first. Without any, the side is stated without doubt.
    doubts: tuple[Doubt, ...] = ()
    effect: Effect | None = None
    #: Over the 5 % of the values with the customer's highest emission.
    with_customer_v: float = math.nan
    without_customer_v: float = math.nan

    def doubted(self, *doubts: Doubt) -> "Blame":
        return replace(self, doubts=tuple(one for one in Doubt if one in (*self.doubts, *doubts)))


def from_phasors(split: VoltageSplit, other_states: Iterable[ArrayLike], use_slopes: bool) -> Blame:
    """Names the side from values with angles. Each of `other_states` scales the contribution as
    another grid state would, at the times for which no step shows the state."""
    found = split.balance()
    plausible, confirmed = split.plausible(use_slopes)
    blame = from_balance(found, split.passive)
    if found.side and any(other.side is not found.side for other in plausible):
        blame = blame.doubted(Doubt.NEAR_BOUNDARY if confirmed else Doubt.IMPEDANCE_UNCONFIRMED)
    if found.side in (Side.GRID, Side.BOTH) and split.peaks_only_under_load():
        if np.isnan(split.margin).all():
            return Blame(None, (Doubt.BACKGROUND_FOLLOWS,))
        blame = blame.doubted(Doubt.PEAKS_UNDER_LOAD)
    if followed := list(split.followed()) if use_slopes else []:
        effect = blame.effect if all(one.lowers == found.lowers for one in followed) else None
        answers = {(one.side, one.by_size) for one in (found, *followed)}
        if blame.doubts or len(answers) > 1:
            return Blame(None, (Doubt.BACKGROUND_FOLLOWS,), effect if split.passive else None)
        # The side holds either way, but the voltage without the customer is not known.
        blame = Blame(found.side, (), effect)
    if found.side is not Side.GRID and confirmed and any(one.lowers for one in plausible):
        effect = blame.effect if found.lowers or split.passive else None
        return replace(blame, side=None, doubts=(Doubt.NOT_RAISED,), effect=effect)
    if any(split.balance(factor).side is not found.side for factor in other_states):
        blame = blame.doubted(Doubt.STATES_DIFFER)
    return blame


def from_balance(found: Balance, passive: bool) -> Blame:
    return Blame(
        found.side,
        () if found.side else (Doubt.NOT_RAISED,),
        _effect(found, passive),
        found.with_customer_v,
        found.without_customer_v,
    )


def from_magnitudes(
    sides: Sequence[Side], voltage_v: Sizes, emission_v: Sizes, load_a: Sizes
) -> Blame:
    """Names the side without angles, from the `sides` of the methods that need none. The voltage
    under a light load stands in for that without the customer."""
    if {Side.CUSTOMER, Side.GRID} <= set(sides):
        return Blame(None, (Doubt.MAGNITUDES_ONLY, Doubt.METHODS_DISAGREE))
    side, peak = sides[-1], highest(emission_v)
    light = (load_a < _LIGHT_LOAD * load_a[peak].mean()) & (
        emission_v < _LIGHT_LOAD * emission_v[peak].mean()
    )
    if not light.any():
        if side is Side.GRID:
            return Blame(side, (Doubt.MAGNITUDES_ONLY,))
        return Blame(None, (Doubt.DIRECTION_UNKNOWN,))
    with_v, without_v = float(voltage_v[peak].mean()), float(np.median(voltage_v[light]))
    rise_v = with_v - without_v
    if side is not Side.CUSTOMER and rise_v > max(
        without_v, _LARGEST_RISE * float(emission_v[peak].mean())
    ):
        return Blame(None, (Doubt.BACKGROUND_FOLLOWS,))
    if rise_v < 0 and side is not Side.GRID:
        return Blame(None, (Doubt.NOT_RAISED,), Effect.LOWERS, with_v, without_v)
    return from_balance(Balance(side, with_v, without_v, side), False).doubted(
        Doubt.MAGNITUDES_ONLY
    )


def _effect(found: Balance, passive: bool) -> Effect:
    if found.lowers:
        return Effect.ABSORBS if passive else Effect.LOWERS
    return Effect.AMPLIFIES if passive else Effect.RAISES
