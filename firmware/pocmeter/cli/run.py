"""`pocmeter run`: the meter."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pocmeter.cli._reading import Channels, Dates, Decimal, Rate, Scale, open_source
from pocmeter.cli._running import (
    ModbusAddress,
    Source,
    WebAddress,
    check_addresses,
    run_until_stopped,
)
from pocmeter_drivers.errors import InputError

_SIMULATOR = "simulator"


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
    channels: Channels = None,
    scale: Scale = None,
    rate: Rate = None,
    decimal: Decimal = None,
    dates: Dates = None,
) -> None:
    """Measure, log and serve, until stopped or until the recording ends."""
    from pocmeter.site import load_site
    from pocmeter.supervisor import sources
    from pocmeter.supervisor.options import Options
    from pocmeter.supervisor.replay import fingerprint
    from pocmeter.supervisor.site_file import is_unwritten
    from pocmeter.supervisor.supervisor import Supervisor

    reading = channels, scale, rate, decimal, dates
    is_file = source not in (None, _SIMULATOR)
    if not is_file and any(option is not None for option in reading):
        raise InputError(
            "--channels, --scale, --rate, --decimal and --dates describe a recording. Name one "
            "with --source, or set the converter's inputs in [adc] of the site file."
        )
    if source is None and speed is not None:
        raise InputError("A converter sets its own pace. Give --speed only with --source.")
    check_addresses(modbus, web)
    form_can_write_it = not is_file and (web or "").lower() != "off" and site.parent.is_dir()
    if not (form_can_write_it and is_unwritten(site)):
        load_site(site)

    unattended = "NOTIFY_SOCKET" in os.environ
    options = Options(site, data, sources.converter, "adc", _speed(speed), modbus, web, unattended)
    if source == _SIMULATOR:
        options = replace(options, open_source=sources.simulator, origin="simulator")
    elif source is not None:
        recording = open_source(Path(source), *reading)
        mark = fingerprint(Path(source), reading)
        options = replace(
            options, open_source=lambda *_: recording, origin="replay", fingerprint=mark
        )
    run_until_stopped(Supervisor(options))


def _speed(text: str | None) -> float:
    try:
        speed = math.inf if (text or "").lower() == "max" else float(text or 1)
    except ValueError:
        speed = math.nan
    if not speed >= 0.001:
        raise InputError(f'--speed {text} is no speed. Give a number such as 1 or 60, or "max".')
    return speed
