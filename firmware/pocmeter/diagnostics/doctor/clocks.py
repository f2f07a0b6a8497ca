"""Checks the sources of time."""

import contextlib

from pocmeter.diagnostics.doctor.result import Outcome, PartCheck, attempt
from pocmeter.records.base import from_us
from pocmeter.site.clock import Clock
from pocmeter.supervisor.acquisition.references import RTC_ERROR_S, RTC_LOST, References
from pocmeter_drivers.clock.system import SystemClock

_GPS_WAIT_S = 8.0


def check_clocks(settings: Clock, is_running: bool) -> list[PartCheck]:
    references = References(settings)
    checks = []
    if settings.gps_port and is_running:
        checks.append(PartCheck("gps", "skipped", "The running meter has it."))
    elif settings.gps_port:
        checks.append(attempt("gps", lambda: _gps(references)))
    if settings.rtc != "none":
        checks.append(attempt("rtc", lambda: _rtc(references)))
    elif not settings.gps_port:
        advice = "None is set, so the time after a boot needs a network. Fit one; set [clock] rtc."
        checks.append(PartCheck("rtc", "warning", advice))
    return [*checks, PartCheck("time", *_time(references))]


def _gps(references: References) -> Outcome:
    clock = SystemClock()
    deadline_s = clock.elapsed_s() + _GPS_WAIT_S
    with contextlib.closing(references.follow_gps()) as lines:
        while not references.gps and clock.elapsed_s() < deadline_s:
            next(lines)
    if references.gps:
        return "ok", "It has a fix."
    return "warning", "It sends no valid time. Give the antenna open sky; check [clock] gps_baud."


def _rtc(references: References) -> Outcome:
    better = references.best()
    with contextlib.closing(references.open_rtc()) as rtc:
        references.rtc = reading = references.read_rtc(rtc)
    if reading is None:
        return "fault", str(RTC_LOST)
    off_s = reading.offset_s - better.offset_s
    if better.quality != "invalid" and abs(off_s) > RTC_ERROR_S:
        return "warning", f"It is {off_s:+.1f} s off. Run the meter for a while now, which sets it."
    return "ok", "It runs."


def _time(references: References) -> Outcome:
    best = references.best()
    now = f"{from_us(round((best.seen_s + best.offset_s) * 1e6)):%Y-%m-%d %H:%M:%S} UTC"
    if best.quality == "invalid":
        return "fault", f"Nothing confirms {now}. Connect a network with NTP, an RTC or GPS."
    return "ok", f"{now} ({best.quality}, within {best.error_s:.2g} s)."
