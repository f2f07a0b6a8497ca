"""Dips that several points saw at once, and the point nearest to each one's cause."""

from duckdb import DuckDBPyConnection

from pocmeter.fleet.view.queries import Found, rows

#: Dips that begin this close together are one. It allows for clocks that are set by NTP or by hand
#: from a phone, and for a threshold that is crossed late.
SAME_DIP_US = 2_000_000
#: Residual voltages that differ by less, in percent of the declared voltage, cannot be told apart.
DISTINCT_PCT = 2.0

_SHARED = f"""
    WITH dips AS (
        SELECT point, week, epoch_us(start) AS start_us, duration_s, level_pct, phases, complete
        FROM events WHERE kind = 'dip' AND excluded IS NOT TRUE AND isfinite(level_pct)
    ), spaced AS (
        SELECT *, start_us - lag(start_us) OVER (ORDER BY start_us) AS pause_us FROM dips
    ), numbered AS (
        SELECT *, count(*) FILTER (pause_us > {SAME_DIP_US}) OVER (ORDER BY start_us) AS event
        FROM spaced
    ), shared AS (
        SELECT event, min(start_us) AS event_us, count(*) OVER () AS count FROM numbered
        GROUP BY event HAVING count(DISTINCT point) > 1
        ORDER BY event DESC LIMIT $count OFFSET $skipped
    )
    SELECT event_us, count, point, name, substation, timezone, week, start_us, duration_s,
           level_pct, phases, complete
    FROM numbered JOIN shared USING (event) JOIN points USING (point)
    QUALIFY row_number() OVER (PARTITION BY event, point ORDER BY level_pct) = 1
    ORDER BY event DESC, level_pct, point"""


def shared_dips(results: DuckDBPyConnection, count: int, skipped: int = 0) -> Found:
    """The newest first. Each lists its points, the one with the deepest dip first."""
    events: dict[int, list[Found]] = {}
    total = 0
    for seen in rows(results, _SHARED, count=count, skipped=skipped):
        total = seen.pop("count")
        events.setdefault(seen.pop("event_us"), []).append(seen)
    return {"count": total, "events": [_event(*each) for each in events.items()]}


def _event(start_us: int, seen: list[Found]) -> Found:
    """The voltage is lowest at a fault, and rises along each path from there to a source."""
    deepest, second = seen[:2]
    is_distinct = second["level_pct"] - deepest["level_pct"] >= DISTINCT_PCT
    return {
        "start_us": start_us,
        "nearest": deepest["point"] if is_distinct else None,
        "points": seen,
    }
