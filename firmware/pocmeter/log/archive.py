"""A campaign as one ZIP file: its log, its site file and its reports."""

import calendar
import contextlib
import os
import re
import shutil
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from pocmeter.i18n import Text, Wording
from pocmeter.i18n.spelling import in_ascii
from pocmeter.log.campaign import Campaign, log_files, newest_header
from pocmeter.log.day_file import DayFile
from pocmeter.log.folder import (
    EARLIER_FOLDER,
    EARLIER_NAME,
    REPORT_FILE_NAME,
    REPORT_FOLDER,
    day_files,
    earlier_reports,
    report_files,
)
from pocmeter.site import Site
from pocmeter.site.writing import site_toml
from pocmeter_drivers.durable import replacing
from pocmeter_drivers.errors import InputError

SITE_MEMBER = "site.toml"
_REPORT_MEMBER = re.compile(
    rf"{REPORT_FOLDER}/((?:{EARLIER_FOLDER}/{EARLIER_NAME.pattern}/)?{REPORT_FILE_NAME.pattern})",
    re.ASCII,
)
#: Reports beyond this are not unpacked. One takes a few megabytes.
_MOST_REPORT_BYTES = 500_000_000
_LONGEST_NAME = 40
_OUTDATED = Text("The campaign was corrected after this report was made. Make the report again.")
#: Early in 1980, before which ZIP has no dates.
_EARLIEST_ZIP_S = 316_000_000


def write_archive(campaign: str | Path, out: str | Path | IO[bytes]) -> None:
    """`campaign` is a folder or an archive. `out` may be a stream that cannot seek."""
    campaign = Path(campaign)
    files = _days(campaign)
    if not files:
        raise InputError(f"{campaign} holds no campaign yet, so there is nothing to archive.")
    with zipfile.ZipFile(out, "w") as archive, _reports_of(campaign) as reports:
        for file in files:
            with archive.open(_member(file.name, file.size, file.path.stat().st_mtime), "w") as day:
                for chunk in file.chunks():
                    day.write(chunk)
        if site := _site(campaign, files):
            archive.writestr(_member(SITE_MEMBER, 0, time.time()), site_toml(site))
            if _predates_correction(reports / "report.json", files):
                warning = Wording(site.site.language)(_OUTDATED)
                archive.writestr(_member(f"{REPORT_FOLDER}/OUTDATED.txt", 0, time.time()), warning)
        for folder in (reports, *earlier_reports(reports).values()):
            for path in report_files(folder).values():
                name = f"{REPORT_FOLDER}/{path.relative_to(reports).as_posix()}"
                with path.open("rb") as source:
                    status = os.fstat(source.fileno())
                    with archive.open(_member(name, status.st_size, status.st_mtime), "w") as copy:
                        shutil.copyfileobj(source, copy)


def save_archive(campaign: Path, folder: Path) -> Path:
    """Writes it into `folder` under its download name, whole or not at all."""
    path = folder / download_name(campaign, "campaign.zip")
    with replacing(path) as draft:
        write_archive(campaign, draft)
    return path


def download_name(campaign: Path, ending: str) -> str:
    """Such as "Baeckerei-Huber-2025-03-24-report.pdf". Any file system takes it."""
    files = _days(campaign)
    site = _site(campaign, files)
    name = in_ascii(site.site.name, Wording(site.site.language)) if site else ""
    customer = re.sub(r"[^A-Za-z0-9]+", "-", name)[:_LONGEST_NAME].strip("-") or "pocmeter"
    return "-".join([customer, *(Path(file.name).stem for file in files[:1]), ending])


def unpack_reports(path: Path, folder: Path) -> None:
    """Older archives have none. A damaged one is left out, since it can be made again."""
    faults = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)
    room = _MOST_REPORT_BYTES
    with contextlib.suppress(*faults), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            match = _REPORT_MEMBER.fullmatch(member.filename)
            if not match or member.file_size > room:
                continue
            room -= member.file_size
            target = folder / match[1]
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                made_s = calendar.timegm(member.date_time)
                os.utime(target, (made_s, made_s))
            except (OSError, *faults):
                target.unlink(missing_ok=True)


def _days(campaign: Path) -> list[DayFile]:
    return log_files(campaign) if campaign.is_file() else day_files(campaign)


def _site(campaign: Path, files: list[DayFile]) -> Site | None:
    """None for a log that is damaged or too new, which must still be possible to fetch."""
    with contextlib.suppress(InputError):
        if header := newest_header(files):
            return Campaign(campaign, files, header).site
    return None


def _predates_correction(report: Path, files: list[DayFile]) -> bool:
    header = newest_header(files)
    amended_us = header.amended_us if header else None
    return bool(amended_us and report.exists() and report.stat().st_mtime * 1e6 < amended_us)


@contextlib.contextmanager
def _reports_of(campaign: Path) -> Iterator[Path]:
    if campaign.is_dir():
        yield campaign / REPORT_FOLDER
        return
    with tempfile.TemporaryDirectory(prefix="pocmeter-") as scratch:
        unpack_reports(campaign, Path(scratch))
        yield Path(scratch)


def _member(name: str, size: int, modified_s: float) -> zipfile.ZipInfo:
    """Dated in UTC, as ZIP knows no time zones."""
    member = zipfile.ZipInfo(name, time.gmtime(max(modified_s, _EARLIEST_ZIP_S))[:6])
    member.file_size, member.external_attr = size, 0o644 << 16
    return member
