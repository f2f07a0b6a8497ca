"""The estimated impedances and the attribution, as their part of report.json."""

from datetime import UTC
from typing import Literal

from pocmeter.evaluate.attribution.blame import Doubt
from pocmeter.evaluate.attribution.bursts import Bursts
from pocmeter.evaluate.attribution.causes import Cause, Method
from pocmeter.evaluate.attribution.checks import resonances, short_circuit
from pocmeter.evaluate.attribution.estimate import Coupling, VoidReason
from pocmeter.evaluate.attribution.fit import NoValue, Ratios, known_by_order
from pocmeter.evaluate.attribution.methods import Side
from pocmeter.evaluate.attribution.states import GridState
from pocmeter.evaluate.attribution.study import Attributions, Study
from pocmeter.evaluate.json_model import (
    JsonModel,
    Number,
    NumberOrNull,
    Timestamp,
    about,
    timestamp,
)
from pocmeter.evaluate.uncertainty import impedance_uncertainty_pct
from pocmeter.evaluate.vocabulary import Effect, Verdict
from pocmeter.records.values import PHASES
from pocmeter.site import Site

PAIRS = ("L1-L2", "L2-L3", "L3-L1")


class ImpedanceJson(JsonModel):
    """The estimate at one order."""

    order: int
    r_ohm: Number
    x_ohm: Number
    uncertainty_ohm: Number = about("The radius of the 95 % confidence interval around R + jX.")
    steps: int = about("How many steps it rests on.")


class CustomerImpedanceJson(ImpedanceJson):
    source_a: NumberOrNull = about("The 95th percentile of the Norton model's current |I0|.")


class NotEstimatedJson(JsonModel):
    order: int
    reason: NoValue


class ResonanceJson(JsonModel):
    order: int = about("The estimated order that departs most. The peak may lie beside it.")
    factor: NumberOrNull = about("Its impedance over R + j·h·X.")


class SpanJson(JsonModel):
    start: Timestamp
    end: Timestamp


class GridStateJson(JsonModel):
    """A state of the grid with an impedance of its own, such as a capacitor bank switched in."""

    state: int = about("Its number. State 1 held longest.")
    load_steps: int
    spans: list[SpanJson] = about("When load steps found the grid in this state, in UTC.")
    impedance_estimate: list[ImpedanceJson]
    not_estimated: list[NotEstimatedJson]
    zero_sequence_estimate: list[ImpedanceJson] = about("ZL + 3·ZN, away from the LV busbar.")
    resonances: list[ResonanceJson]


class ShortCircuitJson(JsonModel):
    """The short-circuit power by the estimate, and by the site file."""

    estimated_mva: NumberOrNull
    uncertainty_mva: NumberOrNull
    stated_mva: Number
    order: int = about("The order from which the estimate follows.")
    contradicts: bool = about("The stated power lies well outside the estimate's interval.")


class VerdictChangeJson(JsonModel):
    """An order whose verdict depends on the supply impedance."""

    order: int
    stated: Verdict = about("Under the site file's impedance.")
    estimated: Verdict = about("Under the estimated impedance.")


class CouplingJson(JsonModel):
    """The customer's Norton model across orders, I = I0 + Y·U, for the first phase."""

    orders: list[int]
    source_real_a: list[NumberOrNull] = about("The real part of I0 at each of `orders`.")
    source_imaginary_a: list[NumberOrNull] = about("The imaginary part of I0.")
    conductance_s: list[list[NumberOrNull]] = about("Re Y, with a row for each current's order.")
    susceptance_s: list[list[NumberOrNull]] = about("Im Y, with a row for each current's order.")


class UpstreamJson(JsonModel):
    """The second campaign, which measured the background."""

    path: str
    problem: Literal["unreadable", "no_overlap"] | None = about("Why it was not used.")


class ScatterJson(JsonModel):
    """The method that needs no angles, as 95th percentiles."""

    emission_v: NumberOrNull = about("The current times the supply impedance.")
    background_v: NumberOrNull = about("The voltage while the customer is idle.")


