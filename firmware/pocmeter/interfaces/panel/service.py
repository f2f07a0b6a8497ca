"""Runs the panel's parts, each in its own worker, so that a failing one leaves the rest working."""

import contextlib
import itertools
import threading
import time
from dataclasses import replace
from pathlib import Path

from pocmeter.i18n import Text
from pocmeter.interfaces.panel import blinking
from pocmeter.interfaces.panel.address import shown_address
from pocmeter.interfaces.panel.battery import open_ups
from pocmeter.interfaces.panel.presses import Presses
from pocmeter.interfaces.panel.screens import PanelState, Screen, display_wording, screens
from pocmeter.interfaces.panel.stick import StickCopier
from pocmeter.interfaces.panel.wifi import wifi_screen
from pocmeter.live.controls import Controls
from pocmeter.live.worker import Steps, Worker
from pocmeter.log.notes import StopReason
from pocmeter.records.alarms import Alarm, joined
from pocmeter.site.panel import Panel
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.panel.access_point import offered_network, wake_access_point
from pocmeter_drivers.panel.display import Display, Picture
from pocmeter_drivers.panel.gpio import Button, Led, is_raspberry_pi

SCREEN_S = 4.0
#: A phone's camera needs a while to focus on the QR code.
WIFI_TURNS = 2
#: A week's archive may have to go to a slow stick.
_STOP_WAIT_S = 90.0
BATTERY_PERIOD_S = 2.0
#: A sag under a burst of load must not shut the meter down.
LOW_READINGS = 5
HELD_DOWN = Text("It is held down. Free it, or check its wiring.")


def is_enabled(settings: Panel) -> bool:
    return is_raspberry_pi() if settings.enabled is None else settings.enabled


class PanelService:
    def __init__(
        self,
        controls: Controls,
        settings: Panel,
        web_address: tuple[str, int] | None = None,
        pin: str | None = None,
    ) -> None:
        self._controls = controls
        self._settings = settings
        self._web_address = web_address
        self._pin = pin if pin and settings.show_pin else ""
        #: The button's worker writes it.
        self._presses = Presses(settings.long_press_s)
        self._copier = StickCopier(Path(settings.usb_folder), settings.usb_archive)
        #: The workers of the button and the UPS write it.
        self._shutting_down = False
        self._alarm_lock = threading.Lock()
        parts = (
            (Text.within("panel part", "Button"), self._watch_button, settings.button),
            ("LED", self._blink, settings.led),
            (Text.within("panel part", "Display"), self._show, settings.display),
            (Text.within("panel part", "UPS"), self._watch_battery, settings.ups != "none"),
            ("USB", self._copy_reports, settings.usb_folder),
        )
        self._workers = [
            Worker(name, work, on_change=self._show_faults)
            for name, work, is_fitted in parts
            if is_fitted and is_enabled(settings)
        ]

    def start(self) -> None:
        for worker in self._workers:
            worker.start()

    def stop(self) -> None:
        """Copies a report that has only just been finished, then darkens the panel."""
        for worker in reversed(self._workers):
            worker.stop(_STOP_WAIT_S)
        self._workers = []
        self._show_faults()
        self._warn_of_battery(False)

    def _show_faults(self) -> None:
        with self._alarm_lock:
            sticks = self._copier.fault if self._workers else None
            faults = joined([*(worker.named_fault for worker in self._workers), sticks])
            self._controls.set_alarm("panel", faults and Alarm("panel", faults))

    def _shutdown_stage(self) -> str:
        if self._shutting_down:
            return "shutting_down"
        return "release" if self._presses.hold(time.monotonic()) == "long" else ""

    def _watch_button(self) -> Steps:
        self._presses = Presses(self._settings.long_press_s)
        with contextlib.closing(Button(self._settings.button_gpio)) as button:
            is_stuck = button.is_down()
            while not is_stuck:
                for is_down, at_s in button.changes(timeout_s=0.2):
                    press = self._presses.change(is_down, at_s)
                    if press == "short":
                        wake_access_point()
                        self._make_report()
                    elif press == "long":
                        self._end_and_shut_down()
                is_stuck = self._presses.hold(time.monotonic()) == "stuck"
                yield 0.0
        raise DeviceError(HELD_DOWN)

    def _make_report(self) -> None:
        with contextlib.suppress(InputError):  # nothing has been recorded yet
            self._controls.request_report("button")

    def _end_and_shut_down(self) -> None:
        with contextlib.suppress(InputError):  # no campaign is running
            self._controls.end_campaign("button")
        self._shut_down(StopReason.BUTTON)

    def _shut_down(self, reason: str) -> None:
        if not self._shutting_down:
            self._shutting_down = True
            self._controls.power_off(reason)

    def _blink(self) -> Steps:
        with contextlib.closing(Led(self._settings.led_gpio)) as led:
            for tick in itertools.count():
                snapshot = self._controls.snapshot()
                pattern = blinking.pattern_for(snapshot, bool(self._shutdown_stage()))
                led.light(pattern[tick % len(pattern)] == "#")
                yield blinking.TICK_S

    def _show(self) -> Steps:
        settings = self._settings
        shown = None
        with contextlib.closing(Display(settings.i2c_bus, settings.display_address)) as display:
            while True:
                turn = int(time.monotonic() / SCREEN_S)
                screen = self._screen(turn)
                if (screen, turn) != shown:
                    display.show(*screen, shift=turn // 15 % 3)
                    shown = screen, turn
                yield 0.25

    def _screen(self, turn: int) -> tuple[Screen, Picture]:
        snapshot, stage = self._controls.snapshot(), self._shutdown_stage()
        state = PanelState("", self._pin, self._copier.state, stage)
        network = offered_network()
        wifi_turns = WIFI_TURNS if network and self._settings.show_pin and not stage else 0
        text_turns = len(screens(snapshot, state))
        position = turn % (text_turns + wifi_turns)
        if network and position >= text_turns:
            return wifi_screen(network, display_wording(snapshot))
        # The address changes with each round of screens, but stays for two turns at least.
        rounds = turn // max(2, text_turns + wifi_turns)
        address = shown_address(self._web_address, rounds, network.host if network else "")
        return screens(snapshot, replace(state, address=address))[position], ()

    def _watch_battery(self) -> Steps:
        settings, low_readings = self._settings, 0
        try:
            with contextlib.closing(open_ups(settings)) as ups:
                while True:
                    battery = ups.read()
                    on_battery = battery.discharge_a > settings.on_battery_a
                    self._controls.set_battery(battery.charge_pct, on_battery)
                    self._warn_of_battery(on_battery)
                    is_low = on_battery and battery.charge_pct <= settings.shutdown_pct
                    low_readings = low_readings + 1 if is_low else 0
                    if low_readings >= LOW_READINGS:
                        with contextlib.suppress(DeviceError):
                            ups.start_when_supplied()
                        # The campaign stays open, and goes on when the supply is back.
                        self._shut_down(StopReason.BATTERY)
                    yield BATTERY_PERIOD_S
        except DeviceError:
            self._controls.set_battery(None, None)
            self._warn_of_battery(False)
            raise

    def _warn_of_battery(self, on_battery: bool) -> None:
        self._controls.set_alarm("battery", Alarm("on_battery") if on_battery else None)

    def _copy_reports(self) -> Steps:
        try:
            while True:
                before = self._copier.fault
                self._copier.copy_new(self._controls.snapshot())
                if str(self._copier.fault) != str(before):
                    self._show_faults()
                yield 1.0
        except GeneratorExit:
            self._copier.copy_new(self._controls.snapshot())
            raise
