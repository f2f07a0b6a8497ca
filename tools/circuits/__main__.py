"""Measures verdicts, sides and impedances against circuits that ngspice solves.

python -m tools.circuits [tuning | held-out | SEED | FIRST-LAST]… [--all] [--keep FOLDER] [--jobs N]
"""

import argparse
import shutil
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.support.circuits import circuit_site, report_of
from tools.circuits.recording import records
from tools.circuits.scoring import Case, Measure, score
from tools.circuits.sites import SEEDS, BenchSite, bench_site
from tools.circuits.truth import true_verdict


def seeds(text: str) -> range:
    first, _, last = text.partition("-")
    return SEEDS.get(text) or range(int(first), int(last or first) + 1)


def run(seed: int, keep: Path | None) -> tuple[BenchSite, list[Case]]:
    site = bench_site(seed)
    site_file = circuit_site(**site.tables)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "campaign")
        report = report_of(folder, site_file, records(site, site_file))
        if keep:
            shutil.rmtree(keep / f"seed-{site.seed}", ignore_errors=True)
            shutil.copytree(folder, keep / f"seed-{site.seed}")
    return site, score(site, report.data)


def print_cases(site: BenchSite, cases: list[Case]) -> None:
    if cases:
        print(f"seed {site.seed}: {site}")
    for case in cases:
        print(f"  {site.seed} {case.measure.name} {'ok' if case.good else 'MISS'} {case.detail}")


def print_figures(cases: list[Case]) -> bool:
    """Returns whether every target is met."""
    met = True
    print("\n| Measure | Target | Result |\n|---|---|---|")
    for measure in Measure:
        words, target_pct = measure.value
        if results := [case.good for case in cases if case.measure is measure]:
            good, count = sum(results), len(results)
            missed = bool(100 * good < (target_pct or 0) * count)
            met &= not missed
            figure = f"{100 * good / count:.1f} % ({good} of {count}){', missed' * missed}"
            print(f"| {words} | {f'{target_pct} %' if target_pct else ''} | {figure} |")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seeds", nargs="*", type=seeds, default=[SEEDS["tuning"]])
    parser.add_argument("--all", action="store_true", help="list every case, not only the misses")
    parser.add_argument("--keep", type=Path, help="keep each campaign in FOLDER/seed-N")
    parser.add_argument("--jobs", type=int, default=1, help="how many sites run at once")
    arguments = parser.parse_args()
    chosen = [seed for group in arguments.seeds for seed in group]
    cases: list[Case] = []
    verdicts: Counter[str] = Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for site, found in pool.map(partial(run, keep=arguments.keep), chosen):
            cases += found
            verdicts[true_verdict(site)] += 1
            print_cases(site, [case for case in found if arguments.all or not case.good])
    print(f"\n{verdicts.total()} sites, whose true verdicts are {dict(verdicts)}")
    return 0 if print_figures(cases) else 1


if __name__ == "__main__":
    raise SystemExit(main())
