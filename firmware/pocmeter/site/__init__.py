"""The site file: one module per table."""

from pocmeter.site.loading import load_site, parse_site, read_site_text, validate_site
from pocmeter.site.model import Site
from pocmeter.site.problems import Problem, SiteError

__all__ = [
    "Problem",
    "Site",
    "SiteError",
    "load_site",
    "parse_site",
    "read_site_text",
    "validate_site",
]
