"""Firmware of a power-quality meter. The names listed here are the public Python API."""

from pocmeter.measure.meter import Meter
from pocmeter.site import Site, load_site, parse_site

__all__ = ["Meter", "Site", "load_site", "parse_site"]
