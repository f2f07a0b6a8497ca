"""The supply's and the customer's impedance at each order, from the logged steps."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pocmeter.assess.reading import Reader
from pocmeter.assess.uncertainty import combined_pct
from pocmeter.attribution.fit import Lack, Ratio, Ratios, fit_ratio, given, values_of
from pocmeter.attribution.norton import Coupling, fit_coupling
from pocmeter.attribution.observations import Mender, observe_steps
from pocmeter.attribution.states import UNKNOWN_STATE, GridState
from pocmeter.log.campaign import Campaign
from pocmeter.records.layout import Rows
from pocmeter.records.steps import Step
from pocmeter.records.values import ORDERS, Interval
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

__all__ = ["Estimate", "Ratios", "estimate_campaign", "estimate_steps", "given", "values_of"]

#: A passive network's angle lies within ±90°; sensors may add this much.
_SENSOR_RAD = math.radians(5)
_MANY_STEPS = 20
_SPLIT_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Estimate:
    load_steps: int
    background_steps: int
    #: At least one, and first that which held longest.
    states: tuple[GridState, ...]
    #: The customer's admittance in siemens, in the state that most background steps found it in.
    admittance: Ratios
    coupling: Coupling | None
    #: Why no order has a supply impedance, where the steps as a whole cannot be believed.
    void: Lack | None = None

    @property
    def supply(self) -> Ratios:
        return self.states[0].supply

    @property
    def zero_sequence(self) -> Ratios:
        return self.states[0].zero_sequence

    @property
    def customer(self) -> Ratios:
        """The customer's impedance in ohms."""
        return tuple(
            replace(y, value=1 / y.value, uncertainty=y.uncertainty / abs(y.value) ** 2)
            for y in self.admittance
        )

    def applied_to(self, site: Site) -> SupplyImpedance:
        """With the state that held longest."""
        return self.states[0].applied_to(site)

    def state_at(self, start_us: NDArray[np.int64], end_us: NDArray[np.int64]) -> NDArray[np.intp]:
        """For each interval, the index of the state that held throughout, or `UNKNOWN_STATE`.
        A grid that showed one state only is taken to have been in it all the time."""
        if len(self.states) == 1:
            return np.zeros(len(start_us), np.intp)
        found = np.full(len(start_us), UNKNOWN_STATE, np.intp)
        for index, state in enumerate(self.states):
            for first, last in state.spans_us:
                found[(first <= start_us) & (end_us <= last)] = index
        return found


def estimate_campaign(campaign: Campaign, site: Site) -> Estimate:
    reader = Reader(campaign, site)
    return estimate_steps(
        campaign.records(Step), site, lambda values: reader.mended(values, phasors_only=True)
    )


def estimate_steps(steps: Iterable[Step], site: Site, mend: Mender) -> Estimate:
    seen = observe_steps(steps, site, mend)
    amperes = site.assessment.current_thresholds_a(Interval.WINDOW)
    volts = site.assessment.voltage_thresholds_v(Interval.WINDOW)

    def fit(moments: Rows, smallest: Iterable[float]) -> Ratios:
        return tuple(
            _vetted(fit_ratio(moments[:, order], least), site)
            for order, least in zip(range(ORDERS), smallest, strict=True)
        )

    return Estimate(
        seen.load_steps,
        seen.background_steps,
        (
            GridState(
                *(_unless_split(fit(m, amperes)) for m in (seen.supply, seen.zero_sequence)),
                (),
                seen.load_steps,
            ),
        ),
        admittance=fit(seen.customer, volts),
        coupling=fit_coupling(seen.first_phase, volts),
    )


def _unless_split(ratios: Ratios) -> Ratios:
    """Steps that fall into two camps at many orders do so at all: a neighbour switches along, or
    the grid was changed. The orders where the camps overlap, or one just wins, are no better."""
    split = sum(r.lack is Lack.STEPS_DISAGREE and r.steps >= _MANY_STEPS for r in ratios)
    if split < max(2, _SPLIT_SHARE * len(given(ratios))):
        return ratios
    return tuple(r if r.lack else Ratio(steps=r.steps, lack=Lack.STEPS_DISAGREE) for r in ratios)


def _vetted(ratio: Ratio, site: Site) -> Ratio:
    if ratio.lack:
        return ratio
    size = abs(ratio.value)
    if not ratio.uncertainty < site.attribution.max_uncertainty_pct / 100 * size:
        return Ratio(steps=ratio.steps, lack=Lack.TOO_UNCERTAIN)
    if abs(cmath.phase(ratio.value)) > math.pi / 2 + _SENSOR_RAD + ratio.uncertainty / size:
        return Ratio(steps=ratio.steps, lack=Lack.IMPLAUSIBLE)
    sensors = site.sensors
    parts_pct = [
        *sensors.voltage_uncertainty_pct.values(),
        *sensors.current_uncertainty_pct.values(),
    ]
    chain = 1.96 * combined_pct(parts_pct) / 100 * size
    return replace(ratio, uncertainty=math.hypot(ratio.uncertainty, chain))
