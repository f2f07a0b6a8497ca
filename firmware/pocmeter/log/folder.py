"""The data folder: the current campaign's files, the past campaigns below it, and its lock."""

import contextlib
import itertools
import os
import re
import shutil
import threading
from pathlib import Path

from pocmeter.log.card import Card
from pocmeter.log.day_file import DayFile
from pocmeter_drivers.durable import lock_folder
from pocmeter_drivers.errors import InputError

SUFFIX = ".pqlog"
DAY_FILE_NAME = re.compile(r"\d{4}-\d\d-\d\d" + re.escape(SUFFIX))
REPORT_FOLDER = "report"
#: What reports have worked out from the current campaign's finished days. It may be deleted.
CACHE_FOLDER = "ranked-days"
#: Within the report's folder. It has a folder for each report that another has replaced.
EARLIER_FOLDER = "earlier"
REPORT_FILE_NAME = re.compile(r"\w[\w-]*\.(pdf|html|json)", re.ASCII)
EARLIER_NAME = re.compile(r"\d[\w-]*", re.ASCII)

#: Held while a campaign is moved, corrected or deleted, since different threads do these.
REARRANGING = threading.RLock()

_PAST = "campaigns"
_MOVING = ".moving"
_DELETING = ".deleting"


def day_paths(folder: Path) -> list[Path]:
    paths = folder.glob(f"*{SUFFIX}")
    return sorted(path for path in paths if DAY_FILE_NAME.fullmatch(path.name) and path.is_file())


def day_files(folder: Path) -> list[DayFile]:
    return [DayFile.at(path) for path in day_paths(folder)]


def has_log(folder: Path) -> bool:
    return bool(day_paths(folder))


def report_files(folder: Path) -> dict[str, Path]:
    """By name. A link could lead anywhere, so it is left out."""
    paths = (path for path in sorted(folder.glob("*"), reverse=True) if not path.is_symlink())
    return {p.name: p for p in paths if REPORT_FILE_NAME.fullmatch(p.name) and p.is_file()}


def earlier_reports(folder: Path) -> dict[str, Path]:
    """The folders of the reports that the one in `folder` has replaced, the newest first."""
    paths = sorted((folder / EARLIER_FOLDER).glob("*"), reverse=True)
    return {p.name: p for p in paths if EARLIER_NAME.fullmatch(p.name) and not p.is_symlink()}


def past_campaigns(folder: Path) -> list[Path]:
    """The newest first."""
    past = (path for path in (folder / _PAST).glob("*") if path.suffix not in (_MOVING, _DELETING))
    return sorted((path for path in past if has_log(path)), reverse=True)


def is_shelved(campaign: Path) -> bool:
    return campaign.absolute().parent.name == _PAST


def remove_shelved(campaign: Path) -> None:
    """Renamed first, so that a power cut leaves no campaign that lacks some of its days."""
    campaign.rename(campaign.with_name(f"{campaign.name}-{os.urandom(4).hex()}{_DELETING}"))
    for doomed in campaign.parent.glob(f"*{_DELETING}"):
        shutil.rmtree(doomed)


def shelve_campaign(folder: Path, title: str, card: Card) -> Path | None:
    """Moves the current campaign and its report to a new folder, and returns it. Needs the lock."""
    with REARRANGING:
        finish_shelving(folder, card)
        shutil.rmtree(folder / CACHE_FOLDER, ignore_errors=True)
        return _shelve(folder, title, card) if has_log(folder) else None


def _shelve(folder: Path, title: str, card: Card) -> Path:
    words = re.sub(r"\W+", "-", title.lower()).strip("-")[:40]
    name = f"{day_paths(folder)[0].stem}-{words}".rstrip("-")
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    free = next(name for name in names if not (folder / _PAST / name).exists())
    target = folder / _PAST / f"{free}{_MOVING}"
    target.mkdir(parents=True)
    try:
        card.sync_folder(target.parent)
        card.sync_folder(folder)
        finish_shelving(folder, card)
    except OSError:
        if has_log(folder):
            _undo_shelving(folder, target)
        raise
    return target.with_suffix("")


def finish_shelving(folder: Path, card: Card) -> None:
    """Completes a move, also one that a power cut interrupted. It overwrites no file."""
    for target in (folder / _PAST).glob(f"*{_MOVING}"):
        for path in day_paths(folder):
            if not (target / path.name).exists():
                path.rename(target / path.name)
        _move_report(folder / REPORT_FOLDER, target)
        card.sync_folder(target)
        card.sync_folder(folder)
        target.rename(target.with_suffix(""))
        card.sync_folder(target.parent)


def _move_report(report: Path, target: Path) -> None:
    """A report can be made again, so one that cannot be moved never holds up a new campaign.

    A folder of another user, as `sudo pocmeter report` leaves it, cannot be moved to another
    parent. It can be copied, and renamed where it is to make way for the next report.
    """
    try:
        report.rename(target / report.name)
    except FileNotFoundError:
        pass
    except OSError:
        with contextlib.suppress(OSError):
            shutil.copytree(report, target / report.name, symlinks=True, dirs_exist_ok=True)
        with contextlib.suppress(OSError):
            report.rename(report.with_name(f"{report.name}-{target.stem}"))


def _undo_shelving(folder: Path, target: Path) -> None:
    """Left half done, the move would later take along whatever is logged from now on."""
    with contextlib.suppress(OSError):
        for path in day_paths(target):
            path.rename(folder / path.name)
        target.rmdir()


class FolderLock:
    """Locks the folder itself: that works on a read-only card, and ends with the process."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._handle = lock_folder(folder)
        except BlockingIOError:
            raise InputError(
                f"The data folder {folder} is in use by another pocmeter. "
                "Stop that one, or name another folder with --data."
            ) from None
        except OSError as error:
            cause = "It is a file" if folder.is_file() else error.strerror
            raise InputError(
                f"Cannot use {folder} as the data folder: {cause}. Name another with --data."
            ) from error

    def close(self) -> None:
        if self._handle >= 0:
            os.close(self._handle)
            self._handle = -1
