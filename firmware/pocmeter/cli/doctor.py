"""`pocmeter doctor`."""

import dataclasses
import json
import textwrap
from pathlib import Path
from typing import Annotated

import typer

_INSTALLED_SITE = Path("/var/lib/pocmeter/site.toml")
_INSTALLED_DATA = Path("/var/lib/pocmeter/data")


def command(
    site_file: Annotated[
        Path | None,
        typer.Argument(metavar="[SITE]", help="The site file. Default: the installed meter's."),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(help="The data folder. Default: the installed meter's.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check each part of the meter and say how to mend it. Exits with 1 on a fault."""
    from pocmeter.diagnostics.doctor.examination import examine
    from pocmeter.site import load_site
    from pocmeter_drivers.adc.daqhats import library_prints_to_stderr

    site_file = site_file or (_INSTALLED_SITE if _INSTALLED_SITE.exists() else None)
    data = data or (_INSTALLED_DATA if _INSTALLED_DATA.exists() else None)
    site = load_site(site_file) if site_file else None
    with library_prints_to_stderr():
        checks = list(examine(site, data))
    if as_json:
        print(json.dumps({"checks": [dataclasses.asdict(check) for check in checks]}, indent=2))
    else:
        for check in checks:
            state = "FAULT" if check.state == "fault" else check.state
            head = f"{state:8} {check.part:8} "
            print(
                textwrap.fill(check.message, 100, initial_indent=head, subsequent_indent=" " * 18)
            )
    if any(check.state == "fault" for check in checks):
        raise typer.Exit(1)
