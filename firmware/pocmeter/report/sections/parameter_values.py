"""The site file's values in words, with each default marked."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from pydantic import BaseModel

from pocmeter.evaluate.document.terms import UNITS
from pocmeter.i18n import ABSENT, NO_BREAK, Text, Wording
from pocmeter.report.sections.parameter_names import CHOICES, LABELS, MEMBERS
from pocmeter.rules import limits_for
from pocmeter.rules.impedance import resonance_factor
from pocmeter.site import Site, network

DEFAULT = Text("{value} (default)")
DERIVED = Text("{value} (derived)")
_MOST_ENTRIES = 50
#: Keys that have a place of their own in the report.
_SHOWN_ELSEWHERE = {"site.language", "site.notes", "assessment.exclude"}


def label(key: str, say: Wording) -> str:
    return say(LABELS[key]) if key in LABELS else key


def worded(key: str, value: Any, say: Wording) -> str:
    """A value of the site model or of its JSON in words, with the unit that ends its key."""
    name = key.rpartition(".")[2]
    if value is None or value in ("", (), [], {}):
        return ABSENT
    if name == "table":
        return say(Text.counted("{count} point", "{count} points"), count=len(value))
    if isinstance(value, bool):
        return say(Text("yes") if value else Text("no"))
    if isinstance(value, str):
        return say(CHOICES[name, value]) if (name, value) in CHOICES else value
    if name.endswith("_deg"):
        return f"{_without_unit(value, say)}°"
    unit = UNITS.get(name.rpartition("_")[2])
    return _without_unit(value, say) + (f"{NO_BREAK}{unit}" if unit else "")


def _without_unit(value: Any, say: Wording) -> str:
    if isinstance(value, BaseModel):
        return "; ".join(_members(value, say))
    if isinstance(value, dict):
        stated = {name: item for name, item in value.items() if item not in (None, "", [], {})}
        entries = [f"{name}:{NO_BREAK}{_without_unit(item, say)}" for name, item in stated.items()]
        return "; ".join(entries)
    if isinstance(value, tuple | list):
        entries = [_without_unit(item, say) for item in value[:_MOST_ENTRIES]]
        joint = ", " if all(isinstance(item, str) for item in value) else "\n"
        return joint.join(entries + ["…"] * (len(value) > _MOST_ENTRIES))
    return say.format_field(value, "")


def _members(entry: BaseModel, say: Wording) -> Iterator[str]:
    for name, value in entry:
        given = name in entry.model_fields_set
        if value is not None and (given or name != "parallel"):
            words = (
                worded(name, value, say) if isinstance(value, str) else _without_unit(value, say)
            )
            text = say(MEMBERS[name], value=words) if name in MEMBERS else words
            yield text if given else say(DEFAULT, value=text)


def settings(site: Site, table: str, say: Wording) -> Iterator[tuple[str, str, bool]]:
    """For each key that bears on the site: its label, its value, and whether the file gives it."""
    section: BaseModel = getattr(site, table)
    implied, irrelevant = dict(_implied(site, say)), _irrelevant_keys(site)
    for name, value in section:
        key, given = f"{table}.{name}", name in section.model_fields_set
        text = worded(key, value, say)
        if text == ABSENT and key in implied:
            yield label(key, say), implied[key], False
        elif text != ABSENT and key not in _SHOWN_ELSEWHERE and (given or key not in irrelevant):
            yield label(key, say), text if given else say(DEFAULT, value=text), given


def _irrelevant_keys(site: Site) -> set[str]:
    """Keys whose defaults mean nothing at this site."""
    irrelevant = {"supply.use_estimate", "supply.table_is_loop"}
    if site.grid.level == "MV":
        irrelevant |= {"grid.at_busbar", "grid.full_size_neutral", "sensors.neutral_ratio"}
    if site.supply.table:
        irrelevant.add("supply.apply_resonance_factor")
    if site.rules.standard != "iec61000_3_6":
        irrelevant.add("rules.transfer_factor")
    if site.rules.standard != "contract":
        irrelevant.add("rules.contract_percentile")
    if site.rules.standard != "dachcz3":
        irrelevant |= {"assessment.fail_factor", "assessment.stage_b"}
    return irrelevant


def _implied(site: Site, say: Wording) -> Iterator[tuple[str, str]]:
    """For keys without a value: the default or derived figure that is used instead."""

    def default(value: object) -> str:
        return say(DEFAULT, value=value)

    mva, ratio = network.short_circuit_mva(site), network.x_over_r(site)
    yield "grid.short_circuit_mva", say(DERIVED, value=f"{say.significant(mva)}{NO_BREAK}MVA")
    reactance = default(Text("pure reactance"))
    yield "grid.x_over_r", say(DERIVED, value=say.significant(ratio)) if ratio else reactance
    standard, basis = site.rules.standard, limits_for(site).basis
    if standard == "dachcz3":
        yield "rules.resonance_factor", default(_usual_resonance(site, say))
        if site.rules.capacity_sum is None:
            yield "rules.consumption_factor", default(f"K = {say.exact(basis['K'][0])}")
    if standard in ("dachcz3", "iec61000_3_6"):
        rising = Text("1.3 + 0.7·(h − 5)/45")
        yield "rules.short_term_factor", default(rising)
    if standard == "iec61000_3_6":
        for key in ("rules.planning_levels_pct", "rules.upstream_levels_pct"):
            yield key, default(Text("indicative values"))
    if standard.startswith("ieee519"):
        amperes = basis["Isc/IL"][0] * basis["IL"][0]
        yield "rules.short_circuit_a", say(DERIVED, value=f"{say.number(amperes)}{NO_BREAK}A")


def _usual_resonance(site: Site, say: Wording) -> str:
    factors = resonance_factor(site)
    orders = sorted(range(2, 41), key=lambda order: factors[order])
    raised = [
        f"{say.exact(factor)} (h = {say.ranges(same)})"
        for factor, same in groupby(orders, lambda order: factors[order])
        if factor != 1
    ]
    return ", ".join([*raised, say(Text("else 1"))])
