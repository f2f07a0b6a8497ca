"""What soak.py demands of a finished campaign. Each check prints its figures."""

import re
import statistics
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from pocmeter.log.campaign import open_campaign
from pocmeter.log.verify import verify
from pocmeter.log.writer import LogWriter
from pocmeter.records.base import from_us, to_us
from pocmeter.records.values import Interval
from pocmeter.site import Site
from pocmeter_drivers.simulator import demo_scenario

MOST_GROWTH_MIB, MOST_MIB = 3.0, 100.0
#: Beside a gap, the unfinished value before it and the locking after it are missing too.
EDGE_US = 4_000_000


def peak_mib() -> float:
    """Of this whole process, so the soak's own clients and fakes count too."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def check_peak() -> bool:
    print(f"Memory at its peak: {peak_mib():.1f} MiB")
    return peak_mib() < MOST_MIB


def check_flatness(usage: list[tuple[float, float, int]]) -> bool:
    """Compares the first third of the last run with its last third."""
    third = len(usage) // 3
    (early_mib, early_open), (late_mib, late_open) = (
        (statistics.median(mib for _, mib, _ in part), min(count for _, _, count in part))
        for part in (usage[:third], usage[-third:])
    )
    print(
        f"Memory {early_mib:.1f} then {late_mib:.1f} MiB; descriptors {early_open} then {late_open}"
    )
    return late_mib - early_mib <= MOST_GROWTH_MIB and late_open <= early_open


def check_accounting(folder: Path, span: tuple[datetime, datetime], gaps_caused: int) -> bool:
    """Every instant lies in a 3-s value or in a logged gap, and no gap hides a valid value."""
    campaign = open_campaign(folder)
    columns = [
        np.stack([batch.rows[name] for name in ("start_us", "end_us", "flags")])
        for batch in campaign.values(Interval.THREE_SECONDS)
    ]
    starts, ends, flags = np.concatenate(columns, axis=1)
    gaps = [(note.time_us, note.facts["end_us"]) for note in campaign.notes("gap")]
    after, before = np.append(to_us(span[0]), ends), np.append(starts, to_us(span[1]))
    slack_us = np.full(len(after), 10_000)
    slack_us[[0, -1]] = EDGE_US
    holes = [(after[at], before[at]) for at in np.flatnonzero(before - after > slack_us)]
    # A step of the clock restarts the windows, and its own note accounts for that.
    breaks = gaps + [(note.time_us, note.time_us) for note in campaign.notes("clock_step")]
    unexplained = [
        hole
        for hole in holes
        if not any(
            first - EDGE_US <= hole[0] and hole[1] <= last + EDGE_US for first, last in breaks
        )
    ]
    hidden = sum(np.count_nonzero((flags == 0) & (starts < b) & (ends > a)) for a, b in gaps)
    overlaps = np.count_nonzero(before - after < -EDGE_US)
    damaged = any(file.damaged for file in verify(folder))
    print(
        f"{len(starts)} values; {len(gaps)} gaps logged, {gaps_caused} caused; {len(unexplained)} "
        f"holes unexplained, {hidden} valid values within a gap, {overlaps} overlaps"
    )
    for first, last in unexplained:
        print(f"  nothing from {from_us(first)} to {from_us(last)}")
    return len(gaps) == gaps_caused and not (unexplained or hidden or overlaps or damaged)


def _results(folder: Path) -> tuple[str, dict[tuple[Any, ...], dict[str, Any]]]:
    # Not before the meter has stopped: it never loads the report's libraries itself.
    from pocmeter.report.job import write_report

    report = write_report(folder).data
    return report["verdict"], {
        (period["kind"], period["start"], period["whole"], result["order"], result["phase"]): result
        for period in report["periods"]
        for result in period["results"]
    }


def check_verdicts(folder: Path, truth: Path, site: Site, span: tuple[datetime, datetime]) -> bool:
    """The truth is the simulator's own phasors, which never were samples, under the same rules."""
    from pocmeter.measure.simulated import simulated_records

    with LogWriter(truth, site, origin="simulator", simulated=True) as log:
        # With the load steps, without which a report cannot prove the clamps' polarity.
        for record in simulated_records(demo_scenario(), site, *span):
            log.append(record)
    (verdict, measured), (true_verdict, true) = _results(folder), _results(truth)
    if measured.keys() != true.keys():
        print("The periods differ from the truth's.")
        return False
    counted = [key for key in true if key[2]]
    differing = [key for key in counted if measured[key]["verdict"] != true[key]["verdict"]]
    errors_pct = [
        abs(100 * measured[key]["current"] / true[key]["current"] - 100)
        for key in counted or true
        if (true[key]["current"] or 0) > 10 and measured[key]["current"]
    ]
    print(
        f"Verdict {verdict}, truth {true_verdict}; {len(differing)} of {len(counted)} verdicts in "
        f"whole periods differ {dict(Counter(true[key]['verdict'] for key in counted))}; current "
        f"utilisations are off by {statistics.median(errors_pct):.2f} % (median), "
        f"{max(errors_pct):.2f} % (worst)"
    )
    for key in differing:
        print(f"  {key}: {measured[key]} against {true[key]}")
    return verdict == true_verdict and not differing and statistics.median(errors_pct) < 1
