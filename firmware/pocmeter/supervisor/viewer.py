"""A finished campaign behind the same `Controls` as a running meter, for `pocmeter view`."""

import dataclasses
import math
import subprocess
import threading
from pathlib import Path
from typing import Any

import tomlkit

from pocmeter.assess.live import standing
from pocmeter.live.snapshot import Latest, Progress, ReportState, Snapshot
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.log.folder import past_campaigns
from pocmeter.supervisor.glance import last_values
from pocmeter.supervisor.report_job import report_in_own_process
from pocmeter.supervisor.tally import recount
from pocmeter.wiring import check_wiring
from pocmeter_drivers.errors import InputError


class Viewer:
    """An archive is unpacked into `scratch`, so that its report has a place."""

    def __init__(self, path: Path, scratch: Path) -> None:
        campaign = open_campaign(path)
        self._folder = path if path.is_dir() else _unpacked(campaign, scratch)
        self._site, self._snapshot = campaign.site, _final_state(campaign)
        self._process: subprocess.Popen[str] | None = None

    def snapshot(self) -> Snapshot:
        return self._snapshot

    def request_report(self, origin: str) -> None:
        if self._snapshot.report.state != "running":
            self._tell(state="running", progress_pct=0.0)
            threading.Thread(target=self._report, daemon=True).start()

    def _report(self) -> None:
        verdict, error = report_in_own_process(
            self._folder,
            lambda share: self._tell(progress_pct=100 * share),
            lambda process: setattr(self, "_process", process),
        )
        finished = self._snapshot.report.finished + bool(verdict)
        state, message = ("done", "") if verdict else ("failed", error)
        self._tell(state=state, verdict=verdict, message=message, finished=finished)

    def _tell(self, **changes: Any) -> None:
        report: ReportState = dataclasses.replace(self._snapshot.report, **changes)
        self._snapshot = dataclasses.replace(self._snapshot, report=report)

    def close(self) -> None:
        if self._process:
            self._process.terminate()

    def site_text(self) -> str:
        return tomlkit.dumps(
            self._site.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        )

    def site_folder(self) -> Path:
        return self._folder

    def campaigns(self) -> list[Path]:
        return [self._folder, *past_campaigns(self._folder)]

    def _refuse(self, *_: object) -> None:
        raise InputError(
            "This campaign is only being viewed. To assess it with other parameters, "
            "run `pocmeter report DIR --site FILE`."
        )

    replace_site = start_campaign = end_campaign = _refuse
    note = set_alarm = set_battery = power_off = _refuse


def _unpacked(campaign: Campaign, scratch: Path) -> Path:
    for file in campaign.files:
        with (scratch / file.name).open("wb") as copy:
            copy.writelines(file.chunks())
    return scratch


def _final_state(campaign: Campaign) -> Snapshot:
    site, values = campaign.site, last_values(campaign, campaign.site)
    tally = recount(campaign, site, int(values.rows["start_us"][-1]))
    today = tally.tracker.current()
    return Snapshot(
        site=site,
        source="; ".join(campaign.sources),
        simulated=campaign.simulated,
        latest={values.interval: Latest(values, 0, -math.inf)},
        event_counts=dict(tally.event_counts),
        today=today,
        standing=standing(site, today, [*tally.recent_days, *filter(None, [today])]),
        wiring=check_wiring(values, site),
        progress=Progress("ended", campaign.start_us, campaign.end_us),
    )
