"""The address at which a phone finds the web page."""

import array
import fcntl
import socket
import struct

from pocmeter.site.listening import format_address
from pocmeter_drivers.panel.display import COLUMNS

_LIST_ADDRESSES = 0x8912  # SIOCGIFCONF
#: A `struct ifreq`: the interface's name and its IPv4 address.
_ENTRY = struct.Struct("16s4x4s16x")
_MOST_ADDRESSES = 64


def shown_address(listening: tuple[str, int] | None, turn: int = 0, wifi_host: str = "") -> str:
    """A server that listens everywhere has each network's address shown in turn.

    The access point's address takes every other turn.
    """
    if listening is None:
        return ""
    host, port = listening
    if host in ("0.0.0.0", "::"):
        hosts = [x for x in _own_hosts(port) if x != wifi_host]
        if wifi_host:
            hosts = [x for other in hosts for x in (wifi_host, other)] or [wifi_host]
        host = hosts[turn % len(hosts)] if hosts else socket.gethostname()
    return format_address((host, port))


def _own_hosts(port: int) -> list[str]:
    """A port with only a link-local address is a direct cable, on which the name works too."""
    name = f"{socket.gethostname()}.local"
    hosts = []
    for addresses in own_addresses().values():
        routed = [x for x in addresses if not x.startswith("169.254.")]
        hosts += routed or ([name] if len(f"{name}:{port}") <= COLUMNS else addresses)
    return [host for host in hosts if not host.startswith("127.")]


def own_addresses() -> dict[bytes, list[str]]:
    """The IPv4 addresses of each interface."""
    entries = array.array("B", bytes(_MOST_ADDRESSES * _ENTRY.size))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        request = struct.pack("iP", len(entries), entries.buffer_info()[0])
        size, _ = struct.unpack("iP", fcntl.ioctl(handle, _LIST_ADDRESSES, request))
    found: dict[bytes, list[str]] = {}
    for name, address in _ENTRY.iter_unpack(entries[:size]):
        found.setdefault(name.partition(b"\0")[0], []).append(socket.inet_ntoa(address))
    return found
