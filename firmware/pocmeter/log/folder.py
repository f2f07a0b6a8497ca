"""The data folder: the current campaign's files, the past campaigns below it, and its lock."""

import contextlib
import fcntl
import itertools
import os
import re
import shutil
from pathlib import Path

from pocmeter.log.card import Card
from pocmeter.log.day_file import DayFile
from pocmeter_drivers.errors import InputError

SUFFIX = ".pqlog"
DAY_FILE_NAME = re.compile(r"\d{4}-\d\d-\d\d" + re.escape(SUFFIX))
REPORT_FOLDER = "report"

_PAST = "campaigns"
_MOVING = ".moving"


def day_paths(folder: Path) -> list[Path]:
    paths = folder.glob(f"*{SUFFIX}")
    return sorted(path for path in paths if DAY_FILE_NAME.fullmatch(path.name) and path.is_file())


def day_files(folder: Path) -> list[DayFile]:
    return [DayFile.at(path) for path in day_paths(folder)]


def has_log(folder: Path) -> bool:
    return bool(day_paths(folder))


def past_campaigns(folder: Path) -> list[Path]:
    """The newest first."""
    past = (path for path in (folder / _PAST).glob("*") if path.suffix != _MOVING)
    return sorted((path for path in past if has_log(path)), reverse=True)


def shelve_campaign(folder: Path, title: str, card: Card) -> None:
    """Moves the current campaign and its report to a folder of its own. Needs the lock."""
    finish_shelving(folder, card)
    if not has_log(folder):
        return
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
            self._handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            cause = "It is a file" if folder.is_file() else error.strerror
            raise InputError(
                f"Cannot use {folder} as the data folder: {cause}. Name another with --data."
            ) from error
        try:
            fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._handle)
            raise InputError(
                f"The data folder {folder} is in use by another pocmeter. "
                "Stop that one, or name another folder with --data."
            ) from None

    def close(self) -> None:
        if self._handle >= 0:
            os.close(self._handle)
            self._handle = -1
