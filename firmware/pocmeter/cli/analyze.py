"""`pocmeter analyze`: measures each window of a recording."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from pocmeter.cli._source import Channels, Dates, Decimal, Rate, Scale, open_source


def command(
    file: Annotated[Path, typer.Argument(help="COMTRADE (.cfg, .cff), WAV, FLAC, CSV or PQDIF.")],
    site: Annotated[
        Path | None,
        typer.Option(help="A site file, for its nominal values, ratios and corrections."),
    ] = None,
    channels: Channels = None,
    scale: Scale = None,
    rate: Rate = None,
    decimal: Decimal = None,
    dates: Dates = None,
    waveform: Annotated[
        int | None,
        typer.Option(metavar="N", help="Which of a PQDIF file's waveforms. Default: the longest."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every order.")] = False,
) -> None:
    """Measure each 10/12-cycle window of a recording. Needs no site file."""
    from pocmeter.diagnostics.analysis.output import write_json, write_tables
    from pocmeter.diagnostics.analysis.windows import Analysis
    from pocmeter.site import load_site

    loaded = load_site(site) if site else None
    analysis = Analysis(open_source(file, channels, scale, rate, decimal, dates, waveform), loaded)
    # Held back, so that a fault late in the file does not leave half a result.
    with tempfile.SpooledTemporaryFile(1 << 22, "w+", encoding="utf-8", errors="replace") as held:
        (write_json if as_json else write_tables)(analysis, held)
        held.seek(0)
        shutil.copyfileobj(held, sys.stdout)
