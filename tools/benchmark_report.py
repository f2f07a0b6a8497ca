"""Measures `pocmeter report` on the demo's week: its time, the button's, and its memory.

Times are ratios of processor time within this run. The week takes 0.4 GB of scratch space, and
two years of its 10-min values 1 GB more.
"""

import argparse
import hashlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pocmeter.cli import _demo_campaign as demo
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.log.folder import CACHE_FOLDER, FolderLock, day_paths
from pocmeter.log.record_codec import decode_record, encode_record
from pocmeter.log.writer import LogWriter
from pocmeter.measure.calendar import local_span
from pocmeter.records import disturbances, steps, supply
from pocmeter.records.base import Record
from pocmeter.records.values import Interval
from pocmeter.site import parse_site
from pocmeter_drivers.simulator import DEMO_SITE

FIRST_DAY = date(2022, 3, 24)
WEEK_US = 7 * 24 * 3600 * 1_000_000
#: What a long campaign has beside its 10-min values.
REPEATED_RECORDS: tuple[type[Record], ...] = (
    *disturbances.TenMinuteRecord.__subclasses__(),
    steps.Step,
    supply.Event,
)


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    peak_mb: float


def record_week(folder: Path) -> None:
    site, lock = parse_site(DEMO_SITE), FolderLock(folder)
    span = local_span(FIRST_DAY, site.site.zone, 7)
    for _ in demo.record(folder, site, (span.start_us, span.end_us), lock):
        pass
    lock.close()


def repeat_week(week: Campaign, folder: Path, weeks: int) -> None:
    """Logs the week's 10-min values and their records again and again."""
    records = [(cls, encode_record(one)) for cls in REPEATED_RECORDS for one in week.records(cls)]
    records.sort(key=lambda record: record[1].time_us)
    with LogWriter(folder, week.site, origin="simulator", source="", simulated=True) as log:
        for shift_us in range(0, weeks * WEEK_US, WEEK_US):
            for values in week.values(Interval.TEN_MINUTES):
                values.rows["start_us"] += shift_us
                values.rows["end_us"] += shift_us
                log.append(values)
            for cls, entry in records:
                if record := decode_record(cls, entry, shift_us):
                    log.append(record)


def hashing_s(folder: Path) -> float:
    began_s, digest, checksum = time.process_time(), hashlib.blake2b(), 0
    for path in day_paths(folder):
        with path.open("rb") as file:
            while chunk := file.read(1 << 20):
                digest.update(chunk)
                checksum = zlib.crc32(chunk, checksum)
    return time.process_time() - began_s


def cost_of(module: str, *arguments: str | Path) -> Cost:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The report failed.")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def press(folder: Path, cached: bool = True) -> float:
    """The process that the meter starts for the button."""
    options = ["--cached"] if cached else []
    return cost_of("pocmeter.supervisor.report_job", *options, folder, folder / "report").cpu_s


def meets(name: str, pairs_s: Sequence[tuple[float, float]], most: float) -> bool:
    ratio = statistics.median(own / other for own, other in pairs_s)
    own_s, other_s = map(statistics.median, zip(*pairs_s, strict=True))
    verdict = "within" if ratio <= most else "OVER"
    print(f"{name:<56}{ratio:5.2f} ({own_s:.1f} s / {other_s:.1f} s), {verdict} {most:.2f}")
    return ratio <= most


def time_week(data: Path, repeats: int) -> bool:
    """A day's new steps move the estimated impedance, under which every day is ranked again."""
    last = day_paths(data)[-1]
    command, next_day, at_once = [], [], []
    for _ in range(repeats):
        shutil.rmtree(data / CACHE_FOLDER, ignore_errors=True)
        hidden = last.rename(last.with_suffix(".later"))
        press(data)
        hidden.rename(last)
        next_day.append((press(data), from_nothing_s := press(data, cached=False)))
        at_once.append((press(data), from_nothing_s))
        before_s, cost = hashing_s(data), cost_of("pocmeter", "report", data)
        command.append((cost.cpu_s, (before_s + hashing_s(data)) / 2))
    print(f"A week's report takes {cost.peak_mb:.0f} MB.")
    met = meets("A week's report, against hashing its log", command, 3)
    met &= meets("The button a day later, against a report from nothing", next_day, 1 / 3)
    return meets("The button with no new step, against the same", at_once, 1 / 3) and met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="of the week's timings; may be 0")
    parser.add_argument("--years", type=float, default=0, help="of 10-min values, for the memory")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the logs for the next run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        # An installed pocmeter has its bytecode, whatever this shell says.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ.setdefault("PYTHONPYCACHEPREFIX", scratch)
        data = Path(options.keep or scratch, "week")
        if not data.exists():
            record_week(data)
        met = not options.repeats or time_week(data, options.repeats)
        if weeks := round(options.years * 365.25 / 7):
            long = data.with_name(f"{weeks}-weeks")
            if not long.exists():
                repeat_week(open_campaign(data), long, weeks)
            cost = cost_of("pocmeter", "report", long)
            met &= cost.peak_mb < 300
            print(f"{weeks} weeks of 10-min values: {cost.peak_mb:.0f} MB, {cost.cpu_s:.0f} s")
    sys.exit(not met)


if __name__ == "__main__":
    main()
