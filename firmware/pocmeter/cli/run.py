"""`pocmeter run`: the meter."""

import math
import os
from pathlib import Path
from typing import Annotated

import typer

from pocmeter.cli._running import ModbusAddress, WebAddress, check_addresses, run_until_stopped
from pocmeter.cli._source import RecordingOptions, Source, choose_source, with_reading
from pocmeter_drivers.errors import InputError


@with_reading
def command(
    site: Annotated[Path, typer.Argument(help="The site file. The web page can write a new one.")],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The folder of the campaign's log.")],
    source: Source = None,
    speed: Annotated[
        str | None,
        typer.Option(metavar="N|max", help="Of --source, in times real time. Default: 1."),
    ] = None,
    modbus: ModbusAddress = None,
    web: WebAddress = None,
    *,
    reading: RecordingOptions,
) -> None:
    """Measure, log and serve, until stopped or until the recording ends."""
    from pocmeter.site import load_site
    from pocmeter.supervisor.options import Options
    from pocmeter.supervisor.replay import fingerprint
    from pocmeter.supervisor.supervisor import Supervisor, is_unwritten

    if source is None and speed is not None:
        raise InputError("A converter sets its own pace. Give --speed only with --source.")
    check_addresses(modbus, web)
    opener, origin = choose_source(source, reading)
    is_file = origin == "replay"
    form_can_write_it = not is_file and (web or "").lower() != "off" and site.parent.is_dir()
    unattended = "NOTIFY_SOCKET" in os.environ
    if not (form_can_write_it and (unattended or is_unwritten(site))):
        load_site(site)
    mark = fingerprint(Path(source), tuple(reading)) if source and is_file else ""
    options = Options(site, data, opener, origin, _speed(speed), modbus, web, unattended, mark)
    run_until_stopped(Supervisor(options))


def _speed(text: str | None) -> float:
    try:
        speed = math.inf if (text or "").lower() == "max" else float(text or 1)
    except ValueError:
        speed = math.nan
    if not speed >= 0.001:
        raise InputError(f'--speed {text} is no speed. Give a number such as 1 or 60, or "max".')
    return speed
