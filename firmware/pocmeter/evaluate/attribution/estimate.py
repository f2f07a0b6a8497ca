"""The supply's and the customer's impedance at each order, from the logged steps."""

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.attribution.fit import (
    FEWEST_STEPS,
    Fit,
    Floats,
    NoValue,
    Ratio,
    Ratios,
    fit_ratio,
    known_by_order,
)
from pocmeter.evaluate.attribution.neighbours import neighbour_factor
from pocmeter.evaluate.attribution.observations import (
    Mask,
    Observations,
    ValueCorrector,
    observe_steps,
)
from pocmeter.evaluate.attribution.states import UNKNOWN_STATE, GridState, Spans, sort_steps
from pocmeter.evaluate.uncertainty import impedance_uncertainty_pct
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import Reader
from pocmeter.records.layout import Rows
from pocmeter.records.steps import Step
from pocmeter.records.values import ORDERS, Interval
from pocmeter.rules.impedance import SupplyImpedance
from pocmeter.site import Site

#: The Norton model across orders needs this many background steps for each of its orders.
_STEPS_PER_ORDER = 5
#: The weakest pattern of voltage changes must stand this far above their noise.
_ABOVE_NOISE = 10.0
#: A fit that leaves more of the currents' changes unexplained is no model.
_LARGEST_MISFIT = 0.3
#: An angle is impossible only if its whole interval lies this far outside the possible range.
_SPARE_RAD = math.radians(3)
#: A state's estimate is dropped if this many steps disagree at this share of its orders.
_MANY_STEPS = 20
_SPLIT_SHARE = 0.15
#: U1 may miss −Z1·ΔI1 by this share of it, and by so many standard errors.
_MISS_SHARE, _MISS_ERRORS = 0.25, 5.0
#: Steps are of one load when the cosine between the spectra of their currents exceeds this.
_SAME_LOAD_COSINE = 0.97
_MOST_LOADS = 4
#: Up to this uncertainty a value can still show a resonance.
_ROUGH_PCT = 50.0
#: An implausible value at this many orders discredits the other orders too.
_SEVERAL_ORDERS = 3
#: A customer's impedance within this share of −Zs merely mirrors the supply, whose impedance in
#: the site file may be that far off.
_MIRROR_SHARE = 0.35


@dataclass(frozen=True, eq=False)
class Coupling:
    """The customer's Norton model with terms across orders, I = I0 + Y·U (Ćuk, 2013).

    It is for the first phase or pair, over the orders that the background steps moved.
    """

    orders: tuple[int, ...]
    source_a: NDArray[np.complex128]
    #: Rows are the current's order, columns the voltage's.
    admittance_s: NDArray[np.complex128]


def fit_coupling(steps: NDArray[np.complex64], smallest_v: NDArray[np.float64]) -> Coupling | None:
    """From `Observations.first_phase`. None unless the orders moved independently: one
    neighbour always moves them in the same proportions, which cannot tell them apart."""
    voltage_change, current_change, voltage, current, noise = np.moveaxis(steps, 1, 0)
    moved = np.abs(voltage_change) > np.maximum(5 * noise.real, smallest_v)
    excited = (moved.sum(axis=0) >= _STEPS_PER_ORDER) & np.isfinite(current_change).all(axis=0)
    orders = np.flatnonzero(excited[2:]) + 2
    if len(orders) < 2 or len(steps) < _STEPS_PER_ORDER * len(orders):
        return None
    causes, effects = voltage_change[:, orders].astype(np.complex128), current_change[:, orders]
    scaled = causes / (np.linalg.norm(noise[:, orders], axis=0) + 1e-9)
    if not np.isfinite(scaled).all() or np.linalg.svdvals(scaled)[-1] < _ABOVE_NOISE:
        return None
    transposed = np.linalg.lstsq(causes, effects)[0]
    if np.linalg.norm(effects - causes @ transposed) > _LARGEST_MISFIT * np.linalg.norm(effects):
        return None
    source = (current[:, orders] - voltage[:, orders] @ transposed).mean(axis=0)
    return Coupling(tuple(orders.tolist()), source, transposed.T)


class VoidReason(StrEnum):
    """Why the steps as a whole cannot be believed."""

    #: U1 rises with the load: the clamps are reversed.
    NEGATIVE_FUNDAMENTAL = "negative_fundamental"
    #: Z1 is not that of a resistance and a coil, as with clamps on the wrong phases.
    TURNED_FUNDAMENTAL = "turned_fundamental"
    IMPLAUSIBLE_ORDERS = "implausible_orders"


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a campaign's steps show of the grid and of the customer."""

    load_steps: int
    background_steps: int
    #: At least one, and first that which held longest.
    states: tuple[GridState, ...]
    #: The customer's admittance in siemens, in the state that most background steps found it in.
    admittance: Ratios
    coupling: Coupling | None
    #: If set, no order has a value.
    void: VoidReason | None = None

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
        """The site's impedance, with the estimate of the state that held longest in its place."""
        return self.states[0].applied_to(site)

    def state_at(self, start_us: NDArray[np.int64], end_us: NDArray[np.int64]) -> NDArray[np.intp]:
        """For each interval, the index of the state that held throughout, or `UNKNOWN_STATE`.
        A grid that showed one state and never stepped is taken to have been in it all the time."""
        if len(self.states) == 1 and not self.background_steps:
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


