"""Times export and import of 3-s values, and replays of two lengths, each as its own process.

    python tools/benchmark_tables.py --days 7

Prints CPU seconds and peak memory. A week needs about 4 GB of room in the temporary folder.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.command import command_line

REPLAY_RATE = 6400


def prepare(folder: Path, days: float) -> None:
    import numpy as np
    from support.files import three_phase

    from pocmeter.log.writer import LogWriter
    from pocmeter.measure.simulated import simulated_values
    from pocmeter.site import parse_site
    from pocmeter_drivers.simulator import DEMO_SITE, demo_scenario

    (folder / "site.toml").write_text(DEMO_SITE)
    site, start = parse_site(DEMO_SITE), datetime(2024, 3, 25, tzinfo=UTC)
    with LogWriter(folder / "log", site, origin="simulator", simulated=True) as log:
        for values in simulated_values(demo_scenario(), site, start, start + timedelta(days)):
            log.append(values)
    for seconds in (20, 200):
        times = np.arange(seconds * REPLAY_RATE) / REPLAY_RATE
        rows, header = np.column_stack([times, three_phase(times)]), "time,U1,U2,U3,I1,I2,I3"
        np.savetxt(folder / f"{seconds}s.csv", rows, "%.9g", ",", header=header, comments="")


def measure(title: str, *arguments: object) -> tuple[float, float]:
    """Runs a command. Prints and returns its CPU seconds and its peak memory in MiB."""
    child = subprocess.Popen(command_line(*arguments), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"{title} failed")
    cpu_s = usage.ru_utime + usage.ru_stime
    print(f"{title:42}{cpu_s:7.1f} s CPU{usage.ru_maxrss / 1024:6.0f} MiB", flush=True)
    return cpu_s, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--prepare", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.prepare:
        prepare(options.prepare, options.days)
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a child, since a process's peak memory is inherited by those that it starts.
        subprocess.run([sys.executable, *sys.argv, "--prepare", name], check=True)
        for interval, form in [("3s", "csv"), ("3s", "parquet"), ("10min", "xlsx")]:
            table = folder / f"{interval}.{form}"
            choice = "--interval", interval, "--out", table
            measure(f"export {table.name}", "export", folder / "log", *choice)
            title = f"import {table.name}, {table.stat().st_size / 1e6:.0f} MB"
            measure(title, "import", table, "--site", folder / "site.toml", "--data", folder / form)
            table.unlink()
        for seconds in (20, 200):
            measure(f"analyze {seconds} s of CSV", "analyze", folder / f"{seconds}s.csv")


if __name__ == "__main__":
    main()