class EmissionLevelsJson(JsonModel):
    """The customer's emission by three definitions, as 95th percentiles."""

    all_values_v: NumberOrNull = about("The customer's contribution, over all values.")
    adding_values_v: NumberOrNull = about("Over the values that exceed the background.")
    summation_law_v: NumberOrNull = about("The voltage less the background, by the summation law.")
    background_v: NumberOrNull
    adding_pct: NumberOrNull = about("The share of the values that exceed the background.")
    upstream: bool = about("The second campaign measured the background.")


class VectorJson(JsonModel):
    """Each side's mean projection on the voltage, over the 5 % of the highest voltages."""

    grid_v: NumberOrNull
    customer_v: NumberOrNull
    customer_is_estimated: bool = about("The customer's estimated impedance was used.")


class HarmonicPowerJson(JsonModel):
    mean_w: NumberOrNull = about("The harmonic active power, positive into the customer.")
    outward_pct: NumberOrNull = about("The share of the values in which it flows to the grid.")


class BurstsJson(JsonModel):
    """Runs of 3-s values above the long-term limit."""

    limit_a: Number
    count: int
    longest_s: Number
    total_s: Number


class BlameJson(JsonModel):
    dominant: Side | None = about("Who causes most of the voltage; null where that stays open.")
    certain: bool = about("A side is stated without doubt.")
    doubts: list[Doubt] = about("Why it is not certain, the gravest reason first.")
    effect: Effect | None = about("What the customer does to the voltage.")
    with_customer_v: NumberOrNull = about("The mean voltage over the 5 % of highest emissions.")
    without_customer_v: NumberOrNull = about("The mean background over the same values.")
    supply_ohm: NumberOrNull = about("The magnitude of the supply impedance that was used.")
    supply_is_estimated: bool = about("False if it comes from the site file.")


class CauseInStateJson(BlameJson):
    state: int = about("The number of the grid's state.")
    values: int = about("How many values lie in it.")
    emission_v: NumberOrNull = about("The 95th percentile of the customer's contribution.")
    background_v: NumberOrNull = about("The 95th percentile of the background.")


class CauseJson(BlameJson):
    """Who causes one order's voltage. In MV, voltages are a pair's, divided by √3."""

    order: int
    phase: str = about("The worst phase, or pair of lines.")
    conclusion: str = about("The report's sentences, in its language.")
    states: list[CauseInStateJson] = about("The same for each state, if the grid has several.")
    unanimous: bool = about("The side is certain, and every method points to it.")
    sides: dict[Method, Side] = about("Each method's own side, whatever the direction and doubts.")
    customer_share_pct: dict[Method, NumberOrNull] = about("By each method that gives a share.")
    scatter: ScatterJson
    emission: EmissionLevelsJson
    vector: VectorJson
    power: HarmonicPowerJson
    bursts: BurstsJson | None = about("Null without 3-s values or a limit.")
    limit_v: NumberOrNull = about("The limit of the emission.")
    uncertainty_pct: NumberOrNull = about("Of the emission.")
    marginal: bool = about("The limit lies within the emission's uncertainty.")


class AttributionDetailsJson(JsonModel):
    """What the steps show of the impedances, and who causes the distortion."""

    estimate_void: VoidReason | None = about("If set, no order has an estimate.")
    estimate_sensors_pct: Number = about("The sensors' part of every estimate's uncertainty.")
    grid_states: list[GridStateJson]
    load_steps: int = about("How many steps of the customer's load there were.")
    background_steps: int = about("How many steps of the grid's voltage there were.")
    not_estimated: list[NotEstimatedJson] = about("The orders that `impedance_estimate` lacks.")
    zero_sequence_estimate: list[ImpedanceJson] = about("That of state 1.")
    short_circuit: ShortCircuitJson | None
    resonances: list[ResonanceJson] = about("Those of all states.")
    verdict_changes: list[VerdictChangeJson]
    customer_estimate: list[CustomerImpedanceJson] = about("The customer's own impedance.")
    customer_coupling: CouplingJson | None
    upstream: UpstreamJson | None
    orders: list[CauseJson] = about("One for each critical order, the worst first.")


