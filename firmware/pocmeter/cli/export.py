"""`pocmeter export`: a campaign's values, events or captures as files for other programs."""

from pathlib import Path
from typing import Annotated

import typer

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.text.spelling import DecimalMark
from pocmeter_drivers.errors import InputError


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A data folder or an archive.")],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help=".csv, .xlsx, .parquet or .pqd; .zip for --captures."),
    ],
    interval: Annotated[
        RowInterval | None,
        typer.Option(
            help="The values to export; 10s is the frequency. Default: 10min; for PQDIF, all."
        ),
    ] = None,
    events: Annotated[bool, typer.Option("--events", help="The list of voltage events.")] = False,
    captures: Annotated[
        bool, typer.Option("--captures", help="The events' waveforms, as COMTRADE.")
    ] = False,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="From this local time: 2024-03-24 14:00.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Up to this local time.")] = None,
    channels: Annotated[str | None, typer.Option(metavar="U1,I1,…", help="Default: all.")] = None,
    orders: Annotated[str | None, typer.Option(metavar="1,5-13,…", help="Default: all.")] = None,
    site: Annotated[
        Path | None, typer.Option(help="A corrected site file, for its ratios and corrections.")
    ] = None,
    decimal: Annotated[
        DecimalMark, typer.Option(help="In CSV. With the comma, semicolons separate the columns.")
    ] = DecimalMark.POINT,
) -> None:
    """Export values or events as a table, waveforms as COMTRADE, or all of them as PQDIF."""
    from rich.console import Console

    from pocmeter.formats.pqdif.chain import SUFFIXES
    from pocmeter.formats.pqdif.export import export_pqdif
    from pocmeter.formats.tables.captures import export_captures
    from pocmeter.formats.tables.export import export_events, export_values
    from pocmeter.formats.tables.selection import parse_selection
    from pocmeter.log.campaign import open_campaign
    from pocmeter.site import load_site

    if events + captures + any((interval, channels, orders, site)) > 1:
        raise InputError(
            "Export one thing at a time: --events, --captures, or values. "
            "--interval, --channels, --orders and --site apply to values alone."
        )
    campaign = open_campaign(folder)
    loaded = load_site(site) if site else campaign.site
    selection = parse_selection(loaded.site.zone, start, end, channels, orders)
    with Console(stderr=True).status("Reading") as status:

        def show(share: float) -> None:
            status.update(f"Writing: {share:.0%}")

        if out.suffix.lower() in SUFFIXES:
            steps = [] if events or captures else [interval] if interval else list(RowInterval)
            counts = export_pqdif(
                campaign, out, steps, selection, loaded, captures=not events, progress=show
            )
            written = ", ".join(f"{count:,} {what}" for what, count in counts.items())
        elif captures:
            written = f"the captures of {export_captures(campaign, out, selection):,} events"
        elif events:
            written = f"{export_events(campaign, out, selection, decimal.character):,} events"
        else:
            step = interval or RowInterval.TEN_MINUTES
            rows = export_values(campaign, step, out, selection, loaded, decimal.character, show)
            written = f"{rows:,} {step.label} values"
    print(f"Wrote {written} to {out}")
