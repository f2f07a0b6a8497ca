"""What the estimate says about the site file: resonances, and the short-circuit power."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from pocmeter.evaluate.attribution.estimate import Estimate
from pocmeter.evaluate.attribution.fit import known_by_order
from pocmeter.evaluate.attribution.states import GridState
from pocmeter.rules.impedance import extrapolated
from pocmeter.site import Site, network

#: An impedance beyond these multiples of R + j·h·X, uncertainty included, shows a resonance.
_RAISED, _LOWERED = 1.5, 0.6
#: Short-circuit data holds for the least favourable state of the grid, so some distance is usual.
_CONTRADICTION_FACTOR = 1.25
#: Up to here a resonance is unlikely to bend the line R + j·h·X much.
_LOW_ORDERS = (1, 2, 4, 5, 7)


@dataclass(frozen=True)
class GridResonance:
    """The estimated order that departs most from R + j·h·X; the peak may lie beside it."""

    order: int
    factor: float


@dataclass(frozen=True)
class ShortCircuit:
    estimated_mva: float
    uncertainty_mva: float
    stated_mva: float
    #: The order from which it follows.
    order: int

    @property
    def contradicts(self) -> bool:
        low = (self.estimated_mva - self.uncertainty_mva) / _CONTRADICTION_FACTOR
        high = (self.estimated_mva + self.uncertainty_mva) * _CONTRADICTION_FACTOR
        return not low <= self.stated_mva <= high


def short_circuit(estimate: Estimate | GridState, site: Site) -> ShortCircuit | None:
    if not (basis := _fundamental(estimate, site)):
        return None
    order, ohm, share = basis
    mva = site.grid.line_voltage_v**2 / abs(ohm) / 1e6
    return ShortCircuit(mva, share * mva, network.short_circuit_mva(site), order)


def resonances(estimate: Estimate | GridState, site: Site) -> tuple[GridResonance, ...]:
    """The resonances of one grid state, or of all the estimate's states."""
    states = estimate.states if isinstance(estimate, Estimate) else (estimate,)
    return tuple(one for state in states for one in _resonances(state, site))


def _resonances(estimate: GridState, site: Site) -> tuple[GridResonance, ...]:
    """R + j·h·X comes from the estimate itself, or a wrong site file would seem a resonance."""
    basis = _fundamental(estimate, site)
    line = np.abs(extrapolated(basis[1] if basis else network.fundamental_ohm(site)))
    # The busbar's triplens show the zero-sequence impedance, which follows another line.
    ratios = {
        h: ratio for h, ratio in known_by_order(estimate.rough_supply).items() if h > 1 and h % 3
    }
    factor = {h: abs(ratio.value) / line[h] for h, ratio in ratios.items()}
    margin = {h: ratio.uncertainty / line[h] for h, ratio in ratios.items()}
    peaks = [
        max(run, key=factor.__getitem__)
        for raised, run in groupby(ratios, lambda h: factor[h] - margin[h] > _RAISED)
        if raised
    ]
    if not peaks:
        # Beyond a resonance the supply is a capacitor, even if no step excited the peak itself.
        fallen = [
            h
            for h, ratio in ratios.items()
            if ratio.value.imag < -ratio.uncertainty or (basis and factor[h] + margin[h] < _LOWERED)
        ]
        peaks = fallen[:1]
    return tuple(GridResonance(order, float(factor[order])) for order in peaks)


def _fundamental(estimate: Estimate | GridState, site: Site) -> tuple[int, complex, float] | None:
    """The order that it comes from, R + jX at the mains frequency, and its relative uncertainty."""
    ratios = known_by_order(estimate.supply)
    for order in _LOW_ORDERS:
        if order in ratios and ratios[order].value.imag > 0:
            value, uncertainty = ratios[order].value, ratios[order].uncertainty
            reactance = value.imag / order
            if order == 1:
                return order, value, uncertainty / abs(value)
            # A harmonic's R is small beside its X and grows with frequency: keep the stated X/R.
            ratio = network.x_over_r(site)
            ohm = complex(reactance / ratio if ratio else 0, reactance)
            return order, ohm, uncertainty / value.imag
    return None
