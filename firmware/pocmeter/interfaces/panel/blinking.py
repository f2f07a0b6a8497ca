"""The LED's patterns."""

from pocmeter.live.snapshot import Snapshot

TICK_S = 0.125
# One character a tick; every pattern but the steady one lasts two seconds.
STEADY = "#"
REPORTING = "#.#.#.#.#.#.#.#."
ATTENTION = "#.#.#..........."
RECORDING = "#..............."
WAITING = "########........"


def pattern_for(snapshot: Snapshot, shutting_down: bool) -> str:
    if shutting_down:
        return STEADY
    if snapshot.report.state == "running":
        return REPORTING
    miswired = any(finding.severity == "fault" for finding in snapshot.wiring or ())
    if snapshot.health.alarms or miswired or snapshot.report.state == "failed":
        return ATTENTION
    return RECORDING if snapshot.progress.state == "recording" else WAITING
