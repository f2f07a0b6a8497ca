"""Asks the results' tables for rankings, heat maps and trends."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from pocmeter.fleet.view.trend import FITTED_WEEKS, PAST, YEAR_WEEKS, TrendFit

Found = dict[str, Any]

#: The phenomena whose smallest reserve stands in the table `weeks`.
RANKED = ("emission", "en50160")
#: A point stands as its worst of this many weeks, so that one quiet week does not clear it.
RECENT_WEEKS = 4
#: Two days, so that a fleet which is pulled and assessed each night is never silent by itself.
SILENT_AFTER_US = 48 * 3600 * 10**6
#: A reserve below each of these lies in the next band.
BANDS_PCT = (50, 25, 0)

#: Each point's last weeks. Weeks that are not whole count only for a point without a whole one.
RECENT = f"""
    SELECT weeks.* FROM weeks JOIN (
        SELECT point, bool_or(whole) AS has_whole,
               coalesce(max(week) FILTER (whole), max(week)) AS last_week
        FROM weeks GROUP BY point
    ) USING (point)
    WHERE week > last_week - {7 * RECENT_WEEKS} AND (whole OR NOT has_whole)"""
#: Weeks begin on any weekday. Each goes under the Monday of the week that holds most of it.
_MONDAY = "date_trunc('week', week + 3)::DATE"
_MATCHING = """SELECT point FROM points WHERE contains(
    lower(concat_ws(' ', point, name, transformer, substation)), lower($search))"""
_POINT_COLUMNS = """point, name, transformer, substation, latitude, longitude, timezone, simulated,
    permanent, pull_fault, fault, agreed_kva, epoch_us(last_value) AS last_value_us"""


def rows(results: DuckDBPyConnection, sql: str, **parameters: object) -> list[Found]:
    names = [column[0] for column in results.execute(sql, parameters).description]
    return [dict(zip(names, row, strict=True)) for row in results.fetchall()]


@dataclass(frozen=True)
class Subject:
    """What is looked at: one quantity of a phenomenon, or each week's worst."""

    phenomenon: str = "emission"
    quantity: str = ""

    def weeks(self, condition: str = "true") -> tuple[str, Found]:
        """The rows of `weeks` whose point and week meet `condition`, with this subject's
        reserve_pct and quantity; and the parameters that this SQL takes."""
        if not self.quantity and self.phenomenon in RANKED:
            columns = f"{self.phenomenon}_reserve_pct AS reserve_pct, {self.phenomenon}_quantity"
            return f"(SELECT *, {columns} AS quantity FROM weeks WHERE {condition})", {}
        parameters = {name: value for name, value in asdict(self).items() if value}
        chosen = " AND ".join(f"{name} = ${name}" for name in parameters)
        sql = f"""(
            SELECT * FROM (SELECT * FROM weeks WHERE {condition}) LEFT JOIN (
                SELECT point, week, min(reserve_pct) AS reserve_pct,
                       arg_min(quantity, reserve_pct) AS quantity
                FROM quantities WHERE {chosen} AND {condition} GROUP BY ALL
            ) USING (point, week))"""
        return sql, parameters


def _worst(column: str) -> str:
    rank = f"list_position(['complies', 'complies_with_risk', 'undecided', 'fails'], {column})"
    return f"arg_max({column}, {rank}) AS {column}"


def ranking(results: DuckDBPyConnection, now_us: int) -> list[Found]:
    """Every point, the one with the least emission reserve first."""
    smallest = ", ".join(
        f"""min({name}_reserve_pct) AS {name}_reserve_pct,
            arg_min({name}_quantity, {name}_reserve_pct) AS {name}_quantity,
            arg_min(week, {name}_reserve_pct) AS {name}_week"""
        for name in RANKED
    )
    verdicts = ", ".join(map(_worst, ("verdict", "ten_minute_verdict", "en50160_verdict")))
    return rows(
        results,
        f"""SELECT {_POINT_COLUMNS}, recent.* EXCLUDE (point, valid_pct, found, spanned),
                -- A permanent meter should have had the weeks between its rows too.
                valid_pct / if(permanent, greatest(found, spanned), found) AS completeness_pct,
                permanent AND coalesce(last_value_us < $heard_us, true) AS silent
            FROM points LEFT JOIN (
                SELECT point, {smallest}, {verdicts}, max(week) AS last_week,
                       bool_or(whole) AS whole, bool_or(wiring_in_doubt) AS wiring_in_doubt,
                       sum(completeness_pct) AS valid_pct, count(*) AS found,
                       (max(week) - min(week)) // 7 + 1 AS spanned
                FROM ({RECENT}) GROUP BY point
            ) AS recent USING (point)
            ORDER BY emission_reserve_pct NULLS LAST, name, point""",
        heard_us=now_us - SILENT_AFTER_US,
    )


