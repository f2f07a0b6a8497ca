"""The parts on the header: display, LED, button, UPS and clock."""

import json

from tools.suitcase.machine import require
from tools.suitcase.suitcase import Suitcase

_DISPLAY = 0x3C
_DAY_S = 86400


def display(case: Suitcase) -> str:
    case.start()
    case.until_shown("RECORDING")
    case.until_shown(r"10\.0\.2\.15:8080")
    flashes = "cat /sys/module/board/parameters/led_flashes"
    before = int(case.shell(flashes))
    case.until("the LED's flashes", lambda: int(case.shell(flashes)) >= before + 2)
    case.set_board(missing=_DISPLAY)
    case.until_alarm("panel", "0x3C")
    require(case.until("the status", case.status)["measuring"], "measuring stopped with it")
    case.set_board(missing=0)
    case.until_no_alarm()
    return "shows the state and the address; unplugged, it raises an alarm and comes back"


def doctor(case: Suitcase) -> str:
    case.start()
    case.shell("systemctl stop pocmeter")
    case.set_board(missing=_DISPLAY)
    command = "sudo -u pocmeter pocmeter doctor --json 2>/dev/null; echo $?"
    answer, _, status = case.shell(command).strip().rpartition("\n")
    case.set_board(missing=0)
    case.shell("systemctl --no-block start pocmeter")
    states = {check["part"]: check["state"] for check in json.loads(answer)["checks"]}
    faults = [part for part, state in states.items() if state == "fault"]
    require(faults == ["display"] and status == "1", f"it ends with {status} and says {answer}")
    require(states["adc"] == states["U1"] == "ok", f"it says {answer}")
    return f"of {len(states)} parts, it names only the missing display"


def short_press(case: Suitcase) -> int:
    """Waits for the report that the press makes, and returns its number."""
    case.until_logged(case.now_us())
    number = case.until("the status", case.status)["report"]["finished"] + 1
    case.press(0.3)
    report = case.until_status(
        "the report", lambda s: s["report"]["finished"] >= number or s["report"]["message"]
    )["report"]
    require(report["state"] == "done", f"the report is {report}")
    return int(number)


def button(case: Suitcase) -> str:
    case.has_extras = False
    case.start()
    short_press(case)
    case.wait_for_recording()
    first_us = case.until("the status", case.status)["campaign"]["start_us"]
    case.press(6)
    require("Power down" in case.wait_until_off(), "a long press did not switch it off")
    case.start()
    case.until_status("the next campaign", lambda s: (s["campaign"]["start_us"] or 0) > first_us)
    past = [each for each in case.api("campaigns")["campaigns"] if each["id"] != "current"]
    reports = [file["name"] for campaign in past for file in campaign["reports"]]
    require("report.pdf" in reports, f"the {len(past)} ended campaigns have only {reports}")
    return "a short press makes the report; a long one ends the campaign and switches off"


def ups(case: Suitcase) -> str:
    case.has_extras = False
    case.start()
    case.until_logged(case.now_us())
    first_us = case.until("the status", case.status)["campaign"]["start_us"]
    case.set_board(shunt_uv=10_000, battery_mv=3900)  # 1 A, and three quarters of 3.0 to 4.2 V
    case.until_alarm("battery")
    charge_pct = case.until("the status", case.status)["health"]["battery_pct"]
    require(abs(charge_pct - 75) < 1, f"the charge reads {charge_pct} %")
    case.until_shown("ALARM: battery")
    case.set_board(battery_mv=3100)
    console = case.wait_until_off()
    require("Power down" in console, "an empty battery did not switch it off")
    require("UPS register 01 = 55" in console, "the UPS was not told to start the Pi again")
    case.start()
    case.until_status("the same campaign", lambda s: s["campaign"]["start_us"] == first_us)
    return "an empty battery arms the UPS's restart and switches off; the campaign resumes"


def ds3231(case: Suitcase) -> str:
    case.start()
    case.until_status("the time of the RTC", lambda status: status["health"]["clock"] == "rtc")
    earliest_s = _chip_time_s(case)
    meter_s = case.now_us() / 1e6
    require(earliest_s - 3 < meter_s < _chip_time_s(case) + 3, "the meter's time is not the chip's")
    require(abs(int(case.shell("date +%s")) - meter_s) > _DAY_S, "the system knew the time too")
    return "the meter has the chip's time, while the system's is wrong"


def boot_without_time(case: Suitcase) -> str:
    case.has_extras = False
    case.start()
    before = case.until_logged(case.now_us())
    case.shut_down()
    case.switch_on(clock_s=0)
    case.start()
    case.until_alarm("clock", "not valid")
    untimed = case.until_logged(case.now_us()).keys() - before.keys()
    require(untimed, "nothing is logged without time")
    true_s = int(case.clock_s)
    case.set_board(clock_at_boot_s=true_s)
    case.until_status("the time of the RTC", lambda status: status["health"]["clock"] == "rtc")
    after = case.until_logged(case.now_us())
    require(before.items() <= after.items(), "values from before the boot have changed")
    since = sorted(after.keys() - before.keys())
    require(since[0][0] > true_s * 1e6, "values were not moved to their true time")
    require(len(since) > len(untimed), "values from the time without a clock are lost")
    return f"records with an alarm, and moves {len(untimed)} values when the time comes"


def _chip_time_s(case: Suitcase) -> float:
    return int(case.shell("cat /sys/module/board/parameters/clock_at_boot_s")) + case.uptime_s()
