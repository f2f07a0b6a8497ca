"""Campaigns for a fleet, and a fleet's verdicts beside those of a report."""

import numpy as np

from pocmeter.evaluate.phenomena import EMISSION, SUPPLY_QUALITY
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.fleet.assess.results import WEEKLY, read_results
from pocmeter.fleet.meters import ListedMeter
from pocmeter.fleet.pull import pull
from pocmeter.fleet.store.adding import add_campaign
from pocmeter.fleet.store.point import Point
from pocmeter.interfaces.web.token import issue_token
from pocmeter.live.snapshot import Progress
from pocmeter.records.base import to_us
from support.emission import at
from support.served import StillMeter
from support.web_service import serving
from support.weeks import emitting

WEEK = 1008


def weeks_at(*percents, start=None, extra=0):
    """Whole weeks whose order 5 uses these shares of its limit, and `extra` values more."""
    values = emitting(1, WEEK * len(percents) + extra)
    shares = np.repeat([*percents, percents[-1]], WEEK)[: len(values.rows)]
    values.rows["magnitude"][:, :, 5] *= shares[:, None]
    for field in ("start_us", "end_us"):
        values.rows[field] += to_us(start or at()) - to_us(at())
    return values


def added(store, campaign, point="P", site=None):
    return add_campaign(store, Point(id=point), campaign, site)


def pulled(store, campaign, *, recording=False):
    """From the meter's own web server."""
    progress = Progress("recording" if recording else "ended")
    with serving(StillMeter(site=campaign.site, progress=progress), campaign.path) as service:
        meter = ListedMeter(url=service.url, token=issue_token(campaign.path), id="P")
        [outcome] = pull(store, [meter], 200)
    assert outcome.fault is None, outcome.fault
    return outcome


def rows(store, table, **where):
    found = read_results(store, table).to_pylist()
    return [row for row in found if where.items() <= row.items()]


def all_results(store):
    return {name: rows(store, name) for name in WEEKLY}


def fleet_verdicts(store, point="P"):
    weeks, days = rows(store, "weeks", point=point), rows(store, "days", point=point)
    return {
        "weeks": {week["week"]: week["ten_minute_verdict"] for week in weeks},
        "days": {day["day"]: day["verdict"] for day in days},
    }


def reported(campaign, site=None):
    """The emission and the supply's quality, as `pocmeter report` finds them."""
    evaluation = Evaluation(campaign, site or campaign.site)
    return evaluation.of(EMISSION).assessment, evaluation.of(SUPPLY_QUALITY)


def report_verdicts(campaign, site=None):
    assessment, _ = reported(campaign, site)
    return {
        "weeks": {week.start: week.verdict for week in assessment.weeks},
        "days": {day.start: day.verdict for day in assessment.days},
    }


def files_of(folder):
    return {path: path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()}