def heat_map(
    results: DuckDBPyConnection,
    subject: Subject,
    *,
    weeks: int,
    count: int,
    skipped: int = 0,
    until: date | None = None,
    search: str = "",
) -> Found:
    """`count` points by `weeks` weeks, the point with the least reserve in them first."""
    extent = rows(
        results,
        f"""SELECT min({_MONDAY}) AS first, max({_MONDAY}) AS last
            FROM (SELECT DISTINCT week FROM weeks WHERE point IN ({_MATCHING}))""",
        search=search,
    )[0]
    if extent["last"] is None:
        return extent | {"mondays": [], "points": [], "count": 0, "subjects": []}
    last = max(min(until or date.max, extent["last"]), extent["first"])
    last -= timedelta(last.weekday())
    mondays = [last - timedelta(weeks=back) for back in reversed(range(weeks))]
    mondays = [monday for monday in mondays if monday >= extent["first"]]
    shown = f"week BETWEEN DATE '{mondays[0] - timedelta(3)}' AND DATE '{last + timedelta(3)}'"
    cells, parameters = subject.weeks(shown)
    points = rows(
        results,
        f"""SELECT point, name, count(*) OVER () AS count FROM {cells} JOIN points USING (point)
            WHERE point IN ({_MATCHING}) GROUP BY point, name
            ORDER BY min(reserve_pct) NULLS LAST, name, point LIMIT {count} OFFSET {skipped}""",
        search=search,
        **parameters,
    )
    ids = [point["point"] for point in points]
    chosen = "point IN (SELECT unnest($ids::VARCHAR[]))"
    lines: dict[str, list[Found | None]] = {point: [None] * len(mondays) for point in ids}
    # Where two campaigns share a calendar week, the worse comes last and stays.
    in_order = f"""SELECT point, week, whole, reserve_pct, quantity, {_MONDAY} AS monday
        FROM {cells} WHERE {chosen} ORDER BY reserve_pct DESC NULLS FIRST"""
    for cell in rows(results, in_order, ids=ids, **parameters):
        lines[cell.pop("point")][mondays.index(cell.pop("monday"))] = cell
    latest = {point: _telling_week(filter(None, line)) for point, line in lines.items()}
    return extent | {
        "mondays": mondays,
        "count": points[0]["count"] if points else 0,
        "points": [
            {"point": each["point"], "name": each["name"], "cells": lines[each["point"]]}
            for each in points
        ],
        "subjects": _subjects(results, latest),
    }


def _telling_week(weeks: Iterable[Found]) -> date:
    """The last one with figures, and a whole one if there is any."""
    best = max(weeks, key=lambda one: (one["reserve_pct"] is not None, one["whole"], one["week"]))
    week: date = best["week"]
    return week


def _subjects(results: DuckDBPyConnection, weeks: dict[str, date]) -> list[Found]:
    """The quantities of these points' weeks. Asking all weeks would read the whole table."""
    asked = " UNION ALL ".join(
        f"""SELECT phenomenon, quantity, "order" FROM quantities WHERE week = DATE '{week}'
            AND reserve_pct IS NOT NULL AND point IN (SELECT unnest($ids::VARCHAR[]))"""
        for week in sorted(set(weeks.values()))
    )
    ordered = 'GROUP BY ALL ORDER BY phenomenon, min("order") NULLS FIRST, quantity'
    sql = f"SELECT phenomenon, quantity FROM ({asked}) {ordered}"
    return rows(results, sql, ids=list(weeks)) if weeks else []


