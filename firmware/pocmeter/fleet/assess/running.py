"""`fleet assess`: finds the weeks that have changed, has them assessed, and stores the results."""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import pyarrow as pa

from pocmeter.fleet.assess.plan import campaigns_of, software_digest, source_digest, week_digest
from pocmeter.fleet.assess.results import SCHEMAS, read_results, replace_weeks, write_results
from pocmeter.fleet.assess.rows import Row
from pocmeter.fleet.assess.task import PointTask, fault_of
from pocmeter.fleet.assess.workers import outcomes
from pocmeter.fleet.meters import MeterState, meter_states
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import PointState, digest_of, point_ids, read_point

#: The digests of the campaigns whose weeks have all been stored.
_REVIEWED = "results/reviewed.parquet"
#: Results are stored after this many weeks, which bounds memory and what a crash loses.
_WEEKS_PER_WRITE = 10_000


@dataclass
class FleetOutcome:
    #: The numbers of point-weeks.
    assessed: int = 0
    unchanged: int = 0
    #: Why a point, or some of its weeks, could not be assessed. By its id.
    faults: dict[str, str] = field(default_factory=dict)


def assess_fleet(
    store: Store,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> FleetOutcome:
    """A week that fails loses its earlier result, which would no longer be true."""
    outcome = FleetOutcome()
    with store.locked("results"):
        before = store.read_table(_REVIEWED)
        reviewed = set(before["campaign"].to_pylist() if before else ())
        points, tasks, replaced, current = _planned(store, outcome, reviewed)
        if tasks and current != reviewed:
            _note_reviewed(store, current)
        total, done = sum(len(task.weeks) for task in tasks), 0
        new: defaultdict[str, list[pa.Table]] = defaultdict(list)
        for task, found in outcomes(tasks, workers, cluster):
            changed = {*task.weeks, *found.assessed, *found.failed}
            replaced += [(task.point_id, week) for week in changed]
            outcome.unchanged += sum(week not in changed for week, _ in task.others)
            for name, table in found.tables.items():
                new[name].append(table)
            if found.fault:
                outcome.faults.setdefault(task.point_id, found.fault)
            else:
                current.add(task.campaign)
            outcome.assessed += len(found.assessed)
            progress(done := done + len(task.weeks), total)
            if len(replaced) >= _WEEKS_PER_WRITE:
                replace_weeks(store, replaced, new)
                replaced, new = [], defaultdict(list)
        replace_weeks(store, replaced, new)
        if current != reviewed or tasks:
            _note_reviewed(store, current)
        rows = [row | {"fault": outcome.faults.get(row["point"])} for row in points]
        write_results(store, "points", pa.Table.from_pylist(rows, SCHEMAS["points"]))
    return outcome


def _note_reviewed(store: Store, campaigns: set[str]) -> None:
    store.write_table(_REVIEWED, pa.table({"campaign": pa.array(sorted(campaigns), pa.string())}))


def _planned(
    store: Store, outcome: FleetOutcome, reviewed: set[str]
) -> tuple[list[Row], list[PointTask], list[tuple[str, date]], set[str]]:
    """The rows of `points`, the tasks, the stored weeks that no longer exist, and the digests of
    the campaigns that need no task."""
    stored: defaultdict[str, dict[date, str]] = defaultdict(dict)
    columns = read_results(store, "weeks", ["point", "week", "fingerprint"]).to_pydict()
    for point_id, week, known in zip(*columns.values(), strict=True):
        stored[point_id][week] = known
    meters = {point: meter for meter in meter_states(store) for point in meter.points}
    source, software = source_digest(), software_digest()
    points, tasks, current = [], [], set()
    for point_id in point_ids(store):
        try:
            state = read_point(store, point_id)
            campaigns = campaigns_of(state)
            row = _point_row(state)
        except Exception as error:
            outcome.faults[point_id] = fault_of(error)
            points.append({"point": point_id, "name": point_id})
            continue
        points.append(row | _pull_columns(meters.pop(point_id, None)))
        for campaign in campaigns:
            own = {week.first_day: week_digest(state, week, software) for week in campaign.weeks}
            known = {week: stored[point_id].pop(week, None) or "" for week in own}
            others = {week: one for week, one in known.items() if one.startswith(own[week])}
            digest = digest_of([point_id, *own.values()])
            if len(others) == len(own) and digest in reviewed:
                outcome.unchanged += len(own)
                current.add(digest)
            else:
                stale = tuple(week for week in own if week not in others)
                digests = digest, source, software
                tasks.append(PointTask(store, point_id, stale, tuple(others.items()), *digests))
    for point_id, meter in meters.items():  # It has never delivered a value.
        points.append({"point": point_id, "name": point_id} | _pull_columns(meter))
    gone = [(point_id, week) for point_id in stored for week in stored[point_id]]
    return points, tasks, gone, current


def _point_row(state: PointState) -> Row:
    key = state.judged[-1].site
    grid = state.site(key).grid
    return state.point.model_dump(exclude={"id"}) | {
        "point": state.point.id,
        "timezone": state.timezone,
        "simulated": any(run.simulated for run in state.runs),
        "first_value": state.runs[0].start_us,
        "last_value": state.runs[-1].end_us,
        "permanent": state.permanent,
        "level": grid.level,
        "nominal_v": grid.line_voltage_v,
        "agreed_kva": grid.agreed_kva,
        "short_circuit_mva": grid.short_circuit_mva,
        "site": json.dumps(state.sites[key]),
    }


def _pull_columns(meter: MeterState | None) -> Row:
    return (
        {"permanent": True, "pulled": meter.pulled_us, "pull_fault": meter.fault} if meter else {}
    )
