"""A point's campaigns and weeks, and the digests that tell which of them have changed."""

import functools
from dataclasses import dataclass
from datetime import date
from itertools import groupby, pairwise
from pathlib import Path

from blake3 import blake3

from pocmeter import _core
from pocmeter.evaluate.software import packages_digest
from pocmeter.fleet.store.campaign import content_digest, judged_key
from pocmeter.fleet.store.point import PointState, digest_of
from pocmeter.measure.calendar import LocalSpan, weeks_between
from pocmeter_drivers.errors import InputError

#: The packages on which a result depends.
_JUDGING = ("evaluate", "fleet/assess", "fleet/store", "log", "measure", "records", "rules", "site")


@dataclass(frozen=True)
class PlannedWeek:
    span: LocalSpan
    #: A campaign's first week takes the part day before it, and its last one that after it.
    own_us: tuple[int, int]

    @property
    def first_day(self) -> date:
        return self.span.first_day

    @property
    def whole(self) -> bool:
        return self.span.lies_within(*self.own_us)


@dataclass(frozen=True)
class PlannedCampaign:
    """The weeks of one run that are judged under the same parameters, as one report has them."""

    #: A key of `PointState.sites`.
    site: str
    weeks: tuple[PlannedWeek, ...]

    @property
    def span_us(self) -> tuple[int, int]:
        return self.weeks[0].own_us[0], self.weeks[-1].own_us[1]


def campaigns_of(state: PointState) -> list[PlannedCampaign]:
    found = {}
    for number, run in enumerate(state.runs):
        spans = weeks_between(run.start_us, run.end_us, state.zone)
        edges_us = [run.start_us, *(span.start_us for span in spans[1:]), run.end_us]
        for span, own_us in zip(spans, pairwise(edges_us), strict=True):
            found[span.first_day] = number, judged_key(state, own_us[1]), PlannedWeek(span, own_us)
    return [
        PlannedCampaign(site, tuple(week for _, _, week in alike))
        for (_, site), alike in groupby(found.values(), lambda one: one[:2])
    ]


def campaign_with(state: PointState, first_day: date) -> PlannedCampaign:
    for campaign in campaigns_of(state):
        if any(week.first_day == first_day for week in campaign.weeks):
            return campaign
    raise InputError(f'"{state.point.id}" has no week that begins on {first_day}.')


def planned_week(state: PointState, first_day: date) -> PlannedWeek:
    return next(w for w in campaign_with(state, first_day).weeks if w.first_day == first_day)


def week_digest(state: PointState, week: PlannedWeek, software: str) -> str:
    """A result's fingerprint begins with it, and goes on with what other weeks have shown."""
    return digest_of([software, content_digest(state, *week.own_us)])


@functools.cache
def source_digest() -> str:
    """The same on every machine that has the same pocmeter."""
    return packages_digest(_JUDGING)


@functools.cache
def software_digest() -> str:
    return digest_of([source_digest(), blake3(Path(_core.__file__).read_bytes()).hexdigest()])
