"""`pocmeter fleet`: the commands for many points."""

import json
import sys
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from pocmeter.cli._fleet_view import demo, view
from pocmeter.cli._source import Dates, Decimal
from pocmeter.formats.tables.choices import RowInterval, Stamps
from pocmeter_drivers.errors import InputError

app = typer.Typer(name="fleet", no_args_is_help=True)

_ROWS_PRINTED = 30

Location = Annotated[str, typer.Argument(metavar="STORE", help="A folder, or s3://BUCKET/PREFIX.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Name = Annotated[str | None, typer.Option(help="The point's name. Default: the site's.")]
Transformer = Annotated[str | None, typer.Option(help="The transformer that feeds the point.")]
Substation = Annotated[str | None, typer.Option(help="The point's substation.")]
Latitude = Annotated[float | None, typer.Option(min=-90, max=90, help="In degrees north.")]
Longitude = Annotated[float | None, typer.Option(min=-180, max=180, help="In degrees east.")]


@app.callback()
def _fleet() -> None:
    """Keep and assess the values of many points, for years."""
    _require("pyarrow", "duckdb")


def _require(*modules: str) -> None:
    if missing := [name for name in modules if not find_spec(name)]:
        raise InputError(
            f'This needs {" and ".join(missing)}, from the extra "fleet". '
            "Install it with: pip install 'pocmeter[fleet]'"
        )


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _report_faults(faults: dict[str, str], status: int = 1) -> None:
    for name, fault in faults.items():
        print(f"pocmeter: {name}: {fault}", file=sys.stderr)
    if faults:
        raise typer.Exit(status)


@app.command()
def add(
    store: Location,
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE…", help="Campaigns, archives, or files that import reads."),
    ],
    site: Annotated[
        Path | None, typer.Option(help="The site file. For a campaign it replaces the logged one.")
    ] = None,
    point_id: Annotated[
        str | None, typer.Option("--id", help="The point's id. Default: the site's name.")
    ] = None,
    name: Name = None,
    transformer: Transformer = None,
    substation: Substation = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    column_map: Annotated[Path | None, typer.Option("--map", help="As for import.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="As for import.")] = None,
    interval: Annotated[RowInterval | None, typer.Option(help="As for import.")] = None,
    stamps: Annotated[Stamps, typer.Option(help="As for import.")] = Stamps.END,
    decimal: Decimal = None,
    dates: Dates = None,
    again: Annotated[
        bool, typer.Option("--again", help="Add a source even if the point has had it.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Add campaigns, archives or other instruments' files to a store, which need not exist."""
    from pocmeter.fleet.sources import AddOptions, add_sources
    from pocmeter.fleet.store.files import Store
    from pocmeter.formats.tables.local_time import parse_zone
    from pocmeter.formats.tables.mapping import load_column_map
    from pocmeter.formats.tables.reading import ReadOptions
    from pocmeter.site import load_site

    zone = parse_zone(timezone) if timezone else None
    place = _given(substation=substation, latitude=latitude, longitude=longitude)
    options = AddOptions(
        _given(id=point_id, name=name, transformer=transformer, **place),
        load_site(site) if site else None,
        ReadOptions(zone, interval, stamps, dates, decimal.character if decimal else None),
        load_column_map(column_map) if column_map else None,
        again,
    )
    outcomes = []
    for one in add_sources(Store.at(store, create=True), sources, options):
        outcomes.append(one)
        if not as_json and not one.fault:
            done = "added to" if one.changed else "nothing new for"
            print(f'{one.source}: {done} "{one.point}"', *one.warnings, sep="\n  ")
    if as_json:
        print(json.dumps({"sources": [asdict(one) for one in outcomes]}, indent=2))
    _report_faults({one.source: one.fault for one in outcomes if one.fault}, 2)


@app.command("set")
def set_(
    store: Location,
    point_id: Annotated[str, typer.Argument(metavar="POINT", help="The point's id.")],
    site: Annotated[Path | None, typer.Option(help="Judge its values by this site file.")] = None,
    since: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Only those from this time on.")
    ] = None,
    name: Name = None,
    transformer: Transformer = None,
    substation: Substation = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
) -> None:
    """Change a point's description or its parameters."""
    from pocmeter.fleet.store.adding import amend_point
    from pocmeter.fleet.store.files import Store
    from pocmeter.fleet.store.point import described
    from pocmeter.site import load_site
    from pocmeter.site.spans import readings_us
    from pocmeter.text.dates import parse_moment

    loaded, since_us = load_site(site) if site else None, None
    if since is not None:
        if loaded is None:
            raise InputError("--from needs the parameters that hold from then on. Add --site.")
        try:
            since_us = min(readings_us(parse_moment(since), loaded.site.zone))
        except ValueError as error:
            raise InputError(f"{error}.") from None
    place = {"substation": substation, "latitude": latitude, "longitude": longitude}
    point = described(id=point_id, name=name, transformer=transformer, **place)
    amend_point(Store.at(store), point, loaded, since_us)
    print(f'Changed "{point_id}". The results follow with `pocmeter fleet assess`.')


@app.command()
def pull(
    store: Location,
    meters: Annotated[
        Path | None, typer.Option(help="The list of meters. Default: meters.toml in the store.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0.1, metavar="SECONDS", help="Give up a meter that is this silent.")
    ] = 60,
    as_json: AsJson = False,
) -> None:
    """Fetch what is new from the listed meters."""
    from pocmeter.fleet import pull as pulling
    from pocmeter.fleet.meters import listed_meters
    from pocmeter.fleet.store.files import Store

    opened = Store.at(store, create=True)
    outcomes = pulling.pull(opened, listed_meters(opened, meters), timeout)
    if as_json:
        print(json.dumps({"meters": [asdict(one) for one in outcomes]}, indent=2))
    for one in (one for one in outcomes if not as_json and not one.fault):
        print(f"{one.url}: new or changed days: {one.days}, {one.bytes / 1e6:.1f} MB")
    _report_faults({one.url: one.fault for one in outcomes if one.fault})


@app.command()
def assess(
    store: Location,
    cluster: Annotated[
        str | None, typer.Option(metavar="tcp://HOST:PORT", help="A running Dask scheduler.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="The processes here. Default: one for each core.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Assess each week whose values, parameters or software have changed."""
    from rich.console import Console

    from pocmeter.cli._limits import print_table
    from pocmeter.fleet.assess.running import assess_fleet
    from pocmeter.fleet.listing import latest_weeks, points_listing
    from pocmeter.fleet.store.files import Store

    if cluster:
        _require("distributed")
    opened = Store.at(store)
    with Console(stderr=True).status("Looking for changes") as status:
        outcome = assess_fleet(
            opened, workers, cluster, lambda done, total: status.update(f"Week {done} of {total}")
        )
    if as_json:
        counts = {"assessed": outcome.assessed, "unchanged": outcome.unchanged}
        print(json.dumps({**counts, "points": points_listing(opened)}, indent=2))
    else:
        latest = latest_weeks(opened)
        head = ["Point", "Last week", "Emission", "Reserve", "At", "EN 50160"]
        print_table(head, [list(map(_cell, row)) for row in latest[:_ROWS_PRINTED]], labels=3)
        if len(latest) > _ROWS_PRINTED:
            print(f"These are the {_ROWS_PRINTED} of {len(latest)} points with the least reserve.")
        print(f"Weeks assessed: {outcome.assessed}. Unchanged: {outcome.unchanged}.")
    _report_faults(outcome.faults)


def _cell(value: object) -> str:
    return "–" if value is None else str(value)


app.command()(view)
app.command()(demo)
