"""The meter's side of the Wi-Fi access point, which a system service runs (deploy/)."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

NETWORK_FILE = Path("/run/pocmeter-access-point/network")
PRESSED_FILE = Path("/run/pocmeter/pressed")


@dataclass(frozen=True)
class WifiNetwork:
    name: str
    key: str
    #: The meter's own address in it.
    host: str


def offered_network() -> WifiNetwork | None:
    """None while the access point is off, or if none is installed."""
    try:
        name, key, host = NETWORK_FILE.read_text(encoding="utf-8").splitlines()
    except (OSError, ValueError):
        return None
    return WifiNetwork(name, key, host)


def wake_access_point() -> None:
    with contextlib.suppress(OSError):  # the folder exists only for the installed service
        PRESSED_FILE.touch()
