"""The site file: one module per table."""

from pocmeter.site.loading import load_site, parse_site
from pocmeter.site.model import Site

__all__ = ["Site", "load_site", "parse_site"]
