"""Evaluates a campaign, one week or day at a time."""

import math
from collections.abc import Iterator
from typing import Literal

from pocmeter.evaluate.emission import read_values
from pocmeter.evaluate.emission.result import Verdict
from pocmeter.evaluate.en50160.events import restated, scales
from pocmeter.evaluate.en50160.requirements import Quantity, Requirement, Source, requirements
from pocmeter.evaluate.en50160.result import Period, Quality, Reason, Result
from pocmeter.evaluate.en50160.series import Series, collect, frequency_series, long_term_flicker
from pocmeter.evaluate.en50160.tally import tally
from pocmeter.log.campaign import Campaign
from pocmeter.measure.calendar import LocalSpan, days_between, weeks_between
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
    periods, voltage = [], []
    for week in weeks_between(start_us, end_us, site.site.zone):
        found = _week(campaign, site, week)
        periods.append(
            _period("week", week, week.lies_within(start_us, end_us), weekly, found, site)
        )
        voltage += [found[Quantity.VOLTAGE]] if Quantity.VOLTAGE in found else []
    if daily and campaign.count(Interval.THREE_SECONDS):
        for day in days_between(start_us, end_us, site.site.zone):
            batches = read_values(campaign, site, Interval.THREE_SECONDS, day.start_us, day.end_us)
            found = collect(batches, site, {requirement.quantity for requirement in daily})
            periods.append(
                _period("day", day, day.lies_within(start_us, end_us), daily, found, site)
            )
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


def _week(campaign: Campaign, site: Site, week: LocalSpan) -> dict[Quantity, Series]:
    batches = read_values(campaign, site, Interval.TEN_MINUTES, week.start_us, week.end_us)
    found = collect(batches, site, set(Quantity))
    if Quantity.FLICKER in found:
        found[Quantity.FLICKER] = long_term_flicker(found[Quantity.FLICKER])
    if ten_seconds := frequency_series(campaign.frequencies(week.start_us, week.end_us)):
        found[Quantity.FREQUENCY] = ten_seconds
    return found


def _period(
    kind: Literal["day", "week"],
    span: LocalSpan,
    whole: bool,
    demanded: list[Requirement],
    found: dict[Quantity, Series],
    site: Site,
) -> Period:
    def results() -> Iterator[Result]:
        for requirement in demanded:
            if requirement.quantity in found:
                yield from tally(requirement, found[requirement.quantity], span, whole, site)
            elif requirement.binding:
                reason = Reason.LOW_COVERAGE if whole else Reason.PART_PERIOD
                yield Result(
                    requirement, "", 0, 0, 0, 0, None, None, None, Verdict.UNDECIDED, reason
                )

    def worth_showing(result: Result) -> bool:
        """A band that has neither a limit nor values says nothing."""
        return bool(result.valid or result.verdict) or result.requirement.source is not Source.BANDS

    return Period(kind, span.first_day, whole, tuple(filter(worth_showing, results())))
