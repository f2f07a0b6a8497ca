"""Puts the fakes in the place of the machine. No test reaches a real device or clock setting."""

import shutil
import sys
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
import smbus2

from pocmeter import cli
from pocmeter.supervisor.acquisition import open_adc
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.panel import gpio, usb
from support.fakes import daqhats as fake_daqhats
from support.fakes.clocks import FakeClock
from support.fakes.i2c import FakeBus
from support.needs import lacking
from support.sites import make_site, site_text


@pytest.fixture(autouse=True)
def quick_and_harmless(monkeypatch):
    monkeypatch.setattr("pocmeter.live.worker.LONGEST_RETRY_S", 0.02)
    monkeypatch.delenv("POCMETER_POWER_OFF", raising=False)
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)


@pytest.fixture
def fake_clock(monkeypatch):
    fake = FakeClock(datetime(2027, 3, 10, 12, tzinfo=UTC).timestamp())
    for name in ("elapsed_s", "utc_s", "error_bound_s", "sleep"):
        monkeypatch.setattr(SystemClock, name, staticmethod(getattr(fake, name)))
    return fake


@pytest.fixture(scope="session")
def built_library(tmp_path_factory):
    return fake_daqhats.build(tmp_path_factory.mktemp("daqhats"))


@pytest.fixture
def hats(built_library, tmp_path):
    return fake_daqhats.FakeDaqHats(shutil.copy(built_library, tmp_path))


@pytest.fixture
def open_fake_adc(hats):
    """Opens the sample site's converter with these [adc] keys."""
    sources = []

    def open_with(grid=None, **keys):
        sources.append(open_adc(make_site(grid=grid or {}, adc={"library": hats.library} | keys)))
        return sources[-1]

    yield open_with
    for source in sources:
        source.close()


@pytest.fixture
def run_with_fakes(monkeypatch, capfd, tmp_path, hats):
    """Runs a command in this process, where the fakes are, on the sample site with these tables."""

    def run_command(*words, **tables):
        tables["adc"] = {"library": hats.library} | tables.get("adc", {})
        site = tmp_path / "site.toml"
        site.write_text(site_text(**tables))
        arguments = [str(site if word == "SITE" else word) for word in words]
        monkeypatch.setattr(sys, "argv", ["pocmeter", *arguments])
        with pytest.raises(SystemExit) as ending:
            cli.main()
        out, err = capfd.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return run_command


@pytest.fixture
def i2c_bus(monkeypatch):
    fake = FakeBus()
    monkeypatch.setattr(smbus2, "SMBus", fake)
    return fake


@pytest.fixture
def gpio_pins(monkeypatch, tmp_path):
    try:
        from support.fakes.gpio import FakeGpiod
    except ImportError:
        lacking("gpiod is not installed")
    fake = FakeGpiod(tmp_path)
    monkeypatch.setitem(sys.modules, "gpiod", fake)
    monkeypatch.setattr(gpio, "DEVICES", tmp_path)
    return fake


@pytest.fixture
def mount_table(monkeypatch, tmp_path):
    """The kernel's table of mounts."""
    table = tmp_path / "mounts"
    table.write_text("/dev/mmcblk0p2 / ext4 rw 0 0\n")
    monkeypatch.setattr(usb, "MOUNTS", table)
    return table
