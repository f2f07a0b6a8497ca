"""The set-up form, described from the site file's models."""

from datetime import datetime
from typing import Any

from pocmeter.i18n import Text, Wording
from pocmeter.interfaces.web.api.texts import own_name
from pocmeter.site.keys import SiteKey, alternatives, keys_of
from pocmeter.site.section import PathKey
from pocmeter.site.template import purpose, toml_value

#: The keys that the form shows at first, by table.
_BASIC = {
    "site": ["name", "timezone", "language"],
    "grid": [
        "level",
        "frequency_hz",
        "nominal_v",
        "short_circuit_mva",
        "agreed_kva",
        "x_over_r",
        "at_busbar",
        "wiring",
        "installation",
    ],
    "rules": ["standard"],
    "sensors": ["voltage_ratio", "current_ratio"],
    "campaign": ["days"],
}
#: For the tables, and the keys that most sites need. Other keys go by their names.
_LABELS = {
    "site": Text.within("form", "Site"),
    "grid": Text.within("form", "Point of connection"),
    "assessment": Text.within("form", "Assessment"),
    "rules": Text.within("form", "Limits"),
    "supply": Text.within("form", "Supply impedance"),
    "sensors": Text.within("form", "Sensors and transformers"),
    "corrections": Text.within("form", "Wiring corrections"),
    "wiring": Text.within("form", "Wiring check"),
    "measuring": Text.within("form", "Events and flicker"),
    "en50160": Text.within("form", "EN 50160"),
    "attribution": Text.within("form", "Attribution"),
    "plan": Text.within("form", "Before connection"),
    "campaign": Text.within("form", "Campaign"),
    "adc": Text.within("form", "Converter"),
    "panel": Text.within("form", "Panel"),
    "clock": Text.within("form", "Clock"),
    "storage": Text.within("form", "Card"),
    "modbus": Text.within("form", "Modbus"),
    "web": Text.within("form", "Web page"),
    "site.name": Text.within("form", "Name"),
    "site.timezone": Text.within("form", "Time zone"),
    "site.language": Text.within("form", "Language of the report"),
    "site.location": Text.within("form", "Location"),
    "site.operator": Text.within("form", "Network operator"),
    "site.technician": Text.within("form", "Technician"),
    "site.notes": Text.within("form", "Notes"),
    "grid.level": Text.within("form", "Voltage level"),
    "grid.frequency_hz": Text.within("form", "Frequency (Hz)"),
    "grid.nominal_v": Text.within("form", "Nominal voltage (V)"),
    "grid.phase_v": Text.within("form", "Phase voltage (V)"),
    "grid.short_circuit_mva": Text.within("form", "Short-circuit power (MVA)"),
    "grid.agreed_kva": Text.within("form", "Agreed power (kVA)"),
    "grid.x_over_r": Text.within("form", "X/R"),
    "grid.impedance_ohm": Text.within("form", "Supply impedance (Ω)"),
    "grid.at_busbar": Text.within("form", "At the busbar"),
    "grid.neutral_ohm": Text.within("form", "Neutral impedance (Ω)"),
    "grid.wiring": Text.within("form", "Circuit"),
    "grid.full_size_neutral": Text.within("form", "Full-size neutral"),
    "grid.installation": Text.within("form", "Kind of installation"),
    "assessment.current_threshold_a": Text.within("form", "Current threshold (A)"),
    "assessment.voltage_threshold_v": Text.within("form", "Voltage threshold (V)"),
    "assessment.exclude": Text.within("form", "Excluded spans"),
    "rules.standard": Text.within("form", "Rules"),
    "supply.transformers": Text.within("form", "Transformers"),
    "supply.lines": Text.within("form", "Lines and cables"),
    "sensors.voltage_ratio": Text.within("form", "Voltage transformer ratio"),
    "sensors.current_ratio": Text.within("form", "Current transformer ratio"),
    "corrections.reversed": Text.within("form", "Reversed inputs"),
    "corrections.swapped": Text.within("form", "Swapped inputs"),
    "corrections.factors": Text.within("form", "Factors"),
    "corrections.ignored": Text.within("form", "Ignored inputs"),
    "corrections.spans": Text.within("form", "Corrections for a span of time"),
    "wiring.confirmed": Text.within("form", "Confirmed findings"),
    "campaign.days": Text.within("form", "Whole days"),
    "adc.voltage_scale_v_per_v": Text.within("form", "Voltage sensors (V per V)"),
    "adc.current_scale_a_per_v": Text.within("form", "Current sensors (A per V)"),
}
_CHOICE_LABELS = {
    "LV": Text.within("form", "Low voltage"),
    "MV": Text.within("form", "Medium voltage"),
    "four_wire": Text.within("form", "Four wires"),
    "phase_to_earth": Text.within("form", "Phase to earth"),
    "phase_to_phase": Text.within("form", "Phase to phase"),
    "aron": Text.within("form", "Aron circuit"),
    "load": Text.within("form", "Only draws power"),
    "generator": Text.within("form", "Only feeds in"),
    "mixed": Text.within("form", "Draws and feeds in"),
    "dachcz3": Text.within("form", "D-A-CH-CZ, 3rd edition"),
    "dachcz2": Text.within("form", "D-A-CH-CZ, 2nd edition"),
    "ieee519_2014": Text.within("form", "IEEE 519-2014"),
    "ieee519_2022": Text.within("form", "IEEE 519-2022"),
    "iec61000_3_6": Text.within("form", "IEC TR 61000-3-6"),
    "contract": Text.within("form", "The contract's own table"),
    "copper": Text.within("form", "Copper"),
    "aluminium": Text.within("form", "Aluminium"),
    "cable": Text.within("form", "Cable"),
    "overhead": Text.within("form", "Overhead line"),
}


