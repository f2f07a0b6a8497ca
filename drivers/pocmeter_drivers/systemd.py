"""What the meter says to systemd, and how it switches the machine off."""

import contextlib
import math
import os
import shlex
import socket
import subprocess
import time
from collections.abc import Mapping

from pocmeter_drivers.errors import DeviceError


class Notifier:
    """The sd_notify protocol. Outside a `Type=notify` unit every method does nothing."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        is_ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._watchdog_s = int(environment.get("WATCHDOG_USEC", 0)) / 1e6 if is_ours else 0.0
        self._fed_s = -math.inf

    def ready(self) -> None:
        self._send("READY=1")

    def alive(self) -> None:
        """Feeds the watchdog. It may be called for every block."""
        now_s = time.monotonic()
        if self._watchdog_s and now_s - self._fed_s >= self._watchdog_s / 4:
            self._fed_s = now_s
            self._send("WATCHDOG=1")

    def status(self, text: str) -> None:
        self._send("STATUS=" + " ".join(text.split()))

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        # A busy or absent listener must not hold up measuring.
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)


def power_off(environment: Mapping[str, str] = os.environ) -> None:
    """Runs the command in POCMETER_POWER_OFF. Only the unit sets it, so a laptop stays on."""
    command = environment.get("POCMETER_POWER_OFF")
    if not command:
        return
    result = subprocess.run(shlex.split(command), capture_output=True, text=True, check=False)
    if result.returncode:
        raise DeviceError(
            f"'{command}' failed ({result.stderr.strip()}). "
            "Run the installer again to restore the right to power off."
        )
