"""The evaluation as plain data, for the report's JSON."""

from collections.abc import Iterable
from typing import Any

from pocmeter.evaluate.en50160.events import VoltageEvent, count_cells
from pocmeter.evaluate.en50160.requirements import Source
from pocmeter.evaluate.en50160.result import Quality, Result
from pocmeter.records.base import from_us
from pocmeter.records.plain import jsonable
from pocmeter.site import Site


def quality_listing(quality: Quality, site: Site) -> dict[str, Any]:
    events = quality.events
    return {
        "events": [_event(event, site) for event in events or ()],
        "en50160": {
            "edition": site.en50160.edition,
            "verdict": quality.verdict(),
            "reasons": _reasons(quality.results()),
            "bands_verdict": quality.verdict(Source.BANDS),
            "ieee519_voltage_verdict": quality.verdict(Source.IEEE_519),
            "event_counts": None if events is None else dict(sorted(count_cells(events).items())),
            "periods": [
                {
                    "kind": period.kind,
                    "start": period.start.isoformat(),
                    "whole": period.whole,
                    "results": [_result(result) for result in period.results],
                }
                for period in quality.periods
            ],
        },
    }


def _reasons(results: Iterable[Result]) -> list[str]:
    return list(dict.fromkeys(result.reason for result in results if result.reason))


def _result(result: Result) -> dict[str, Any]:
    requirement = result.requirement
    is_band = requirement.source is Source.BANDS
    return {
        "source": requirement.source,
        "quantity": requirement.quantity,
        "order": None if is_band else requirement.index,
        "band_hz": requirement.index if is_band else None,
        "phase": result.phase or None,
        "unit": requirement.quantity.unit,
        "low": jsonable(requirement.low),
        "high": jsonable(requirement.high),
        "required_pct": requirement.share_pct,
        "within_pct": result.within_pct,
        "expected": result.expected,
        "valid": result.valid,
        "left_out": result.left_out,
        "outside": result.outside,
        "lowest": result.lowest,
        "highest": result.highest,
        "percentile": result.percentile,
        "verdict": result.verdict,
        "reason": result.reason,
    }


def _event(event: VoltageEvent, site: Site) -> dict[str, Any]:
    start = from_us(event.start_us, site.site.zone)
    return {
        "kind": event.kind,
        "start": start.isoformat(timespec="milliseconds"),
        "duration_s": event.duration_s,
        "level_v": event.level_v,
        "level_pct": event.level_pct,
        "phases": list(event.phases),
        "class": event.cell,
        "complete": event.complete,
        "excluded": event.excluded,
        "change_max_pct": event.change_max_pct,
        "change_steady_pct": event.change_steady_pct,
    }
