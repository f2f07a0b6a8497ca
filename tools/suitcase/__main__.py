"""Installs the meter in a virtual machine, and checks it from outside.

python -m tools.suitcase [CHECK]… [--commit COMMIT] [--seed N] [--guests N] [--quick]
"""

import argparse
import contextlib
import functools
import os
import platform
import random
import shutil
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from multiprocessing.pool import ThreadPool
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from tools.suitcase import cuts, images, installing, panel, reaching, storage, watchdog
from tools.suitcase.machine import Failure, has_kvm
from tools.suitcase.suitcase import Suitcase

Check = Callable[[Suitcase], str]

#: The checks of a group follow each other in one guest, which spares boots. Each also runs alone.
#: The upgrade comes first, since it need not wait for the installation. Then the longest follow.
GROUPS: list[list[Check]] = [
    [cuts.cuts_upgrading],
    [
        installing.first_boot,
        installing.port_502,
        panel.display,
        panel.ds3231,
        reaching.direct_cable,
        reaching.access_point,
        storage.sticks,
        storage.full_card,
        panel.doctor,
        panel.button,
        panel.ups,
        panel.boot_without_time,
    ],
    [cuts.cuts_reporting, cuts.cuts_saving],
    [watchdog.watchdog, cuts.cuts_recording],
]
NAMES = [check.__name__ for group in GROUPS for check in group]
#: The Debian package of each program that the host needs.
PACKAGES = {
    "cc": "build-essential",
    "chromium": "chromium",
    "debootstrap": "debootstrap",
    "mbpoll": "mbpoll",
    "mcopy": "mtools",
    "mke2fs": "e2fsprogs",
    "mkfs.exfat": "exfatprogs",
    "mkfs.vfat": "dosfstools",
    "qemu-img": "qemu-utils",
    "qemu-system-x86_64": "qemu-system-x86",
    "zbarimg": "zbar-tools",
}


def prepare_host() -> None:
    if os.geteuid() != 0:
        sys.exit("Building the guest's card needs root. Run: sudo make suitcase")
    if platform.machine() != "x86_64" or sys.version_info[:2] != (3, 11):
        sys.exit("The wheels must suit the guest. Use Debian 12 on x86-64, with its Python 3.11.")
    if missing := [package for name, package in PACKAGES.items() if not shutil.which(name)]:
        print("Installing", *missing, flush=True)
        images.run("apt-get", "update")
        images.run("apt-get", "install", "--yes", "--no-install-recommends", *missing)


def installed_card(card: Path, kit: Path) -> Path:
    def build(folder: Path) -> None:
        case = Suitcase(card, card / "card.img", kit, folder)
        try:
            installing.install(case)
        finally:
            case.cut_power()

    sources = [card.name, kit.name, installing.INSTALL_ALL]
    return images.cached("installed", [*sources], build) / "card.qcow2"


def passes(check: Check, case: Suitcase) -> bool:
    started_s = time.monotonic()
    try:
        word, result = "ok", check(case)
    except Exception as error:
        word, result = "FAILED", f"{error} (see {case.folder})"
        (case.folder / "failure.txt").write_text(traceback.format_exc() + _state_of(case))
    images.tell(word, check.__name__, started_s, result)
    return word == "ok"


def _state_of(case: Suitcase) -> str:
    if case.is_on:
        with contextlib.suppress(Failure, OSError):
            return f"{case.status()}\n{case.screen()}\n{case.shell('journalctl -b -n 500')}"
    return ""


def run_group(checks: list[Check], commit: str, seed: int, quick: bool) -> list[str]:
    """Returns the names of those that failed. After a failure, the rest get a fresh guest."""
    card, kit = images.card(), images.kit(commit)
    if checks == [cuts.cuts_upgrading]:
        base = images.card(images.kit(images.RELEASE), installing.INSTALL_RELEASE) / "card.img"
    elif quick:
        base = images.card(kit, installing.INSTALL_ALL) / "card.img"
    else:
        base = installed_card(card, kit)
    failed, waiting = [], list(checks)
    while waiting:
        case = Suitcase(card, base, kit, Path(tempfile.mkdtemp(prefix="suitcase-")))
        case.chance.seed(f"{seed} {waiting[0].__name__}")
        try:
            while waiting and passes(waiting[0], case):
                del waiting[0]
        finally:
            case.cut_power()
        if waiting:
            failed.append(waiting.pop(0).__name__)
        else:
            shutil.rmtree(case.folder)
    return failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checks", nargs="*", help=f"by default all: {', '.join(NAMES)}")
    parser.add_argument("--commit", default="HEAD", help="what to install")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="of the cuts")
    cores = len(os.sched_getaffinity(0))
    parser.add_argument("--guests", type=int, default=cores, help="at once; by default one a core")
    parser.add_argument("--quick", action="store_true", help="install outside the guest")
    options = parser.parse_args()
    if unknown := set(options.checks) - set(NAMES):
        parser.error(f"there is no check {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
    if options.guests < 1:
        parser.error("--guests takes 1 or more.")
    wanted, started_s = set(options.checks or NAMES), time.monotonic()
    prepare_host()
    commit = images.git("rev-parse", "--short", options.commit)
    print(f"Commit {commit}, seed {options.seed}. Images are in {images.CACHE}.", flush=True)
    with ThreadPool(2) as builders:
        kit = builders.apply_async(images.kit, [commit])
        print("Using", "KVM" if has_kvm(images.card()) else "software emulation", flush=True)
        kit.get()

    groups = [[check for check in group if check.__name__ in wanted] for group in GROUPS]
    run = functools.partial(run_group, commit=commit, seed=options.seed, quick=options.quick)
    with ThreadPool(options.guests) as guests:
        failed = [name for names in guests.imap(run, filter(None, groups)) for name in names]
    wall_s, cpu_s = time.monotonic() - started_s, sum(os.times()[:4])
    print(f"It took {wall_s / 60:.1f} min, and {cpu_s / 60:.1f} min of processor time.")
    if left_out := [name for name in NAMES if name not in wanted]:
        print("Not run:", *left_out)
    print(f"{len(wanted) - len(failed)} passed, {len(failed)} failed", *failed)
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    try:
        main()
    except (Failure, RuntimeError) as error:
        sys.exit(f"FAILED: {error}")
