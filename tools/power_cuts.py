"""Cuts the power of an emulated card, and kills the real process.

    python tools/power_cuts.py --cuts 1000 --kills 50

After each, all that was synced must be there, nothing that is read may differ from what was
written, `verify` must find no damage, the totals must be rebuilt and a report must come out.
"""

import argparse
import contextlib
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.fakes.card import FakeCard, PowerCut

from pocmeter.log.campaign import campaign_in
from pocmeter.log.verify import verify
from pocmeter.log.writer import LogWriter
from pocmeter.measure.simulated import simulated_values
from pocmeter.records.base import Note
from pocmeter.records.values import Interval, Values
from pocmeter.report.job import write_report
from pocmeter.site import parse_site
from pocmeter.supervisor.totals import recount
from pocmeter_drivers.simulator import DEMO_SITE, demo_scenario

SITE = parse_site(DEMO_SITE)
MIDNIGHT = datetime(2022, 3, 27, tzinfo=SITE.site.zone)
CUTS_PER_CAMPAIGN = 20

#: A 3-s value's start, and RMS values that the log keeps exactly.
Stored = dict[int, bytes]


class Failure(Exception):
    pass


def require(condition: object, message: str) -> None:
    if not condition:
        raise Failure(message)


def stored(folder: Path) -> Stored:
    campaign = campaign_in(folder)
    batches = campaign.values(Interval.THREE_SECONDS) if campaign else ()
    rows = [(int(row["start_us"]), row["rms"].tobytes()) for b in batches for row in b.rows]
    require(len(rows) == len(dict(rows)), "a value is there twice")
    return dict(rows)


def check(folder: Path, safe: Stored, counts: Counter[str], report: bool) -> Stored:
    found = stored(folder)
    require(safe.items() <= found.items(), f"{len(safe.items() - found.items())} values are lost")
    campaign = campaign_in(folder)
    if campaign is None or campaign.end_us is None:
        return found
    checks = verify(folder)
    require(not any(file.damaged for file in checks), "verify takes a torn tail for damage")
    tally = recount(campaign, SITE, campaign.end_us)
    today = tally.tracker.current()
    require(
        today and today.values == sum(t >= today.start_us for t in found), "today is miscounted"
    )
    if report:
        require(write_report(folder).data["verdict"], "the report has no verdict")
        counts["reports"] += 1
    return found


def single_values() -> list[Values]:
    span = timedelta(minutes=20)
    batches = simulated_values(demo_scenario(), SITE, MIDNIGHT - span, MIDNIGHT + 2 * span)
    return [
        batch.part(slice(at, at + 1))
        for batch in batches
        if batch.interval is Interval.THREE_SECONDS
        for at in range(len(batch.rows))
    ]


def run_until_cut(
    folder: Path, card: FakeCard, values: list[Values], chance: random.Random
) -> tuple[int, int]:
    """Returns how many of the values were handed over, and how many of those were synced."""
    written = synced = 0
    card.operations_left = chance.choice([chance.randrange(6), chance.randrange(60)])
    log = LogWriter(folder, SITE, origin="adc", card=card)
    with contextlib.suppress(PowerCut):
        log.begin_timeline()
        log.append(Note(values[0].filed_us, "start", {"source": "power_cuts"}))
        for value in values[: chance.randrange(1, 45)]:
            written += 1
            log.append(value)
            if chance.random() < 0.3:
                log.sync()
                synced = written
        log.close_files()
        synced = written
    log.abandon_files()
    log.close()
    card.cut_power(chance)
    return written, synced


def cut_power(
    cuts: int, seed: int, report_every: int, make_card: Callable[[], FakeCard] = FakeCard
) -> Counter[str]:
    values, counts = single_values(), Counter[str]()
    truth = {value.filed_us: value.rows["rms"][0].tobytes() for value in values}
    for first in range(0, cuts, CUTS_PER_CAMPAIGN):
        chance, card, safe = random.Random(f"{seed} {first}"), make_card(), Stored()
        position = chance.randrange(200, 400)  # so that most campaigns cross midnight
        with tempfile.TemporaryDirectory() as name:
            for cut in range(first, min(cuts, first + CUTS_PER_CAMPAIGN)):
                written, synced = run_until_cut(Path(name), card, values[position:], chance)
                safe |= {v.filed_us: truth[v.filed_us] for v in values[position:][:synced]}
                found = check(Path(name), safe, counts, (cut + 1) % report_every == 0)
                require(found.items() <= truth.items(), "a value was altered")
                counts["cuts"] += 1
                counts["synced values"] += synced
                counts["unsynced values lost"] += written - (len(found) - len(safe) + synced)
                position, safe = position + written, found
            counts["torn stretches"] += sum(len(file.losses) for file in verify(name))
    return counts


def kill(kills: int, seed: int) -> Counter[str]:
    chance, counts, seen = random.Random(seed), Counter[str](), Stored()
    with tempfile.TemporaryDirectory() as name:
        site, data = Path(name, "site.toml"), Path(name, "data")
        site.write_text(DEMO_SITE)
        command = [sys.executable, "-m", "pocmeter", "run", str(site), "--data", str(data)]
        command += ["--source", "simulator", "--speed", "max", "--modbus", "off", "--web", "off"]
        for _ in range(kills):
            before = len(seen)
            with subprocess.Popen(command, stdout=subprocess.DEVNULL) as meter:
                try:
                    while len(seen := seen | stored(data)) <= before:
                        require(meter.poll() is None, "the meter did not resume")
                        time.sleep(0.2)
                    time.sleep(chance.uniform(0, 0.3))
                finally:
                    meter.kill()
            seen = check(data, seen, counts, report=True)
            counts["kills"] += 1
        counts["values"] = len(seen)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cuts", type=int, default=1000)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--report-every", type=int, default=1, help="cuts between two reports")
    options = parser.parse_args()
    try:
        print("Emulated card:", dict(cut_power(options.cuts, options.seed, options.report_every)))
        print("Real process:", dict(kill(options.kills, options.seed)))
    except Failure as failure:
        sys.exit(f"FAILED: {failure}")
    print("Nothing that was synced was lost.")


if __name__ == "__main__":
    main()
