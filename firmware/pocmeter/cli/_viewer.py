"""Finished campaigns behind the same `Controls` as a running meter, for `pocmeter view`."""

import math
import threading
from pathlib import Path

from pocmeter.i18n import Text
from pocmeter.live.journal import warn
from pocmeter.live.snapshot import Latest, Progress, Snapshot
from pocmeter.log.archive import unpack_reports
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.log.folder import has_log, past_campaigns
from pocmeter.measure.wiring import check_wiring
from pocmeter.site.writing import site_toml
from pocmeter.supervisor.publisher import with_report
from pocmeter.supervisor.report_job import ReportJob
from pocmeter.supervisor.totals import recount
from pocmeter.supervisor.wiring_check import last_values
from pocmeter_drivers.errors import InputError

_ONLY_VIEWED = Text(
    "This campaign is only being viewed. Try other parameters under “Results”, "
    "or run `pocmeter report DIR --site FILE`."
)


class _ViewedReports(ReportJob):
    """Trials and the reports of archives are kept in `scratch`."""

    def __init__(self, campaigns: list[Path], scratch: Path) -> None:
        self._places = {path.absolute(): scratch / str(n) for n, path in enumerate(campaigns)}
        self._unpacking = threading.Lock()
        super().__init__(campaigns[0], gives_way=False)

    def folder_of(self, campaign: Path, trial: bool = False) -> Path:
        if campaign.is_dir() and not trial:
            return super().folder_of(campaign)
        folder = self._places[campaign.absolute()] / ("trial" if trial else "report")
        with self._unpacking:
            if not trial and not folder.exists():
                folder.mkdir(parents=True)
                unpack_reports(campaign, folder)
        return folder


class Viewer:
    """The pages that know only one campaign, such as Live and Wiring, show the first."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self._campaigns = _campaigns_in(path)
        campaign = open_campaign(self._campaigns[0])
        self._folder = path if path.is_dir() else path.parent
        self._site, self._snapshot = campaign.site, _final_state(campaign)
        self.reports = _ViewedReports(self._campaigns, scratch)
        self.reports.watch_folder()

    def snapshot(self) -> Snapshot:
        return with_report(self._snapshot, self.reports.state)

    def request_report(self, origin: str) -> None:
        self.reports.request(None, origin)

    def close(self) -> None:
        self.reports.cancel()

    def site_text(self) -> str:
        return site_toml(self._site)

    def site_folder(self) -> Path:
        return self._folder

    def campaigns(self) -> list[Path]:
        return self._campaigns

    def set_alarm(self, *_: object) -> None:
        """Only the web server could raise one, and then there is no page to show it."""

    def _refuse(self, *_: object, **__: object) -> None:
        raise InputError(_ONLY_VIEWED)

    replace_site = start_campaign = end_campaign = reread_campaign = _refuse
    note = set_battery = set_clock = power_off = _refuse


def _campaigns_in(path: Path) -> list[Path]:
    """A data folder's own campaign comes first, and otherwise the one that ended last."""
    if not path.is_dir():
        return [path]
    if has_log(path):
        return [path, *past_campaigns(path)]
    found = past_campaigns(path)
    for inner in sorted(path.iterdir()):
        is_archive = inner.suffix.lower() == ".zip" and not inner.name.startswith(".")
        found += [inner] if is_archive or has_log(inner) else []
        found += past_campaigns(inner)
    ends_us = {}
    for campaign in found:
        try:
            ends_us[campaign] = open_campaign(campaign).end_us or 0
        except (InputError, OSError) as error:
            warn(f"Left out: {error}")
    if not ends_us:
        raise InputError(
            f"{path} holds no campaign. Name a data folder, an archive, or a folder of these."
        )
    return sorted(ends_us, key=lambda campaign: -ends_us[campaign])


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
