"""The supply's and the customer's impedance at each order, from the logged steps."""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pocmeter.assess.reading import Reader
from pocmeter.assess.uncertainty import combined_pct
from pocmeter.attribution.fit import Lack, Ratio, fit_ratio
from pocmeter.attribution.norton import Coupling, fit_coupling
from pocmeter.attribution.observations import Mender, observe_steps
from pocmeter.log.campaign import Campaign
from pocmeter.records.layout import Rows
from pocmeter.records.steps import Step
from pocmeter.records.values import ORDERS, Interval
from pocmeter.rules.impedance import PerOrderOhms, SupplyImpedance, supply_impedance
from pocmeter.site import Site

#: A passive network's angle lies within ±90°; sensors may add this much.
_SENSOR_RAD = math.radians(5)
_MANY_STEPS = 20
_SPLIT_SHARE = 0.15

#: Indexed by order. Order 0 never has a value.
Ratios = tuple[Ratio, ...]


@dataclass(frozen=True, eq=False)
class Estimate:
    load_steps: int
    background_steps: int
    #: ZL in ohms. At the LV busbar, triplen orders usually show the zero-sequence impedance.
    supply: Ratios
    #: ZL + 3·ZN, estimated only away from the LV busbar.
    zero_sequence: Ratios
    #: The customer's admittance in siemens, in the state that most background steps found it in.
    admittance: Ratios
    coupling: Coupling | None

    @property
    def customer(self) -> Ratios:
        """The customer's impedance in ohms."""
        return tuple(
            replace(y, value=1 / y.value, uncertainty=y.uncertainty / abs(y.value) ** 2)
            for y in self.admittance
        )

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


def values_of(ratios: Ratios) -> PerOrderOhms:
    """NaN where there is none."""
    return np.array([ratio.value for ratio in ratios], np.complex128)


def given(ratios: Ratios) -> dict[int, Ratio]:
    """By order, those that have a value."""
    return {order: ratio for order, ratio in enumerate(ratios) if ratio.lack is None}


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
        supply=_unless_split(fit(seen.supply, amperes)),
        zero_sequence=_unless_split(fit(seen.zero_sequence, amperes)),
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
