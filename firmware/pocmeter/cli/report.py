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
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change one key of the site, as in grid.agreed_kva=300. It may be repeated. "
            "Without a value, the key takes its default.",
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="TIME", help="Judge from this local time: 2025-03-24T14:00."
        ),
    ] = None,
    end: Annotated[
        str | None,
        typer.Option("--to", metavar="TIME", help="Judge until then. A date alone means its 0:00."),
    ] = None,
    short: Annotated[
        bool, typer.Option("--short", help="Also write letter.pdf, for the customer.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print report.json.")] = False,
) -> None:
    """Assess a campaign and write report.pdf, report.html and report.json. The log is only read."""
    from pocmeter.cli._progress import progress_bar
    from pocmeter.log.campaign import open_campaign
    from pocmeter.report.job import write_report
    from pocmeter.report.render.files import json_text
    from pocmeter.site import load_site

    parameters = load_site(site) if site else None
    if settings:
        from pocmeter.cli._settings import with_settings

        parameters = with_settings(parameters or open_campaign(campaign).site, settings)
    with progress_bar("Making the report") as progress:
        report = write_report(
            campaign, parameters, out, language, progress, start=start, end=end, short=short
        )
    if as_json:
        print(json_text(report.data), end="")
    else:
        print(report.summary(), *report.files, sep="\n")
