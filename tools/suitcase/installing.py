"""The installer, and the first boot after it."""

import re

from playwright.sync_api import expect
from tests.support.browser import PHONE, browser_context
from tools.suitcase.machine import require
from tools.suitcase.suitcase import Suitcase

_INSTALLER = "/kit/deploy/install.sh --web 0.0.0.0:8080 --package /kit/pocmeter-*.whl"
INSTALL_RELEASE = f"PIP_NO_INDEX=1 PIP_FIND_LINKS=/kit/wheels {_INSTALLER}"
INSTALL = f"{_INSTALLER} --wheels /kit/wheels"
INSTALL_ALL = f"{INSTALL} --access-point CH --direct-cable on"


def mount_kit(case: Suitcase) -> None:
    case.shell("systemctl is-system-running --wait", may_fail=True)
    case.shell("mountpoint -q /kit || mount -o ro /dev/vdb /kit")


def install(case: Suitcase) -> None:
    """Ends with a power cut, so that all later checks depend on the installer's syncing."""
    case.switch_on()
    mount_kit(case)
    case.shell("install /kit/libdaqhats.so.1 /usr/local/lib && ldconfig && sync")
    case.shell(INSTALL_ALL)
    case.cut_power()


def first_boot(case: Suitcase) -> str:
    case.switch_on()
    case.until_shown("NOT SET UP")
    case.pin = case.until_shown(r"PIN (\d{8})")[1]
    case.shell("systemctl is-system-running --wait || { systemctl --failed; false; }")
    mount_kit(case)
    case.shell("cmp /kit/deploy/pocmeter.service /etc/systemd/system/pocmeter.service")
    require(not case.service("DropInPaths"), "a drop-in changes the unit")
    user = case.shell(f"ps -o user= -p {case.service('MainPID')}").strip()
    require(user == "pocmeter", f"the meter runs as {user}")
    case.until("the web page", case.status)
    _fill_in_the_form(case)
    case.wait_for_recording()
    case.until_no_alarm()
    return "set up in Chromium with the display's PIN, and recording"


def _fill_in_the_form(case: Suitcase) -> None:
    typed = {
        "site.name": "Virtual works",
        "grid.nominal_v": "400",
        "grid.short_circuit_mva": "24.5",
        "grid.agreed_kva": "277",
        "grid.x_over_r": "1.2",
        "adc.sample_rate_hz": "8000",
        "adc.voltage_scale_v_per_v": "100",
        "adc.current_scale_a_per_v": "100",
        "modbus.listen": "0.0.0.0:502",
    }
    chosen = {"grid.level": "LV", "clock.rtc": "ds3231", "panel.ups": "waveshare_d"}
    with browser_context(**PHONE, timezone_id="Europe/Zurich", locale="en-GB") as browser:
        page = browser.new_page()
        page.goto(f"http://127.0.0.1:{case.web_port}/")
        page.fill("[name=pin]", case.pin)
        page.get_by_role("button", name="Unlock").click()
        expect(page.locator("[name='site.name']")).to_be_visible()
        page.evaluate("document.querySelectorAll('details').forEach((d) => { d.open = true; })")
        for key, value in chosen.items():
            page.select_option(f"[name='{key}']", value)
        for key, value in typed.items():
            page.fill(f"[name='{key}']", value)
        page.click("#save")
        page.wait_for_url(re.compile("wiring$"))


def port_502(case: Suitcase) -> str:
    case.start()
    case.until("a 3-s value", lambda: case.api("live")["spectrum"])
    volts, amperes = case.modbus(19000), case.modbus(19012)
    # guest/mains.c makes 230 V, and 100 A with a harmonic of 10 A.
    require(abs(volts - 230) < 0.1, f"U1 reads {volts} V")
    require(abs(amperes - abs(100 + 10j)) < 0.1, f"I1 reads {amperes} A")
    return f"mbpoll reads {volts} V and {amperes} A"
