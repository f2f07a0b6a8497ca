"""`fleet assess`: finds the weeks that have changed, has them assessed, and stores the results."""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import pyarrow as pa

from pocmeter.fleet.assess.plan import is_current, software_digest, source_digest, weeks_of
from pocmeter.fleet.assess.results import SCHEMAS, read_results, replace_weeks, write_results
from pocmeter.fleet.assess.rows import Row
from pocmeter.fleet.assess.task import PointTask, fault_of
from pocmeter.fleet.assess.workers import outcomes
from pocmeter.fleet.meters import MeterState, meter_states
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import PointState, point_ids, read_point

#: A task reads each of its months once, so a longer one wastes less.
_WEEKS_PER_TASK = 13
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
        points, tasks, replaced = _planned(store, outcome)
        total, done = sum(len(task.weeks) for task in tasks), 0
        new: defaultdict[str, list[pa.Table]] = defaultdict(list)
        for task, found in outcomes(tasks, workers, cluster):
            replaced += [(task.point_id, week) for week in task.weeks]
            for name, table in found.tables.items():
                new[name].append(table)
            if found.fault:
                outcome.faults.setdefault(task.point_id, found.fault)
            outcome.assessed += len(found.assessed)
            progress(done := done + len(task.weeks), total)
            if len(replaced) >= _WEEKS_PER_WRITE:
                replace_weeks(store, replaced, new)
                replaced, new = [], defaultdict(list)
        replace_weeks(store, replaced, new)
        rows = [row | {"fault": outcome.faults.get(row["point"])} for row in points]
        write_results(store, "points", pa.Table.from_pylist(rows, SCHEMAS["points"]))
    return outcome


def _planned(
    store: Store, outcome: FleetOutcome
) -> tuple[list[Row], list[PointTask], list[tuple[str, date]]]:
    """The rows of `points`, the tasks, and the stored weeks that no longer exist."""
    stored: defaultdict[str, dict[date, str]] = defaultdict(dict)
    columns = read_results(store, "weeks", ["point", "week", "fingerprint"]).to_pydict()
    for point_id, week, known in zip(*columns.values(), strict=True):
        stored[point_id][week] = known
    meters = {point: meter for meter in meter_states(store) for point in meter.points}
    source, software = source_digest(), software_digest()
    points, tasks = [], []
    for point_id in point_ids(store):
        try:
            state = read_point(store, point_id)
            weeks = weeks_of(state)
            row = _point_row(state)
        except Exception as error:
            outcome.faults[point_id] = fault_of(error)
            points.append({"point": point_id, "name": point_id})
            continue
        points.append(row | _pull_columns(meters.pop(point_id, None)))
        known = stored[point_id]
        stale = [
            week.first_day
            for week in weeks
            if not is_current(state, week, known.pop(week.first_day, None), software)
        ]
        outcome.unchanged += len(weeks) - len(stale)
        for first in range(0, len(stale), _WEEKS_PER_TASK):
            some = tuple(stale[first : first + _WEEKS_PER_TASK])
            tasks.append(PointTask(store, point_id, some, source, software))
    for point_id, meter in meters.items():  # It has never delivered a value.
        points.append({"point": point_id, "name": point_id} | _pull_columns(meter))
    return points, tasks, [(point_id, week) for point_id in stored for week in stored[point_id]]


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
