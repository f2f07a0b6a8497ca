"""The data folder: the current campaign's files, the past campaigns below it, and its lock."""

import fcntl
import itertools
import os
import re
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
    (folder / _PAST / f"{free}{_MOVING}").mkdir(parents=True)
    card.sync_folder(folder / _PAST)
    card.sync_folder(folder)
    finish_shelving(folder, card)


def finish_shelving(folder: Path, card: Card) -> None:
    """Completes a move, also one that a power cut interrupted."""
    for target in (folder / _PAST).glob(f"*{_MOVING}"):
        for path in [*day_paths(folder), *folder.glob(REPORT_FOLDER)]:
            path.rename(target / path.name)
        card.sync_folder(target)
        card.sync_folder(folder)
        target.rename(target.with_suffix(""))
        card.sync_folder(target.parent)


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
