"""Gathers what the servers and the panel show. Work is done per snapshot, not per record."""

import dataclasses
import math
import time
from collections import Counter
from collections.abc import Iterable

from pocmeter.evaluate.emission.live import Peak
from pocmeter.evaluate.parameters import parameter_hash
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.i18n import Text
from pocmeter.live.snapshot import Health, Latest, ReportState, Snapshot, Standing
from pocmeter.live.worker import Chore
from pocmeter.measure.corrections import Corrector
from pocmeter.records.alarms import Alarm, joined
from pocmeter.records.base import Note, Record
from pocmeter.records.supply import Frequency
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter.supervisor.measurement import OpenSource
from pocmeter.supervisor.recorder import CampaignRecorder

#: Judging the day takes milliseconds, which a fast replay should not spend on every value,
#: nor a meter of which only the panel asks.
_JUDGE_EVERY_S, _IDLE_JUDGE_EVERY_S = 1.0, 30.0


class Publisher:
    """Only the measuring thread changes it. Other threads read `snapshot` and the hash."""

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
        self._lacks_waveform = False
        self._state: object = None
        self._judged: object = None
        self._judged_s = -math.inf
        self._seeing = Chore(Text("Collecting the live values"))
        self._showing = Chore(Text("Publishing the live values"))
        self._judging = Chore(Text("The live verdict"))

    def change_site(self, site: Site, rescaled: bool = False) -> None:
        """`rescaled`: the core was rebuilt, so values from before may hold other ratios."""
        self._corrector, self.parameters_sha256 = Corrector(site), parameter_hash(site)
        if rescaled:
            self._raw.clear()
        self._unpublished = set(self._raw)
        self._judged_s = -math.inf
        self.snapshot = dataclasses.replace(self.snapshot, site=site, latest={}, wiring=None)

    def see(self, records: Iterable[Record]) -> None:
        with self._seeing:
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
        source: OpenSource | None,
        recorder: CampaignRecorder | None,
        health: Health,
        faults: list[Text | None],
        is_idle: bool,
        **parts: object,
    ) -> None:
        """`faults` are those of other work beside measuring. They share one alarm with its own."""
        changes = dict(parts, frequency=self._frequency)
        with self._showing:
            if recorder:
                changes |= self._of_campaign(recorder, is_idle)
            if source:
                changes |= self._of_source(source, is_idle)
            changes |= self._corrected_values()
        own = (chore.named_fault for chore in (self._seeing, self._showing, self._judging))
        fault = joined([*faults, *own])
        changes["health"] = dataclasses.replace(
            health,
            samples=self.samples,
            gaps=self.gaps,
            lost_s=self.lost_s,
            alarms=health.alarms | ({"software": Alarm("background", fault)} if fault else {}),
        )
        self.snapshot = dataclasses.replace(self.snapshot, **changes)  # type: ignore[arg-type]

    def show_only(self, fault: Text) -> None:
        """For when not even the meter's health can be told."""
        health = self.snapshot.health
        alarms = health.alarms | {"software": Alarm("background", fault)}
        health = dataclasses.replace(health, alarms=alarms)
        self.snapshot = dataclasses.replace(self.snapshot, health=health)

    def _corrected_values(self) -> dict[str, object]:
        if not (self._unpublished and self._corrector):
            return {}
        fresh = {
            interval: Latest(self._corrector.apply(raw.values), raw.sequence, raw.published_s)
            for interval, raw in self._raw.items()
            if interval in self._unpublished
        }
        self._unpublished.clear()
        return {"latest": self.snapshot.latest | fresh}

    def _of_source(self, source: OpenSource, is_idle: bool) -> dict[str, object]:
        changes: dict[str, object] = {
            "source": source.info.description,
            "simulated": source.info.simulated,
        }
        window, shown = source.measurement.latest_window(), self._raw.get(Interval.WINDOW)
        if window and not (shown and shown.values.filed_us == window.filed_us):
            length_us = max(1, int(window.rows["end_us"][0]) - window.filed_us)
            passed = round((window.filed_us - shown.values.filed_us) / length_us) if shown else 1
            self._see_values(window, max(1, passed))
            self._lacks_waveform = True
        if self._lacks_waveform and not is_idle:
            changes["waveform"], self._lacks_waveform = source.measurement.waveform(), False
        return changes

    def _of_campaign(self, recorder: CampaignRecorder, is_idle: bool) -> dict[str, object]:
        totals = recorder.totals
        state = (totals, recorder.state, recorder.is_counted, recorder.campaign_site)
        # The first values are judged at once, so that the display need not wait for them.
        is_slow = is_idle and self.snapshot.today is not None
        every_s = _IDLE_JUDGE_EVERY_S if is_slow else _JUDGE_EVERY_S
        due = time.monotonic() >= self._judged_s + every_s
        if self._judged == (state, totals.end_us) or not (due or self._state != state):
            return {}
        self._state, self._judged, self._judged_s = state, (state, totals.end_us), time.monotonic()
        with self._judging:
            return self._of_totals(recorder)
        return {"standing": Standing()}

    def _of_totals(self, recorder: CampaignRecorder) -> dict[str, object]:
        totals = recorder.totals
        today = totals.tracker.current() if recorder.is_counted else None
        return {
            "today": today,
            "standing": totals.standing(today) if today else Standing(),
            "progress": recorder.progress(today),
            "event_counts": dict(totals.event_counts),
            "recent_events": tuple(totals.recent_events),
            "energy": tuple(totals.energy.tolist()),
            "phase_energy": tuple(totals.phase_energy.tolist()),
        }


def with_report(snapshot: Snapshot, report: ReportState, parameters_sha256: str = "") -> Snapshot:
    """The snapshot with that report, so that the meter never shows two results.

    While the report is up to date, its verdict and highest utilisation replace the provisional
    ones. `parameters_sha256` is that of the parameters in force.
    """
    standing, has_ended = snapshot.standing, snapshot.progress.state == "ended"
    applies = has_ended or report.parameters_sha256 == parameters_sha256
    days_since = {day for day in standing.days if day >= report.end_day and not has_ended}
    verdict = standing.verdict
    if report.verdict and applies and all(standing.days[d] != Verdict.FAILS for d in days_since):
        verdict = report.verdict
    elif any(finding.severity != "warning" for finding in snapshot.wiring or ()):
        # The running percentiles know nothing of the wiring, over which a report may be undecided.
        verdict = Verdict.UNDECIDED.value
    if applies and (reported := _reported_peak(report)):
        newer = [
            peak
            for day, peak in standing.day_peaks.items()
            if day in days_since or (day > report.end_day and not has_ended)
        ]
        pct, order = max([reported, *newer])
        standing = dataclasses.replace(standing, worst_utilisation_pct=pct, worst_order=order)
    standing = dataclasses.replace(standing, verdict=verdict)
    return dataclasses.replace(snapshot, report=report, standing=standing)


def _reported_peak(report: ReportState) -> Peak | None:
    figures = report.conclusions.get("harmonics", {}).get("figures", {})
    pct, order = figures.get("highest_pct"), figures.get("highest_order")
    return None if pct is None or order is None else (pct, int(order))
