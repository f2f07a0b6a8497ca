"""Evaluates a campaign, one week or day at a time."""

import math
from collections.abc import Iterator

from pocmeter.evaluate.en50160.events import restated, scales
from pocmeter.evaluate.en50160.requirements import LimitSource, Quantity, Requirement, requirements
from pocmeter.evaluate.en50160.result import Quality, RequirementResult
from pocmeter.evaluate.en50160.series import (
    QuantitySeries,
    collect,
    frequency_series,
    long_term_flicker,
)
from pocmeter.evaluate.en50160.tally import tally
from pocmeter.evaluate.vocabulary import CampaignCalendar, Coverage, Reason, Verdict
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.calendar import LocalSpan
from pocmeter.records.supply import Event
from pocmeter.records.values import Interval
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError


def evaluate(campaign: Campaign, site: Site | None = None) -> Quality:
    site = site or campaign.site
    start_us, end_us = campaign.start_us, campaign.end_us
    if start_us is None or end_us is None:
        raise InputError(f"{campaign.path} holds no values yet. Measure or import some first.")
    demanded = requirements(site)
    weekly = [requirement for requirement in demanded if not requirement.daily]
    daily = [requirement for requirement in demanded if requirement.daily]
    voltage = []

    def judge_week(week: LocalSpan, whole: bool) -> Iterator[RequirementResult]:
        found = _week(campaign, site, week)
        if Quantity.VOLTAGE in found:
            voltage.append(found[Quantity.VOLTAGE])
        return _results(week, whole, weekly, found, site)

    def judge_day(day: LocalSpan, whole: bool) -> Iterator[RequirementResult]:
        batches = read_values(campaign, site, Interval.THREE_SECONDS, day.start_us, day.end_us)
        found = collect(batches, site, {requirement.quantity for requirement in daily})
        return _results(day, whole, daily, found, site)

    calendar = CampaignCalendar(start_us, end_us, site.site.zone)
    periods = calendar.periods("week", judge_week)
    if daily and campaign.count(Interval.THREE_SECONDS):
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
