"""Gathers what the servers and the panel show. Work is done per snapshot, not per record."""

import dataclasses
import math
import time
from collections import Counter
from collections.abc import Iterable

from pocmeter.evaluate.emission.live import standing
from pocmeter.evaluate.emission.parameters import parameter_hash
from pocmeter.evaluate.emission.result import Verdict
from pocmeter.live.snapshot import Health, Latest, ReportState, Snapshot, Standing
from pocmeter.measure.corrections import Corrector
from pocmeter.records.base import Note, Record
from pocmeter.records.supply import Frequency
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter.supervisor.console import dispensable
from pocmeter.supervisor.recorder import CampaignRecorder
from pocmeter.supervisor.session import Session

#: Judging the day takes milliseconds, which a fast replay should not spend on every value.
_JUDGE_EVERY_S = 1.0


class Publisher:
    def __init__(self) -> None:
        self.snapshot = Snapshot()
        self.samples = self.gaps = 0
        self.lost_s = 0.0
        self.parameters_sha256 = ""
        self._corrector: Corrector | None = None
        self._raw: dict[Interval, Latest] = {}
        self._unpublished: set[Interval] = set()
        self._counts: Counter[Interval] = Counter()
        self._frequency: Frequency | None = None
        self._state: object = None
        self._judged: object = None
        self._judged_s = -math.inf

    def change_site(self, site: Site, rescaled: bool = False) -> None:
        """`rescaled`: the core was rebuilt, so values from before may hold other ratios."""
        self._corrector, self.parameters_sha256 = Corrector(site), parameter_hash(site)
        if rescaled:
            self._raw.clear()
        self._unpublished = set(self._raw)
        self._judged_s = -math.inf
        self.snapshot = dataclasses.replace(self.snapshot, site=site, latest={}, wiring=None)

    def see(self, records: Iterable[Record]) -> None:
        for record in records:
            if isinstance(record, Values):
                self._see_values(record)
            elif isinstance(record, Frequency):
                self._frequency = record
            elif isinstance(record, Note) and record.topic == "gap":
                self.gaps += 1
                self.lost_s += (record.facts["end_us"] - record.time_us) / 1e6

    def _see_values(self, values: Values, count: int = 1) -> None:
        self._counts[values.interval] += count
        self._raw[values.interval] = Latest(values, self._counts[values.interval], time.monotonic())
        self._unpublished.add(values.interval)

    def publish(
        self,
        session: Session | None,
        recorder: CampaignRecorder | None,
        health: Health,
        **parts: object,
    ) -> None:
        health = dataclasses.replace(
            health, samples=self.samples, gaps=self.gaps, lost_s=self.lost_s
        )
        changes = parts | {"health": health}
        if session:
            changes |= self._of_source(session)
        if recorder:
            with dispensable("The live verdict"):
                changes |= self._of_campaign(recorder)
        if self._unpublished and self._corrector:
            fresh = {
                interval: dataclasses.replace(raw, values=self._corrector.apply(raw.values))
                for interval, raw in self._raw.items()
                if interval in self._unpublished
            }
            changes["latest"] = self.snapshot.latest | fresh
            self._unpublished.clear()
        self.snapshot = dataclasses.replace(self.snapshot, frequency=self._frequency, **changes)  # type: ignore[arg-type]

    def _of_source(self, session: Session) -> dict[str, object]:
        changes: dict[str, object] = {
            "source": session.info.description,
            "simulated": session.info.simulated,
        }
        window, shown = session.measurement.latest_window(), self._raw.get(Interval.WINDOW)
        if window and not (shown and shown.values.filed_us == window.filed_us):
            length_us = max(1, int(window.rows["end_us"][0]) - window.filed_us)
            passed = round((window.filed_us - shown.values.filed_us) / length_us) if shown else 1
            self._see_values(window, max(1, passed))
            changes["waveform"] = session.measurement.waveform()
        return changes

    def _of_campaign(self, recorder: CampaignRecorder) -> dict[str, object]:
        tally = recorder.tally
        state = (tally, recorder.state, recorder.is_counted, recorder.campaign_site)
        due = time.monotonic() >= self._judged_s + _JUDGE_EVERY_S
        if self._judged == (state, tally.end_us) or not (due or self._state != state):
            return {}
        self._state, self._judged, self._judged_s = state, (state, tally.end_us), time.monotonic()
        site, today = (
            recorder.campaign_site,
            tally.tracker.current() if recorder.is_counted else None,
        )
        return {
            "today": today,
            "standing": standing(site, today, tally.recent_days) if today else Standing(),
            "progress": recorder.progress(today),
            "event_counts": dict(tally.event_counts),
            "recent_events": tuple(tally.recent_events),
            "energy": tuple(tally.energy.tolist()),
        }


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