class AttributionJson(JsonModel):
    impedance_estimate: list[ImpedanceJson] = about(
        "The supply's, in the grid's commonest state. It holds for that state's `spans`."
    )
    attribution: AttributionDetailsJson


def attribution_json(
    study: Study, found: Attributions, conclusions: dict[int, str]
) -> AttributionJson:
    estimate, site = study.estimate, study.assessment.site
    names = PAIRS if found.pairs else PHASES
    states = [_state(number, state, site) for number, state in enumerate(estimate.states, 1)]
    details = AttributionDetailsJson.of(
        estimate,
        estimate_void=estimate.void,
        estimate_sensors_pct=impedance_uncertainty_pct(site),
        grid_states=states,
        not_estimated=states[0].not_estimated,
        zero_sequence_estimate=states[0].zero_sequence_estimate,
        short_circuit=short_circuit(estimate, site),
        resonances=resonances(estimate, site),
        verdict_changes=study.verdict_changes(),
        customer_estimate=[
            CustomerImpedanceJson.of(one, source_a=found.norton_current_a[one.order])
            for one in _impedances(estimate.customer)
            if one.order in found.norton_current_a
        ],
        customer_coupling=estimate.coupling and _coupling(estimate.coupling),
        upstream=found.upstream,
        orders=[
            _cause(cause, bursts, names[cause.phase], conclusions[cause.order])
            for cause, bursts in found.causes
        ],
    )
    return AttributionJson(impedance_estimate=states[0].impedance_estimate, attribution=details)


def _impedances(ratios: Ratios) -> list[ImpedanceJson]:
    return [
        ImpedanceJson.of(
            z, order=order, r_ohm=z.value.real, x_ohm=z.value.imag, uncertainty_ohm=z.uncertainty
        )
        for order, z in known_by_order(ratios).items()
    ]


def _state(number: int, state: GridState, site: Site) -> GridStateJson:
    return GridStateJson.of(
        state,
        state=number,
        spans=[
            SpanJson(start=timestamp(start_us, UTC), end=timestamp(end_us, UTC))
            for start_us, end_us in state.spans_us
        ],
        impedance_estimate=_impedances(state.supply),
        not_estimated=[
            NotEstimatedJson(order=order, reason=ratio.lack)
            for order, ratio in enumerate(state.supply)
            if order and ratio.lack
        ],
        zero_sequence_estimate=_impedances(state.zero_sequence),
        resonances=resonances(state, site),
    )


def _coupling(coupling: Coupling) -> CouplingJson:
    return CouplingJson.of(
        coupling,
        source_real_a=coupling.source_a.real.tolist(),
        source_imaginary_a=coupling.source_a.imag.tolist(),
        conductance_s=coupling.admittance_s.real.tolist(),
        susceptance_s=coupling.admittance_s.imag.tolist(),
    )


def _cause(cause: Cause, bursts: Bursts | None, phase: str, conclusion: str) -> CauseJson:
    return CauseJson.of(
        cause,
        cause.blame,
        dominant=cause.side,
        supply_ohm=abs(cause.supply_ohm),
        phase=phase,
        conclusion=conclusion,
        states=[
            CauseInStateJson.of(
                state,
                state.blame,
                dominant=state.side,
                supply_ohm=abs(state.supply_ohm),
                state=number,
                values=len(state.voltage_v),
                emission_v=state.adding.all_values_v,
                background_v=state.adding.background_v,
            )
            for number, state in enumerate(cause.states, 1)
        ],
        customer_share_pct=cause.shares_pct,
        emission=EmissionLevelsJson.of(cause.adding, upstream=cause.background_is_upstream),
        vector=VectorJson.of(cause.vector, customer_is_estimated=cause.vector_uses_estimate),
        bursts=bursts,
        marginal=cause.is_marginal(cause.adding.all_values_v),
    )
