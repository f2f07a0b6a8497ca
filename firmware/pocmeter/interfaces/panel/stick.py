"""Copies each finished report to the USB sticks, also to one that is plugged in later."""

import errno
import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pocmeter.i18n import Text, Wording
from pocmeter.i18n.spelling import in_ascii
from pocmeter.live.snapshot import Snapshot
from pocmeter.log.archive import save_archive
from pocmeter.log.folder import day_files
from pocmeter.records.alarms import joined
from pocmeter.records.base import from_us
from pocmeter.records.values import Interval
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.panel.usb import check_room, copy_to, mounted_sticks, settle, stick_name

RETRY_S = 5.0

_NO_REPORT = Text("The report is not on the USB stick {stick}. {cause}")
_NO_ARCHIVE = Text("The USB stick {stick} has the report, but not the archive. {cause}")
_CAUSES = {
    errno.EROFS: Text("It is write-protected or damaged. Unlock it, or use another."),
    errno.ENOSPC: Text("It is full. Make room on it, or use another."),
}
_OTHER_CAUSE = Text("Copying failed ({detail}). Plug it in again, or use another.")


@dataclass
class _Delivery:
    """How far one stick has come with the newest report."""

    has_report: bool = False
    has_archive: bool = False
    fault: Text | None = None
    retry_at_s: float = 0.0


class StickCopier:
    """The USB worker calls `copy_new`. Other threads only read `state` and `fault`."""

    def __init__(self, folder: Path, with_archive: bool = False) -> None:
        self._folder, self._with_archive = folder, with_archive
        self._deliveries: dict[Path, _Delivery] = {}
        #: "", "copying" or "copied", which means that every stick without a fault can be pulled.
        self.state = ""
        self.fault: Text | None = None
        #: The number of the newest report, and the name of its folder on a stick.
        self._named, self._name = 0, ""

    def copy_new(self, snapshot: Snapshot) -> None:
        report = snapshot.report
        # A report from before the meter started may be another customer's.
        if report.state != "done" or not (report.finished and report.folder):
            self.state, self.fault = "", None
            return
        if report.finished != self._named:
            # By the time that a stick comes, the meter may be set up for the next customer.
            self._named, self._name = report.finished, _folder_name(snapshot)
            self._deliveries = {}
        self._deliveries = {x: self._delivery_to(x) for x in mounted_sticks(self._folder)}
        folder = Path(report.folder)
        # Every stick gets the report before any gets the archive, which takes far longer.
        for stick, delivery in self._deliveries.items():
            if not delivery.has_report:
                delivery.has_report = self._try(self._copy_report, folder, stick, _NO_REPORT)
        for stick, delivery in self._deliveries.items():
            if self._with_archive and delivery.has_report and not delivery.has_archive:
                delivery.has_archive = self._try(self._copy_archive, folder, stick, _NO_ARCHIVE)
        self.fault = joined(x.fault for x in self._deliveries.values())
        self.state = "copied" if any(x.has_report for x in self._deliveries.values()) else ""

    def _delivery_to(self, stick: Path) -> _Delivery:
        """Another stick may have taken this one's place since the last look."""
        known = self._deliveries.get(stick, _Delivery())
        return _Delivery() if known.has_report and not os.path.isdir(stick / self._name) else known

    def _try(
        self, copy: Callable[[Path, Path], None], folder: Path, stick: Path, failure: Text
    ) -> bool:
        delivery = self._deliveries[stick]
        if time.monotonic() < delivery.retry_at_s:
            return False
        try:
            copy(folder, stick)
        except OSError as error:
            cause = _CAUSES.get(error.errno or 0, _OTHER_CAUSE(detail=error.strerror or error))
        except InputError as error:
            cause = _OTHER_CAUSE(detail=error)
        else:
            delivery.fault = None
            return True
        delivery.fault = failure(stick=stick_name(stick), cause=cause)
        delivery.retry_at_s = time.monotonic() + RETRY_S
        return False

    def _copy_report(self, folder: Path, stick: Path) -> None:
        files = sorted([*folder.glob("report.*"), *folder.glob("letter.*")])
        if not files:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        check_room(stick, sum(file.stat().st_size for file in files))
        self.state = "copying"
        copy_to(stick / self._name, files)

    def _copy_archive(self, report_folder: Path, stick: Path) -> None:
        campaign = report_folder.parent
        report_bytes = sum(file.stat().st_size for file in report_folder.iterdir())
        check_room(stick, report_bytes + sum(file.size for file in day_files(campaign)))
        self.state = "copying"
        settle(save_archive(campaign, stick / self._name))


def _folder_name(snapshot: Snapshot) -> str:
    """One stick serves many sites and visits, so no copy replaces an earlier one."""
    general = snapshot.site.site if snapshot.site else None
    latest = snapshot.latest.get(Interval.THREE_SECONDS)
    now = from_us(latest.values.filed_us) if latest else datetime.now().astimezone()
    name = in_ascii(general.name, Wording(general.language)) if general else ""
    words = re.findall(r"[A-Za-z0-9]+", name)
    local = now.astimezone(general.zone) if general else now
    return "-".join(["pocmeter", *words])[:60] + f"-{local:%Y-%m-%d-%H%M%S}"
