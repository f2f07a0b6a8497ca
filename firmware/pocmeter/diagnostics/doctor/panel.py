"""Checks the panel's parts."""

import contextlib
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from pocmeter.diagnostics.doctor.result import Outcome, PartCheck, attempt
from pocmeter.interfaces.panel.battery import open_ups
from pocmeter.interfaces.panel.service import HELD_DOWN, is_enabled
from pocmeter.site.panel import Panel
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.panel.display import Display
from pocmeter_drivers.panel.gpio import Button, Led
from pocmeter_drivers.panel.usb import mounted_sticks

_SHOW_S = 2.0


def check_panel(settings: Panel, is_running: bool) -> list[PartCheck]:
    if not is_enabled(settings):
        return [PartCheck("panel", "skipped", "It is off. [panel] enabled = true turns it on.")]
    parts: list[tuple[str, Callable[[Panel], Outcome], object]] = [
        ("button", _in_use_by_meter if is_running else _button, settings.button),
        ("led", _in_use_by_meter if is_running else _led, settings.led),
        ("display", _in_use_by_meter if is_running else _display, settings.display),
        ("ups", _ups, settings.ups != "none"),
        ("usb", _usb, settings.usb_folder),
    ]
    return [attempt(part, partial(examine, settings)) for part, examine, fitted in parts if fitted]


def _in_use_by_meter(settings: Panel) -> Outcome:
    return "skipped", "The running meter has it, and raises an alarm when it fails."


def _button(settings: Panel) -> Outcome:
    with contextlib.closing(Button(settings.button_gpio)) as button:
        if button.is_down():
            return "fault", str(HELD_DOWN)
    return "ok", f"GPIO {settings.button_gpio} is free and not grounded."


def _led(settings: Panel) -> Outcome:
    with contextlib.closing(Led(settings.led_gpio)) as led:
        led.light(True)
        SystemClock().sleep(_SHOW_S)
    return "ok", f"GPIO {settings.led_gpio} was on for {_SHOW_S:g} s. If dark, turn the LED round."


def _display(settings: Panel) -> Outcome:
    with contextlib.closing(Display(settings.i2c_bus, settings.display_address)) as display:
        display.show(["pocmeter doctor", *(f"Line {number} of 8" for number in range(2, 9))])
        SystemClock().sleep(_SHOW_S)
    return "ok", "It answers, and showed eight lines. If they were garbled, it is no SSD1306."


def _ups(settings: Panel) -> Outcome:
    with contextlib.closing(open_ups(settings)) as ups:
        battery = ups.read()
    charge = f"About {battery.charge_pct:.0f} % charged"
    if battery.discharge_a > settings.on_battery_a:
        return "warning", (
            f"{charge}, giving {battery.discharge_a:.2f} A. Connect the supply; "
            "if it is connected, reverse [panel] ups_discharge_positive."
        )
    return "ok", f"{charge}, on its supply."


def _usb(settings: Panel) -> Outcome:
    sticks = mounted_sticks(Path(settings.usb_folder))
    if not sticks:
        return "skipped", f"No stick is mounted below {settings.usb_folder}."
    if locked := [str(stick) for stick in sticks if not os.access(stick, os.W_OK)]:
        return "fault", f"{' '.join(locked)} cannot be written. Unlock the stick, or format it."
    return "ok", f"Reports go to {' '.join(map(str, sticks))}."
