"""`pocmeter report`: assesses a campaign and writes its report."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pocmeter.i18n import LANGUAGES


def command(
    campaign: Annotated[Path, typer.Argument(metavar="DIR", help="A data folder or an archive.")],
    site: Annotated[
        Path | None,
        typer.Option("--site", help="Assess anew with this site file. Default: the logged one."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", help="The folder to write to. Default: DIR/report.")
    ] = None,
    language: Annotated[
        Literal[LANGUAGES] | None,  # type: ignore[valid-type]
        typer.Option("--language", case_sensitive=False, help="Default: the site file's."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print report.json.")] = False,
) -> None:
    """Assess a campaign and write report.pdf, report.html and report.json. The log is only read."""
    from pocmeter.cli._progress import progress_bar
    from pocmeter.report.job import write_report
    from pocmeter.report.render.files import json_text
    from pocmeter.site import load_site

    parameters = load_site(site) if site else None
    with progress_bar("Making the report") as progress:
        report = write_report(campaign, parameters, out, language, progress)
    if as_json:
        print(json_text(report.data), end="")
    else:
        print(report.summary(), *report.files, sep="\n")
