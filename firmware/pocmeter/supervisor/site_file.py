"""The running meter's site file, which the web page may write."""

from pathlib import Path

from pocmeter.measure.resolution import unresolved
from pocmeter.rules import site_warnings
from pocmeter.site import Site, load_site, read_site_text
from pocmeter_drivers.durable import replacing
from pocmeter_drivers.errors import InputError


def is_unwritten(path: Path) -> bool:
    return not path.exists() or (path.is_file() and path.stat().st_size == 0)


def site_if_written(path: Path) -> Site | None:
    return None if is_unwritten(path) else load_site(path)


def text_of(path: Path) -> str:
    return "" if is_unwritten(path) else read_site_text(path)


def save_text(path: Path, text: str) -> None:
    try:
        with replacing(path.resolve()) as draft:
            draft.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(
            f"Cannot save {path}: {error.strerror}. The earlier settings still hold."
        ) from error


def warnings_for(site: Site) -> list[dict[str, str]]:
    """The facts of "warning" notes: what a technician should know before the campaign."""
    texts = [*(w.text for w in site_warnings(site)), *(u.text for u in unresolved(site))]
    return [{"message": text("en"), "message_de": text("de")} for text in texts]
