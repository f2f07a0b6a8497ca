"""The wiring findings of a whole campaign, each remedy with the keys that it would change."""

from typing import Any

from pocmeter.evaluate.wiring_faults import check_campaign
from pocmeter.log.campaign import Campaign
from pocmeter.measure.wiring.history import Occurrence
from pocmeter.measure.wiring.remedies import (
    CONFIRM,
    DECLARE_GENERATION,
    correction_of,
    rewired,
    site_changes,
)
from pocmeter.measure.wiring.texts import finding_json
from pocmeter.records.base import from_us
from pocmeter.site import Site

#: A fault that is seen from this close to the campaign's start and end held throughout.
_MARGIN_US = 20 * 60 * 1_000_000


def late_findings(campaign: Campaign, site: Site, language: str) -> dict[str, Any]:
    if campaign.start_us is None or campaign.end_us is None:
        return {"findings": []}
    findings = []
    for one in check_campaign(campaign, site)[0].occurrences:
        partial_us = _part_of(one, campaign.start_us, campaign.end_us)
        described = finding_json(one.finding, language)
        described["stretches_us"] = partial_us
        for remedy in described["remedies"]:
            stretches_us = partial_us
            if site.corrections.spans and not stretches_us:
                stretches_us = [(campaign.start_us, campaign.end_us)]
            remedy["changes"] = _changes(one, remedy["id"], site, stretches_us)
        findings.append(described)
    return {"findings": findings}


def _part_of(one: Occurrence, start_us: int, end_us: int) -> list[tuple[int, int]]:
    """When it was seen, or nothing if it may have held throughout."""
    margin_us = min(_MARGIN_US, (end_us - start_us) // 100)
    spans_us = (*one.suspect, *one.stretches)
    if any(a <= start_us + margin_us and b >= end_us - margin_us for a, b in spans_us):
        return []
    return list(one.stretches or one.suspect)


def _changes(
    one: Occurrence, remedy: str, site: Site, stretches_us: list[tuple[int, int]]
) -> dict[str, Any]:
    """A rewiring must not spoil the values that were measured with sound wiring."""
    if remedy in (CONFIRM, DECLARE_GENERATION) or not stretches_us:
        return site_changes(one.finding, remedy, site, from_us(0))
    for start_us, end_us in stretches_us:
        site = rewired(site, correction_of(remedy), start_us, end_us)
    spans = (span.model_dump(mode="json") for span in site.corrections.spans)
    return {"corrections.spans": [{k: v for k, v in span.items() if v} for span in spans]}
