"""What report.json says of the grid's states, and of an estimate that is void."""

from dataclasses import asdict
from typing import Any

from pocmeter.evaluate.attribution.checks import resonances
from pocmeter.evaluate.attribution.estimate import Estimate
from pocmeter.evaluate.attribution.fit import Ratios, given
from pocmeter.evaluate.emission.uncertainty import impedance_uncertainty_pct
from pocmeter.records.base import from_us
from pocmeter.site import Site


def states_json(estimate: Estimate, site: Site) -> dict[str, Any]:
    """Fields of `attribution`."""
    return {
        "estimate_void": estimate.void,
        "estimate_sensors_pct": impedance_uncertainty_pct(site),
        "grid_states": [
            {
                "state": number,
                "load_steps": state.load_steps,
                "spans": [
                    {"start": from_us(start).isoformat(), "end": from_us(end).isoformat()}
                    for start, end in state.spans_us
                ],
                "impedance_estimate": impedances_json(state.supply),
                "not_estimated": [
                    {"order": order, "reason": ratio.lack}
                    for order, ratio in enumerate(state.supply)
                    if order and ratio.lack
                ],
                "zero_sequence_estimate": impedances_json(state.zero_sequence),
                "resonances": [asdict(one) for one in resonances(state, site)],
            }
            for number, state in enumerate(estimate.states, 1)
        ],
    }


def impedances_json(ratios: Ratios) -> list[dict[str, Any]]:
    return [
        {
            "order": order,
            "r_ohm": ratio.value.real,
            "x_ohm": ratio.value.imag,
            "uncertainty_ohm": ratio.uncertainty,
            "steps": ratio.steps,
        }
        for order, ratio in given(ratios).items()
    ]
