"""The resonances and the forecast in the JSON of `plan`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from pocmeter.evaluate.resonance.forecast import Forecast
from pocmeter.records.plain import jsonable
from pocmeter.rules.resonance import Sweep
from pocmeter.site import Site


def resonance_json(site: Site, swept: Sequence[Sweep], found: Forecast | None) -> dict[str, Any]:
    forecast = found and asdict(found)
    return {
        "cases": jsonable([_case(site, sweep) for sweep in swept]),
        "forecast": jsonable(forecast),
    }


def _case(site: Site, sweep: Sweep) -> dict[str, Any]:
    mains_hz = site.grid.frequency_hz
    resonances = [
        asdict(one)
        | {
            "frequency_hz": {name: mains_hz * x for name, x in asdict(one.order).items()},
            "near_orders": one.near_orders,
        }
        for one in sweep.resonances
    ]
    return {
        "case": sweep.case,
        "capacitors": [bank.model_dump() for bank in sweep.banks],
        "resonances": resonances,
        "voltage_factors": [{"order": h} | asdict(x) for h, x in sweep.voltage_factors.items()],
    }
