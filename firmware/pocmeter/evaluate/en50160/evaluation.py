"""Evaluates a campaign one week or day at a time, by counting the values outside each range."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.en50160.events import restated, scales
from pocmeter.evaluate.en50160.requirements import LimitSource, Quantity, Requirement, requirements
from pocmeter.evaluate.en50160.result import Quality, RequirementResult
from pocmeter.evaluate.en50160.series import (
    Floats,
    QuantitySeries,
    collect,
    frequency_series,
    long_term_flicker,
)
from pocmeter.evaluate.vocabulary import CampaignCalendar, Coverage, Reason, Verdict
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.calendar import LocalSpan
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.wiring.leads import OPEN_LEAD_SHARE
from pocmeter.records.supply import Event
from pocmeter.records.values import BAND_CENTRES_HZ, Flag, Interval
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

#: A value on its limit passes, whatever single precision made of it.
_ROUNDING = 1e-6

#: A day's results under the daily requirements, from 3-s values that were counted elsewhere.
CountedDays = Callable[[LocalSpan], Sequence[RequirementResult]]


def allowed_outside(count: int, share_pct: float) -> int:
    return math.floor(count * (100 - share_pct) / 100 + 1e-9)


def tally(
    requirement: Requirement, series: QuantitySeries, span: LocalSpan, whole: bool, site: Site
) -> Iterator[RequirementResult]:
    """One result for each phase."""
    counted = series.counted(site, requirement.quantity)
    exclusions = Cleaner(site).excluded(series.stamps)
    left_out = ~counted & ~exclusions, exclusions
    expected = round((span.end_us - span.start_us) / 1e6 / series.interval_s)
    for phase, values in zip(series.phases, _columns(requirement, series).T.copy(), strict=True):
        present = np.isfinite(values)
        ranked = values[counted & present]
        ranked.sort()
        rank = len(ranked) - allowed_outside(len(ranked), requirement.share_pct)
        lowest, highest, percentile = (
            map(ranked.item, (0, -1, rank - 1)) if len(ranked) else [None] * 3
        )
        flagged, excluded = (int(np.count_nonzero(present & one)) for one in left_out)
        result = RequirementResult(
            requirement=requirement,
            phase=phase,
            coverage=Coverage(expected, len(ranked), flagged, excluded),
            outside=_outside(ranked, requirement),
            lowest=lowest,
            highest=highest,
            percentile=percentile,
            verdict=None,
        )
        if requirement.binding:
            verdict, reason = _judged(result, whole, site)
            doubt = _suspected_wiring(result) if verdict is Verdict.FAILS else None
            if doubt := doubt or _left_open_by_export(
                result, verdict, series, values, counted, site
            ):
                verdict, reason = Verdict.UNDECIDED, doubt
            certain = verdict is Verdict.FAILS and _fails_for_certain(result)
            result = replace(result, verdict=verdict, reason=reason, certain=certain)
        yield result


def _columns(requirement: Requirement, series: QuantitySeries) -> Floats:
    if requirement.index is None:
        return series.values
    if requirement.quantity is Quantity.HARMONIC:
        return series.values[..., requirement.index]
    return series.values[..., BAND_CENTRES_HZ.index(requirement.index)]


def _outside(values: Floats, requirement: Requirement) -> int:
    low, high = requirement.low * (1 - _ROUNDING), requirement.high * (1 + _ROUNDING)
    return int(np.count_nonzero((values < low) | (values > high)))


def _fails_for_certain(result: RequirementResult) -> bool:
    """More values lie outside than a period without gaps allows, so missing ones cannot help."""
    in_all = max(result.coverage.expected, result.valid)
    return result.outside > allowed_outside(in_all, result.requirement.share_pct)


def _judged(result: RequirementResult, whole: bool, site: Site) -> tuple[Verdict, Reason | None]:
    if _fails_for_certain(result):
        return Verdict.FAILS, None
    if not result.valid and not result.coverage.left_out:
        return Verdict.UNDECIDED, Reason.NOT_MEASURED
    if not whole:
        return Verdict.UNDECIDED, Reason.PART_PERIOD
    if not result.coverage.reaches(site.en50160.min_coverage_pct):
        return Verdict.UNDECIDED, Reason.LOW_COVERAGE
    fails = result.outside > allowed_outside(result.valid, result.requirement.share_pct)
    return Verdict.FAILS if fails else Verdict.COMPLIES, None


def _suspected_wiring(result: RequirementResult) -> Reason | None:
    """Why a failure points to the meter's leads: no working supply has such figures."""
    quantity = result.requirement.quantity
    if quantity is Quantity.UNBALANCE and (result.percentile or 0) > 100:
        return Reason.PHASE_SEQUENCE
    if quantity is Quantity.VOLTAGE and (result.lowest or 0) < 100 * OPEN_LEAD_SHARE:
        return Reason.PHASE_WITHOUT_VOLTAGE
    return None


