"""Times `pocmeter report` on the demo's site, as a user runs it: one week, changed, and longer."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from pocmeter.cli import _demo_campaign as demo
from pocmeter.log.folder import FolderLock
from pocmeter.measure.calendar import local_span
from pocmeter.site import parse_site
from pocmeter_drivers.simulator import DEMO_SITE

FIRST_DAY = date(2022, 3, 24)
CHANGED_SITE = (
    DEMO_SITE.replace("x_over_r = 3.5", "x_over_r = 2")
    + '[sensors]\ncurrent_ratio = 1.1\n[corrections]\nreversed = ["I3"]\n'
)


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float


def record(folder: Path, weeks: range) -> None:
    site, lock = parse_site(DEMO_SITE), FolderLock(folder)
    for week in weeks:
        span = local_span(FIRST_DAY + timedelta(weeks=week), site.site.zone, 7)
        for _ in demo.record(folder, site, (span.start_us, span.end_us), lock):
            pass
    lock.close()


def report_cost(*arguments: str | Path) -> Cost:
    began_s = time.perf_counter()
    command = [sys.executable, "-m", "pocmeter", "report", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The report failed.")
    cpu_s = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - began_s, cpu_s, usage.ru_maxrss * 1024 / 1e6)


def meets(name: str, cost: Cost, most_s: float, most_mb: float) -> bool:
    met = cost.wall_s <= most_s and cost.peak_mb <= most_mb
    print(
        f"{name:<26}{cost.wall_s:6.1f} s ({cost.cpu_s:.1f} s of CPU) {cost.peak_mb:4.0f} MB   "
        f"{'within' if met else 'OVER'} {most_s:.0f} s and {most_mb} MB",
        flush=True,
    )
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=1, help="each takes 0.4 GB of scratch space")
    weeks = parser.parse_args().weeks
    with tempfile.TemporaryDirectory() as scratch:
        data, changed = Path(scratch, "data"), Path(scratch, "changed.toml")
        changed.write_text(CHANGED_SITE, encoding="utf-8")
        record(data, range(1))
        week = report_cost(data)
        met = meets("1 week", week, 10, 300)
        met &= meets("1 week, changed site file", report_cost(data, "--site", changed), 10, 300)
        if weeks > 1:
            record(data, range(1, weeks))
            met &= meets(f"{weeks} weeks", report_cost(data), weeks * week.wall_s, 500)
    sys.exit(not met)


if __name__ == "__main__":
    main()
