"""A grid has states, such as a capacitor bank in or out. Each has its own impedance."""

from dataclasses import dataclass, replace

import numpy as np

from pocmeter.attribution.fit import Ratios, values_of
from pocmeter.rules.impedance import SupplyImpedance, supply_impedance
from pocmeter.site import Site

#: In place of a state's index: no step shows which state held.
UNKNOWN_STATE = -1


@dataclass(frozen=True, eq=False)
class GridState:
    #: ZL in ohms. At the LV busbar, triplen orders usually show the zero-sequence impedance.
    supply: Ratios
    #: ZL + 3·ZN, estimated only away from the LV busbar.
    zero_sequence: Ratios
    #: Start and end of each run of load steps that found the grid in this state.
    spans_us: tuple[tuple[int, int], ...]
    load_steps: int

    @property
    def held_us(self) -> int:
        return sum(end - start for start, end in self.spans_us)

    def applied_to(self, site: Site) -> SupplyImpedance:
        """The site's impedance, with the estimate in its place wherever there is one."""
        impedance = supply_impedance(site, values_of(self.supply))
        zero = values_of(self.zero_sequence)
        known = np.isfinite(zero - impedance.phase_ohm)
        if not known.any():
            return impedance
        return replace(
            impedance,
            neutral_ohm=np.where(known, (zero - impedance.phase_ohm) / 3, impedance.neutral_ohm),
            origin="estimate",
            estimated_orders=tuple(
                sorted({*impedance.estimated_orders, *np.flatnonzero(known).tolist()})
            ),
        )
