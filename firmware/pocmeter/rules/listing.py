"""A site's limits as plain data, for JSON and for printing."""

from typing import Any

from pocmeter.records.plain import jsonable
from pocmeter.rules.impedance import supply_impedance
from pocmeter.rules.standards import limits_for
from pocmeter.rules.warnings import site_warnings
from pocmeter.site import Site, network


def limits_listing(site: Site) -> dict[str, Any]:
    limits, impedance = limits_for(site), supply_impedance(site)
    kcor = limits.neutral_factor
    return {
        "site": site.site.name,
        "standard": site.rules.standard,
        "title": limits.title,
        "short_circuit_mva": network.short_circuit_mva(site),
        "basis": {symbol: value for symbol, (value, _) in limits.basis.items()},
        "impedance_origin": impedance.origin,
        "criteria": [
            {
                "interval": criterion.interval.value,
                "percentile": criterion.percentile,
                "total_current_a": criterion.total_current_a,
            }
            for criterion in limits.criteria
        ],
        "orders": [
            {
                "order": h,
                "current_10min": jsonable(limits.weekly.current_a[h]),
                "current_3s": jsonable(limits.daily.current_a[h]),
                "voltage_10min": jsonable(limits.weekly.voltage_v[h]),
                "voltage_3s": jsonable(limits.daily.voltage_v[h]),
                "neutral_factor": None if kcor is None else float(kcor[h]),
                "r_ohm": jsonable(impedance.phase_ohm[h].real),
                "x_ohm": jsonable(impedance.phase_ohm[h].imag),
            }
            for h in limits.orders
        ],
        "warnings": [{"code": w.code, "text": w.text()} for w in site_warnings(site)],
    }
