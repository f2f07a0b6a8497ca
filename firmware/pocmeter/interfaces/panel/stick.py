"""Copies each finished report to the USB sticks, also to one that is plugged in later."""

import re
from datetime import datetime
from pathlib import Path

from pocmeter.i18n import Wording
from pocmeter.interfaces.panel.screens import in_ascii
from pocmeter.live.snapshot import Snapshot
from pocmeter.records.base import from_us
from pocmeter.records.values import Interval
from pocmeter_drivers.panel.usb import copy_to, mounted_sticks


class StickCopier:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        #: The number of the report that each mounted stick has.
        self._copied: dict[Path, int] = {}
        #: "", "copying" or "copied". The USB worker writes it, and the display reads it.
        self.state = ""
        #: The number of the newest report, and the name of its folder on a stick.
        self._named, self._name = 0, ""

    def copy_new(self, snapshot: Snapshot) -> None:
        report = snapshot.report
        if report.state == "done" and report.finished != self._named:
            # By the time that a stick comes, the meter may be set up for the next customer.
            self._named, self._name = report.finished, _folder_name(snapshot)
        self._copied = {stick: self._copied.get(stick, 0) for stick in mounted_sticks(self._folder)}
        # A report from before the meter started may be another customer's.
        if report.state != "done" or not (report.finished and report.folder and self._copied):
            self.state = ""
            return
        files = sorted(Path(report.folder).glob("report.*"))
        try:
            for stick, number in self._copied.items():
                if files and number != report.finished:
                    self.state = "copying"
                    copy_to(stick / self._name, files)
                    self._copied[stick] = report.finished
        finally:
            self.state = "copied" if set(self._copied.values()) == {report.finished} else ""


def _folder_name(snapshot: Snapshot) -> str:
    """One stick serves many sites and visits, so no copy replaces an earlier one."""
    general = snapshot.site.site if snapshot.site else None
    latest = snapshot.latest.get(Interval.THREE_SECONDS)
    now = from_us(latest.values.filed_us) if latest else datetime.now().astimezone()
    name = in_ascii(general.name, Wording(general.language)) if general else ""
    words = re.findall(r"[A-Za-z0-9]+", name)
    local = now.astimezone(general.zone) if general else now
    return "-".join(["pocmeter", *words])[:60] + f"-{local:%Y-%m-%d-%H%M%S}"