def estimate_steps(steps: Iterable[Step], site: Site, correct: ValueCorrector) -> Estimate:
    observed = observe_steps(steps, site, correct)
    amperes = site.assessment.current_thresholds_a(Interval.WINDOW)
    volts = site.assessment.voltage_thresholds_v(Interval.WINDOW)
    sorted_steps = sort_steps(observed, amperes)
    states = [_state(observed, steps, spans, amperes, site) for steps, spans in sorted_steps]
    states.sort(key=lambda state: -state.held_us)
    firsts = [observed.supply[:, 1], *(observed.supply[steps, 1] for steps, _ in sorted_steps)]
    fundamentals = [fit_ratio(first, amperes[1]) for first in firsts]
    void = _void_reason(fundamentals, states, site)
    if void:
        none = (Ratio(lack=NoValue.IMPLAUSIBLE),) * ORDERS
        spans = tuple(sorted(span for state in states for span in state.spans_us))
        state = GridState(none, none, spans, observed.load_steps, none)
        return Estimate(observed.load_steps, observed.background_steps, (state,), none, None, void)
    admittance = _credible_ratios(
        _fits(observed.customer, volts), 0, site.attribution.max_uncertainty_pct, site
    )
    return Estimate(
        observed.load_steps,
        observed.background_steps,
        tuple(states),
        _drop_mirrored_supply(admittance, [state.applied_to(site) for state in states]),
        fit_coupling(observed.first_phase, volts),
    )


def _fits(moments: Rows, smallest: Floats) -> list[Fit]:
    return [fit_ratio(moments[:, order], smallest[order]) for order in range(ORDERS)]


def _state(
    observed: Observations, steps: Mask, spans: Spans, amperes: Floats, site: Site
) -> GridState:
    count = (
        int(observed.load_times["count"][steps].sum()) if not steps.all() else observed.load_steps
    )
    steps = steps.copy()
    steps[steps] = _follow_prediction(observed.supply[steps, 1], amperes[1])
    supply = observed.supply[steps]
    zero = observed.zero_sequence[steps] if len(observed.zero_sequence) else observed.zero_sequence
    supply_fits, zero_fits = _fits(supply, amperes), _fits(zero, amperes)
    # At the busbar the triplens meet another network than the other orders.
    mixed = site.grid.level == "LV" and not site.grid.off_busbar
    triplen = mixed & (np.arange(ORDERS) % 3 == 0)
    factor = _neighbour_factor(supply, supply_fits, amperes, ~triplen)
    zero_factor = _neighbour_factor(zero, zero_fits, amperes, ~triplen)
    largest_pct = site.attribution.max_uncertainty_pct
    return GridState(
        _drop_if_steps_disagree(_credible_ratios(supply_fits, factor, largest_pct, site)),
        _drop_if_steps_disagree(_credible_ratios(zero_fits, zero_factor, largest_pct, site)),
        spans,
        count,
        # A neighbour can double a value, which would pass for a resonance: hence twice the factor.
        _drop_if_steps_disagree(_credible_ratios(supply_fits, 2 * factor, _ROUGH_PCT, site)),
    )


def _follow_prediction(first: Rows, smallest_a: float) -> Mask:
    """The steps that moved U1 by −Z1·ΔI1. In the others, something in the grid switched too."""
    fit = fit_ratio(first, smallest_a)
    if fit.lack or fit.uncertainty > _MISS_SHARE * abs(fit.value):
        return np.ones(len(first), np.bool_)
    predicted = abs(fit.value) ** 2 * first["xx"]
    miss = first["yy"] - 2 * (fit.value.conjugate() * first["yx"]).real + predicted
    noise = first["y_variance"] + abs(fit.value) ** 2 * first["x_variance"]
    return np.asarray(miss <= _MISS_SHARE**2 * predicted + _MISS_ERRORS**2 * noise)


def _neighbour_factor(moments: Rows, fits: list[Fit], amperes: Floats, orders: Mask) -> float:
    by_load = [_fits(moments[steps], amperes) for steps in _steps_by_load(moments)]
    return neighbour_factor(
        [
            (order, fit)
            for order in np.flatnonzero(orders).tolist()
            for fit in [load[order] for load in by_load if not load[order].lack] or [fits[order]]
            if not fit.lack
        ]
    )


