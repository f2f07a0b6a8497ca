"""A comparison as plain data, for JSON."""

from dataclasses import asdict
from typing import Any

from pocmeter.fleet.compare.comparison import Comparison
from pocmeter.fleet.compare.summary import Allowance, Summary
from pocmeter.records.base import from_us

_AMPERES = ("limit_a", "used_a", "left_a", "reallocatable_a")


def comparison_listing(comparison: Comparison) -> dict[str, Any]:
    diversity = comparison.diversity
    return {
        "format": 1,
        "campaigns": [_campaign(summary) for summary in comparison.summaries],
        "together": [{"order": one.order} | _amperes(one) for one in comparison.together],
        "diversity": diversity and asdict(diversity) | {"feeder_missing": diversity.feeder_missing},
    }


def _amperes(allowance: Allowance | None) -> dict[str, Any]:
    return {name: getattr(allowance, name, None) for name in _AMPERES}


def _campaign(summary: Summary) -> dict[str, Any]:
    site = summary.site
    return {
        "name": site.site.name,
        "path": summary.path,
        "standard": site.rules.standard,
        "simulated": summary.simulated,
        "start": from_us(summary.start_us, site.site.zone).isoformat(),
        "end": from_us(summary.end_us, site.site.zone).isoformat(),
        "verdict": summary.verdict,
        "wiring_in_doubt": summary.wiring_in_doubt,
        "agreed_kva": site.grid.agreed_kva,
        "max_kva": summary.power_use and summary.power_use.max_kva,
        "orders": [
            {
                "order": order,
                "verdict": use.verdict,
                "utilisation_pct": use.utilisation_pct,
                "provisional": use.provisional,
            }
            | _amperes(use.allowance)
            for order, use in summary.orders.items()
        ],
    }
