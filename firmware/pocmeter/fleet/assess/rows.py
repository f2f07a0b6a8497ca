"""One week's evaluation as rows of the results."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pocmeter.evaluate.emission.result import TOTAL_DISTORTION, Assessment, EmissionPeriod
from pocmeter.evaluate.emission.sections.utilisation import Utilisation, headline, peaks
from pocmeter.evaluate.en50160.requirements import LimitSource, Quantity, Requirement, requirements
from pocmeter.evaluate.en50160.result import Quality, RequirementResult
from pocmeter.evaluate.vocabulary import Verdict, combined_verdict, worst
from pocmeter.fleet.assess.plan import PlannedWeek
from pocmeter.fleet.compare.summary import allowances
from pocmeter.site import Site

Row = dict[str, Any]

_OF_AN_EVENT = ("kind", "duration_s", "level_pct", "complete", "excluded")


def week_rows(
    week: PlannedWeek, assessment: Assessment, quality: Quality, has_days: bool
) -> dict[str, list[Row]]:
    """By table, without `point` and `week`."""
    whole, power = week.whole, assessment.power_use
    emission = list(_emission(assessment))
    supply = list(_supply(quality, assessment.site, whole, has_days))
    en50160 = [row for row in supply if row["phenomenon"] == LimitSource.EN_50160]
    own_weeks = [one for one in assessment.weeks if one.start_us == week.span.start_us]
    supply_verdicts = [Verdict(row["verdict"]) for row in en50160 if row["verdict"]]
    summary = {
        "whole": whole,
        "completeness_pct": own_weeks[0].coverage.pct if own_weeks else None,
        "verdict": assessment.verdict,
        "reasons": " ".join(dict.fromkeys(assessment.reasons)),
        "ten_minute_verdict": worst(one.verdict for one in own_weeks),
        **_smallest_reserve(emission, "emission_"),
        "en50160_verdict": worst(supply_verdicts),
        **_smallest_reserve(en50160, "en50160_"),
        **({"p95_kva": power.p95_kva, "max_kva": power.max_kva} if power else {}),
        "wiring_in_doubt": bool(assessment.wiring.doubts),
    }
    events = [
        {
            "start": event.start_us,
            "phases": " ".join(event.phases),
            **{name: getattr(event, name) for name in _OF_AN_EVENT},
        }
        for event in quality.events or ()
    ]
    days = [_day(day) for day in assessment.days]
    return {"weeks": [summary], "quantities": [*emission, *supply], "days": days, "events": events}


def _reserve_pct(value: float | None, limit: float | None) -> float | None:
    if value is None or not limit or math.isinf(limit):
        return None
    return 100 * (1 - value / limit)


def _smallest_reserve(rows: Sequence[Row], prefix: str = "") -> Row:
    known = [row for row in rows if row["reserve_pct"] is not None]
    least = min(known, key=lambda row: row["reserve_pct"], default={})
    return {f"{prefix}{name}": least.get(name) for name in ("reserve_pct", "quantity")}


def _order_name(order: int) -> str:
    return "total" if order == TOTAL_DISTORTION else f"h{order}"


def _figures(reading: Utilisation) -> Row:
    figure = reading.figure
    value = figure.provisional_value if figure.value is None else figure.value
    return {
        "quantity": _order_name(reading.result.order),
        "order": reading.result.order,
        "phase": reading.result.phase,
        "value": value,
        "limit": figure.limit,
        "unit": "A" if reading.index == "current" else "V",
        "reserve_pct": _reserve_pct(value, figure.limit),
        "provisional": reading.provisional,
    }


def _emission(assessment: Assessment) -> Iterator[Row]:
    verdicts = {summary.order: summary.verdict for summary in assessment.orders}
    # The difference index is never the headline, and the magnitude only without a current limit.
    unlimited = any(r.current.limit is None for p in assessment.periods for r in p.results)
    highest = peaks(assessment.periods, indices=["current", *["magnitude"] * unlimited])
    granted = allowances(assessment, highest)
    for order, readings in sorted(highest.items()):
        row = _figures(headline(readings))
        if allowance := granted.get(order):
            row |= {"allowance_a": allowance.limit_a, "used_a": allowance.used_a}
        yield row | {"phenomenon": "emission", "verdict": verdicts.get(order, Verdict.UNDECIDED)}


def _day(day: EmissionPeriod) -> Row:
    known = [result for result in day.results if result.utilisation_pct is not None]
    row = {"day": day.start, "whole": day.whole, "verdict": day.verdict}
    if fullest := max(known, key=lambda result: result.utilisation_pct or 0, default=None):
        reserve_pct = 100 - (fullest.utilisation_pct or 0)
        return row | {"reserve_pct": reserve_pct, "quantity": _order_name(fullest.order)}
    return row


def _supply_name(requirement: Requirement) -> tuple[str, str]:
    quantity, index = requirement.quantity, requirement.index
    name = f"h{index}" if quantity is Quantity.HARMONIC else f"{quantity}{index or ''}"
    return requirement.source, name


def _supply(quality: Quality, site: Site, whole: bool, has_days: bool) -> Iterator[Row]:
    by_name: dict[tuple[str, str], list[RequirementResult]] = {}
    for source in LimitSource:
        for result in quality.results(source):
            if result.verdict:
                by_name.setdefault(_supply_name(result.requirement), []).append(result)
    # These limits are on 3-s voltages, which the store does not keep.
    unjudged = {_supply_name(r) for r in requirements(site) if has_days and r.daily and r.binding}
    for phenomenon, name in dict.fromkeys([*by_name, *sorted(unjudged)]):
        results = by_name.get((phenomenon, name), [])
        verdicts = [combined_verdict(results), (phenomenon, name) in unjudged and Verdict.UNDECIDED]
        rows = [_supply_figures(result, site, whole) for result in results]
        known = [row for row in rows if row["reserve_pct"] is not None]
        row = min(known, key=lambda row: row["reserve_pct"], default={"reserve_pct": None})
        verdict = worst(one for one in verdicts if isinstance(one, Verdict))
        yield row | {"phenomenon": phenomenon, "quantity": name, "verdict": verdict}


def _supply_figures(result: RequirementResult, site: Site, whole: bool) -> Row:
    requirement, value, limit = result.requirement, result.percentile, result.requirement.high
    if math.isfinite(requirement.low) and result.lowest is not None and result.highest is not None:
        # Of a range, the side counts of which the largest deviation uses more.
        nominal = site.grid.frequency_hz if requirement.quantity is Quantity.FREQUENCY else 100
        sides = [
            (nominal - result.lowest, nominal - requirement.low),
            (result.highest - nominal, requirement.high - nominal),
        ]
        value, limit = max(sides, key=lambda side: side[0] / side[1] if side[1] else -math.inf)
    return {
        "order": requirement.index if requirement.quantity is Quantity.HARMONIC else None,
        "phase": result.phase,
        "value": value,
        "limit": limit,
        "unit": requirement.quantity.unit,
        "reserve_pct": _reserve_pct(value, limit),
        "provisional": not whole or result.verdict is Verdict.UNDECIDED,
    }
