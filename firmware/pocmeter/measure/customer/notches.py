"""From which side each commutation notch comes."""

from dataclasses import dataclass

import numpy as np

from pocmeter.measure.customer.view import Culprit, SupplyView
from pocmeter.records.disturbances import Notches

#: The current's step through the supply's inductance explains at least this share of the area of
#: the customer's notch, and at most the other of the grid's.
_CUSTOMER_SHARE, _GRID_SHARE = 0.5, 0.1


@dataclass(frozen=True)
class Notch:
    depth_pct: float
    width_s: float
    #: The true depth may be greater, and the true width smaller.
    lower_bound: bool


def deepest_notches(record: Notches, view: SupplyView) -> dict[Culprit, Notch]:
    """Of each side that has any. Notches much narrower than `record.resolved_s` go unseen."""
    hookup = view.hookup(record.start_us, record.channels)
    seen = np.isfinite(hookup.voltage[:, 0])
    mains_rad_per_s = 2 * np.pi * view.site.grid.frequency_hz
    henries = hookup.drops[0][seen, 3:].imag / mains_rad_per_s
    # With a voltage missing or miswired, the core has not seen all phase-to-phase voltages.
    gains = hookup.voltage[:, :3].sum(axis=0)
    is_miswired = not seen.all() or not np.allclose(gains, gains[0], rtol=0.05, atol=1e-6)
    deepest: dict[Culprit, Notch] = {}
    for index in np.argsort(record.depth_pct):
        area = hookup.voltage[seen, :3] @ record.area_vs[index]
        own = -henries @ record.step_a[index]
        side = Culprit.UNCLEAR
        if area.any():
            share, size = own @ area / (area @ area), np.linalg.norm(own) / np.linalg.norm(area)
            if share >= _CUSTOMER_SHARE:
                side = Culprit.CUSTOMER
            elif share <= _GRID_SHARE and size < _CUSTOMER_SHARE:
                side = Culprit.GRID
        width_s = float(record.width_s[index])
        lower_bound = is_miswired or width_s < record.resolved_s
        deepest[side] = Notch(float(record.depth_pct[index]), width_s, lower_bound)
    return deepest
