"""`pocmeter demo`: a simulated site, its week and its report, and then the live meter."""

import contextlib
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pocmeter.cli._progress import progress_bar
from pocmeter.cli._running import ModbusAddress, WebAddress, check_addresses, run_until_stopped

if TYPE_CHECKING:
    from pocmeter.supervisor.supervisor import Supervisor


def command(
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to put the week: about 400 MB.")
    ] = Path("demo-data"),
    once: Annotated[bool, typer.Option("--once", help="Exit after the report.")] = False,
    modbus: ModbusAddress = None,
    web: WebAddress = None,
) -> None:
    """Record a simulated week and write its report; then measure the simulated site live."""
    from pocmeter.cli import _demo_campaign as demo
    from pocmeter.live.worker import Worker
    from pocmeter.log.folder import FolderLock
    from pocmeter.records.base import Note, to_us
    from pocmeter.site import load_site
    from pocmeter.supervisor.options import Options, open_simulator
    from pocmeter.supervisor.supervisor import Supervisor

    check_addresses(modbus, web)
    with contextlib.closing(FolderLock(data)) as lock:
        site_path = demo.prepare_folder(data)
        site = load_site(site_path)
        week_us = demo.last_week(site, datetime.now(UTC))
        notes = (
            Note(week_us[0], "campaign", {"state": "started", "origin": "demo"}),
            Note(week_us[1] - 1, "campaign", {"state": "complete"}),
        )
        _show_progress("Recording a simulated week", demo.record(data, site, week_us, lock, notes))
        _write_report(data)
        if once:
            return
        today_us = week_us[1], to_us(datetime.now(UTC))
        _show_progress("Recording today so far", demo.record(data, site, today_us, lock))
        options = Options(site_path, data, open_simulator, "simulator", 1, modbus, web)
        supervisor = Supervisor(options, lock)
        Worker("hints", lambda: _explain_polling(supervisor), attempts=1).start()
        run_until_stopped(supervisor)


def _show_progress(title: str, shares: Iterator[float]) -> None:
    with progress_bar(f"{title:<26}", lasting=True) as progress:
        for share in shares:
            progress(share)
        progress(1)


def _write_report(data: Path) -> None:
    """In a process of its own, so that the live meter stays as small as a real one."""
    from pocmeter.supervisor.report_job import report_in_own_process
    from pocmeter_drivers.errors import DeviceError

    with progress_bar(f"{'Writing its report':<26}", lasting=True) as progress:
        outcome = report_in_own_process(data, progress)
    if outcome.verdict is None:
        raise DeviceError(f"No report was made. {outcome.error}")
    print(f"Verdict: {outcome.verdict}")
    for path in sorted((data / "report").glob("report.*")):
        print(f"  {path}", flush=True)


def _explain_polling(supervisor: "Supervisor") -> None:
    while not supervisor.services:
        time.sleep(0.05)
    supervisor.services.wait_until_tried()
    if address := supervisor.services.modbus_address:
        host, port = address
        print(
            "Poll the three voltages with:\n"
            f"  mbpoll -a 1 -0 -r 19000 -c 3 -t 3:float -B -p {port} {host}\n"
            "`pocmeter modbus-map` lists all registers."
        )
    print("Ctrl-C stops the demo.", flush=True)
