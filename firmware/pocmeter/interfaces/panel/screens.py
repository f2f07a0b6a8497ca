"""What the display shows: the status, in turn with wiring findings and alarms.

A line has 21 characters, counted after `in_ascii`. The tests check each catalogue for that.
"""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

from pocmeter.i18n import Text, Wording
from pocmeter.i18n.spelling import in_ascii
from pocmeter.live.snapshot import Snapshot
from pocmeter.measure.calendar import local_date
from pocmeter.measure.wiring.texts import FINDINGS
from pocmeter.records.findings import Finding
from pocmeter.records.values import Interval
from pocmeter_drivers.panel.display import COLUMNS, LINES

Screen = list[str]
_PROGRESS_BAR_COLUMNS = 8

_STATES = {
    "unset": Text.within("display", "NOT SET UP"),
    "idle": Text.within("display", "READY"),
    "recording": Text.within("display", "RECORDING"),
    "ended": Text.within("display", "ENDED"),
}
_VERDICTS = {
    "complies": Text.within("display", "complies"),
    "complies_with_risk": Text.within("display", "ok, with risk"),
    "undecided": Text.within("display", "undecided"),
    "fails": Text.within("display", "fails"),
}
_PARTS = {
    "adc": Text.within("display", "adc"),
    "card": Text.within("display", "card"),
    "clock": Text.within("display", "clock"),
    "battery": Text.within("display", "battery"),
    "panel": Text.within("display", "panel"),
    "modbus": Text.within("display", "modbus"),
    "web": Text.within("display", "web"),
    "site": Text.within("display", "site file"),
    "software": Text.within("display", "software"),
}
_STICK_STATES = {
    "copying": Text.within("display", "Copying to USB..."),
    "copied": Text.within("display", "Report is on USB"),
}
_SHUTDOWN_STAGES = {
    "release": Text("Let go now to end the campaign and shut down. Keep holding to cancel."),
    "shutting_down": Text("Leave the supply on until 20 s after this display goes dark."),
}
_CHECK_WIRING = Text.within("display", "CHECK WIRING")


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
    """The screens to show in turn, each with its title first, in the site's language."""
    say = display_wording(snapshot)
    if state.shutdown:
        advice = _wrapped(say(_SHUTDOWN_STAGES[state.shutdown]), say)
        title = say(Text.within("display", "SHUT DOWN"))
        shown = [[title, *advice, _report(snapshot, state, say)]]
    else:
        findings = [_headline(finding, say) for finding in snapshot.wiring or ()]
        shown = [_status(snapshot, state, say), *_paged(say(_CHECK_WIRING), findings)]
        for part, alarm in snapshot.health.alarms.items():
            shown += _paged(_alarm_title([part], say), _wrapped(alarm.text(say.language), say))
    return [[in_ascii(line, say) for line in screen] for screen in shown]


def display_wording(snapshot: Snapshot) -> Wording:
    return Wording(snapshot.site.site.language if snapshot.site else "en")


def _status(snapshot: Snapshot, state: PanelState, say: Wording) -> Screen:
    title = say(_STATES[snapshot.progress.state if snapshot.site else "unset"])
    if snapshot.simulated:
        title += " " + say(Text.within("display", "SIMULATED"))
    standing = snapshot.standing
    order, pct = standing.worst_order, standing.worst_utilisation_pct
    worst = ["", ""]
    if order is not None and pct is not None:
        worst = [
            say(Text.within("display", "Worst: h{order} {pct:.0f}%"), order=order, pct=pct),
            say(Text.within("display", "So far: {verdict}"), verdict=_VERDICTS[standing.verdict]),
        ]
    return [
        title,
        _day(snapshot, say),
        *worst,
        _condition(snapshot, say),
        _report(snapshot, state, say),
        state.address,
        say(Text.within("display", "PIN {pin}"), pin=state.pin) if state.pin else "",
    ]


def _day(snapshot: Snapshot, say: Wording) -> str:
    """Only whole local days count, so day 1 begins at the first midnight."""
    progress, latest = snapshot.progress, snapshot.latest.get(Interval.THREE_SECONDS)
    if progress.state == "idle":
        return ""
    if progress.state == "ended" or progress.whole_days >= progress.planned_days:
        done = Text.counted("{count} whole day done", "{count} whole days done")
        return say(done, count=progress.whole_days)
    if snapshot.site and latest and progress.start_us is not None:
        zone = snapshot.site.site.zone
        # A campaign that starts exactly at midnight has no part day, hence the microsecond less.
        part_day = local_date(progress.start_us - 1, zone)
        if local_date(latest.values.filed_us, zone) <= part_day:
            return say(Text.within("display", "Day 1 starts at 0:00"))
    running = Text.within("display", "Day {day} of {days}")
    return say(running, day=progress.whole_days + 1, days=progress.planned_days)


def _condition(snapshot: Snapshot, say: Wording) -> str:
    """The most urgent of alarms, wiring findings and running on the battery."""
    health = snapshot.health
    if health.alarms:
        return _alarm_title(health.alarms, say)
    if snapshot.wiring:
        return say(_CHECK_WIRING)
    if health.on_battery and health.battery_pct is not None:
        return say(Text.within("display", "On battery {pct:.0f}%"), pct=health.battery_pct)
    return "" if snapshot.wiring is None else say(Text.within("display", "Wiring ok"))


def _headline(finding: Finding, say: Wording) -> str:
    """One line, which names the channels if they fit."""
    headline, _ = FINDINGS[finding.code]
    whole = in_ascii(say(headline, channels=" ".join(finding.channels)), say)
    return whole if len(whole) <= COLUMNS else " ".join(say(headline, channels="").split())


def _alarm_title(parts: Iterable[str], say: Wording) -> str:
    names = " ".join(say(_PARTS[part]) for part in parts)
    return say(Text.within("display", "ALARM: {parts}"), parts=names)


def _report(snapshot: Snapshot, state: PanelState, say: Wording) -> str:
    report = snapshot.report
    if report.state == "running":
        filled = round(_PROGRESS_BAR_COLUMNS * report.progress_pct / 100)
        bar = ("#" * filled).ljust(_PROGRESS_BAR_COLUMNS, ".")
        running = Text.within("display", "Report {bar} {pct:.0f}%")
        return say(running, bar=bar, pct=report.progress_pct)
    if report.state == "failed":
        return say(Text.within("display", "Report failed"))
    if state.stick:
        return say(_STICK_STATES[state.stick])
    if report.state == "done":
        verdict = _VERDICTS[report.verdict or "undecided"]
        return say(Text.within("display", "Report: {verdict}"), verdict=verdict)
    return ""


def _wrapped(message: str, say: Wording) -> list[str]:
    return textwrap.wrap(in_ascii(message, say), COLUMNS)


def _paged(title: str, lines: list[str]) -> list[Screen]:
    return [[title, *lines[first : first + LINES - 1]] for first in range(0, len(lines), LINES - 1)]
