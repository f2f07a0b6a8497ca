"""The side that the report names for one order, and every reason to doubt it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pocmeter.evaluate.attribution.balance import Balance, Doubt, Split
from pocmeter.evaluate.attribution.effect import Effect
from pocmeter.evaluate.attribution.methods import Side, Sizes, highest

#: A load is light below this share of what it draws at its highest emission.
_LIGHT_LOAD = 0.5
#: The voltage cannot rise by more than the contribution; this allows for a wandering background.
_LARGEST_RISE = 1.5


@dataclass(frozen=True)
class Blame:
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


def from_phasors(split: Split, other_states: Iterable[ArrayLike], use_slopes: bool) -> Blame:
    """`other_states` are the factors on the contribution if another state held where no step
    shows which did."""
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
    """`sides` are those of the methods that need no angles. The voltage under a light load
    stands in for that without the customer."""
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
