"""`pocmeter import`: other instruments' values into a campaign."""

import json
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

import typer

from pocmeter.cli._source import Dates, Decimal
from pocmeter.formats.tables.choices import AngleConvention, RowInterval, Stamps

if TYPE_CHECKING:
    from pocmeter.formats.tables.importing import ImportResult


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="CSV, XLSX, Parquet, PQDIF, or a folder of PQDIF files."
        ),
    ],
    site: Annotated[Path, typer.Option(help="The site file.")],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The campaign's folder.")],
    column_map: Annotated[
        Path | None, typer.Option("--map", help="A column-mapping file, for an unknown layout.")
    ] = None,
    propose_map: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Import nothing, and write a mapping for you to check."),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE",
            help="Europe/Zurich or UTC+1, for times without an offset. Default: the site's; "
            "for PQDIF, UTC.",
        ),
    ] = None,
    interval: Annotated[
        RowInterval | None, typer.Option(help="What a row covers, where the times do not show it.")
    ] = None,
    stamps: Annotated[
        Stamps | None,
        typer.Option(
            help="Which end of its interval a row's time names. Default: end; for PQDIF, start."
        ),
    ] = None,
    angles: Annotated[
        AngleConvention | None,
        typer.Option(
            help="Confirms that a PQDIF file's angles refer to U1's fundamental, and how."
        ),
    ] = None,
    decimal: Decimal = None,
    dates: Dates = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Import values from tables and PQDIF files, merged by time."""
    from rich.console import Console
    from rich.text import Text

    from pocmeter.formats.tables.importing import import_tables
    from pocmeter.formats.tables.local_time import parse_zone
    from pocmeter.formats.tables.mapping import load_column_map
    from pocmeter.formats.tables.reading import ReadOptions
    from pocmeter.site import load_site

    if propose_map:
        _write_proposal(files[0], propose_map)
        return
    loaded = load_site(site)
    mapping = load_column_map(column_map) if column_map else None
    zone = parse_zone(timezone) if timezone else None
    options = ReadOptions(
        zone, interval, stamps, dates, decimal.character if decimal else None, angles
    )
    with Console(stderr=True).status("Reading") as status:
        result = import_tables(
            files, loaded, data, options, mapping, lambda text: status.update(Text(text))
        )
    summary = _as_data(result, loaded.site.zone)
    print(json.dumps(summary, indent=2) if as_json else _as_text(summary, data))


def _write_proposal(source: Path, target: Path) -> None:
    from pocmeter.formats.pqdif.chain import is_pqdif
    from pocmeter.formats.tables.proposal import propose_mapping
    from pocmeter.text import read_tables
    from pocmeter_drivers.errors import InputError

    if source.is_dir() or is_pqdif(source):
        raise InputError("PQDIF files say what their channels hold. Import them without a mapping.")
    if target.exists():
        raise InputError(f"{target} exists already. Name another file, or delete it.")
    if not (proposal := next(filter(None, map(propose_mapping, read_tables(source))), None)):
        raise InputError(f"{source.name}: no column's name says what it holds. Map them by hand.")
    target.write_text(proposal, encoding="utf-8")
    print(f"Wrote {target}. Check each line, then import with --map {target}.", file=sys.stderr)


def _as_data(result: "ImportResult", zone: ZoneInfo) -> dict[str, Any]:
    from pocmeter.records.base import from_us

    return {
        "tables": [{"name": name, "understood": lines} for name, lines in result.tables],
        "skipped": result.skipped,
        "unused": result.unused,
        "warnings": list(dict.fromkeys(map(str, result.warnings))),
        "campaign": [
            {
                "interval": step.value,
                "rows": held.rows,
                "flagged": held.flagged,
                "start": from_us(held.start_us, zone).isoformat(timespec="seconds"),
                "end": from_us(held.end_us, zone).isoformat(timespec="seconds"),
            }
            for step, held in result.holdings.items()
        ],
        "allows": result.possibilities,
    }


def _as_text(summary: dict[str, Any], folder: Path) -> str:
    lines = []
    for table in summary["tables"]:
        lines += [table["name"], *(f"  {line}" for line in table["understood"])]
    lines += [*summary["skipped"], *(f"Warning: {text}" for text in summary["warnings"])]
    lines.append(f"\nThe campaign in {folder} now holds")
    lines += [
        f"  {held['rows']:,} {RowInterval(held['interval']).label} values, "
        f"{held['flagged']:,} flagged, from {held['start']} to {held['end']}"
        for held in summary["campaign"]
    ]
    lines += ["\nWhat the data allows", *(f"  {line}" for line in summary["allows"])]
    for name, titles in summary["unused"].items():
        lines.append(f"\nNOT IMPORTED from {name}: {len(titles)} of its columns")
        lines += textwrap.wrap(", ".join(titles), 100, initial_indent="  ", subsequent_indent="  ")
    return "\n".join([*lines, f"\nNext: pocmeter report {folder}"])
