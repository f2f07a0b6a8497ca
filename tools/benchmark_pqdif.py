"""Sends all 10-min values out and back through PQDIF and through CSV, each step as its own process.

    python tools/benchmark_pqdif.py

Prints CPU seconds and peak memory, then PQDIF's time over CSV's for a week, and its memory for
ten weeks over that for one. The exit status is 1 if PQDIF is slower, or its memory grows.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmark_tables import measure

#: Memory counts as flat up to this ratio.
FLAT = 1.2
REPEATS = 3


def prepare(folder: Path) -> None:
    """Noise in every column, which is the worst case for both formats."""
    import numpy as np
    from support.emission import FOUR_WIRE, at
    from support.sites import make_site, site_text

    from pocmeter.formats.tables.columns import columns_of
    from pocmeter.formats.tables.frame import ValueFrame
    from pocmeter.log.writer import LogWriter
    from pocmeter.records.base import to_us
    from pocmeter.records.values import Interval

    (folder / "site.toml").write_text(site_text())
    places, chance = [column.place for column in columns_of(FOUR_WIRE)], np.random.default_rng(1)
    for weeks in (1, 10):
        with LogWriter(folder / f"log{weeks}", make_site(), origin="simulator") as log:
            for day in range(7 * weeks):
                starts_us = to_us(at(day)) + Interval.TEN_MINUTES.length_us * np.arange(144)
                frame = ValueFrame.blank(starts_us, starts_us + Interval.TEN_MINUTES.length_us)
                frame.cells[:, places] = chance.random((144, len(places)))
                frame.field("angle_deg")[:] = 360 * frame.field("angle_deg") - 180
                frame.field("magnitude")[..., 1] += 230
                frame.field("rms")[:] += 230
                log.append(frame.to_values(Interval.TEN_MINUTES, FOUR_WIRE))


def round_trip(folder: Path, weeks: int, form: str) -> tuple[float, float]:
    """CPU seconds of both steps, and the higher of their peaks in MiB."""
    file, again = folder / f"values.{form}", folder / "again"
    choice = "--interval", "10min", "--out", file
    out = measure(f"{weeks} weeks to {form}", "export", folder / f"log{weeks}", *choice)
    title = f"and back, {file.stat().st_size / 1e6:.1f} MB"
    back = measure(title, "import", file, "--site", folder / "site.toml", "--data", again)
    shutil.rmtree(again)
    return out[0] + back[0], max(out[1], back[1])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--prepare", type=Path, help=argparse.SUPPRESS)
    if prepared := parser.parse_args().prepare:
        prepare(prepared)
        return 0
    with tempfile.TemporaryDirectory() as name:
        # In a child, since a process's peak memory is inherited by those that it starts.
        subprocess.run([sys.executable, *sys.argv, "--prepare", name], check=True)
        runs = [
            [round_trip(Path(name), 1, form) for form in ("pqd", "csv")] for _ in range(REPEATS)
        ]
        (pqdif_s, week_mib), (csv_s, _) = map(min, zip(*runs, strict=True))
        _, long_mib = round_trip(Path(name), 10, "pqd")
    print(f"PQDIF over CSV, CPU time for a week, the best of {REPEATS}: {pqdif_s / csv_s:.2f}")
    print(f"Ten weeks over one, peak memory of PQDIF: {long_mib / week_mib:.2f}")
    return int(pqdif_s > csv_s or long_mib > FLAT * week_mib)


if __name__ == "__main__":
    sys.exit(main())
