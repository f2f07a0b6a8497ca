"""The campaigns that the page can reach: their parameters in force, and their reports."""

import contextlib
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from pocmeter.evaluate.conclusions import read_conclusions
from pocmeter.evaluate.parameters import parameter_changes
from pocmeter.evaluate.stored_report import stored_report
from pocmeter.i18n import Text, Wording, text_of
from pocmeter.interfaces.web.answers import Refusal
from pocmeter.interfaces.web.context import Context
from pocmeter.live.reports import TRIAL_SITE_FILE
from pocmeter.log.campaign import Campaign, campaign_in, log_files, open_campaign
from pocmeter.log.folder import day_paths, earlier_reports, report_files
from pocmeter.records.base import to_us
from pocmeter.site import Site, load_site
from pocmeter_drivers.errors import DeviceError, InputError

CURRENT = "current"
_NO_CAMPAIGN = Text("There is no such campaign, or it has no values yet.")


@dataclass(frozen=True)
class _Logged:
    days: list[str]
    size: int
    #: None if the log cannot be read, and `fault` says why.
    site: Site | None = None
    end_us: int | None = None
    fault: Text | None = None


@lru_cache(maxsize=256)
def _logged(path: Path, version: object) -> _Logged:
    """Reading takes a while, and a finished log seldom changes. `version` tells when it has."""
    files = log_files(path)
    days, size = [Path(file.name).stem for file in files], sum(file.size for file in files)
    try:
        campaign: Campaign = (campaign_in(path) if path.is_dir() else None) or open_campaign(path)
        return _Logged(days, size, campaign.site, campaign.end_us)
    except InputError as error:
        return _Logged(days, size, fault=text_of(error))


@dataclass(frozen=True)
class ShelfEntry:
    """One campaign. Its methods read the card, so they belong in a thread."""

    context: Context
    id: str
    #: Its folder, or in `pocmeter view` its archive.
    path: Path
    recording: bool

    def _log(self) -> _Logged:
        paths = day_paths(self.path) if self.path.is_dir() else [self.path]
        statuses = [path.stat() for path in paths]
        if self.recording:  # The log may not have the newest settings yet.
            size = sum(status.st_size for status in statuses)
            return _Logged([path.stem for path in paths], size, self.context.site())
        return _logged(self.path, tuple((s.st_ino, s.st_size, s.st_mtime_ns) for s in statuses))

    def own_site(self) -> Site:
        """The parameters of its own report."""
        log = self._log()
        if log.site is None:
            raise InputError(log.fault)
        return log.site

    def site(self) -> Site:
        """The parameters that are being tried, if there are any, and otherwise its own."""
        return self.trial_site() or self.own_site()

    def report_folder(self, trial: bool = False) -> Path:
        return self.context.controls.reports.folder_of(self.path, trial)

    def trial_site(self) -> Site | None:
        if not self.context.viewing:
            return None
        path = self.report_folder(trial=True) / TRIAL_SITE_FILE
        return load_site(path) if path.exists() else None

    def needs_report(self) -> bool:
        stored = stored_report(self.report_folder())
        return stored is None or bool(stored.outdated_by(self.own_site(), self._log().end_us))

    def described(self, say: Wording) -> dict[str, Any]:
        log, trial = self._log(), self.trial_site()
        earlier = earlier_reports(self.report_folder())
        return {
            "id": self.id,
            "name": log.site.site.name if log.site else self.path.name,
            "timezone": log.site and log.site.site.timezone,
            "recording": self.recording,
            "fault": log.fault and say(log.fault),
            "first_day": log.days[0] if log.days else None,
            "last_day": log.days[-1] if log.days else None,
            "bytes": log.size,
            **self._assessment(log.site, log.end_us, False, say),
            "earlier": [{"id": name, **_stored(folder)} for name, folder in earlier.items()],
            "trial": trial
            and {
                **self._assessment(trial, log.end_us, True, say),
                "changes": _changes(self.own_site(), trial, say),
            },
        }

    def _assessment(
        self, site: Site | None, end_us: int | None, trial: bool, say: Wording
    ) -> dict[str, Any]:
        job, folder = (
            self.context.controls.reports.state_of(self.path, trial),
            self.report_folder(trial),
        )
        stored = stored_report(folder)
        return {
            **_stored(folder),
            "outdated": stored and site and stored.outdated_by(site, end_us),
            "job": {
                "state": job.state,
                "progress_pct": job.progress_pct,
                "message": job.message and say(job.message),
            },
        }


def _stored(folder: Path) -> dict[str, Any]:
    stored = stored_report(folder)
    # A file's time is the system clock's, which may lie months back on a Pi without a network.
    earliest_us = to_us(datetime.fromisoformat(stored.end)) if stored else 0
    return {
        "reports": [
            {"name": name, "made_us": max(path.stat().st_mtime_ns // 1000, earliest_us)}
            for name, path in report_files(folder).items()
        ],
        "verdict": stored and stored.verdict,
        "conclusions": read_conclusions(folder),
    }


def _changes(own: Site, tried: Site, say: Wording) -> list[dict[str, str]]:
    # Imported here, since only `pocmeter view` needs it and the meter's process must stay small.
    from pocmeter.report.sections.parameter_values import label, worded

    say = Wording(say.language, own.site.zone)
    return [
        {
            "key": change.key,
            "label": label(change.key, say),
            "logged": worded(change.key, change.logged, say),
            "tried": worded(change.key, change.used, say),
        }
        for change in parameter_changes(own, tried)
    ]


def shelf(context: Context) -> dict[str, ShelfEntry]:
    """By id. What a client sends is only ever looked up here, and never joined to a path."""
    paths = context.controls.campaigns()
    current = paths[0] if context.viewing else context.folder
    is_recording = not context.viewing and context.controls.snapshot().progress.state != "ended"
    entries: dict[str, ShelfEntry] = {}
    for path in paths:
        name = CURRENT if path == current else path.name
        while name in entries:
            name += "+"
        recording = is_recording and path == current and bool(context.controls.snapshot().site)
        entries[name] = ShelfEntry(context, name, path, recording)
    return entries


def listing(context: Context, say: Wording) -> list[dict[str, Any]]:
    """One that is being moved or deleted at this moment is left out."""
    described = []
    for entry in shelf(context).values():
        with contextlib.suppress(FileNotFoundError, InputError, DeviceError):
            described.append(entry.described(say))
    return described


def entry_of(context: Context, name: str) -> ShelfEntry:
    if entry := shelf(context).get(name):
        return entry
    raise Refusal(404, "not_found", _NO_CAMPAIGN)
