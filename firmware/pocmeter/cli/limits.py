"""`pocmeter limits`."""

import json
from pathlib import Path
from typing import Annotated

import typer


def command(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check a site file and print its emission limits."""
    from pocmeter.cli._limits import print_limits, print_warnings
    from pocmeter.rules.listing import limits_listing
    from pocmeter.site import load_site

    site = load_site(site_file)
    if as_json:
        print(json.dumps(limits_listing(site), indent=2, allow_nan=False))
    else:
        print_limits(site)
    print_warnings(site)
