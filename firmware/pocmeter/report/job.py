"""The report job, the same from the button, Modbus, the web page and the command line."""

import ctypes
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pocmeter.evaluate.conclusions import CONCLUSIONS_FILE, conclusions_bytes
from pocmeter.evaluate.document.blocks import Banner, Document
from pocmeter.evaluate.emission.day_cache import DayCache
from pocmeter.evaluate.phenomena import PHENOMENA
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.evaluate.stored_report import keep_if_superseded, summary_of
from pocmeter.i18n import LANGUAGES, Wording
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.log.folder import REPORT_FOLDER
from pocmeter.report.compose import compose
from pocmeter.site import Site
from pocmeter.site.spans import readings_us
from pocmeter.text.dates import parse_moment
from pocmeter_drivers.errors import InputError


def default_folder(campaign: Path) -> Path:
    """Within a data folder, or beside an archive."""
    if campaign.is_dir():
        return campaign / REPORT_FOLDER
    return campaign.with_name(f"{campaign.stem}-{REPORT_FOLDER}")


def writable_folder(folder: Path) -> Path:
    """Returns the folder if it can be written to, so that a long assessment is not in vain."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=nearest):
            return folder
    except OSError as error:
        cause = f"{nearest} is a file" if nearest.is_file() else error.strerror
        raise InputError(
            f"Cannot write the report to {folder}: {cause}. Name another folder with --out."
        ) from error


#: How much of the job's time is over after the assessment, and after the sections.
_ASSESSED, _COMPOSED = 0.65, 0.85


@dataclass(frozen=True)
class Report:
    document: Document
    #: What report.json holds.
    data: dict[str, Any]
    #: The PDF, the HTML and the JSON file, and then the letter if there is one.
    files: list[Path]

    def summary(self) -> str:
        """The verdict as the first page words it."""
        banner = next(block for block in self.document.cover if isinstance(block, Banner))
        return f"{banner.title}. {banner.text}"


def write_report(
    folder: str | Path,
    site: Site | None = None,
    out: str | Path | None = None,
    language: str | None = None,
    progress: Callable[[float], None] | None = None,
    *,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    short: bool = False,
    cached: bool = False,
) -> Report:
    """Assesses a campaign's folder or archive as it is now, under `site` or the logged one.

    The log is only read. `progress` gets the share that is done, from 0 to 1. Only the values
    from `start` to `end` are judged; a time without an offset is the site's. `short` adds the
    letter. A report that another assessment replaces is kept in the folder "earlier".
    `cached` keeps the finished days' percentiles in the data folder, for the next such report.
    """
    if language not in (None, *LANGUAGES):
        choices = " or ".join(f'"{known}"' for known in LANGUAGES)
        raise InputError(f"There is no report in {language!r}. Choose {choices}.")
    tell = progress or (lambda share: None)
    campaign = open_campaign(folder)
    site = site or campaign.site
    if start is not None or end is not None:
        campaign = _limited(campaign, site, start, end)
    target = writable_folder(Path(out) if out else default_folder(Path(folder)))
    campaign.remember_values()
    cache = DayCache(campaign) if cached and campaign.path.is_dir() else None
    evaluation = Evaluation(campaign, site, lambda share: tell(share * _ASSESSED), day_cache=cache)
    for phenomenon in PHENOMENA:
        evaluation.of(phenomenon)
        _return_freed_memory()
    conclusions = evaluation.conclusions(PHENOMENA)
    if cache:
        cache.prune()
    from pocmeter.report.letter import LETTER_FILE, letter_pdf
    from pocmeter.report.render.files import json_text, write_files

    say = Wording(language or site.site.language, site.site.zone)
    document, data = compose(evaluation, say, PHENOMENA)
    _return_freed_memory()
    tell(_COMPOSED)
    beside = {CONCLUSIONS_FILE: conclusions_bytes(conclusions)}
    # A letter that is there already must not go on telling of the report before.
    if short or (target / LETTER_FILE).exists():
        beside[LETTER_FILE] = letter_pdf(evaluation, say)
    keep_if_superseded(target, summary_of(json_text(data)))
    files = write_files(document, data, target, "report", beside)
    files += [target / LETTER_FILE] if LETTER_FILE in beside else []
    tell(1.0)
    return Report(document, data, files)


def _return_freed_memory() -> None:
    """glibc keeps the room of freed arrays, but Python's objects cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _limited(
    campaign: Campaign, site: Site, start: datetime | str | None, end: datetime | str | None
) -> Campaign:
    """In the hour that a clock change repeats, the span is read so that it is longest."""
    start_us = None if start is None else min(_readings_us(start, site))
    end_us = None if end is None else max(_readings_us(end, site))
    if start_us is not None and end_us is not None and end_us <= start_us:
        raise InputError(f"The span's end, {end}, must be later than its start, {start}.")
    part = campaign.within(start_us, end_us)
    if part.start_us is None and campaign.start_us and campaign.end_us:
        moment = Wording("en", site.site.zone).moment
        raise InputError(
            "The span holds no whole value. Choose one within the campaign, which runs from "
            f"{moment(campaign.start_us)} to {moment(campaign.end_us)}."
        )
    return part


def _readings_us(moment: datetime | str, site: Site) -> list[int]:
    try:
        return readings_us(
            parse_moment(moment) if isinstance(moment, str) else moment, site.site.zone
        )
    except ValueError as error:
        raise InputError(f"{error}.") from None
