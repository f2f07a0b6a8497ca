"""`pocmeter modbus-map`."""

import sys
from typing import Annotated

import typer


def command(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the manual's page instead.")
    ] = False,
    short: Annotated[
        bool, typer.Option("--short", help="Only the 40 or so values that most people poll.")
    ] = False,
) -> None:
    """Print the Modbus register map as CSV, for import into SCADA."""
    from pocmeter.interfaces.modbus import listing
    from pocmeter.interfaces.modbus.registers import registers
    from pocmeter.interfaces.modbus.short_list import short_list

    if markdown:
        sys.stdout.write(listing.short_markdown() if short else listing.markdown())
    else:
        listing.write_csv(sys.stdout, short_list() if short else registers())