def _fitted(
    results: DuckDBPyConnection, subject: Subject, point: str | None = None
) -> tuple[list[Found], TrendFit]:
    """Of one point or of all, from the whole weeks whose wiring is sound."""
    weeks, parameters = subject.weeks("true" if point is None else "point = $point")
    parameters |= {} if point is None else {"point": point}
    sound = f"""(SELECT point, week, reserve_pct FROM {weeks}
        WHERE whole AND wiring_in_doubt IS NOT TRUE AND reserve_pct IS NOT NULL)"""
    results.execute(
        f"""CREATE OR REPLACE TEMP TABLE lines AS
            SELECT point, max(week) AS last_week, row_number() OVER (ORDER BY point) - 1 AS line
            FROM {sound} GROUP BY point""",
        parameters,
    )
    points = rows(
        results,
        "SELECT point, name, last_week FROM lines LEFT JOIN points USING (point) ORDER BY line",
    )
    found = results.execute(
        f"""SELECT line, (last_week - week + 3) // 7 AS back, reserve_pct
            FROM {sound} JOIN lines USING (point) WHERE back < {FITTED_WEEKS}""",
        parameters,
    ).fetchnumpy()
    table = np.full((len(points), FITTED_WEEKS), np.nan)
    line, back, reserve_pct = (np.asarray(column) for column in found.values())
    table[line, -1 - back] = reserve_pct
    return points, TrendFit(table)


def trends(results: DuckDBPyConnection, subject: Subject) -> list[Found]:
    """The points that have a year of data, the most urgent first."""
    points, fit = _fitted(results, subject)
    outlooks = fit.outlooks([point["last_week"] for point in points])
    urgency = ("used_up", "shrinking", "steady", "growing")
    return sorted(
        (p | vars(o) for p, o in zip(points, outlooks, strict=True) if o.course in urgency),
        key=lambda p: (urgency.index(p["course"]), p["runs_out"] or date.max, p["slope_pct"]),
    )


def described(results: DuckDBPyConnection, point: str) -> Found | None:
    sql = f"SELECT {_POINT_COLUMNS} FROM points WHERE point = $point"
    return next(iter(rows(results, sql, point=point)), None)


def history(results: DuckDBPyConnection, subject: Subject, point: str) -> Found:
    """One point's weeks, and its trend with a forecast."""
    own, parameters = subject.weeks("point = $point")
    weeks = rows(
        results,
        f"""SELECT week, whole, completeness_pct, verdict, ten_minute_verdict, en50160_verdict,
                   wiring_in_doubt, reasons, reserve_pct, quantity
            FROM {own} ORDER BY week""",
        point=point,
        **parameters,
    )
    points, fit = _fitted(results, subject, point)
    subjects = _subjects(results, {point: _telling_week(weeks)} if weeks else {})
    found: Found = {"weeks": weeks, "subjects": subjects}
    if not points:
        return found | {"outlook": {"course": "too_short", "weeks": 0}}
    last = points[0]["last_week"]
    found["outlook"] = asdict(outlook := fit.outlooks([last])[0])
    if fit.supported[0]:
        end = outlook.latest or outlook.runs_out or outlook.earliest or last
        first = max(PAST[0], (weeks[0]["week"] - last).days // 7)
        steps = np.arange(first, max((end - last).days // 7 + 8, YEAR_WEEKS))
        (middle,), (half,) = fit.curves(steps)
        found["fit"] = {
            "weeks": [last + timedelta(weeks=step) for step in steps.tolist()],
            "middle": middle.tolist(),
            "low": (middle - half).tolist(),
            "high": (middle + half).tolist(),
        }
    return found


def quantities_of(results: DuckDBPyConnection, point: str, week: date) -> list[Found]:
    return rows(
        results,
        """SELECT phenomenon, quantity, phase, value, "limit", unit, reserve_pct, provisional,
                  verdict
           FROM quantities WHERE point = $point AND week = $week
           ORDER BY reserve_pct NULLS LAST, phenomenon, "order", quantity""",
        point=point,
        week=week,
    )