def _left_open_by_export(
    result: RequirementResult,
    verdict: Verdict,
    series: QuantitySeries,
    values: Floats,
    counted: NDArray[np.bool_],
    site: Site,
) -> Reason | None:
    """What another instrument's export leaves open, although the count is clear."""
    requirement = result.requirement
    if series.extremes is not None and verdict is Verdict.FAILS:
        return None if requirement.share_pct == 100 else Reason.TEN_MINUTE_MEANS
    if verdict is not Verdict.COMPLIES:
        return None
    if series.extremes is not None:
        extremes = series.extremes[counted & np.isfinite(values)]
        if np.isnan(extremes).any() or _outside(extremes, requirement):
            return Reason.TEN_MINUTE_MEANS
    if requirement.quantity is Quantity.VOLTAGE:
        flags = series.stamps["flags"]
        unexplained = (flags == Flag.FOREIGN) & ~Cleaner(site).excluded(series.stamps)
        outside = result.outside + _outside(values[unexplained], requirement)
        if outside > allowed_outside(result.valid + int(unexplained.sum()), requirement.share_pct):
            return Reason.FLAGGED_OUT_OF_RANGE
    return None


def evaluate(
    campaign: Campaign,
    site: Site | None = None,
    *,
    binding_only: bool = False,
    counted_days: CountedDays | None = None,
) -> Quality:
    """`binding_only` leaves out the figures that are shown without a verdict."""
    site = site or campaign.site
    start_us, end_us = campaign.start_us, campaign.end_us
    if start_us is None or end_us is None:
        raise InputError(f"{campaign.path} holds no values yet. Measure or import some first.")
    demanded = [one for one in requirements(site) if one.binding or not binding_only]
    weekly = [requirement for requirement in demanded if not requirement.daily]
    daily = [requirement for requirement in demanded if requirement.daily]
    voltage = []

    def judge_week(week: LocalSpan, whole: bool) -> Iterator[RequirementResult]:
        found = _week(campaign, site, week)
        if Quantity.VOLTAGE in found:
            voltage.append(found[Quantity.VOLTAGE])
        return _results(week, whole, weekly, found, site)

    def judge_day(day: LocalSpan, whole: bool) -> Iterator[RequirementResult]:
        if counted_days is None:
            return judged_day(campaign, site, day, whole, daily)
        counted = [one for one in counted_days(day) if one.requirement in daily]
        lacking = [one for one in daily if all(one != other.requirement for other in counted)]
        judged = (_rejudged(one, whole, site) for one in counted)
        return chain(judged, _results(day, whole, lacking, {}, site))

    calendar = CampaignCalendar.of(campaign, start_us, end_us, site.site.zone)
    periods = calendar.periods("week", judge_week)
    if daily and (counted_days or campaign.count(Interval.THREE_SECONDS)):
        periods += calendar.periods("day", judge_day)
    history = campaign.site_changes()
    events = tuple(
        restated(event, site, _logged_at(event.start_us, history))
        for event in campaign.records(Event)
    )
    return Quality(
        tuple(periods),
        events if events or campaign.origin != "import" else None,
        any(not math.isclose(*scales(site, logged), rel_tol=0.01) for _, logged in history),
        tuple(voltage),
    )


def judged_day(
    campaign: Campaign, site: Site, day: LocalSpan, whole: bool, daily: list[Requirement]
) -> Iterator[RequirementResult]:
    batches = read_values(campaign, site, Interval.THREE_SECONDS, day.start_us, day.end_us)
    found = collect(batches, site, {requirement.quantity for requirement in daily})
    return _results(day, whole, daily, found, site)


def _rejudged(counted: RequirementResult, whole: bool, site: Site) -> RequirementResult:
    if not counted.requirement.binding:
        return counted
    verdict, reason = _judged(counted, whole, site)
    return replace(counted, verdict=verdict, reason=reason, certain=_fails_for_certain(counted))


def _logged_at(time_us: int, history: list[tuple[int, Site]]) -> Site:
    return next((site for since_us, site in history[::-1] if since_us <= time_us), history[0][1])


def _week(campaign: Campaign, site: Site, week: LocalSpan) -> dict[Quantity, QuantitySeries]:
    batches = read_values(campaign, site, Interval.TEN_MINUTES, week.start_us, week.end_us)
    found = collect(batches, site, set(Quantity))
    if Quantity.FLICKER in found:
        found[Quantity.FLICKER] = long_term_flicker(found[Quantity.FLICKER])
    if ten_seconds := frequency_series(campaign.frequencies(week.start_us, week.end_us)):
        found[Quantity.FREQUENCY] = ten_seconds
    return found


def _results(
    span: LocalSpan,
    whole: bool,
    demanded: list[Requirement],
    found: dict[Quantity, QuantitySeries],
    site: Site,
) -> Iterator[RequirementResult]:
    for requirement in demanded:
        if requirement.quantity in found:
            for result in tally(requirement, found[requirement.quantity], span, whole, site):
                # A band that has neither a limit nor values says nothing.
                if result.valid or result.verdict or requirement.source is not LimitSource.BANDS:
                    yield result
        elif requirement.binding:
            yield RequirementResult(
                requirement=requirement,
                phase="",
                coverage=Coverage(0),
                verdict=Verdict.UNDECIDED,
                reason=Reason.LOW_COVERAGE if whole else Reason.PART_PERIOD,
            )
