"""Holds a fleet's verdicts against the report's, on random campaigns.

    python tools/compare_fleet_with_report.py 0 40

Campaigns with an even number are added. The others are pulled from a meter's web server on
loopback, first after a week and again at their end.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.fleet import added, pulled
from support.varied_campaigns import drawn, in_the_fleet, in_the_report

from pocmeter.fleet.assess.running import assess_fleet
from pocmeter.fleet.store.files import Store


def compared(seed: int, folder: Path, counts: Counter[str]) -> None:
    recipe, store = drawn(seed), Store.at(folder / "store", create=True)
    if seed % 2 and recipe.span[1] > 8:
        pulled(store, recipe.log(folder / "log", until=6.9), recording=True)
        assess_fleet(store, workers=1)
        pulled(store, log := recipe.log(folder / "log", since=6.9))
    else:
        added(store, log := recipe.log(folder / "log"))
    faults = assess_fleet(store, workers=1).faults
    fleet, report = in_the_fleet(store), in_the_report(log)
    differing = sorted(key for key in fleet | report if fleet.get(key) != report.get(key))
    counts.update(report.values())
    counts["differ"] += len(differing) + len(faults)
    print(f"{seed}: {len(report)} verdicts, {len(differing)} differ", *faults.values(), flush=True)
    for key in differing[:8]:
        print(f"  {key}: {fleet.get(key)} in the fleet, {report.get(key)} in the report")
    if differing:
        print(f"  {recipe}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("stop", type=int)
    asked, counts = parser.parse_args(), Counter[str]()
    for seed in range(asked.first, asked.stop):
        with tempfile.TemporaryDirectory(prefix="pocmeter-") as folder:
            compared(seed, Path(folder), counts)
    print(dict(counts))
    sys.exit(bool(counts["differ"]))


if __name__ == "__main__":
    main()
