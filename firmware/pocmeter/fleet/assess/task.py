"""What a worker does: it reviews one campaign of one point, and returns the rows that changed."""

import logging
from dataclasses import dataclass, field
from datetime import date

import pyarrow as pa

from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.fleet.assess.plan import campaign_with, software_digest, source_digest
from pocmeter.fleet.assess.results import SCHEMAS, WEEKLY
from pocmeter.fleet.assess.review import CampaignReview
from pocmeter.fleet.assess.rows import WeekRows
from pocmeter.fleet.store.campaign import PointReader
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import read_point
from pocmeter_drivers.errors import DeviceError, InputError


@dataclass(frozen=True)
class PointTask:
    store: Store
    point_id: str
    #: Those of the campaign's weeks whose own values or parameters have changed.
    weeks: tuple[date, ...]
    #: Its other weeks, each with the fingerprint of its result.
    others: tuple[tuple[date, str], ...]
    #: The digests of the campaign, and of the pocmeter that planned it.
    campaign: str
    source: str
    software: str


@dataclass
class TaskOutcome:
    """The task's `weeks` that are not `assessed` have failed, as have those in `failed`."""

    assessed: list[date] = field(default_factory=list)
    failed: list[date] = field(default_factory=list)
    tables: dict[str, pa.Table] = field(default_factory=dict)
    fault: str | None = None


def fault_of(error: BaseException) -> str:
    if isinstance(error, InputError | DeviceError | OSError):
        return str(error)
    logging.getLogger(__name__).error("A point failed unexpectedly", exc_info=error)
    return f"{type(error).__name__}: {error}"


def run_task(task: PointTask) -> TaskOutcome:
    if task.source != source_digest():
        return TaskOutcome(fault="A worker has another version of pocmeter. Install the same one.")
    reader = PointReader(task.store, read_point(task.store, task.point_id))
    outcome, stored = TaskOutcome(), dict(task.others)
    campaign = campaign_with(reader.state, min([*task.weeks, *stored]))
    review, planned = CampaignReview(reader, campaign, task.software), {*task.weeks, *stored}
    rows: WeekRows = {name: [] for name in WEEKLY}
    for context in review.contexts():
        week, fingerprint = context.week.first_day, review.fingerprint(context)
        if week not in planned or fingerprint == stored.get(week):
            continue
        try:
            found = review.rows(context)
        except Exception as error:
            review.faults[context.week] = error
            continue
        found["weeks"][0]["fingerprint"] = fingerprint
        for name, its_rows in found.items():
            rows[name] += [row | {"point": task.point_id, "week": week} for row in its_rows]
        outcome.assessed.append(week)
    review.keep_cache()
    outcome.failed = [week.first_day for week in review.faults]
    outcome.fault = next(map(fault_of, review.faults.values()), None)
    outcome.tables = {name: pa.Table.from_pylist(rows[name], SCHEMAS[name]) for name in WEEKLY}
    return outcome


def week_evaluation(store: Store, point_id: str, first_day: date) -> Evaluation:
    """What lies behind one row of the results, for its report. It writes nothing."""
    reader = PointReader(store, read_point(store, point_id))
    review = CampaignReview(reader, campaign_with(reader.state, first_day), software_digest())
    for context in review.contexts():
        if context.week.first_day == first_day:
            return review.evaluation(context)
    raise next(error for week, error in review.faults.items() if week.first_day == first_day)
