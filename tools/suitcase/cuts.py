"""Power cuts at random moments. qemu is killed, so all that the guest had cached is gone."""

import contextlib
import itertools
import json
import threading
import time
import tomllib

from tools.suitcase.installing import INSTALL, mount_kit
from tools.suitcase.machine import require
from tools.suitcase.storage import REPORTS
from tools.suitcase.suitcase import HOME, UNREACHABLE, Logged, Suitcase

#: docs/on-site.md allows about 7 s. This leaves 1 s more for the sync itself.
_MOST_LOST_US = 8_000_000
#: Longer than the meter can have run since it was last asked.
_OFF_US = 3600_000_000


class Cuts:
    """Cuts the power, starts the meter again, and compares the log with what it must hold."""

    def __init__(self, case: Suitcase) -> None:
        self._case = case
        self._safe: Logged = {}
        self._lost_s: list[float] = []
        case.has_extras = False
        case.start()
        self._note_beginning(case.until_logged(case.now_us()))

    def _note_beginning(self, logged: Logged) -> None:
        """A cut before a boot's first sync loses only the time since that boot began to record."""
        booted_us = self._case.clock_s * 1e6
        self._began_us = min(start_us for start_us, _ in logged if start_us > booted_us)

    def cut(self, last_seen_us: int | None = None) -> None:
        """`last_seen_us` is the meter's latest known time; by default, it is asked."""
        case = self._case
        seen_us = last_seen_us or case.now_us()
        case.cut_power()
        restart_us = seen_us + _OFF_US
        case.switch_on(clock_s=restart_us / 1e6)
        case.start()
        logged = case.until_logged(restart_us)
        kept = {span: rms for span, rms in logged.items() if span[0] < restart_us}
        require(self._safe.items() <= kept.items(), "values from before an earlier cut are lost")
        lost_us = seen_us - max([self._began_us, *(end_us for _, end_us in kept)])
        require(lost_us <= _MOST_LOST_US, f"the last {lost_us / 1e6:.1f} s are lost")
        require(case.service("NRestarts") == "0", "the meter did not start at its first try")
        self._safe = kept
        self._note_beginning(logged)
        self._lost_s.append(max(0, lost_us / 1e6))
        print(f"  cut {len(self._lost_s)}: {self._lost_s[-1]:.1f} s lost", flush=True)

    def summary(self) -> str:
        return f"{len(self._lost_s)} cuts, of which the worst lost {max(self._lost_s):.1f} s"


def cuts_recording(case: Suitcase) -> str:
    cuts = Cuts(case)
    for _ in range(7):
        case.shell(f"sleep {case.chance.uniform(0, 12):.2f}")
        cuts.cut()
    return cuts.summary()


def cuts_saving(case: Suitcase) -> str:
    cuts, kvas = Cuts(case), itertools.count(300)

    def keep_saving(confirmed: list[int]) -> None:
        with contextlib.suppress(*UNREACHABLE):
            for kva in kvas:
                case.api("site", "PUT", changes={"grid.agreed_kva": kva})
                confirmed.append(kva)

    for _ in range(7):
        confirmed: list[int] = []
        saver = threading.Thread(target=keep_saving, args=[confirmed])
        saver.start()
        case.until("a saved setting", confirmed.copy)
        time.sleep(case.chance.uniform(0, 3))
        seen_us = case.now_us()
        require(saver.is_alive(), "saving failed before the cut")
        case.cut_power()
        saver.join()
        cuts.cut(seen_us)
        kva = tomllib.loads(case.shell(f"cat {HOME}/site.toml"))["grid"]["agreed_kva"]
        require(kva - confirmed[-1] in (0, 1), f"{confirmed[-1]} was saved, and {kva} is there")
    return cuts.summary()


def cuts_reporting(case: Suitcase) -> str:
    cuts = Cuts(case)
    takes_s = _make_report(case)
    for third in range(3):
        case.api("report", "POST")
        end_s = time.monotonic() + takes_s * (third + case.chance.random()) / 3
        while time.monotonic() < end_s:
            if case.api("status")["report"]["state"] == "done":  # sooner than the first one
                case.api("report", "POST")
            time.sleep(0.5)
        cuts.cut()
        _require_whole_report(case)
    _make_report(case)
    return cuts.summary()


def _make_report(case: Suitcase) -> float:
    """Returns the seconds that it took."""
    started_s, made = time.monotonic(), case.until("the status", case.status)["report"]["finished"]
    case.api("report", "POST")
    case.until_status("the report", lambda status: status["report"]["finished"] > made)
    _require_whole_report(case)
    return time.monotonic() - started_s


def _require_whole_report(case: Suitcase) -> None:
    pdf, html, data = (case.download(f"campaigns/current/reports/{name}") for name in REPORTS)
    require(pdf.rstrip().endswith(b"%%EOF") and b"</html>" in html, "the report is torn")
    require(json.loads(data)["verdict"], "the report has no verdict")


def cuts_upgrading(case: Suitcase) -> str:
    """The release records from folder a. The cuts hit the start, pip, and the switch to b."""
    cuts = Cuts(case)
    settings = (
        f"cat {HOME}/site.toml {HOME}/data/web.pin; grep -o -e '--web [^ ]*' /etc/pocmeter/options"
    )
    before = case.shell(settings)
    case.shell(f"sleep {_MOST_LOST_US / 1e6}")  # From now on, the campaign must survive.
    first_us = case.until("the status", case.status)["campaign"]["start_us"]
    _begin_upgrade(case)
    case.shell(f"sleep {case.chance.uniform(0, 3):.2f}")
    cuts.cut()

    _begin_upgrade(case)
    unpacked = "ls /opt/pocmeter/b/lib/*/site-packages 2>/dev/null | wc -l"
    _await(case, f"(($({unpacked}) > {case.chance.randrange(40)}))", 1)
    cuts.cut()

    _begin_upgrade(case)
    booted_us = case.now_us() - case.uptime_s() * 1e6
    _await(case, "[ /opt/pocmeter/current -ef /opt/pocmeter/b ]", 0.2)
    seen_us = int(booted_us + case.uptime_s() * 1e6)
    time.sleep(case.chance.uniform(0.5, 3))
    cuts.cut(seen_us)

    mount_kit(case)
    case.shell("cmp /kit/deploy/pocmeter.service /etc/systemd/system/pocmeter.service")
    case.shell(f"grep -q /opt/pocmeter/b/ /proc/{case.service('MainPID')}/maps")
    require(case.shell(settings) == before, "the site file, the PIN or the options have changed")
    case.until_status("the same campaign", lambda s: s["campaign"]["start_us"] == first_us)
    return cuts.summary() + "; the new version goes on with the release's campaign"


def _await(case: Suitcase, condition: str, every_s: float) -> None:
    """Fails with the installer's words if that ends first."""
    case.shell(f"until {condition} || [ -e /run/upgrade.status ]; do sleep {every_s}; done")
    case.shell(f"{condition} || {{ cat /run/upgrade.log; false; }}")


def _begin_upgrade(case: Suitcase) -> None:
    mount_kit(case)
    case.shell(f"({INSTALL}; echo $? >/run/upgrade.status) >/run/upgrade.log 2>&1 &")
