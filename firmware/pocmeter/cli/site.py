"""`pocmeter site`: prints the site file that a campaign's log holds."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    campaign: Annotated[Path, typer.Argument(metavar="DIR", help="A data folder or an archive.")],
    as_measured: Annotated[
        bool, typer.Option("--as-measured", help="Without the corrections made after its end.")
    ] = False,
) -> None:
    """Print a campaign's logged site file. `report --site` takes it back."""
    from pocmeter.log.campaign import open_campaign
    from pocmeter.site.writing import site_toml

    log = open_campaign(campaign)
    print(site_toml(log.measured_site if as_measured else log.site), end="")
