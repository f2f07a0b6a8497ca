"""What can be done about a finding, and how the site file changes for it.

A finding names its remedies in `facts["remedies"]`, separated by "|". A rewiring lists what each
wrong input really measures: "I1=-I2 I2=I1" is two swapped clamps, one of them reversed.
"""

from collections.abc import Iterable
from typing import Any

from pocmeter.live.snapshot import Finding
from pocmeter.site import Site
from pocmeter.site.corrections import Correction

DECLARE_GENERATION = "generates"
IGNORE_NEUTRAL = "ignore_neutral"
CONFIRM = "confirm"


def rewiring(measures: dict[str, str], reversed_inputs: Iterable[str] = ()) -> Correction:
    swapped = {name: real for name, real in measures.items() if name != real}
    return Correction.model_validate({"swapped": swapped, "reversed": sorted(reversed_inputs)})


def inputs_of(*corrections: Correction) -> tuple[str, ...]:
    return tuple(sorted({name for c in corrections for name in (*c.swapped, *c.reversed)}))


def spelled(correction: Correction) -> str:
    return " ".join(
        f"{name}={'-' * (name in correction.reversed)}{correction.swapped.get(name, name)}"
        for name in sorted({*correction.swapped, *correction.reversed})
    )


def correction_of(remedy: str) -> Correction:
    if remedy == IGNORE_NEUTRAL:
        return Correction(ignored=("IN",))
    measures = dict(part.split("=") for part in remedy.split())
    return rewiring(
        {name: real.lstrip("-") for name, real in measures.items()},
        (name for name, real in measures.items() if real.startswith("-")),
    )


def finding(
    code: str,
    severity: str,
    channels: Iterable[str],
    remedies: Iterable[Correction | str] = (),
    **facts: float | str,
) -> Finding:
    listed = "|".join(spelled(r) if isinstance(r, Correction) else r for r in remedies)
    return Finding(
        code, severity, tuple(channels), facts | ({"remedies": listed} if listed else {})
    )


def remedies_of(found: Finding) -> list[str]:
    """The likeliest first."""
    return [remedy for remedy in str(found.facts.get("remedies", "")).split("|") if remedy]


def identity(found: Finding) -> str:
    """As `confirmed` in [wiring] lists it."""
    return " ".join((found.code, *found.channels))


def site_changes(found: Finding, remedy: str, site: Site) -> dict[str, Any]:
    """New values by dotted key of the site file; None removes a key."""
    if remedy == DECLARE_GENERATION:
        return {"grid.installation": "mixed"}
    if remedy == CONFIRM:
        return {"wiring.confirmed": [*site.wiring.confirmed, identity(found)]}
    combined = site.corrections.then(correction_of(remedy)).model_dump(mode="json")
    return {f"corrections.{key}": value or None for key, value in combined.items()}
