"""The report job, the same from the button, Modbus, the web page and the command line."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from pocmeter.evaluate.conclusions import CONCLUSIONS_FILE, conclusions_bytes
from pocmeter.evaluate.document.blocks import Banner, Document
from pocmeter.evaluate.phenomena import PHENOMENA
from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.i18n import LANGUAGES, Wording
from pocmeter.log.campaign import open_campaign
from pocmeter.log.folder import REPORT_FOLDER
from pocmeter.report.compose import compose
from pocmeter.report.model import report_model
from pocmeter.site import Site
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
_ASSESSED, _COMPOSED = 0.8, 0.88


@dataclass(frozen=True)
class Report:
    document: Document
    #: What report.json holds.
    data: dict[str, Any]
    #: The PDF, the HTML and the JSON file.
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
) -> Report:
    """Assesses a campaign's folder or archive as it is now, under `site` or the logged one.

    The log is only read. `progress` gets the share that is done, from 0 to 1.
    """
    if language not in (None, *LANGUAGES):
        choices = " or ".join(f'"{known}"' for known in LANGUAGES)
        raise InputError(f"There is no report in {language!r}. Choose {choices}.")
    tell = progress or (lambda share: None)
    campaign = open_campaign(folder)
    site = site or campaign.site
    target = writable_folder(Path(out) if out else default_folder(Path(folder)))
    evaluation = Evaluation(campaign, site, lambda share: tell(share * _ASSESSED))
    # The assessment spends its time in the core, and leaves the interpreter free for this.
    with ThreadPoolExecutor(1) as pool:
        for phenomenon in PHENOMENA:
            if phenomenon.in_background:
                pool.submit(evaluation.of, phenomenon)
        pool.submit(import_module, "reportlab.platypus")
        pool.submit(report_model, tuple(PHENOMENA))
        conclusions = evaluation.conclusions(PHENOMENA)
    from pocmeter.report.render.files import write_files

    say = Wording(language or site.site.language, site.site.zone)
    document, data = compose(evaluation, say, PHENOMENA)
    tell(_COMPOSED)
    files = write_files(
        document, data, target, "report", {CONCLUSIONS_FILE: conclusions_bytes(conclusions)}
    )
    tell(1.0)
    return Report(document, data, files)
