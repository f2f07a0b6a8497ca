"""`pocmeter compare`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from pocmeter.i18n import LANGUAGES
from pocmeter_drivers.errors import InputError


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR…", help="The campaigns: data folders or archives.")
    ],
    total: Annotated[
        Path | None,
        typer.Option("--sum", metavar="DIR", help="The campaign that measured the others' sum."),
    ] = None,
    site: Annotated[
        list[str] | None,
        typer.Option(metavar="DIR=SITE", help="A corrected site file for a campaign. Repeatable."),
    ] = None,
    percentile: Annotated[
        float, typer.Option(min=50, max=100, help="The percentile for diversity factors.")
    ] = 95,
    out: Annotated[
        Path, typer.Option(help="The folder for compare.pdf, .html and .json.")
    ] = Path(),
    language: Annotated[
        Literal[LANGUAGES] | None,  # type: ignore[valid-type]
        typer.Option(case_sensitive=False, help="Default: the first campaign's."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Compare campaigns: who uses how much of their allowance, and how feeders add up."""
    from pocmeter.cli._limits import print_table
    from pocmeter.evaluate.document.blocks import placed
    from pocmeter.fleet.compare.comparison import compare
    from pocmeter.fleet.compare.listing import comparison_listing
    from pocmeter.fleet.compare.pages import document, overview
    from pocmeter.report.job import writable_folder
    from pocmeter.report.render.files import json_text, write_files
    from pocmeter.site import load_site

    writable_folder(out)
    comparison = compare(
        folders,
        total,
        corrected={folder: load_site(file) for folder, file in map(_pair, site or ())},
        rank_pct=percentile,
        language=language,
        starting=lambda path: print(f"Assessing {path}", file=sys.stderr),
    )
    data = comparison_listing(comparison)
    written = write_files(document(comparison), data, out, "compare")
    if as_json:
        print(json_text(data), end="")
        return
    table = overview(comparison)
    lines = [[cell.text for _, cell in placed(row)] for row in [*table.head, *table.rows]]
    head, *rows = [[line[0], *line[3:]] for line in lines]
    print_table(head, rows, labels=2)
    print("Wrote", ", ".join(map(str, written)))


def _pair(text: str) -> tuple[Path, Path]:
    folder, _, file = text.rpartition("=")
    if not folder or not file:
        raise InputError(f"--site {text} names no campaign. Write it as --site DIR=SITE.")
    return Path(folder), Path(file)
