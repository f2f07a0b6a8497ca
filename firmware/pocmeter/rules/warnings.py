"""What is doubtful in a site file, yet no reason to refuse it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pocmeter.i18n import order_ranges
from pocmeter.rules.impedance import supply_impedance
from pocmeter.rules.standards import limits_for
from pocmeter.rules.warning_texts import TEXTS
from pocmeter.site import Site, network
from pocmeter.site.consistency import MV_LIMIT_V
from pocmeter.site.grid import AGREEMENT, disparity
from pocmeter.site.supply import Line

_USUAL_SHORT_CIRCUIT_RATIO = (5, 20_000)
#: 1250 kVA, typed as 1.250, lies below these; a connection of 3 × 6 A does not.
_LEAST_USUAL_KVA = {"LV": 4, "MV": 50}


@dataclass(frozen=True)
class SiteWarning:
    code: str
    facts: dict[str, Any] = field(default_factory=dict)

    def text(self, language: str = "en") -> str:
        english, german = TEXTS[self.code]
        facts = {name: worded(fact, language) for name, fact in self.facts.items()}
        return (german if language == "de" else english).format(**facts)


def worded(fact: Any, language: str) -> Any:
    if not isinstance(fact, float):
        return fact
    digits = np.format_float_positional(fact, precision=3, fractional=False, trim="-")
    return digits.replace(".", ",") if language == "de" else digits


def site_warnings(site: Site) -> tuple[SiteWarning, ...]:
    return (*_grid(site), *_impedance(site), *_framework(site), *_rules(site))


def _grid(site: Site) -> Iterator[SiteWarning]:
    grid = site.grid
    if grid.frequency_hz == 50 and 220 <= (grid.nominal_v or 0) <= 240:
        yield SiteWarning("nominal_v_is_phase_voltage", {"volts": grid.nominal_v})
    if grid.frequency_hz == 50 and 380 <= (grid.phase_v or 0) <= 415:
        yield SiteWarning("phase_v_is_line_voltage", {"volts": grid.phase_v})
    ratio = network.short_circuit_ratio(site)
    if not _USUAL_SHORT_CIRCUIT_RATIO[0] <= ratio <= _USUAL_SHORT_CIRCUIT_RATIO[1]:
        yield SiteWarning("unusual_short_circuit_ratio", {"ratio": ratio})
    elif grid.agreed_kva < _LEAST_USUAL_KVA[grid.level]:
        yield SiteWarning("small_agreed_power", {"kva": grid.agreed_kva})


def _impedance(site: Site) -> Iterator[SiteWarning]:
    stated, implied = network.short_circuit_mva(site), network.implied_mva(site)
    if disparity(stated, implied) > AGREEMENT:
        facts = {
            "stated": stated,
            "implied": implied,
            "pct": round(100 * abs(stated / implied - 1)),
        }
        yield SiteWarning("impedance_disagrees", facts)
    if network.x_over_r(site) is None:
        yield SiteWarning("x_over_r_unknown")
    if site.supply.has_network and not site.supply.upstream_mva:
        yield SiteWarning("upstream_unknown")
    if site.supply.has_network and any(line.x_ohm_per_km is None for line in site.supply.lines):
        yield SiteWarning("typical_reactance")
    if site.supply.lines and not site.supply.has_network:
        yield SiteWarning("lines_without_source")
    impedance = supply_impedance(site)
    if impedance.neutral_origin == "assumed":
        yield SiteWarning("neutral_assumed")
    if unknown := [h for h in limits_for(site).orders if np.isnan(impedance.phase_ohm[h])]:
        yield SiteWarning("impedance_unknown", {"orders": order_ranges(unknown)})


def _framework(site: Site) -> Iterator[SiteWarning]:
    grid = site.grid
    if site.rules.standard != "dachcz3":
        return
    if (grid.wiring == "four_wire") != (grid.level == "LV"):
        yield SiteWarning("wiring_outside_framework", {"wiring": grid.wiring, "level": grid.level})
    if (grid.level == "LV" and not grid.full_size_neutral) or any(
        map(_thin_neutral, site.supply.lines)
    ):
        yield SiteWarning("neutral_outside_framework")
    if grid.line_voltage_v > MV_LIMIT_V:
        yield SiteWarning("voltage_outside_framework", {"kv": grid.line_voltage_v / 1e3})


def _thin_neutral(line: Line) -> bool:
    return (line.neutral_cross_section_mm2 or np.inf) < (line.cross_section_mm2 or 0)


def _rules(site: Site) -> Iterator[SiteWarning]:
    rules = site.rules
    if rules.unused_keys:
        yield SiteWarning("unused_keys", {"keys": ", ".join(rules.unused_keys)})
    if rules.standard == "ieee519_2022" and site.grid.generates:
        yield SiteWarning("ieee519_generation")
    if rules.standard == "dachcz2" and (
        unlimited := sorted(set(range(2, 41)) - set(limits_for(site).orders))
    ):
        yield SiteWarning("orders_without_limit", {"orders": order_ranges(unlimited)})
