"""The messages to systemd, and powering off through a stand-in command."""

import os
import socket

import pytest

from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.systemd import Notifier, power_off


def heard(address, **environment):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(address.replace("@", "\0"))
        notifier = Notifier({"NOTIFY_SOCKET": address} | environment)
        notifier.ready()
        for _ in range(100):
            notifier.alive()
        notifier.status("day 1\nof 7")
        notifier.stopping()
        messages = [listener.recv(100)]
        while messages[-1] != b"STOPPING=1":
            messages.append(listener.recv(100))
    notifier.ready()  # with the listener gone
    return messages


def test_the_watchdog_is_fed_at_its_own_pace(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    expected = [b"READY=1", b"WATCHDOG=1", b"STATUS=day 1 of 7", b"STOPPING=1"]
    assert heard("notify", WATCHDOG_USEC="600000000") == expected


def test_another_processs_watchdog_is_not_fed():
    messages = heard(f"@pocmeter-test-{os.getpid()}", WATCHDOG_USEC="1000", WATCHDOG_PID="1")
    assert b"WATCHDOG=1" not in messages


def test_only_the_units_command_powers_off(tmp_path):
    power_off({})
    power_off({"POCMETER_POWER_OFF": f"touch '{tmp_path}/off'"})
    assert (tmp_path / "off").exists()
    with pytest.raises(DeviceError, match="right to power off"):
        power_off({"POCMETER_POWER_OFF": "false"})
