"""From which side each commutation notch comes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pocmeter.measure.customer.view import Culprit, Hookup, SupplyView
from pocmeter.measure.notch_shapes import RESOLVED_PERIODS
from pocmeter.records.disturbances import Notches

#: The current's step through the supply's inductance explains at least this share of the area of
#: the customer's notch, and at most the other of the grid's.
_CUSTOMER_SHARE, _GRID_SHARE = 0.5, 0.1
#: A narrow notch shows once its depth times its width times the bandwidth reaches the least edge.
#: Behind filters of the first to the fourth order, that took up to 1.2 times as much.
_SURELY_SEEN = 1.5


@dataclass(frozen=True)
class Notch:
    depth_pct: float
    width_s: float
    #: The true depth may be greater, and the true width smaller.
    lower_bound: bool


def deepest_notches(record: Notches, view: SupplyView) -> dict[Culprit, Notch]:
    return each_deepest_notches([record], view)[0]


def each_deepest_notches(
    records: Sequence[Notches], view: SupplyView
) -> list[dict[Culprit, Notch]]:
    """By record, the deepest of each side that has any."""
    found: list[dict[Culprit, Notch]] = [{} for _ in records]
    for hookup, places, batch in view.batches(records):
        area_vs, step_a, depth_pct, width_s = (
            np.concatenate([getattr(record, field) for record in batch])
            for field in ("area_vs", "step_a", "depth_pct", "width_s")
        )
        seen = np.isfinite(hookup.voltage[:, 0])
        henries = hookup.drops[0][seen, 3:].imag / (2 * np.pi * view.site.grid.frequency_hz)
        area, own = area_vs @ hookup.voltage[seen, :3].T, -step_a @ henries.T
        squares = np.where(area.any(axis=1), np.vecdot(area, area), np.nan)
        share, size = np.vecdot(own, area) / squares, np.sqrt(np.vecdot(own, own) / squares)
        is_own = share >= _CUSTOMER_SHARE
        is_grids = (share <= _GRID_SHARE) & (size < _CUSTOMER_SHARE)
        sides = {
            Culprit.CUSTOMER: is_own,
            Culprit.GRID: is_grids,
            Culprit.UNCLEAR: ~is_own & ~is_grids,
        }
        index = np.repeat(np.arange(len(batch)), [len(record.depth_pct) for record in batch])
        ranked, miswired = np.argsort(depth_pct, kind="stable"), _is_miswired(hookup)
        for side, chosen in sides.items():
            rising = ranked[chosen[ranked]]
            for k, at in dict(zip(index[rising].tolist(), rising.tolist(), strict=True)).items():
                lower_bound = miswired or float(width_s[at]) < batch[k].resolved_s
                found[places[k]][side] = Notch(
                    float(depth_pct[at]), float(width_s[at]), lower_bound
                )
    return found


def deepest_unseen_pct(records: Sequence[Notches], view: SupplyView) -> list[float]:
    """By record, how deep a notch of `shortest_notch_us` can have been without being seen.

    Infinite where the record cannot tell.
    """
    shortest_s, found = view.site.disturbances.shortest_notch_us / 1e6, [math.inf] * len(records)
    for hookup, places, batch in view.batches(records):
        if not _is_miswired(hookup):
            for place, record in zip(places, batch, strict=True):
                periods = shortest_s * RESOLVED_PERIODS / record.resolved_s
                found[place] = _SURELY_SEEN * (record.least_edge_pct or math.inf) / min(periods, 1)
    return found


def _is_miswired(hookup: Hookup) -> bool:
    """With a voltage missing or miswired, the core has not seen all phase-to-phase voltages."""
    gains = hookup.voltage[:, :3].sum(axis=0)
    return not np.allclose(gains, gains[0], rtol=0.05, atol=1e-6)
