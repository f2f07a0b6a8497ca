"""USB sticks, and a full card."""

import itertools
from pathlib import Path

from tools.suitcase.images import run
from tools.suitcase.machine import require
from tools.suitcase.panel import short_press
from tools.suitcase.suitcase import HOME, Suitcase

REPORTS = ("report.pdf", "report.html", "report.json")


def sticks(case: Suitcase) -> str:
    case.start()
    if case.until("the status", case.status)["report"]["state"] != "done":
        short_press(case)
    _pull_at_once(case, _stick(case, "PULLED"))

    full, locked = _stick(case, "FULL", full=True), _stick(case, "LOCKED")
    for bad, protected in ((full, False), (locked, True)):
        case.plug_in(bad, protected)
        case.until_alarm("panel", bad.stem)
    good = _stick(case, "GOOD")
    case.plug_in(good)
    case.until("the report beside two bad sticks", lambda: _has_report(case, good))
    require(good.stem not in case.until_alarm("panel"), "the alarm names the good stick")
    for stick in (full, locked, good):
        case.pull(stick)
    case.until_no_alarm()

    exfat = _stick(case, "EXFAT", "mkfs.exfat")
    _until_unmounted(case)
    case.plug_in(exfat)
    case.until_shown("Report is on USB")
    for name in REPORTS:
        case.shell(f"cmp /media/pocmeter/*/pocmeter-*/{name} {HOME}/data/report/{name}")
    case.pull(exfat)
    _until_unmounted(case)
    return (
        "a pulled stick holds the report; a full and a protected one are named, and block no other"
    )


def _stick(case: Suitcase, label: str, mkfs: str = "mkfs.vfat", full: bool = False) -> Path:
    image = case.folder / f"{label}.img"
    image.write_bytes(bytes(16 << 20))
    run(mkfs, "-n" if mkfs == "mkfs.vfat" else "-L", label, image)
    if full:
        free_bytes = run("mdir", "-i", image, "::").split("\n")[-3].partition("bytes")[0]
        filler = case.folder / "filler"
        filler.write_bytes(bytes(int(free_bytes.replace(" ", "")) - 8192))
        run("mcopy", "-i", image, filler, "::")
    return image


def _pull_at_once(case: Suitcase, stick: Path) -> None:
    case.plug_in(stick)
    case.until_shown("Report is on USB")
    case.pull(stick)
    require(_has_report(case, stick), "the pulled stick does not hold the whole report")
    _until_unmounted(case)


def _has_report(case: Suitcase, stick: Path) -> bool:
    """Reads the stick on the host, so the guest's cache does not count."""
    for name in REPORTS:
        copy = case.folder / name
        try:
            run("mcopy", "-n", "-i", stick, f"::pocmeter-*/{name}", copy)
        except RuntimeError:
            return False
        if copy.read_bytes() != case.download(f"campaigns/current/reports/{name}"):
            return False
    return True


def _until_unmounted(case: Suitcase) -> None:
    case.until("the mount folders to go", lambda: not case.shell("ls /media/pocmeter"), 120)
    case.until("the display to forget it", lambda: "on USB" not in case.screen())


def full_card(case: Suitcase) -> str:
    case.start()
    first_us, process = case.now_us(), case.service("MainPID")
    case.shell("fallocate -l $(df --output=avail -B1 / | tail -1) /filler")
    case.shell("cat /dev/zero >>/filler", may_fail=True)
    case.until_alarm("card", "Cannot write")
    case.until_status("values in memory", lambda status: status["health"]["records_waiting"] >= 3)
    require(case.modbus(6, "3") == 1, "measuring stopped")
    case.shell("rm /filler")
    case.until_no_alarm()
    spans = sorted(span for span in case.until_logged(case.now_us()) if span[1] > first_us)
    holes = [b for a, b in itertools.pairwise(spans) if b[0] - a[1] > 1000]
    require(not holes, f"values are missing before {holes}")
    require(case.service("MainPID") == process, "the meter restarted")
    return f"an alarm, and all {len(spans)} values of that time are logged afterwards"
