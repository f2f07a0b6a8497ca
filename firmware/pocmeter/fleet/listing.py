"""What `fleet assess` prints."""

from collections import defaultdict
from typing import Any

import pyarrow.compute as pc

from pocmeter.fleet.assess.results import connect, read_results
from pocmeter.fleet.store.files import Store

_OF_A_POINT = ["point", "name", "transformer", "substation", "simulated", "fault", "pull_fault"]
_OF_A_DISTURBANCE = [
    "point", "week", "quantity", "verdict", "reasons", "value", "limit", "unit", "provisional",
]  # fmt: skip
_IS_DISTURBANCE = pc.field("phenomenon") == "disturbances"


def points_listing(store: Store) -> list[dict[str, Any]]:
    """Each point with its weeks, and each week with its days, in order of time."""
    days, weeks = defaultdict(list), defaultdict(list)
    for day in read_results(store, "days").to_pylist():
        day["reasons"] = (day["reasons"] or "").split()
        days[day.pop("point"), day.pop("week")].append({"start": str(day.pop("day")), **day})
    disturbances = defaultdict(list)
    for one in read_results(store, "quantities", _OF_A_DISTURBANCE, _IS_DISTURBANCE).to_pylist():
        one |= {"kind": one.pop("quantity"), "reasons": (one["reasons"] or "").split()}
        disturbances[one.pop("point"), one.pop("week")].append(one)
    for week in read_results(store, "weeks").drop_columns("fingerprint").to_pylist():
        point, start = week.pop("point"), week.pop("week")
        reasons = week["reasons"].split()
        parts = {"days": days[point, start], "disturbances": disturbances[point, start]}
        weeks[point].append({"start": str(start), **week, "reasons": reasons, **parts})
    points = read_results(store, "points", _OF_A_POINT).to_pylist()
    return [{"id": (key := point.pop("point")), **point, "weeks": weeks[key]} for point in points]


def latest_weeks(store: Store) -> list[tuple[Any, ...]]:
    """Each point's last whole week, or else its last one with the reserve in brackets.

    The smallest reserve comes first. As in the view, it is rounded down.
    """
    with connect(store) as results:
        return results.sql(
            "SELECT point, week, verdict, "
            "printf(if(whole, '%.0f %%', '(%.0f %%)'), floor(emission_reserve_pct)), "
            "emission_quantity, en50160_verdict "
            "FROM weeks QUALIFY row_number() OVER (PARTITION BY point ORDER BY whole DESC, "
            "week DESC) = 1 ORDER BY emission_reserve_pct NULLS LAST, point"
        ).fetchall()
