"""Emission limits and the supply impedance, as they follow from a site file."""

from pocmeter.rules.limits import Criterion, Limits
from pocmeter.rules.standards import limits_for
from pocmeter.rules.summation import summation_exponent
from pocmeter.rules.warnings import SiteWarning, site_warnings

__all__ = [
    "Criterion",
    "Limits",
    "SiteWarning",
    "limits_for",
    "site_warnings",
    "summation_exponent",
]
