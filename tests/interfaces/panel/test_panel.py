"""The panel against a fake gpiod and register-level chips."""

import sys
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import zxingcpp
from luma.core.legacy.font import LCD_FONT
from PIL import Image, ImageFilter
from support.fakes.chips import FakeIna219, FakeSsd1306
from support.sites import make_site
from support.suitcase import RecordedControls
from support.waiting import wait_until

from pocmeter.interfaces.panel import address, blinking, service
from pocmeter.interfaces.panel.address import shown_address
from pocmeter.interfaces.panel.screens import PanelState, screens
from pocmeter.live.snapshot import Health, Latest, Progress, ReportState, Snapshot, Standing
from pocmeter.records.alarms import Alarm
from pocmeter.records.base import to_us
from pocmeter.records.findings import Finding
from pocmeter.records.values import Interval, Values
from pocmeter.site.panel import Panel
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.panel import access_point, gpio
from pocmeter_drivers.panel.display import COLUMNS

GLYPHS = {bytes(LCD_FONT[code][:6]): chr(code) for code in range(32, 127)}
NO_PARTS = {"enabled": True, "button": False, "led": False, "display": False, "usb_folder": ""}
REVERSED = Finding("clamp_reversed", "fault", ("I2",))


def read_off(chip):
    """The text that the lit pixels spell, at whichever shift it stands."""
    pixels = chip.picture().copy()
    pixels[:8] ^= 1
    pixels[8:] = np.roll(pixels[8:], -1, axis=0)
    pages = np.packbits(pixels.reshape(8, 8, 128), axis=1, bitorder="little")[:, 0]
    for shift in range(3):
        cells = pages[:, shift : shift + 126].reshape(8, COLUMNS, 6)
        if all(cell.tobytes() in GLYPHS for line in cells for cell in line):
            return ["".join(GLYPHS[cell.tobytes()] for cell in line).rstrip() for line in cells]
    return []


def recording(now="2027-03-13T09:00+01:00", whole_days=2, language="en", **fields):
    values = Values.blank(Interval.THREE_SECONDS, ("U1",), 1)
    values.rows["start_us"] = to_us(datetime.fromisoformat(now))
    start_us = to_us(datetime.fromisoformat("2027-03-10T14:00+01:00"))
    snapshot = Snapshot(
        make_site(site={"name": "Müller & Söhne/Werk 2", "language": language}),
        latest={Interval.THREE_SECONDS: Latest(values, 1, 0)},
        progress=Progress("recording", start_us, whole_days=whole_days),
        standing=Standing("complies", worst_order=11, worst_utilisation_pct=87.4),
        wiring=(),
    )
    return replace(snapshot, **fields)


@pytest.fixture
def controls():
    return RecordedControls()


@pytest.fixture
def panel(controls, monkeypatch):
    monkeypatch.setattr(service, "BATTERY_PERIOD_S", 0.002)
    monkeypatch.setattr(service, "SCREEN_S", 0.4)
    started = []

    def start(**keys):
        settings = Panel(**NO_PARTS | keys)
        started.append(service.PanelService(controls, settings, ("127.0.0.1", 8080), "402817"))
        started[-1].start()
        return started[-1]

    yield start
    for one in started:
        one.stop()


def test_off_a_raspberry_pi_the_panel_stays_idle(monkeypatch, tmp_path):
    monkeypatch.setattr(gpio, "MODEL_FILE", tmp_path / "model")
    assert not service.is_enabled(Panel())
    gpio.MODEL_FILE.write_bytes(b"Raspberry Pi 5 Model B Rev 1.0\0")
    assert service.is_enabled(Panel())
    assert not service.is_enabled(Panel(enabled=False))


def test_short_and_long_presses_and_something_lying_on_the_button(panel, gpio_pins, controls):
    panel(button=True)
    wait_until(lambda: 17 in gpio_pins.requests)
    gpio_pins.press(17, held_s=0.1)
    wait_until(lambda: controls.calls)
    gpio_pins.ground(17, True, seconds_ago=25)
    assert "held down" in wait_until(lambda: controls.alarms.get("panel"))
    gpio_pins.ground(17, False)
    wait_until(lambda: controls.alarms["panel"] is None)
    assert controls.calls == [("request_report", "button")]
    gpio_pins.press(17, held_s=5.5)
    wait_until(lambda: len(controls.calls) == 3)
    assert [name for name, _ in controls.calls[1:]] == ["end_campaign", "power_off"]


@pytest.mark.parametrize("gpio_number", [16, 17])
def test_the_led_cannot_be_put_on_a_gpio_that_is_taken(gpio_number):
    with pytest.raises(InputError, match="led_gpio"):
        make_site(panel={"led_gpio": gpio_number})


