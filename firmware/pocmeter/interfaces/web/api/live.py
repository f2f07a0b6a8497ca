"""The meter's state and its newest values."""

import dataclasses
import time
from functools import lru_cache
from typing import Any

import numpy as np
from aiohttp import web

from pocmeter.evaluate.emission.judging import current_limits_a
from pocmeter.evaluate.emission.live import utilisation_pct
from pocmeter.interfaces.web.answers import plain
from pocmeter.interfaces.web.context import CONTEXT, Context, answer, wording
from pocmeter.live.snapshot import Snapshot, fresh
from pocmeter.measure.derived import phasors
from pocmeter.records.percentiles import INDICES, DayPercentiles
from pocmeter.records.values import CURRENTS, SLOT, VOLTAGES, Interval, Values
from pocmeter.rules import limits_for
from pocmeter.site import Site

routes = web.RouteTableDef()


def current_values(context: Context, snapshot: Snapshot, interval: Interval) -> Values | None:
    """None when stale. Of a finished campaign, its last value stands for every interval."""
    if context.viewing:
        latest = next(iter(snapshot.latest.values()), None)
    else:
        latest = fresh(snapshot, interval, time.monotonic())
    return latest.values if latest else None


@routes.get("/api/status")
async def get_status(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    snapshot = context.controls.snapshot()
    site, standing, findings = snapshot.site, snapshot.standing, snapshot.wiring
    say, message = wording(request), snapshot.report.message
    report = vars(snapshot.report) | {"message": say(message) if message else ""}
    del report["folder"]
    alarms = {part: alarm.text(say.language) for part, alarm in snapshot.health.alarms.items()}
    document = {
        "site": site and {"name": site.site.name, "timezone": site.site.timezone},
        "source": snapshot.source,
        "simulated": snapshot.simulated,
        "measuring": fresh(snapshot, Interval.WINDOW, time.monotonic()) is not None,
        "campaign": dataclasses.asdict(snapshot.progress),
        "standing": {
            "verdict": standing.verdict,
            "days": standing.days,
            "worst_order": standing.worst_order,
            "worst_utilisation_pct": standing.worst_utilisation_pct,
        },
        "wiring": None if findings is None else [found.severity for found in findings],
        "events": snapshot.event_counts,
        "report": report,
        "health": vars(snapshot.health) | {"alarms": alarms},
    }
    return answer(plain(document))


@routes.get("/api/live")
async def get_live(request: web.Request) -> web.Response:
    context = request.app[CONTEXT]
    snapshot = context.controls.snapshot()
    window = current_values(context, snapshot, Interval.WINDOW)
    value = current_values(context, snapshot, Interval.THREE_SECONDS)
    site, today = snapshot.site, snapshot.today
    return answer(
        {
            "values": window and _values(window),
            "spectrum": site and value and _spectrum(value, _SiteKey(site)),
            "today": site and value and today and _today(today, _SiteKey(site)),
        }
    )


@dataclasses.dataclass(frozen=True, eq=False)
class _SiteKey:
    """Lets a site, which has no hash, be part of a cache's key."""

    site: Site

    def __hash__(self) -> int:
        return id(self.site)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SiteKey) and other.site is self.site


# Each part is worked out once, however many pages are open.
@lru_cache(maxsize=1)
def _values(values: Values) -> Any:
    row = values.rows[-1]
    by_channel = {
        name: {"rms": row["rms"][SLOT[name]], "thd_pct": row["thd_pct"][SLOT[name]]}
        for name in values.channels
    }
    names = ("end_us", "flags", "frequency_hz", "line_rms_v", "p_w", "q_var", "s_va")
    unbalance = dict(zip(("u2", "u0", "i2", "i0"), row["unbalance_pct"], strict=True))
    whole = {name: row[name] for name in names}
    return plain(whole | {"channels": by_channel, "unbalance_pct": unbalance})


@lru_cache(maxsize=1)
def _spectrum(values: Values, key: _SiteKey) -> Any:
    limits = limits_for(key.site)
    criterion = limits.criterion(values.interval)
    pairs = key.site.grid.level == "MV" or values.phase_to_phase
    sizes = phasors(values, key.site, pairs=pairs).magnitude[-1]
    with_neutral = limits.neutral_factor is not None
    limit_a = current_limits_a(limits, criterion)
    limit_a[0] = np.nan
    return plain(
        {
            "interval": values.interval.value,
            "with_neutral": with_neutral,
            "current_a": sizes[CURRENTS] + (sizes[SLOT["IN"]] if with_neutral else 0),
            "limit_a": limit_a,
            "voltage_v": sizes[VOLTAGES],
            "phase_to_phase": pairs,
        }
    )


@lru_cache(maxsize=1)
def _today(today: DayPercentiles, key: _SiteKey) -> Any:
    exact, p2 = utilisation_pct(key.site, today), utilisation_pct(key.site, today, "p2")
    return plain(
        {
            "day": today.day,
            "values": today.values,
            "utilisation_pct": dict(zip(INDICES, exact, strict=True)),
            "p2_utilisation_pct": dict(zip(INDICES, p2, strict=True)),
        }
    )
