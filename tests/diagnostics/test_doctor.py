"""`pocmeter doctor` on a sound suitcase, a broken one, and one that is measuring."""

import json

import pytest
from support.fakes.chips import FakeIna219, FakeSsd1306
from support.fakes.clocks import FakeDs3231
from support.suitcase import tones

SCALES = {"voltage_scale_v_per_v": 100, "current_scale_a_per_v": 100}


@pytest.fixture
def board(hats, i2c_bus, fake_clock, gpio_pins, mount_table):
    hats.signals = {(0, number): tones((1, 2.3, 0)) for number in range(7)}
    i2c_bus.chips = {
        0x3C: FakeSsd1306(),
        0x42: FakeIna219(8.4, 0),
        0x68: FakeDs3231(fake_clock.true_utc_s),
    }
    return hats.plug_in()


@pytest.fixture
def doctor(run_with_fakes, tmp_path, board):
    def examine(*options, **tables):
        fitted = {
            "adc": SCALES,
            "clock": {"rtc": "ds3231"},
            "panel": {"enabled": True, "ups": "waveshare_b"},
            "storage": {"reserve_mb": 0},
            "campaign": {"days": 1},
        }
        return run_with_fakes(
            "doctor", "SITE", "--data", tmp_path / "data", *options, **fitted | tables
        )

    return examine


def in_state(result, state):
    checks = json.loads(result.out)["checks"]
    return {check["part"]: check["message"] for check in checks if check["state"] == state}


def test_a_sound_suitcase_passes(doctor, board, i2c_bus, gpio_pins):
    result = doctor()
    assert result.status == 0
    assert "ok       U1       230.0 V, peak 33% of the range." in result.out
    assert "warning" not in result.out
    assert (board.opens, i2c_bus.handles, gpio_pins.requests) == (0, 0, {})


def test_each_fault_comes_with_its_remedy(
    doctor, hats, board, i2c_bus, fake_clock, gpio_pins, tmp_path
):
    board.has_eeprom = fake_clock.is_synchronised = False
    hats.signals[0, 1] = tones((1, 9, 0))
    del hats.signals[0, 6], i2c_bus.chips[0x3C]
    i2c_bus.chips[0x68].registers[0x0F] = 0x80
    i2c_bus.chips[0x42].bus_v = 4.1
    gpio_pins.ground(17, True)
    result = doctor(
        "--json",
        clock={"rtc": "ds3231", "gps_port": str(tmp_path / "gps")},
        modbus={"serial_port": str(tmp_path / "rs485")},
        storage={"reserve_mb": 1e8},
        assessment={"current_threshold_a": 5},
    )
    remedies = {
        "I1": "wider range",
        "gps": "cable",
        "rtc": "battery",
        "time": "NTP",
        "button": "Free it",
        "display": "wiring and address",
        "ups": "ups_cells",
        "rs485": "Plug the adapter in",
        "card": "Move old campaigns",
    }
    faults = in_state(result, "fault")
    assert (result.status, list(faults)) == (1, list(remedies))
    assert [part for part, words in remedies.items() if words not in faults[part]] == []
    assert set(in_state(result, "warning")) == {"sensors", "adc", "IN"}


def test_a_running_meter_is_not_disturbed(doctor, open_fake_adc, board, i2c_bus):
    open_fake_adc()
    result = doctor("--json")
    assert set(in_state(result, "skipped")) == {"adc", "button", "led", "display", "usb"}
    assert (result.status, board.starts, board.opens) == (0, 0, 1)
