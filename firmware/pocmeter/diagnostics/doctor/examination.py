"""All checks, in the order in which a technician would mend them."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pocmeter.diagnostics.doctor.clocks import check_clocks
from pocmeter.diagnostics.doctor.inputs import check_inputs
from pocmeter.diagnostics.doctor.panel import check_panel
from pocmeter.diagnostics.doctor.result import Outcome, PartCheck, attempt
from pocmeter.measure.resolution import unresolved
from pocmeter.rules import site_warnings
from pocmeter.site import Site

#: The most that the log takes in a day, with room for the lead-in and the report.
_MB_PER_DAY, _SPARE_DAYS = 500 / 7, 2
# Without a site file the hardware has its defaults, and only the channels matter of the rest.
_ANY_SITE = {
    "site": {"name": "none", "timezone": "UTC"},
    "grid": {
        "level": "LV",
        "phase_v": 230,
        "short_circuit_mva": 10,
        "agreed_kva": 100,
        "x_over_r": 1,
    },
}


def examine(site: Site | None, data: Path | None) -> Iterator[PartCheck]:
    yield from _check_site(site)
    known = site or Site.model_validate(_ANY_SITE)
    inputs = check_inputs(known)
    yield from inputs
    is_running = inputs[0].state == "skipped"
    yield from check_clocks(known.clock, is_running)
    yield from check_panel(known.panel, is_running)
    if port := known.modbus.serial_port:
        yield PartCheck("rs485", *_serial_port(port))
    yield attempt("card", lambda: _card(known, data))


def _check_site(site: Site | None) -> Iterator[PartCheck]:
    if site is None:
        yield PartCheck(
            "site", "warning", "No site file, so defaults are tried. Run pocmeter init."
        )
        return
    yield PartCheck("site", "ok", f"{site.site.name}: the file is valid.")
    for warning in site_warnings(site):
        yield PartCheck("site", "warning", str(warning.wording))
    shortfalls = unresolved(site)
    for shortfall in shortfalls:
        yield PartCheck("sensors", "warning", str(shortfall.text))
    if not shortfalls:
        yield PartCheck("sensors", "ok", "Every limit lies above its threshold.")


def _serial_port(port: str) -> Outcome:
    if not os.path.exists(port):
        return "fault", f"{port} does not exist. Plug the adapter in; check [modbus] serial_port."
    if not os.access(port, os.R_OK | os.W_OK):
        return "fault", f"No right to use {port}. Add the user to the group dialout."
    return "ok", f"{port} is there."


def _card(site: Site, data: Path | None) -> Outcome:
    if data is None:
        return "skipped", "Name the data folder with --data."
    folder = next(place for place in (data, *data.absolute().parents) if place.exists())
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            os.write(probe.fileno(), bytes(4096))
            os.fsync(probe.fileno())
    except OSError as error:
        return "fault", (
            f"{folder} cannot be written ({error.strerror}). Run this as the meter's user; "
            "if the card is full or read-only, clear or replace it."
        )
    free_mb = shutil.disk_usage(folder).free / 1e6
    needed_mb = (site.campaign.days + _SPARE_DAYS) * _MB_PER_DAY + site.storage.reserve_mb
    if free_mb < needed_mb and not site.storage.retains:
        return "fault", (
            f"{free_mb:.0f} MB are free, and the campaign may need {needed_mb:.0f} MB. "
            "Move old campaigns off the card."
        )
    return "ok", f"{folder} can be written, and {free_mb:.0f} MB are free."
