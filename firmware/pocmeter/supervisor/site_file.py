"""The running meter's site file, which the web page may write."""

import os
from pathlib import Path

from pocmeter.log.card import Card
from pocmeter.measure.resolution import unresolved
from pocmeter.rules import site_warnings
from pocmeter.site import Site, load_site, read_site_text
from pocmeter_drivers.errors import InputError


def is_unwritten(path: Path) -> bool:
    return not path.exists() or (path.is_file() and path.stat().st_size == 0)


def site_if_written(path: Path) -> Site | None:
    return None if is_unwritten(path) else load_site(path)


def text_of(path: Path) -> str:
    return "" if is_unwritten(path) else read_site_text(path)


def save_text(path: Path, text: str) -> None:
    """A power cut leaves the old file or the new one."""
    path = path.resolve()
    scratch = path.with_name(f".{path.name}.new")
    try:
        with scratch.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
        Card().sync_folder(path.parent)
    except OSError as error:
        raise InputError(
            f"Cannot save {path}: {error.strerror}. The earlier settings still hold."
        ) from error


def warnings_for(site: Site) -> list[dict[str, str]]:
    """The facts of "warning" notes: what a technician should know before the campaign."""
    found = [{"message": w.text(), "message_de": w.text("de")} for w in site_warnings(site)]
    return [*found, *({"message": u.message} for u in unresolved(site))]
