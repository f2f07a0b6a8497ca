"""A finished campaign behind the same `Controls` as a running meter, for `pocmeter view`."""

import math
from pathlib import Path

import tomlkit

from pocmeter.i18n import Text
from pocmeter.live.snapshot import Latest, Progress, Snapshot
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.log.folder import past_campaigns
from pocmeter.measure.wiring import check_wiring
from pocmeter.supervisor.publisher import with_report
from pocmeter.supervisor.report_job import ReportJob
from pocmeter.supervisor.totals import recount
from pocmeter.supervisor.wiring_check import last_values
from pocmeter_drivers.errors import InputError

_ONLY_VIEWED = Text(
    "This campaign is only being viewed. To assess it with other parameters, "
    "run `pocmeter report DIR --site FILE`."
)


class Viewer:
    """An archive is unpacked into `scratch`, so that its report has a place."""

    def __init__(self, path: Path, scratch: Path) -> None:
        campaign = open_campaign(path)
        self._folder = path if path.is_dir() else _unpacked(campaign, scratch)
        self._site, self._snapshot = campaign.site, _final_state(campaign)
        self._report = ReportJob(self._folder)
        self._report.watch_folder()

    def snapshot(self) -> Snapshot:
        return with_report(self._snapshot, self._report.state)

    def request_report(self, origin: str) -> None:
        self._report.request(None, origin)

    def close(self) -> None:
        self._report.cancel()

    def site_text(self) -> str:
        return tomlkit.dumps(
            self._site.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        )

    def site_folder(self) -> Path:
        return self._folder

    def campaigns(self) -> list[Path]:
        return [self._folder, *past_campaigns(self._folder)]

    def set_alarm(self, *_: object) -> None:
        """Only the web server could raise one, and then there is no page to show it."""

    def _refuse(self, *_: object) -> None:
        raise InputError(_ONLY_VIEWED)

    replace_site = start_campaign = end_campaign = _refuse
    note = set_battery = power_off = _refuse


def _unpacked(campaign: Campaign, scratch: Path) -> Path:
    for file in campaign.files:
        with (scratch / file.name).open("wb") as copy:
            copy.writelines(file.chunks())
    return scratch


def _final_state(campaign: Campaign) -> Snapshot:
    site, values = campaign.site, last_values(campaign, campaign.site)
    totals = recount(campaign, site, int(values.rows["start_us"][-1]))
    today = totals.tracker.current()
    return Snapshot(
        site=site,
        source="; ".join(campaign.sources),
        simulated=campaign.simulated,
        latest={values.interval: Latest(values, 0, -math.inf)},
        event_counts=dict(totals.event_counts),
        today=today,
        standing=totals.standing(today, ended=True),
        wiring=check_wiring(values, site),
        progress=Progress("ended", campaign.start_us, campaign.end_us),
    )
