"""The site's parameters as evidence: their hash, and how they differ from the logged ones."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pocmeter.log.campaign import Campaign
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

#: The tables on which a day's percentiles depend.
_JUDGING = {"grid", "assessment", "rules", "supply", "sensors", "corrections"}
#: Settings that act while measuring. Changing them afterwards changes no logged value.
_WHILE_MEASURING = ("measuring.", "adc.", "grid.frequency_hz")
#: The tables that bear on a report. The others say how the meter is run.
_REPORTED = {
    *_JUDGING, "site", "measuring", "adc", "en50160", "disturbances", "attribution", "wiring",
}  # fmt: skip
#: The first release lacked these keys, and a site without them keeps its hash.
_HASHED_ONLY_IF_GIVEN = (
    ("supply", "capacitors"),
    ("supply", "cable_capacitance_uf"),
    ("supply", "inverter_capacitance_uf"),
    ("supply", "capacitance_tolerance_pct"),
    ("supply", "linear_load_kw"),
    ("supply", "shunts_at"),
)


@dataclass(frozen=True)
class ParameterChange:
    #: Such as "grid.agreed_kva".
    key: str
    #: As in JSON; None where the key is not set.
    logged: Any
    used: Any
    #: False for a setting that acts while measuring, so that changing it afterwards does nothing.
    effective: bool = True


def parameter_hash(site: Site) -> str:
    """Independent of comments, of the order of keys, and of whether a default is spelled out."""
    tables = site.model_dump(mode="json", include=_REPORTED)
    for table, key in _HASHED_ONLY_IF_GIVEN:
        if tables[table][key] in (None, []):
            del tables[table][key]
    if not site.disturbances.model_dump(exclude_defaults=True):
        del tables["disturbances"]
    text = json.dumps(tables, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def parameter_changes(logged: Site, used: Site) -> tuple[ParameterChange, ...]:
    before, after = dict(_settings(logged)), dict(_settings(used))
    return tuple(
        ParameterChange(key, before[key], after[key], not key.startswith(_WHILE_MEASURING))
        for key in after
        if before[key] != after[key] and key != "site.language"
    )


def judges_alike(first: Site, second: Site) -> bool:
    """Whether a day's percentiles are the same under both."""
    same_tables = first.model_dump(include=_JUDGING) == second.model_dump(include=_JUDGING)
    return same_tables and first.site.timezone == second.site.timezone


def check_corrections(site: Site, campaign: Campaign) -> None:
    """Refuses a new correction of an input that was not logged, since it would have no effect."""
    if site.corrections == campaign.site.corrections:
        return
    measured = set(campaign.channels)
    for correction in (site.corrections, *site.corrections.spans):
        unknown = {*correction.reversed, *correction.factors} - measured
        if measured.isdisjoint(correction.swapped):
            unknown.update(correction.swapped)
        if unknown:
            raise InputError(
                f"[corrections] names {', '.join(sorted(unknown))}, but the campaign's inputs are "
                f"{', '.join(campaign.channels)}. Name the inputs as they were logged."
            )


def _settings(site: Site) -> Iterator[tuple[str, Any]]:
    for table, keys in site.model_dump(mode="json", include=_REPORTED).items():
        for key, value in keys.items():
            yield f"{table}.{key}", value
