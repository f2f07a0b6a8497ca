"""The address on which a server listens, as the site file and the command line write it."""

from typing import Annotated

from pydantic import AfterValidator

from pocmeter.i18n import Text, text_of
from pocmeter.site.section import BadValue
from pocmeter_drivers.errors import InputError


def parse_listen(text: str) -> tuple[str, int] | None:
    """The host and port of "HOST:PORT" or "[IPv6]:PORT", and None for "off"."""
    text = text.strip()
    if text.lower() == "off":
        return None
    host, _, port = text.rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or len(port) > 5 or int(port) > 65535:
        raise InputError(
            Text(
                '"{text}" is not an address to listen on. Write HOST:PORT, such as 127.0.0.1:5020 '
                'for this machine alone or 0.0.0.0:5020 for every network, or "off".'
            )(text=text)
        )
    return host.strip("[]"), int(port)


def format_address(address: tuple[str, int]) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _checked(text: str) -> str:
    try:
        parse_listen(text)
    except InputError as error:
        raise BadValue(text_of(error)) from None
    return text


Listen = Annotated[str, AfterValidator(_checked)]
