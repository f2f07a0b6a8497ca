"""The emission part of report.json. Its names are fixed: outside scripts rely on them."""

from dataclasses import asdict
from typing import Any
from zoneinfo import ZoneInfo

from pocmeter.evaluate.emission.evidence import Coverage, CurrentlessSpan, Stretch
from pocmeter.evaluate.emission.result import Assessment, Figure, OrderSummary, Period, Result
from pocmeter.measure.wiring.history import wiring_json
from pocmeter.records.base import from_us
from pocmeter.records.percentiles import INDICES
from pocmeter.records.values import Flag

FORMAT = 1
Json = dict[str, Any]


def emission_json(assessment: Assessment) -> Json:
    site = assessment.site
    zone, use = site.site.zone, assessment.power_use
    return {
        "format": FORMAT,
        "verdict": assessment.verdict.value,
        "reasons": [reason.value for reason in assessment.reasons],
        "to_confirm": list(assessment.to_confirm),
        "notices": [notice.value for notice in assessment.notices],
        "rules": site.rules.standard,
        "simulated": assessment.simulated,
        "start": _time(assessment.start_us, zone),
        "end": _time(assessment.end_us, zone),
        "channels": list(assessment.channels),
        "coverage": {kind.value: _coverage(part) for kind, part in assessment.coverage.items()},
        "power_use": use and asdict(use) | {"p95_pct": use.p95_pct, "max_pct": use.max_pct},
        "uncertainty_pct": assessment.uncertainty_pct,
        "orders": [_order(summary) for summary in assessment.orders],
        "periods": [_period(period) for period in assessment.periods],
        "gaps": [_span(gap, zone) | {"reason": gap.reason} for gap in assessment.gaps],
        "flagged": [_span(run, zone) | {"flags": _names(run.flags)} for run in assessment.flagged],
        "exclusions": [_span(x, zone) | {"reason": x.reason} for x in assessment.exclusions],
        "without_current": [
            _span(span, zone) | {"channels": list(span.channels), "measured": span.measured}
            for span in assessment.without_current
        ],
        "clock_steps": [
            {
                "time": _time(step.time_us, zone),
                "step_s": step.facts.get("step_s"),
                "retimed": bool(step.facts.get("retime")),
            }
            for step in assessment.clock_steps
        ],
        "wiring": wiring_json(assessment.wiring, zone),
        "corrections": site.corrections.model_dump(mode="json", exclude_defaults=True),
        "parameter_changes": [asdict(change) for change in assessment.changes],
        "data_blake3": assessment.data_hash,
        "parameters_sha256": assessment.parameter_hash,
    }


def _period(period: Period) -> Json:
    return {
        "kind": period.kind,
        "start": period.start.isoformat(),
        "whole": period.whole,
        "percentile": period.criterion.percentile,
        "verdict": period.verdict.value,
        "provisional": period.provisional,
        "coverage": _coverage(period.coverage),
        "results": [_result(result) for result in period.results],
    }


def _result(result: Result) -> Json:
    figures: dict[str, Figure] = {name: getattr(result, name) for name in INDICES}
    return {
        "order": result.order,
        "phase": result.phase,
        **{name: _rounded(figure.utilisation_pct) for name, figure in figures.items()},
        "verdict": result.verdict.value,
        "reason": result.reason and result.reason.value,
        "stage_b": result.stage_b and result.stage_b.value,
        "marginal": result.marginal,
        "certain": result.certain,
        "p2": {name: _rounded(figure.p2_utilisation_pct) for name, figure in figures.items()},
        "not_available": {name: f.reason.value for name, f in figures.items() if f.reason},
    }


def _order(summary: OrderSummary) -> Json:
    return {
        "order": summary.order,
        "verdict": summary.verdict.value,
        "phases": list(summary.phases),
        "highest_pct": _rounded(summary.highest_pct),
        "marginal": summary.marginal,
    }


def _coverage(coverage: Coverage) -> Json:
    flags = {_names(flag)[0]: count for flag, count in coverage.flags.items()}
    return vars(coverage) | {"missing": coverage.missing, "pct": coverage.pct, "flags": flags}


def _span(stretch: Stretch | CurrentlessSpan, zone: ZoneInfo) -> Json:
    return {"start": _time(stretch.start_us, zone), "duration_s": stretch.duration_s}


def _names(flags: Flag | None) -> list[str]:
    return [str(flag.name).lower() for flag in flags or ()]


def _time(time_us: int, zone: ZoneInfo) -> str:
    return from_us(time_us, zone).isoformat()


def _rounded(pct: float | None) -> float | None:
    """Far finer than the log resolves, and still short."""
    return None if pct is None else round(pct, 4)
