"""The little that a comparison keeps of each campaign's assessment."""

from collections.abc import Sequence
from dataclasses import dataclass

from pocmeter.evaluate.document.blocks import Cell
from pocmeter.evaluate.emission.result import TOTAL_DISTORTION, Assessment, PowerUse
from pocmeter.evaluate.emission.sections.terms import capitalised, rules_name
from pocmeter.evaluate.emission.sections.utilisation import (
    Peaks,
    Utilisation,
    cell,
    headline,
    peaks,
)
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.i18n import Wording
from pocmeter.records.values import Interval
from pocmeter.rules.summation import combined, remainder, summation_exponent
from pocmeter.site import Site


@dataclass(frozen=True)
class Allowance:
    """One order's current, in terms of the limit of the 10-min values."""

    order: int
    limit_a: float
    used_a: float

    @property
    def left_a(self) -> float:
        """By plain subtraction, and negative where the limit is exceeded."""
        return self.limit_a - self.used_a

    @property
    def reallocatable_a(self) -> float:
        """What another installation could add before the two together reach the limit."""
        return float(remainder(self.limit_a, self.used_a, summation_exponent(self.order)))


@dataclass(frozen=True)
class OrderUse:
    #: The highest over phases, days and weeks.
    utilisation_pct: float | None
    provisional: bool
    verdict: Verdict
    shown: Cell
    #: None without a current limit, or without a valid and soundly wired week to rest on.
    allowance: Allowance | None


@dataclass(frozen=True)
class Summary:
    name: str
    path: str
    site: Site
    rules: str
    simulated: bool
    start_us: int
    end_us: int
    verdict: Verdict
    wiring_in_doubt: bool
    power_use: PowerUse | None
    orders: dict[int, OrderUse]

    @property
    def worst_order(self) -> int | None:
        known = {h: use.utilisation_pct for h, use in self.orders.items() if use.utilisation_pct}
        return max(known, key=known.__getitem__, default=None)


def summarise(name: str, path: str, assessment: Assessment, say: Wording) -> Summary:
    verdicts = {summary.order: summary.verdict for summary in assessment.orders}
    orders, highest = {}, peaks(assessment.periods)
    granted = allowances(assessment, highest)
    for order, readings in sorted(highest.items()):
        reading = headline(readings)
        orders[order] = OrderUse(
            reading.pct,
            reading.pct is not None and reading.provisional,
            verdicts.get(order, Verdict.UNDECIDED),
            cell(reading, assessment, say),
            granted.get(order),
        )
    return Summary(
        name,
        path,
        assessment.site,
        capitalised(rules_name(assessment, say)),
        assessment.simulated,
        assessment.start_us,
        assessment.end_us,
        assessment.verdict,
        bool(assessment.wiring.doubts),
        assessment.power_use,
        orders,
    )


def allowances(assessment: Assessment, highest: Peaks) -> dict[int, Allowance]:
    """By order, wherever one is known. `highest` are the assessment's peaks."""
    found = (_allowance(order, one["current"], assessment) for order, one in highest.items())
    return {allowance.order: allowance for allowance in found if allowance}


def _allowance(order: int, reading: Utilisation, assessment: Assessment) -> Allowance | None:
    weeks = [week for week in assessment.weeks if week.counts]
    figures = [result.current for week in weeks for result in week.results if result.order == order]
    known = all(f.limit and f.reason in (None, Reason.BELOW_THRESHOLD) for f in figures)
    if order == TOTAL_DISTORTION or not figures or not known or assessment.wiring.doubts:
        return None
    limit_a = float(assessment.limits.weekly.current_a[order])
    if not reading.provisional and reading.pct is not None:
        return Allowance(order, limit_a, limit_a * reading.pct / 100)
    # The current stayed below what the sensors resolve, so that much may be in use.
    threshold_a = assessment.site.assessment.current_thresholds_a(Interval.TEN_MINUTES)[order]
    return Allowance(order, limit_a, min(limit_a, float(threshold_a)))


def share_a_voltage(sites: Sequence[Site]) -> bool:
    volts = [site.grid.line_voltage_v for site in sites]
    return max(volts) < 1.1 * min(volts)


def pooled(summaries: Sequence[Summary]) -> list[Allowance]:
    """All campaigns together by the summation law, at the orders that each has an allowance for."""
    if len(summaries) < 2 or not share_a_voltage([summary.site for summary in summaries]):
        return []
    totals = []
    for order in summaries[0].orders:
        uses = [summary.orders.get(order) for summary in summaries]
        parts = [use.allowance for use in uses if use and use.allowance]
        if len(parts) == len(summaries):
            amperes = [(part.limit_a, part.used_a) for part in parts]
            totals.append(Allowance(order, *combined(amperes, summation_exponent(order)).tolist()))
    return totals
