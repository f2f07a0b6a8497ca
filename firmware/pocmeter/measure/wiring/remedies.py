"""What can be done about a finding, and how the site file changes for it.

A finding names its remedies in `facts["remedies"]`, separated by "|". A rewiring lists what each
wrong input really measures: "I1=-I2 I2=I1" is two swapped clamps, one of them reversed.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

from pocmeter.records.base import from_us, to_us
from pocmeter.records.findings import Finding
from pocmeter.records.values import PHASE_CURRENTS
from pocmeter.site import Site
from pocmeter.site.corrections import Correction, TimedCorrection

DECLARE_GENERATION = "generates"
IGNORE_NEUTRAL = "ignore_neutral"
CONFIRM = "confirm"


def rewiring(measures: dict[str, str], reversed_inputs: Iterable[str] = ()) -> Correction:
    swapped = {name: real for name, real in measures.items() if name != real}
    return Correction.model_validate({"swapped": swapped, "reversed": sorted(reversed_inputs)})


def inputs_of(*corrections: Correction) -> tuple[str, ...]:
    return tuple(sorted({name for c in corrections for name in (*c.swapped, *c.reversed)}))


def spelled(correction: Correction) -> str:
    """As a remedy, such as "I1=-I2 I2=I1". `correction_of` reads it back."""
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
    """The finding's remedies, the likeliest first."""
    return [remedy for remedy in str(found.facts.get("remedies", "")).split("|") if remedy]


def identity(found: Finding) -> str:
    """The finding's code and channels, as `confirmed` in [wiring] lists them."""
    return " ".join((found.code, *found.channels))


def is_confirmed(found: Finding, site: Site) -> bool:
    return identity(found) in site.wiring.confirmed


def polarity_question(rewirings: Iterable[Correction] = ()) -> Finding:
    return finding("polarity", "question", (), [*rewirings, CONFIRM])


def polarity_is_confirmed(site: Site) -> bool:
    """Whether the user confirmed a finding that takes a look at every clamp's arrow."""
    phases = " ".join(name for name in site.grid.channels if name in PHASE_CURRENTS)
    names = ("polarity", f"power_exported {phases}", f"negative_impedance {phases}")
    return any(name in site.wiring.confirmed for name in names)


def rewirings_of(found: Finding) -> list[Correction]:
    """The remedies that correct values, the likeliest first."""
    not_rewirings = (CONFIRM, DECLARE_GENERATION)
    return [correction_of(remedy) for remedy in remedies_of(found) if remedy not in not_rewirings]


def rewired(site: Site, correction: Correction, start_us: int, end_us: int) -> Site:
    """The site with `correction` on top of its own ones, for a span of time."""
    edges_us = {edge for span in site.corrections.spans for edge in span.bounds_us(site.site.zone)}
    cuts_us = [start_us, *sorted(edge for edge in edges_us if start_us < edge < end_us), end_us]
    added = (
        TimedCorrection(
            start=from_us(first_us, UTC),
            end=from_us(last_us, UTC),
            **dict(in_force(site, first_us).then(correction)),
        )
        for first_us, last_us in pairwise(cuts_us)
    )
    corrections = site.corrections.model_copy(update={"spans": (*site.corrections.spans, *added)})
    return site.model_copy(update={"corrections": corrections})


def in_force(site: Site, time_us: int) -> Correction:
    """The last of the site's timed corrections that covers this time, else its general one."""
    spans = reversed(site.corrections.spans)
    bounds = ((span, span.bounds_us(site.site.zone)) for span in spans)
    return next((span for span, (start, end) in bounds if start <= time_us < end), site.corrections)


def site_changes(
    found: Finding, remedy: str, site: Site, now: datetime, from_now: bool = False
) -> dict[str, Any]:
    """New values by dotted key of the site file; None removes a key.

    A rewiring mends the correction that holds `now`, and so all values under it. With `from_now`,
    for wiring that was only just disturbed, it leaves earlier values alone.
    """
    if remedy == DECLARE_GENERATION:
        return {"grid.installation": "mixed"}
    if remedy == CONFIRM:
        return {"wiring.confirmed": [*site.wiring.confirmed, identity(found)]}
    holding = in_force(site, to_us(now))
    before, after = _keys(holding), _keys(holding.then(correction_of(remedy)))
    if holding is site.corrections and not from_now:
        changed = (key for key in Correction.model_fields if before.get(key) != after.get(key))
        return {f"corrections.{key}": after.get(key) for key in changed}
    times = {key: before[key] for key in ("start", "end") if key in before}
    if from_now:
        times["start"] = now.astimezone(site.site.zone).isoformat(timespec="seconds")
        return {"corrections.spans": [*map(_keys, site.corrections.spans), times | after]}
    spans = (times | after if span is holding else _keys(span) for span in site.corrections.spans)
    return {"corrections.spans": list(spans)}


def _keys(correction: Correction) -> dict[str, Any]:
    return {key: value for key, value in correction.model_dump(mode="json").items() if value}
