"""`pocmeter modbus-map`."""

import sys
from typing import Annotated

import typer


def command(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the manual's page instead.")
    ] = False,
) -> None:
    """Print the Modbus register map as CSV, for import into SCADA."""
    from pocmeter.interfaces.modbus import listing

    if markdown:
        sys.stdout.write(listing.markdown())
    else:
        listing.write_csv(sys.stdout)
