"""One week's evaluation as rows of the results."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from pocmeter.evaluate.disturbances.phenomenon import DISTURBANCES
from pocmeter.evaluate.disturbances.result import JudgedDisturbance
from pocmeter.evaluate.emission.result import TOTAL_DISTORTION, Assessment, EmissionPeriod
from pocmeter.evaluate.emission.sections.utilisation import Utilisation, headline, peaks
from pocmeter.evaluate.en50160.phenomenon import SUPPLY_QUALITY
from pocmeter.evaluate.en50160.requirements import LimitSource, Quantity, Requirement
from pocmeter.evaluate.en50160.result import Quality, RequirementResult
from pocmeter.evaluate.harmonics import EMISSION
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.evaluate.vocabulary import Reason, Verdict, combined_verdict, commonest_reasons, worst
from pocmeter.fleet.assess.plan import PlannedWeek
from pocmeter.fleet.compare.summary import allowances
from pocmeter.site import Site

Row = dict[str, Any]
#: By table, without `point` and `week`.
WeekRows = dict[str, list[Row]]

#: A day had 3-s values, but the store has no figures of them under the present parameters.
VALUES_NOT_KEPT = "values_not_kept"
_OF_AN_EVENT = ("kind", "duration_s", "level_pct", "complete", "excluded")


def empty_week_rows(week: PlannedWeek) -> WeekRows:
    verdicts = ("verdict", "ten_minute_verdict", "en50160_verdict")
    row = {"whole": week.whole, "completeness_pct": 0.0, "reasons": Reason.NO_DATA}
    return {"weeks": [row | dict.fromkeys(verdicts, Verdict.UNDECIDED)]}


def week_rows(week: PlannedWeek, evaluation: Evaluation, lacking_us: Collection[int]) -> WeekRows:
    """`lacking_us` are the starts of the days of whose 3-s values the store lacks a summary."""
    assessment, quality = evaluation.of(EMISSION).assessment, evaluation.of(SUPPLY_QUALITY)
    whole, power = week.whole, assessment.power_use
    emission = list(_emission(assessment))
    supply = list(_supply(quality, assessment.site, whole, lacking_us))
    disturbances = map(_disturbance, evaluation.of(DISTURBANCES).by_kind.values())
    days = [_day(day, lacking_us) for day in assessment.days]
    reasons: list[str] = [*assessment.reasons]
    if any(day["reasons"] == VALUES_NOT_KEPT for day in days):
        reasons.insert(0, VALUES_NOT_KEPT)
    en50160 = [row for row in supply if row["phenomenon"] == LimitSource.EN_50160]
    own_weeks = [one for one in assessment.weeks if one.start_us == week.span.start_us]
    supply_verdicts = [Verdict(row["verdict"]) for row in en50160 if row["verdict"]]
    summary = {
        "whole": whole,
        "completeness_pct": own_weeks[0].coverage.pct if own_weeks else None,
        "verdict": assessment.verdict,
        "reasons": " ".join(dict.fromkeys(reasons)),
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
    quantities = [*emission, *supply, *disturbances]
    return {"weeks": [summary], "quantities": quantities, "days": days, "events": events}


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
    summaries = {summary.order: summary for summary in assessment.orders}
    # The difference index is never the headline, and the magnitude only without a current limit.
    unlimited = any(r.current.limit is None for p in assessment.periods for r in p.results)
    highest = peaks(assessment.periods, indices=["current", *["magnitude"] * unlimited])
    granted = allowances(assessment, highest)
    for order, readings in sorted(highest.items()):
        row = _figures(headline(readings))
        if allowance := granted.get(order):
            row |= {"allowance_a": allowance.limit_a, "used_a": allowance.used_a}
        summary = summaries.get(order)
        verdict = summary.verdict if summary else Verdict.UNDECIDED
        if verdict is Verdict.UNDECIDED:
            row["reasons"] = (summary and summary.result.reason) or Reason.NO_WHOLE_WEEK
        yield row | {"phenomenon": "emission", "verdict": verdict}


def _disturbance(judged: JudgedDisturbance) -> Row:
    result = judged.worst
    return {
        "phenomenon": "disturbances",
        "quantity": judged.kind,
        "phase": result.phase,
        "value": result.value,
        "limit": result.limit,
        "unit": judged.kind.unit,
        "reserve_pct": _reserve_pct(result.value, result.limit),
        "provisional": result.provisional or result.indicative or judged.lower_bound,
        "verdict": judged.verdict,
        "reasons": " ".join(judged.reasons),
    }


def _day(day: EmissionPeriod, lacking_us: Collection[int]) -> Row:
    known = [result for result in day.results if result.utilisation_pct is not None]
    reasons = " ".join(commonest_reasons(day.results))
    if day.start_us in lacking_us and day.coverage.missing == day.coverage.expected:
        reasons = VALUES_NOT_KEPT
    row = {"day": day.start, "whole": day.whole, "verdict": day.verdict, "reasons": reasons}
    if fullest := max(known, key=lambda result: result.utilisation_pct or 0, default=None):
        reserve_pct = 100 - (fullest.utilisation_pct or 0)
        return row | {"reserve_pct": reserve_pct, "quantity": _order_name(fullest.order)}
    return row


def _supply_name(requirement: Requirement) -> tuple[str, str]:
    quantity, index = requirement.quantity, requirement.index
    name = f"h{index}" if quantity is Quantity.HARMONIC else f"{quantity}{index or ''}"
    return requirement.source, name


def _supply(
    quality: Quality, site: Site, whole: bool, lacking_us: Collection[int]
) -> Iterator[Row]:
    by_name: dict[tuple[str, str], list[RequirementResult]] = {}
    for source in LimitSource:
        for result in quality.results(source):
            if result.verdict:
                by_name.setdefault(_supply_name(result.requirement), []).append(result)
    for (phenomenon, name), results in by_name.items():
        reasons: list[str] = [*commonest_reasons(results)]
        if lacking_us and any(one.requirement.daily and not one.phase for one in results):
            reasons.insert(0, VALUES_NOT_KEPT)
        rows = [_supply_figures(result, site, whole) for result in results]
        known = [row for row in rows if row["reserve_pct"] is not None]
        row = min(known, key=lambda row: row["reserve_pct"], default={"reserve_pct": None})
        row |= {"verdict": combined_verdict(results), "reasons": " ".join(reasons)}
        yield row | {"phenomenon": phenomenon, "quantity": name}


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
