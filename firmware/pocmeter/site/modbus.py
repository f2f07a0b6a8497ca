"""[modbus]: the Modbus server."""

from ipaddress import ip_network
from typing import Annotated, Literal

from pydantic import Field, field_validator

from pocmeter.i18n import Text
from pocmeter.site.listening import Listen
from pocmeter.site.section import BadValue, PathKey, Section


class Modbus(Section):
    listen: Listen = Field(
        "127.0.0.1:5020",
        description='Modbus TCP: HOST:PORT or "off". "0.0.0.0:502" serves every network.',
    )
    unit: int = Field(1, ge=1, le=247, description="The meter's unit identifier.")
    word_order: Literal["high_first", "low_first"] = Field(
        "high_first", description="Which half of a 32-bit value has the lower address."
    )
    write_from: tuple[str, ...] = Field(
        (),
        description='Who may start a report: IP addresses, networks such as "10.0.0.0/24", '
        'and "serial". Nobody by default.',
        examples=[["10.0.0.5"]],
    )
    max_clients: int = Field(
        32, ge=1, le=256, description="Open connections. One more replaces the least useful."
    )
    idle_timeout_s: float = Field(
        900, gt=0, description="A connection without a request for this long is closed."
    )
    common_block: Literal["full", "confirmed"] = Field(
        "full",
        description='"confirmed" fills only those registers at 19000 whose meaning was checked '
        "against other meters' manuals.",
    )
    serial_port: Annotated[str | None, PathKey.SERIAL_PORT] = Field(
        None, description="Also serve Modbus RTU on this port.", examples=["/dev/ttyUSB0"]
    )
    serial_baud: int = Field(19200, ge=1200, le=921600, description="RTU: the line's speed.")
    serial_parity: Literal["even", "odd", "none"] = Field("even", description="RTU: the parity.")
    serial_stop_bits: Literal[1, 2] = Field(1, description="RTU: the number of stop bits.")

    @field_validator("write_from")
    @classmethod
    def _are_addresses(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        for entry in entries:
            try:
                if entry != "serial":
                    ip_network(entry, strict=False)
            except ValueError:
                raise BadValue(
                    Text(
                        '"{entry}" is not an IP address, a network such as "10.0.0.0/24", '
                        'or "serial"'
                    )(entry=entry)
                ) from None
        return entries
