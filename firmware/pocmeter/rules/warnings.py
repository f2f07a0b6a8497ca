"""What is doubtful in a site file, yet no reason to refuse it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pocmeter.i18n import NO_BREAK, Text, Wording, order_ranges
from pocmeter.rules.impedance import supply_impedance
from pocmeter.rules.resonance import uncertain_orders
from pocmeter.rules.standards import limits_for
from pocmeter.site import Site, network
from pocmeter.site.consistency import MV_LIMIT_V
from pocmeter.site.grid import AGREEMENT, disparity
from pocmeter.site.problems import out_of_bounds
from pocmeter.site.supply import SupplyLine

_USUAL_SHORT_CIRCUIT_RATIO = (5, 20_000)
#: Low enough for a connection of 3 × 6 A, yet they catch 1250 kVA that was typed as "1.250".
_LEAST_USUAL_KVA = {"LV": 4, "MV": 50}

_TEXTS = {
    "resonance_uncertain": Text(
        "Orders {orders} lie near a calculated resonance, where the capacitances' tolerance "
        "changes the impedance more than twofold. Before relying on their voltage contribution, "
        "measure it or set use_estimate."
    ),
    "resonance_undamped": Text(
        "[supply] has capacitance but no linear_load_kw, so its resonances come out higher than "
        "they are. Give the load that is always on."
    ),
    "nominal_v_is_phase_voltage": Text(
        "nominal_v is the voltage between phases, and {volts:.10g} V is unusual for "
        "that. If it is the voltage to neutral, give it as phase_v."
    ),
    "phase_v_is_line_voltage": Text(
        "phase_v is the voltage to neutral, and {volts:.10g} V is unusual for that. "
        "If it is the voltage between phases, give it as nominal_v."
    ),
    "unusual_short_circuit_ratio": Text(
        "The short-circuit power is {ratio:.10g} times the agreed power, which is "
        "unusual. Check that the one is in MVA and the other in kVA."
    ),
    "small_agreed_power": Text(
        "An agreed power of {kva:.10g} kVA is unusually small. Give it in kVA, and "
        "without a point between the thousands."
    ),
    "impedance_disagrees": Text(
        "The impedance and the short-circuit power disagree by {pct} %: the "
        "impedance implies {implied:.10g} MVA, and {stated:.10g} MVA is stated. The "
        "limits use the stated power; the voltage contribution uses the impedance."
    ),
    "x_over_r_unknown": Text(
        "X/R is not given, so the supply counts as a pure reactance (kXR = 1). Give "
        "x_over_r or impedance_ohm if you know it."
    ),
    "upstream_unknown": Text(
        "upstream_mva is not given, so the grid upstream counts as infinitely strong."
    ),
    "typical_reactance": Text(
        "A line has no x_ohm_per_km, so a typical value stands in for it. Give the "
        "value from its data sheet."
    ),
    "lines_without_source": Text(
        "Without upstream_mva or a transformer, the lines in [supply] do not add to "
        "the impedance of the phases. Away from the busbar they can give that of the "
        "neutral."
    ),
    "neutral_assumed": Text(
        "The neutral's impedance is not given, so it counts as equal to that of a "
        "phase. Give neutral_ohm or the cable data if you know them."
    ),
    "impedance_unknown": Text(
        "The measured table gives no impedance at orders {orders}, so no voltage "
        "contribution is computed there."
    ),
    "wiring_outside_framework": Text(
        "The method covers four-wire LV and three-wire MV. With {wiring} wiring in "
        "{level} the verdict lies outside it."
    ),
    "neutral_outside_framework": Text(
        "The method assumes a full-size neutral. With a thinner one the verdict lies outside it."
    ),
    "voltage_outside_framework": Text(
        "The MV limits are applied at {kv:.10g} kV. Above 36 kV the verdict lies "
        "outside the method."
    ),
    "unused_keys": Text("These keys in [rules] have no effect under the chosen standard: {keys}."),
    "ieee519_generation": Text(
        "IEEE 519-2022 refers a site to IEEE 1547 or 2800 when its generation "
        "exceeds 10 % of its average demand. Those limits are not built in; enter "
        "them as a contract table."
    ),
    "orders_without_limit": Text(
        "No factor p is built in for orders {orders}, so they are not assessed. Give "
        "yours as proportionality_factors."
    ),
    "out_of_bounds": Text("{key} has an implausible value: it {problem}."),
}
#: The key beside which a form shows each warning.
_KEYS = {
    "nominal_v_is_phase_voltage": "grid.nominal_v",
    "phase_v_is_line_voltage": "grid.phase_v",
    "unusual_short_circuit_ratio": "grid.short_circuit_mva",
    "small_agreed_power": "grid.agreed_kva",
    "impedance_disagrees": "grid.short_circuit_mva",
    "x_over_r_unknown": "grid.x_over_r",
    "upstream_unknown": "supply.upstream_mva",
    "typical_reactance": "supply.lines",
    "lines_without_source": "supply.lines",
    "resonance_uncertain": "supply.use_estimate",
    "resonance_undamped": "supply.linear_load_kw",
    "neutral_assumed": "grid.at_busbar",
    "impedance_unknown": "supply.table",
    "wiring_outside_framework": "grid.wiring",
    "neutral_outside_framework": "grid.full_size_neutral",
    "voltage_outside_framework": "grid.nominal_v",
    "unused_keys": "rules.standard",
    "ieee519_generation": "rules.standard",
    "orders_without_limit": "rules.standard",
}


@dataclass(frozen=True)
class SiteWarning:
    code: str
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """The site file's key that it is about; empty where there is no single one."""
        return str(self.facts.get("key") or _KEYS.get(self.code, ""))

    @property
    def wording(self) -> Text:
        """With its figures rounded to three digits."""
        figures = {name: fact for name, fact in self.facts.items() if isinstance(fact, float)}
        return _TEXTS[self.code](
            **self.facts | {name: float(f"{x:.3g}") for name, x in figures.items()}
        )

    def text(self, language: str = "en") -> str:
        """With ordinary spaces, since JSON and the terminal get it too."""
        return Wording(language)(self.wording).replace(NO_BREAK, " ")


def site_warnings(site: Site) -> tuple[SiteWarning, ...]:
    return (*_bounds(site), *_grid(site), *_impedance(site), *_framework(site), *_rules(site))


def _bounds(site: Site) -> Iterator[SiteWarning]:
    for problem in out_of_bounds(site.model_dump(exclude_unset=True)):
        yield SiteWarning("out_of_bounds", {"key": problem.key, "problem": problem.wording})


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
    if site.supply.has_capacitance and site.supply.linear_load_kw is None:
        yield SiteWarning("resonance_undamped")
    if uncertain := sorted(uncertain_orders(site) & set(limits_for(site).orders)):
        yield SiteWarning("resonance_uncertain", {"orders": order_ranges(uncertain)})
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


def _thin_neutral(line: SupplyLine) -> bool:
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
