"""The demo's campaign: simulated 3-s values, through the meter's own percentiles and log."""

import multiprocessing
import os
import shutil
import signal
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from multiprocessing.queues import SimpleQueue
from pathlib import Path
from typing import TypeAlias

from pocmeter.log.campaign import campaign_in
from pocmeter.log.folder import REPORT_FOLDER, FolderLock, day_paths, past_campaigns
from pocmeter.log.writer import LogWriter
from pocmeter.measure.calendar import LocalSpan, days_between, local_span
from pocmeter.measure.simulated import simulated_records
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.base import Note, from_us
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.simulator import DEMO_SITE, demo_scenario

SITE_FILE = "demo-site.toml"
_TWO_HOURS_US = Interval.TWO_HOURS.length_us

#: From the processes: the microseconds just recorded, or why they gave up.
_News: TypeAlias = "SimpleQueue[int | OSError]"


def prepare_folder(folder: Path) -> Path:
    """Removes an earlier demo, and returns the new one's site file. Needs the folder's lock."""
    for place in [folder, *past_campaigns(folder)]:
        campaign = campaign_in(place)
        if _has_data(place) and not (campaign and campaign.origin == "simulator"):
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
    notes: tuple[Note, ...] = (),
) -> Iterator[float]:
    """Starts the work, and returns the shares that are done as they grow.

    Each day has its own file and its own percentiles, so each is made by a process of its own.
    """
    start_us, end_us = span_us
    log = LogWriter(folder, site, origin="simulator", source="simulator", simulated=True, lock=lock)
    with log:
        for note in notes:
            log.append(note)
    context = multiprocessing.get_context("fork")
    news: _News = context.SimpleQueue()
    workers = [
        context.Process(target=_record_day, args=(log, day, span_us, news), daemon=True)
        for day in days_between(start_us, end_us, site.site.zone)
    ]
    for worker in workers:
        worker.start()
    return _shares_done(workers, news, end_us - start_us)


def _shares_done(workers: Sequence[BaseProcess], news: _News, total_us: int) -> Iterator[float]:
    done_us = 0
    while any(worker.is_alive() for worker in workers) or not news.empty():
        if news.empty():
            wait([worker.sentinel for worker in workers if worker.exitcode is None], timeout=0.1)
        elif isinstance(message := news.get(), OSError):
            raise DeviceError(f"Cannot write the demo's log: {message}. It needs 450 MB.")
        else:
            done_us += message
            yield done_us / max(1, total_us)
    if any(worker.exitcode for worker in workers):
        raise DeviceError("The simulation was cut short. Run the demo again.")


def _record_day(log: LogWriter, day: LocalSpan, span_us: tuple[int, int], news: _News) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    parent, tracker = os.getppid(), DayTracker(log.site)
    # The 2-h value that begins on this day may end on the next.
    end_us = -(-day.end_us // _TWO_HOURS_US) * _TWO_HOURS_US
    start, end = from_us(max(span_us[0], day.start_us)), from_us(min(span_us[1], end_us))
    try:
        with log:
            for made in simulated_records(demo_scenario(), log.site, start, end):
                if not day.start_us <= made.filed_us < day.end_us:
                    continue
                log.append(made)
                if isinstance(made, Values) and made.interval is Interval.THREE_SECONDS:
                    if os.getppid() != parent:
                        return
                    tracker.add(made)
                    news.put(int(made.rows["end_us"][-1]) - made.filed_us)
            if percentiles := tracker.current():
                log.append(percentiles)
    except OSError as error:
        news.put(error)