def _steps_by_load(moments: Rows) -> Iterator[Mask]:
    """The steps of each of the commonest loads."""
    spectra = np.arange(ORDERS) * np.sqrt(np.maximum(moments["xx"] - moments["x_variance"], 0))
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-12
    left = np.ones(len(moments), np.bool_)
    for _ in range(_MOST_LOADS):
        if left.sum() < FEWEST_STEPS:
            return
        starts = spectra[left][:: -(-left.sum() // 64)]
        alike = (starts @ spectra.T > _SAME_LOAD_COSINE) & left
        steps = alike[alike.sum(axis=1).argmax()]
        yield steps
        left &= ~steps


def _void_reason(fundamentals: list[Fit], states: list[GridState], site: Site) -> VoidReason | None:
    for fit in fundamentals:
        if not fit.lack and _outside(_with_sensors(fit, site), 0, math.pi / 2):
            negative = _outside(fit, -math.pi / 4, 3 * math.pi / 4)
            return VoidReason.NEGATIVE_FUNDAMENTAL if negative else VoidReason.TURNED_FUNDAMENTAL
    ratios = [ratio for state in states for ratio in (*state.supply, *state.zero_sequence)]
    implausible = sum(ratio.lack is NoValue.IMPLAUSIBLE for ratio in ratios)
    plausible = sum(ratio.lack is None for ratio in ratios)
    several = implausible >= _SEVERAL_ORDERS or implausible >= max(2, plausible)
    return VoidReason.IMPLAUSIBLE_ORDERS if several else None


def _drop_if_steps_disagree(ratios: Ratios) -> Ratios:
    """Drops every order if the steps disagree at many. The cause, a neighbour that switches along
    or a change of the grid, then also falsifies the orders at which they happen to agree."""
    split = sum(r.lack is NoValue.STEPS_DISAGREE and r.steps >= _MANY_STEPS for r in ratios)
    if split < max(2, _SPLIT_SHARE * len(known_by_order(ratios))):
        return ratios
    return tuple(r if r.lack else Ratio(steps=r.steps, lack=NoValue.STEPS_DISAGREE) for r in ratios)


def _drop_mirrored_supply(admittance: Ratios, supplies: list[SupplyImpedance]) -> Ratios:
    """Drops the orders at which ΔU/ΔI is merely −Zs, and all of them if there are several. That
    happens when a rectifier changes its current at an order whose background held still."""
    known = known_by_order(admittance)
    mirrored = [
        order
        for order, ratio in known.items()
        if any(abs(1 + ratio.value * one.phase_ohm[order]) < _MIRROR_SHARE for one in supplies)
    ]
    dropped = known if len(mirrored) >= max(_SEVERAL_ORDERS, len(known) / 3) else mirrored
    return tuple(
        Ratio(steps=ratio.steps, lack=NoValue.IMPLAUSIBLE) if order in dropped else ratio
        for order, ratio in enumerate(admittance)
    )


def _credible_ratios(fits: list[Fit], neighbours: float, largest_pct: float, site: Site) -> Ratios:
    """Widens each fit's interval for neighbours and sensors, and drops those that are too uncertain
    or impossible. `neighbours` is the factor on each fit's exposure."""

    def credible(fit: Fit) -> Ratio:
        if fit.lack:
            return Ratio(steps=fit.steps, lack=fit.lack)
        size = abs(fit.value)
        if not fit.uncertainty < largest_pct / 100 * size:
            return Ratio(steps=fit.steps, lack=NoValue.TOO_UNCERTAIN)
        uncertainty = math.hypot(fit.uncertainty, neighbours * fit.exposure * size)
        if not uncertainty < largest_pct / 100 * size:
            return Ratio(steps=fit.steps, lack=NoValue.NEIGHBOUR_ANSWERS)
        ratio = _with_sensors(Ratio(fit.value, uncertainty, fit.steps), site)
        if _outside(ratio, -math.pi / 2, math.pi / 2):
            return Ratio(steps=fit.steps, lack=NoValue.IMPLAUSIBLE)
        return ratio

    return tuple(map(credible, fits))


def _with_sensors(ratio: Ratio, site: Site) -> Ratio:
    sensors = impedance_uncertainty_pct(site) / 100 * abs(ratio.value)
    return replace(ratio, uncertainty=math.hypot(ratio.uncertainty, sensors))


def _outside(ratio: Ratio, lowest_rad: float, highest_rad: float) -> bool:
    """Whether the whole interval lies outside these angles."""
    if not ratio.uncertainty < abs(ratio.value):
        return False
    from_middle = abs(cmath.phase(ratio.value * cmath.rect(1, -(lowest_rad + highest_rad) / 2)))
    margin = math.asin(ratio.uncertainty / abs(ratio.value)) + _SPARE_RAD
    return from_middle > (highest_rad - lowest_rad) / 2 + margin
