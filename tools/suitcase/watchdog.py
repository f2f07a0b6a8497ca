"""The escalation when no samples come, and the hardware watchdog."""

from tools.suitcase.machine import require
from tools.suitcase.suitcase import Suitcase

_HALF_HOUR_S = 1800


def watchdog(case: Suitcase) -> str:
    case.has_extras = False
    case.switch_on(skip_idle_time=True)
    case.start()
    boot = case.shell("tr -d - </proc/sys/kernel/random/boot_id")
    before = case.until_logged(case.now_us())
    case.shell("touch /run/dead-board")
    case.until_alarm("adc")
    _until_restarts(case, 1)
    # Stopped, the guest passes the half hour in seconds. The count of restarts lapses meanwhile.
    case.shell(
        f"systemctl stop pocmeter; sleep {_HALF_HOUR_S}; systemctl --no-block start pocmeter"
    )
    require("Restarting system" in case.wait_until_off(), "it did not reboot")

    case.start()
    bites = case.shell(f"journalctl -b {boot} -u pocmeter | grep -c 'Watchdog timeout'").strip()
    require(bites == "4", f"it rebooted after {bites} bites in all, and not after 1 and 3")
    require(before.items() <= case.until_logged(case.now_us()).items(), "values are lost")

    case.arm_hardware_watchdog()
    case.shell("kill -SEGV 1")  # systemd freezes, and no longer feeds the hardware watchdog
    require('"WATCHDOG"' in case.wait_until_off(), "something else than the watchdog stopped it")
    case.start()
    return "a dead board restarts the service, then the machine; a frozen systemd is reset"


def _until_restarts(case: Suitcase, count: int) -> None:
    case.until("the service's restart", lambda: int(case.service("NRestarts")) >= count)
