"""A site's limits as plain data, for JSON and for printing."""

from dataclasses import replace
from typing import Any

from pocmeter.records.plain import jsonable
from pocmeter.rules.disturbances import Limit, LimitBasis, disturbance_limits, kva_per_ampere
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
        "disturbances": disturbance_listing(site),
        "warnings": [{"code": w.code, "text": w.text()} for w in site_warnings(site)],
    }


def disturbance_listing(site: Site) -> list[dict[str, Any]]:
    """`index` is the order below an interharmonic, or a band's centre in Hz."""
    limits = disturbance_limits(site)
    current = limits.negative_sequence_a
    power = replace(current, value=(current.value or 0) * kva_per_ampere(site))
    return [
        _entry("pst", "", limits.pst),
        _entry("plt", "", limits.plt),
        _entry("voltage_change", "%", limits.voltage_change_pct),
        _entry("rare_voltage_change", "%", limits.rare_voltage_change_pct),
        _entry("unbalance", "A", current),
        _entry("unbalanced_power", "kVA", power),
        _entry("notches", "%", limits.notch_depth_pct),
        *(_entry("interharmonics", "A", one, mu) for mu, one in limits.interharmonic_a.items()),
        *(_entry("bands", "A", one, hz) for hz, one in limits.band_a.items()),
    ]


def _entry(kind: str, unit: str, limit: Limit, index: int | None = None) -> dict[str, Any]:
    return {
        "kind": kind,
        "index": index,
        "limit": limit.value,
        "unit": unit,
        "limit_range": limit.bounds and list(limit.bounds),
        "limit_basis": limit.shown_basis.value,
        "indicative": limit.shown_basis is LimitBasis.UNCONFIRMED,
    }
