"""Keeps the meter from showing two verdicts: its own provisional one, and the report's."""

import dataclasses

from pocmeter.evaluate.emission.result import Verdict
from pocmeter.live.snapshot import ReportState, Snapshot


def with_report(snapshot: Snapshot, report: ReportState, parameters_sha256: str = "") -> Snapshot:
    """The snapshot with that report, whose verdict replaces the provisional one while it is up to
    date. `parameters_sha256` is that of the parameters in force."""
    verdict = snapshot.standing.verdict
    if report.verdict and _is_up_to_date(report, snapshot, parameters_sha256):
        verdict = report.verdict
    elif any(finding.severity != "warning" for finding in snapshot.wiring or ()):
        # The running percentiles know nothing of the wiring, over which a report may be undecided.
        verdict = Verdict.UNDECIDED.value
    standing = dataclasses.replace(snapshot.standing, verdict=verdict)
    return dataclasses.replace(snapshot, report=report, standing=standing)


def _is_up_to_date(report: ReportState, snapshot: Snapshot, parameters_sha256: str) -> bool:
    if snapshot.progress.state == "ended":
        return True
    failed_since = any(
        day >= report.end_day and verdict == Verdict.FAILS
        for day, verdict in snapshot.standing.days.items()
    )
    return report.parameters_sha256 == parameters_sha256 and not failed_since
