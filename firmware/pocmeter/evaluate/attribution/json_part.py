"""The estimate and the attribution as they stand in report.json. NaN becomes null there."""

from dataclasses import asdict
from typing import Any

from pocmeter.evaluate.attribution.bursts import Bursts
from pocmeter.evaluate.attribution.causes import Cause
from pocmeter.evaluate.attribution.checks import resonances, short_circuit
from pocmeter.evaluate.attribution.estimate_json import impedances_json, states_json
from pocmeter.evaluate.attribution.norton import Coupling
from pocmeter.evaluate.attribution.study import Attributions, Study
from pocmeter.records.values import PHASES

PAIRS = ("L1-L2", "L2-L3", "L3-L1")


def attribution_json(
    study: Study, found: Attributions, conclusions: dict[int, str]
) -> dict[str, Any]:
    estimate, site, upstream = study.estimate, study.assessment.site, found.upstream
    power = short_circuit(estimate, site)
    names = PAIRS if found.pairs else PHASES
    return {
        "impedance_estimate": impedances_json(estimate.supply),
        "attribution": {
            **states_json(estimate, site),
            "load_steps": estimate.load_steps,
            "background_steps": estimate.background_steps,
            "not_estimated": [
                {"order": order, "reason": ratio.lack}
                for order, ratio in enumerate(estimate.supply)
                if order and ratio.lack
            ],
            "zero_sequence_estimate": impedances_json(estimate.zero_sequence),
            "short_circuit": power and asdict(power) | {"contradicts": power.contradicts},
            "resonances": [asdict(one) for one in resonances(estimate, site)],
            "verdict_changes": [asdict(change) for change in study.verdict_changes()],
            "customer_estimate": [
                row | {"source_a": found.norton_current_a[row["order"]]}
                for row in impedances_json(estimate.customer)
                if row["order"] in found.norton_current_a
            ],
            "customer_coupling": estimate.coupling and _coupling(estimate.coupling),
            "upstream": upstream and {"path": upstream.path, "problem": upstream.problem},
            "orders": [
                _cause(cause, bursts)
                | {"phase": names[cause.phase], "conclusion": conclusions[cause.order]}
                for cause, bursts in found.causes
            ],
        },
    }


def _coupling(coupling: Coupling) -> dict[str, Any]:
    return {
        "orders": list(coupling.orders),
        "source_real_a": coupling.source_a.real.tolist(),
        "source_imaginary_a": coupling.source_a.imag.tolist(),
        "conductance_s": coupling.admittance_s.real.tolist(),
        "susceptance_s": coupling.admittance_s.imag.tolist(),
    }


def _blame(cause: Cause) -> dict[str, Any]:
    return {
        "dominant": cause.side,
        "certain": cause.certain,
        "doubts": list(cause.doubts),
        "effect": cause.blame.effect,
        "with_customer_v": cause.blame.with_customer_v,
        "without_customer_v": cause.blame.without_customer_v,
    }


def _cause(cause: Cause, bursts: Bursts | None) -> dict[str, Any]:
    return {
        "order": cause.order,
        **_blame(cause),
        "states": [
            {"state": number, "values": len(state.voltage_v)}
            | _blame(state)
            | {
                "supply_ohm": abs(state.supply_ohm),
                "supply_is_estimated": state.supply_is_estimated,
                "emission_v": state.adding.all_values_v,
                "background_v": state.adding.background_v,
            }
            for number, state in enumerate(cause.states, 1)
        ],
        "unanimous": cause.unanimous,
        "sides": dict(cause.sides),
        "customer_share_pct": dict(cause.shares_pct),
        "supply_ohm": abs(cause.supply_ohm),
        "supply_is_estimated": cause.supply_is_estimated,
        "scatter": {
            "emission_v": cause.scatter.emission_v,
            "background_v": cause.scatter.background_v,
        },
        "emission": asdict(cause.adding) | {"upstream": cause.background_is_upstream},
        "vector": asdict(cause.vector) | {"customer_is_estimated": cause.vector_uses_estimate},
        "power": asdict(cause.power),
        "bursts": bursts and asdict(bursts),
        "limit_v": cause.limit_v,
        "uncertainty_pct": cause.uncertainty_pct,
        "marginal": cause.is_marginal(cause.adding.all_values_v),
    }