def test_an_old_gpiod_is_an_alarm(panel, controls, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", SimpleNamespace())
    panel(led=True)
    assert "LED: gpiod 2 is not installed" in wait_until(lambda: controls.alarms.get("panel"))


def test_the_led_blinks_the_state_and_is_dark_at_the_end(panel, gpio_pins, controls, monkeypatch):
    monkeypatch.setattr(blinking, "TICK_S", 0.001)
    controls.state = recording()
    running = panel(led=True)
    levels = wait_until(lambda: gpio_pins.requests.get(27)).levels

    def flashes_per_period():
        first = len(levels) + 1
        wait_until(lambda: len(levels) > first + 16)
        return sum(levels[first : first + 16])

    assert flashes_per_period() == 1
    controls.state = recording(wiring=(REVERSED,))
    assert flashes_per_period() == 3
    controls.state = recording(report=ReportState("running"))
    assert flashes_per_period() == 8
    running.stop()
    assert (levels[-1], gpio_pins.requests) == (False, {})


def test_the_display_shows_the_campaign_then_findings_and_alarms(panel, i2c_bus, controls):
    i2c_bus.chips[0x3C] = chip = FakeSsd1306()
    controls.state = recording(report=ReportState("running", 50))
    running = panel(display=True)
    status = [
        "RECORDING",
        "Day 3 of 7",
        "Worst: h11 87%",
        "So far: complies",
        "Wiring ok",
        "Report ####.... 50%",
        "127.0.0.1:8080",
        "PIN 402817",
    ]
    wait_until(lambda: read_off(chip) == status)
    chip.power_cycle()
    wait_until(lambda: read_off(chip) == status)
    health = Health(alarms={"card": Alarm("card_stalled")})
    controls.state = recording(wiring=(REVERSED,), health=health)
    wait_until(lambda: read_off(chip)[:2] == ["ALARM: card", "The card does not"])
    wait_until(lambda: (lines := read_off(chip))[:1] == ["CHECK WIRING"] and "I2" in lines[1])
    running.stop()
    assert (chip.picture().any(), i2c_bus.handles) == (False, 0)


def test_a_missing_display_is_an_alarm_that_clears_and_spares_the_button(
    panel, i2c_bus, gpio_pins, controls
):
    panel(display=True, button=True, show_pin=False)
    assert "Display: No answer from 0x3C" in wait_until(lambda: controls.alarms.get("panel"))
    wait_until(lambda: 17 in gpio_pins.requests)
    gpio_pins.press(17)
    wait_until(lambda: controls.calls)
    i2c_bus.chips[0x3C] = chip = FakeSsd1306()
    wait_until(lambda: controls.alarms["panel"] is None)
    assert wait_until(lambda: read_off(chip))[::7] == ["NOT SET UP", ""]


@pytest.mark.parametrize(
    ("now", "whole_days", "line"),
    [
        ("2027-03-10T23:59+01:00", 0, "Day 1 starts at 0:00"),
        ("2027-03-11T00:01+01:00", 0, "Day 1 of 7"),
        ("2027-03-17T12:00+01:00", 6, "Day 7 of 7"),
        ("2027-03-18T00:01+01:00", 7, "7 whole days done"),
    ],
)
def test_days_count_from_the_first_local_midnight(now, whole_days, line):
    assert screens(recording(now, whole_days), PanelState())[0][1] == line


def test_a_german_display_shows_an_alarm_in_german_before_the_systems_words():
    health = Health(alarms={"card": Alarm("card_failed", "Read-only file system")})
    status, *pages = screens(recording(language="de", health=health), PanelState())
    assert {status[4], *(page[0] for page in pages)} == {"ALARM: Karte"}
    shown = " ".join(line for page in pages for line in page[1:])
    assert shown.startswith("Die Speicherkarte laesst sich nicht beschreiben.")
    assert shown.endswith("file system")


def test_a_server_on_every_network_is_shown_with_an_address_that_a_phone_can_use():
    host, port = shown_address(("0.0.0.0", 8080)).rsplit(":", 1)
    assert host not in ("0.0.0.0", "127.0.0.1", "")
    assert (port, shown_address(None)) == ("8080", "")


@pytest.mark.parametrize(
    ("model", "address", "cells", "discharging_v"),
    [("waveshare_b", 0x42, 2, -0.08), ("waveshare_d", 0x43, 1, 0.008)],
)
def test_only_an_empty_battery_without_supply_shuts_down(
    panel, i2c_bus, controls, model, address, cells, discharging_v
):
    def readings():
        count = len(controls.batteries)
        wait_until(lambda: len(controls.batteries) > count + 10)
        return controls.batteries[-1]

    i2c_bus.chips[address] = chip = FakeIna219(3.12 * cells, discharging_v / 8)
    panel(ups=model)
    assert readings() == (pytest.approx(10), False)
    chip.bus_v = 3.6 * cells
    chip.shunt_v = discharging_v
    assert readings() == (pytest.approx(50), True)
    assert (controls.calls, "battery" in controls.alarms["battery"]) == ([], True)
    chip.bus_v = 3.12 * cells
    readings()
    assert controls.calls == [("power_off", "battery")]


def test_a_wrong_cell_count_is_an_alarm_and_no_shutdown(panel, i2c_bus, controls):
    i2c_bus.chips[0x43] = FakeIna219(4.0, -0.08)
    panel(ups="waveshare_b", ups_address=0x43)
    wait_until(lambda: len(controls.batteries) > service.LOW_READINGS)
    assert "ups_cells" in controls.alarms["panel"]
    assert (controls.calls, controls.batteries[-1]) == ([], (None, None))


def test_the_report_is_copied_to_a_stick_that_comes_later(
    panel, mount_table, controls, tmp_path, monkeypatch
):
    monkeypatch.setattr("pocmeter.interfaces.panel.stick.RETRY_S", 0)
    report, stick, unmounted = (tmp_path / name for name in ("r", "usb/MY STICK", "usb/empty"))
    for folder in (report, stick, unmounted):
        folder.mkdir(parents=True)
    (report / "report.pdf").write_bytes(b"%PDF")
    (report / "web.pin").write_text("402817")
    controls.state = recording(report=ReportState("done", finished=1, folder=str(report)))
    copy = stick / "pocmeter-Mueller-Soehne-Werk-2-2027-03-13-090000"
    copy.touch()  # in the way
    running = panel(usb_folder=str(tmp_path / "usb"))
    mount_table.write_text("/dev/sda1 " + str(stick).replace(" ", "\\040") + " vfat rw 0 0\n")
    assert "is not on the USB stick MY STICK" in wait_until(lambda: controls.alarms.get("panel"))
    controls.state = replace(controls.state, site=make_site(site={"name": "Next works"}))
    copy.unlink()
    wait_until(lambda: controls.alarms["panel"] is None)
    assert {file.name: file.read_bytes() for file in copy.iterdir()} == {"report.pdf": b"%PDF"}

    last = ReportState("done", finished=2, folder=str(report))
    controls.state = recording("2027-03-14T09:00+01:00", report=last)
    running.stop()
    assert (len(list(stick.iterdir())), list(unmounted.iterdir())) == (2, [])


def scanned(chip):
    """What zxing reads off the display in its dark frame, slightly out of focus."""
    image = Image.fromarray(np.pad(chip.picture(), 12) * 255)
    image = image.resize((image.width * 5, image.height * 5), Image.Resampling.NEAREST)
    return [code.text for code in zxingcpp.read_barcodes(image.filter(ImageFilter.BoxBlur(2)))]


def test_a_press_wakes_the_access_point_and_its_code_can_be_scanned(
    panel, i2c_bus, gpio_pins, monkeypatch, tmp_path
):
    monkeypatch.setattr(access_point, "NETWORK_FILE", tmp_path / "network")
    monkeypatch.setattr(access_point, "PRESSED_FILE", tmp_path / "pressed")
    i2c_bus.chips[0x3C] = chip = FakeSsd1306()
    running = panel(display=True, button=True)
    wait_until(lambda: 17 in gpio_pins.requests)
    gpio_pins.press(17)
    wait_until(access_point.PRESSED_FILE.exists)
    access_point.NETWORK_FILE.write_text("pocmeter-k7mq\nw3hx9rtb2cne6gua\n10.213.87.1\n")
    assert wait_until(lambda: scanned(chip)) == ["WIFI:T:WPA;S:pocmeter-k7mq;P:w3hx9rtb2cne6gua;;"]
    running.stop()

    secretive = service.PanelService(RecordedControls(), Panel(show_pin=False), ("0.0.0.0", 80))
    for lines, picture in map(secretive._screen, range(6)):
        assert (picture, "w3hx" in "".join(lines)) == ((), False)


def test_each_network_gets_its_turn_and_a_direct_cable_shows_the_name(monkeypatch):
    assert "127.0.0.1" in address.own_addresses()[b"lo"]
    interfaces = {
        b"lo": ["127.0.0.1"],
        b"eth0": ["169.254.3.4", "192.0.2.7"],
        b"eth1": ["169.254.9.9"],
        b"wlan0": ["10.213.87.1"],
    }
    monkeypatch.setattr(address, "own_addresses", lambda: interfaces)
    monkeypatch.setattr(address.socket, "gethostname", lambda: "meter7")
    shown = [shown_address(("0.0.0.0", 80), turn, "10.213.87.1") for turn in range(4)]
    assert shown == ["10.213.87.1:80", "192.0.2.7:80", "10.213.87.1:80", "meter7.local:80"]
