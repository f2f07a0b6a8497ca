"""The address at which a phone finds the web page."""

import contextlib
import fcntl
import socket
import time

from pocmeter.site.listening import format_address

_GET_INTERFACE_ADDRESS = 0x8915  # SIOCGIFADDR
_TURN_S = 8


def shown_address(listening: tuple[str, int] | None) -> str:
    """A server that listens everywhere has each network's address shown in turn."""
    if listening is None:
        return ""
    host, port = listening
    if host in ("0.0.0.0", "::"):
        hosts = _own_addresses() or [socket.gethostname()]
        host = hosts[int(time.monotonic() / _TURN_S) % len(hosts)]
    return format_address((host, port))


def _own_addresses() -> list[str]:
    addresses = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        for _, name in socket.if_nameindex():
            with contextlib.suppress(OSError):  # it has no address
                answer = fcntl.ioctl(handle, _GET_INTERFACE_ADDRESS, name.encode().ljust(40, b"\0"))
                addresses.append(socket.inet_ntoa(answer[20:24]))
    return [address for address in addresses if not address.startswith("127.")]
