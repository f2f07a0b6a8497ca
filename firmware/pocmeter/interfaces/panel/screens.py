"""What the display shows: the status, in turn with wiring findings and alarms."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from pocmeter.interfaces.panel.texts import text
from pocmeter.live.snapshot import Snapshot
from pocmeter.measure.calendar import local_date
from pocmeter.measure.wiring import headline
from pocmeter.records.values import Interval
from pocmeter_drivers.panel.display import COLUMNS, LINES, plain

Screen = list[str]
_BAR = 8


@dataclass(frozen=True)
class PanelState:
    """What the panel knows beyond the snapshot."""

    address: str = ""
    pin: str = ""
    #: "", "copying" or "copied".
    stick: str = ""
    #: "", "release" (the long press has been reached) or "shutting_down".
    shutdown: str = ""


def screens(snapshot: Snapshot, state: PanelState) -> list[Screen]:
    language = snapshot.site.site.language if snapshot.site else "en"
    if state.shutdown:
        lines = [*_wrapped(text(state.shutdown, language)), _report(snapshot, state, language)]
        return [[text("shutdown", language), *lines]]
    findings = [headline(finding, language) for finding in snapshot.wiring or ()]
    others = _paged(text("wiring", language), findings)
    for part, alarm in snapshot.health.alarms.items():
        others += _paged(_alarm_title([part], language), _wrapped(alarm.text(language)))
    return [_status(snapshot, state, language), *others]


def _status(snapshot: Snapshot, state: PanelState, language: str) -> Screen:
    say = partial(text, language=language)
    title = say(snapshot.progress.state if snapshot.site else "unset")
    standing = snapshot.standing
    worst = ["", ""]
    if standing.worst_order is not None and standing.worst_utilisation_pct is not None:
        worst = [
            say("worst", order=standing.worst_order, pct=standing.worst_utilisation_pct),
            say("so_far", verdict=say(standing.verdict)),
        ]
    return [
        f"{title} {say('simulated')}" if snapshot.simulated else title,
        _day(snapshot, language),
        *worst,
        _condition(snapshot, language),
        _report(snapshot, state, language),
        state.address,
        f"PIN {state.pin}" if state.pin else "",
    ]


def _day(snapshot: Snapshot, language: str) -> str:
    """Only whole local days count, so day 1 begins at the first midnight."""
    progress, latest = snapshot.progress, snapshot.latest.get(Interval.THREE_SECONDS)
    if progress.state == "idle":
        return ""
    if progress.state == "ended" or progress.whole_days >= progress.planned_days:
        return text("days_done", language, days=progress.whole_days)
    if snapshot.site and latest and progress.start_us is not None:
        zone = snapshot.site.site.zone
        # The microsecond keeps a start at midnight out of this.
        eve = local_date(progress.start_us - 1, zone)
        if local_date(latest.values.filed_us, zone) <= eve:
            return text("lead_in", language)
    return text("day", language, day=progress.whole_days + 1, days=progress.planned_days)


def _condition(snapshot: Snapshot, language: str) -> str:
    health = snapshot.health
    if health.alarms:
        return _alarm_title(health.alarms, language)
    if snapshot.wiring:
        return text("wiring", language)
    if health.on_battery and health.battery_pct is not None:
        return text("on_battery", language, pct=health.battery_pct)
    return "" if snapshot.wiring is None else text("wiring_ok", language)


def _alarm_title(parts: Iterable[str], language: str) -> str:
    return "ALARM: " + " ".join(text(f"part_{part}", language) for part in parts)


def _report(snapshot: Snapshot, state: PanelState, language: str) -> str:
    report = snapshot.report
    if report.state == "running":
        bar = ("#" * round(_BAR * report.progress_pct / 100)).ljust(_BAR, ".")
        return text("report_running", language, bar=bar, pct=report.progress_pct)
    if report.state == "failed":
        return text("report_failed", language)
    if state.stick:
        return text(state.stick, language)
    if report.state == "done":
        verdict = text(report.verdict or "undecided", language)
        return text("report_done", language, verdict=verdict)
    return ""


def _wrapped(message: str) -> list[str]:
    return textwrap.wrap(plain(message), COLUMNS)


def _paged(title: str, lines: list[str]) -> list[Screen]:
    return [[title, *lines[first : first + LINES - 1]] for first in range(0, len(lines), LINES - 1)]
