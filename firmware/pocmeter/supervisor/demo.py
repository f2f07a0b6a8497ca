"""The demo's campaign: simulated 3-s values, through the meter's own percentiles and log."""

import shutil
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from pocmeter.log.campaign import campaign_in
from pocmeter.log.folder import REPORT_FOLDER, FolderLock, day_paths, past_campaigns
from pocmeter.log.writer import LogWriter
from pocmeter.measure.calendar import local_span
from pocmeter.measure.simulated import simulated_records
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.base import Note, from_us
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.simulator import DEMO_SITE, demo_scenario

SITE_FILE = "demo-site.toml"


def prepare_folder(folder: Path) -> Path:
    """Removes an earlier demo, and returns the new one's site file. Needs the folder's lock."""
    for place in [folder, *past_campaigns(folder)]:
        campaign = campaign_in(place)
        if (
            day_paths(place)
            and not (campaign and campaign.origin == "simulator")
            and _has_data(place)
        ):
            raise InputError(
                f"{folder} holds a campaign that is not a demo, and the demo leaves it alone. "
                "Name another folder with --data."
            )
    if earlier := day_paths(folder):
        shutil.rmtree(folder / REPORT_FOLDER, ignore_errors=True)
        for path in earlier:
            path.unlink()
    (folder / SITE_FILE).write_text(DEMO_SITE, encoding="utf-8")
    return folder / SITE_FILE


def _has_data(folder: Path) -> bool:
    return any(path.stat().st_size for path in day_paths(folder))


def last_week(site: Site, now: datetime) -> tuple[int, int]:
    zone = site.site.zone
    week = local_span(now.astimezone(zone).date() - timedelta(7), zone, 7)
    return week.start_us, week.end_us


def record(
    folder: Path,
    site: Site,
    span_us: tuple[int, int],
    lock: FolderLock,
    progress: Callable[[float], None],
    notes: tuple[Note, ...] = (),
) -> None:
    start_us, end_us = span_us
    tracker = DayTracker(site)
    records = simulated_records(demo_scenario(), site, from_us(start_us), from_us(end_us))
    with LogWriter(
        folder, site, origin="simulator", source="simulator", simulated=True, lock=lock
    ) as log:
        for made in records:
            log.append(made)
            if isinstance(made, Values) and made.interval is Interval.THREE_SECONDS:
                for day in tracker.add(made):
                    log.append(day)
                progress((int(made.rows["end_us"][-1]) - start_us) / (end_us - start_us))
        for last in [tracker.current(), *notes]:
            if last:
                log.append(last)
