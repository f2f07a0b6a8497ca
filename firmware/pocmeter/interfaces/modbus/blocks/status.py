"""The device, the report trigger, health, the campaign, the wiring check and events."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pocmeter.evaluate.conclusions import VERDICT_CODES, VERDICT_LEGEND
from pocmeter.live.registers import BlockLayout, Place, View, each, f32, u16, u32
from pocmeter.live.snapshot import Health, ReportState, Snapshot
from pocmeter.measure.wiring.texts import FINDINGS
from pocmeter.records.findings import Finding
from pocmeter.records.supply import Event, Frequency
from pocmeter.records.values import SLOT, Interval

#: Rises when registers are added. Those that exist never move or change their meaning.
MAP_VERSION = 1
REPORT_TRIGGER = 120


def _codes(*names: str, first: int = 1) -> dict[str, int]:
    return {name: code for code, name in enumerate(names, first)}


def _legend(codes: dict[str, int]) -> str:
    return ", ".join(f"{code} {name}" for name, code in codes.items())


_REPORT_STATES = _codes("none", "running", "done", "failed", first=0)
_CAMPAIGN_STATES = _codes("idle", "recording", "ended", first=0)
_CLOCKS = _codes("invalid", "synchronised", "gps", "rtc", "replay", "holdover", "phone", first=0)
_ALARM_BITS = _codes(
    "other", "adc", "card", "clock", "battery", "panel", "modbus", "web", "site", first=0
)
_EVENTS = _codes("dip", "swell", "interruption", "rvc")
_SEVERITIES = _codes("ok", "warning", "question", "fault")
_FINDINGS = _codes(*FINDINGS)
_LISTED_FINDINGS = 8
_LISTED_DAYS = 14


def _bits(numbers: Iterable[int]) -> int:
    return sum({1 << number for number in numbers})


def _seconds(time_us: int | None) -> int | None:
    return None if time_us is None else time_us // 10**6


def _padded(codes: list[int], length: int) -> list[int]:
    return (codes + [0] * length)[:length]


_DEVICE: BlockLayout[View] = BlockLayout(
    "Device",
    (
        u16(
            "map_version",
            "",
            "Stays as long as every address keeps its meaning",
            lambda _: MAP_VERSION,
        ),
        u16(
            "word_order",
            "",
            "0 high word first, 1 low word first",
            lambda v: v.settings.word_order == "low_first",
        ),
        f32("test_float", "", "Always 1234.5625 (0x449A5200)", lambda _: 1234.5625),
        u32("test_integer", "", "Always 305419896 (0x12345678)", lambda _: 0x12345678),
        u16("measuring", "", "1 while values arrive", lambda v: Interval.WINDOW in v.fresh),
        u16("simulated", "", "1 when the values are simulated", lambda v: v.snapshot.simulated),
        u16(
            "phase_to_phase",
            "",
            "1 when U1, U2 and U3 hold U12, U23 and U31",
            lambda v: next((x.values.phase_to_phase for x in v.snapshot.latest.values()), None),
        ),
    ),
    (Place(0, "device", lambda view: view),),
)

_REPORT: BlockLayout[ReportState] = BlockLayout(
    "Report",
    (
        replace(
            u16("trigger", "", "Write 1 to start a report; reads 0", lambda _: 0), writable=True
        ),
        u16("state", "", _legend(_REPORT_STATES), lambda r: _REPORT_STATES[r.state]),
        u16("progress", "%", "Of the running report", lambda r: round(r.progress_pct)),
        u16("finished", "", "Reports finished since the meter started", lambda r: r.finished),
        u16("verdict", "", VERDICT_LEGEND, lambda r: VERDICT_CODES.get(r.verdict or "", 0)),
    ),
    (Place(REPORT_TRIGGER, "report", lambda view: view.snapshot.report),),
)

_HEALTH: BlockLayout[Health] = BlockLayout(
    "Health",
    (
        u16(
            "alarms",
            "",
            "0 when all is well. Bits: " + _legend(_ALARM_BITS),
            lambda h: _bits(_ALARM_BITS.get(part, 0) for part in h.alarms),
        ),
        u16("clock", "", _legend(_CLOCKS), lambda h: _CLOCKS.get(h.clock)),
        f32("clock_error", "s", "The clock's largest error", lambda h: h.clock_error_s),
        f32("sample_rate", "Hz", "The converter's true rate", lambda h: h.true_sample_rate),
        u32("samples", "", "Samples since the start; wraps round", lambda h: h.samples),
        u32("gaps", "", "Gaps in the signal since the start", lambda h: h.gaps),
        f32("lost", "s", "Signal lost in them", lambda h: h.lost_s),
        f32(
            "card_free",
            "MB",
            "Free space",
            lambda h: None if h.card_free_bytes is None else h.card_free_bytes / 1e6,
        ),
        u32("records_waiting", "", "Not yet on the card", lambda h: h.records_waiting),
        u32("records_dropped", "", "Lost because too many waited", lambda h: h.records_dropped),
        f32("battery", "%", "Charge", lambda h: h.battery_pct),
        u16("on_battery", "", "1 without mains", lambda h: h.on_battery),
    ),
    (Place(240, "health", lambda view: view.snapshot.health),),
)

_CAMPAIGN: BlockLayout[Snapshot] = BlockLayout(
    "Campaign",
    (
        u16("state", "", _legend(_CAMPAIGN_STATES), lambda s: _CAMPAIGN_STATES[s.progress.state]),
        u16("verdict", "", VERDICT_LEGEND, lambda s: VERDICT_CODES.get(s.standing.verdict, 0)),
        u32("start", "s", "UTC since 1970", lambda s: _seconds(s.progress.start_us)),
        u32("planned_end", "s", "UTC since 1970", lambda s: _seconds(s.progress.planned_end_us)),
        u16("whole_days", "", "Whole days recorded", lambda s: s.progress.whole_days),
        u16("planned_days", "", "Whole days wanted", lambda s: s.progress.planned_days),
        f32(
            "coverage", "%", "Valid 3-s values of those expected", lambda s: s.progress.coverage_pct
        ),
        f32(
            "worst_utilisation",
            "%",
            "The campaign's largest; the report's while that is up to date",
            lambda s: s.standing.worst_utilisation_pct,
        ),
        u16("worst_order", "", "Its order", lambda s: s.standing.worst_order),
        u16(
            each("day{}_verdict", range(1, _LISTED_DAYS + 1)),
            "",
            "Verdicts of the finished days, the newest first",
            lambda s: _padded(
                [VERDICT_CODES.get(verdict, 0) for verdict in reversed(s.standing.days.values())],
                _LISTED_DAYS,
            ),
        ),
    ),
    (Place(360, "campaign", lambda view: view.snapshot),),
    "Its verdicts are provisional, from the daily percentiles alone.",
)


def _listed(code: Callable[[Finding], int]) -> Callable[[tuple[Finding, ...]], Any]:
    return lambda findings: _padded([code(found) for found in findings], _LISTED_FINDINGS)


_WIRING: BlockLayout[tuple[Finding, ...]] = BlockLayout(
    "Wiring check",
    (
        u16(
            "state",
            "",
            "The gravest finding: " + _legend(_SEVERITIES),
            lambda findings: max((_SEVERITIES[f.severity] for f in findings), default=1),
        ),
        u16("findings", "", "How many there are", len),
        u16(
            each("code{}", range(1, _LISTED_FINDINGS + 1)),
            "",
            "0 none, " + _legend(_FINDINGS),
            _listed(lambda found: _FINDINGS[found.code]),
        ),
        u16(
            each("channels{}", range(1, _LISTED_FINDINGS + 1)),
            "",
            "Bits: 0 to 2 the voltages, 4 to 6 I1 to I3, 7 IN",
            _listed(lambda found: _bits(SLOT[name] for name in found.channels)),
        ),
    ),
    (Place(480, "wiring", lambda view: view.snapshot.wiring),),
)


def _frequency(view: View) -> Frequency | None:
    window, frequency = view.fresh.get(Interval.WINDOW), view.snapshot.frequency
    if window is None or frequency is None:
        return None
    age_us = window.values.rows["end_us"][-1] - frequency.end_us
    return frequency if age_us < 1.2 * Frequency.LENGTH_US else None


def _of_frequency(get: Callable[[Frequency], Any]) -> Callable[[View], Any]:
    return lambda view: get(frequency) if (frequency := _frequency(view)) else None


def _of_event(get: Callable[[Event], Any]) -> Callable[[View], Any]:
    def of_newest(view: View) -> Any:
        events = view.snapshot.recent_events
        return get(max(events, key=lambda event: event.start_us)) if events else None

    return of_newest


_SUPPLY: BlockLayout[View] = BlockLayout(
    "Frequency, events and energy",
    (
        f32("frequency", "Hz", "Over the last 10 s", _of_frequency(lambda f: f.hz)),
        u32("frequency_time", "s", "Their end", _of_frequency(lambda f: _seconds(f.end_us))),
        u32(
            each("{}_count", _EVENTS),
            "",
            "Events in the campaign",
            lambda v: [v.snapshot.event_counts.get(kind, 0) for kind in _EVENTS],
        ),
        u16(
            "event_kind",
            "",
            "The newest: " + _legend(_EVENTS),
            _of_event(lambda e: _EVENTS[e.kind]),
        ),
        u16("event_phases", "", "Bit k: voltage k + 1 took part", _of_event(lambda e: e.phases)),
        u32("event_time", "s", "Its start", _of_event(lambda e: _seconds(e.start_us))),
        f32("event_duration", "s", "Its duration", _of_event(lambda e: e.duration_s)),
        f32("event_level", "V", "Its residual or largest voltage", _of_event(lambda e: e.level_v)),
        f32("imported exported", "Wh", "The campaign's energy", lambda v: v.snapshot.energy[:2]),
        f32("inductive capacitive", "varh", "Reactive energy", lambda v: v.snapshot.energy[2:]),
        u16("event_time_ms", "ms", "Of the start", _of_event(lambda e: e.start_us // 1000 % 1000)),
        u16("frequency_flags", "", "As the values' flags", _of_frequency(lambda f: f.flags)),
    ),
    (Place(600, "supply", lambda view: view),),
)

STATUS = (_DEVICE, _REPORT, _HEALTH, _CAMPAIGN, _WIRING, _SUPPLY)
