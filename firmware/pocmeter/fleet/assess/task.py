"""What a worker does: it reads some weeks of one point, and returns their rows. It never writes."""

import logging
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pyarrow as pa

from pocmeter.evaluate.attribution.study import study
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.series import power_use
from pocmeter.evaluate.emission.summary import sum_up
from pocmeter.evaluate.en50160.evaluation import evaluate
from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.fleet.assess.plan import PlannedWeek, fingerprint, source_digest, weeks_of
from pocmeter.fleet.assess.results import SCHEMAS, WEEKLY
from pocmeter.fleet.assess.rows import Row, week_rows
from pocmeter.fleet.store.campaign import PointReader, StoredCampaign
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import read_point
from pocmeter.log.reading import read_values
from pocmeter.measure.calendar import EDGE_US
from pocmeter.measure.presence import Presence, grades
from pocmeter.records.values import Interval
from pocmeter_drivers.errors import DeviceError, InputError


@dataclass(frozen=True)
class PointTask:
    store: Store
    point_id: str
    weeks: tuple[date, ...]
    #: The digests of the pocmeter that planned it.
    source: str
    software: str


@dataclass
class TaskOutcome:
    """Weeks that are not `assessed` have failed, and `fault` says why."""

    assessed: list[date] = field(default_factory=list)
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
    outcome = TaskOutcome()
    rows: dict[str, list[Row]] = {name: [] for name in WEEKLY}
    reader = PointReader(task.store, read_point(task.store, task.point_id))
    for week in (week for week in weeks_of(reader.state) if week.first_day in task.weeks):
        try:
            found, span_us = _assessed(reader, week)
        except Exception as error:
            outcome.fault = outcome.fault or fault_of(error)
            continue
        found["weeks"][0]["fingerprint"] = fingerprint(reader.state, span_us, task.software)
        for name, its_rows in found.items():
            rows[name] += [r | {"point": task.point_id, "week": week.first_day} for r in its_rows]
        outcome.assessed.append(week.first_day)
    outcome.tables = {name: pa.Table.from_pylist(rows[name], SCHEMAS[name]) for name in WEEKLY}
    return outcome


def _assessed(
    reader: PointReader, week: PlannedWeek
) -> tuple[dict[str, list[Row]], tuple[int, int]]:
    """The rows, and the span that they rest on.

    The neighbouring weeks are read only where they can change the verdict: by how long a clamp
    stayed without current, by settling a doubt about the wiring, or through the impedance.
    """
    campaign, span_us = StoredCampaign(reader, *week.own_us), week.own_us
    if not campaign.count(Interval.TEN_MINUTES):
        return {"weeks": [_empty_week(week)]}, span_us
    site, alone = campaign.site, week.wide_us == week.own_us
    quality, assessment = evaluate(campaign, site, binding_only=True), None
    if alone or not (site.supply.use_estimate or _idle_at_an_edge(campaign)):
        assessment = study(campaign, site).assessment
    if assessment is None or (assessment.wiring.doubts and not alone):
        span_us = week.wide_us
        assessment = _of_one_week(study(StoredCampaign(reader, *span_us), site).assessment, week)
    return week_rows(week, assessment, quality, campaign.has_days), span_us


def _of_one_week(assessment: Assessment, week: PlannedWeek) -> Assessment:
    start_us, end_us = week.own_us
    periods = [p for p in assessment.periods if p.end_us > start_us and p.start_us < end_us]
    load = assessment.load
    own = (load.end_us > start_us + EDGE_US) & (load.end_us <= end_us + EDGE_US)
    series = {name: cells[own] for name, cells in vars(load).items() if name != "interval"}
    use = power_use(replace(load, **series), assessment.site)
    return replace(assessment, **vars(sum_up(periods, week.whole)), power_use=use)


def _idle_at_an_edge(campaign: StoredCampaign) -> bool:
    batches = read_values(campaign, None, Interval.TEN_MINUTES)
    graded = np.concatenate([grades(batch, campaign.site) for batch in batches])
    known = [phase[phase != Presence.UNKNOWN] for phase in graded.T]
    return any((phase[[0, -1]] != Presence.CLEAR).any() for phase in known if len(phase))


def _empty_week(week: PlannedWeek) -> Row:
    verdicts = dict.fromkeys(
        ("verdict", "ten_minute_verdict", "en50160_verdict"), Verdict.UNDECIDED
    )
    return {"whole": week.whole, "completeness_pct": 0.0, "reasons": Reason.NO_DATA, **verdicts}