def kind_of(key: SiteKey) -> str:
    """How the key is typed in. "toml" is a value written as in the file."""
    kinds = alternatives(key.field.annotation)
    if key.children and key.container is not dict:
        return "list" if key.container else "group"
    if key.container:
        return "toml"
    if key.choices:
        return "choice"
    simple = {bool: "switch", str: "text", datetime: "time", int: "number", float: "number"}
    return simple.get(kinds[0], "toml")


def form(language: str) -> list[dict[str, Any]]:
    return [_field(table, Wording(language)) for table in keys_of()]


def _field(key: SiteKey, say: Wording) -> dict[str, Any]:
    kind, label = kind_of(key), _LABELS.get(".".join(key.path))
    english_help = key.field.description or (purpose(key) if not key.table else "")
    example = (key.field.examples or [None])[0]
    return {
        "name": key.name,
        "kind": kind,
        "label": say(label) if label else key.name,
        "help": say.template(Text(english_help)),
        "basic": key.name in _BASIC.get(key.table, ()),
        "required": key.field.is_required(),
        "locked": key.path_rule is PathKey.LOCKED,
        "default": None if key.children else as_typed(key, key.default),
        "example": None if key.children else as_typed(key, example),
        "choices": [{"value": one, "label": _choice_label(key, one, say)} for one in key.choices],
        "fields": [_field(child, say) for child in key.children if kind != "toml"],
    }


def _choice_label(key: SiteKey, choice: Any, say: Wording) -> Any:
    if key.path == ("site", "language"):
        return own_name(choice)
    return say(_CHOICE_LABELS[choice]) if choice in _CHOICE_LABELS else choice


def as_typed(key: SiteKey, value: Any) -> Any:
    """A value of the file as the form holds it: text, in groups and lists of groups."""
    kind = kind_of(key)
    if value is None or (kind == "toml" and value in ({}, [])):
        return None
    if kind == "list" and isinstance(value, list):
        return [_group(key, entry) for entry in value]
    if kind == "group":
        return _group(key, value)
    return value if isinstance(value, str) and kind != "toml" else _spelled(value)


def _group(key: SiteKey, table: Any) -> dict[str, Any]:
    given = table if isinstance(table, dict) else {}
    return {c.name: as_typed(c, given[c.name]) for c in key.children if c.name in given}


def _spelled(value: Any) -> str:
    return value.isoformat() if hasattr(value, "isoformat") else toml_value(value)
