"""Firmware of a power-quality meter. `__all__` is the public Python API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pocmeter.log.campaign import Campaign, open_campaign
    from pocmeter.measure.meter import Meter
    from pocmeter.records.base import Note, Record
    from pocmeter.records.percentiles import DayPercentiles
    from pocmeter.records.supply import Capture, Event, Frequency
    from pocmeter.records.values import SLOT, Flag, Interval, Values
    from pocmeter.report.job import write_report
    from pocmeter.site import Site, load_site, parse_site
    from pocmeter_drivers.errors import DeviceError, InputError
    from pocmeter_drivers.source import FrontEnd

__all__ = [
    "SLOT", "Campaign", "Capture", "DayPercentiles", "DeviceError", "Event", "Flag", "Frequency",
    "FrontEnd", "InputError", "Interval", "Meter", "Note", "Record", "Site", "Values", "load_site",
    "open_campaign", "parse_site", "write_report",
]  # fmt: skip

# Loaded on first use: the measuring process must not carry the report's libraries, and the command
# has to limit NumPy's threads before NumPy starts.
_HOMES = {
    "pocmeter.log.campaign": ("Campaign", "open_campaign"),
    "pocmeter.measure.meter": ("Meter",),
    "pocmeter.records.base": ("Note", "Record"),
    "pocmeter.records.percentiles": ("DayPercentiles",),
    "pocmeter.records.supply": ("Capture", "Event", "Frequency"),
    "pocmeter.records.values": ("SLOT", "Flag", "Interval", "Values"),
    "pocmeter.report.job": ("write_report",),
    "pocmeter.site": ("Site", "load_site", "parse_site"),
    "pocmeter_drivers.errors": ("DeviceError", "InputError"),
    "pocmeter_drivers.source": ("FrontEnd",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'pocmeter' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
