"""The measuring chain's uncertainty, within which a result is marginal."""

import math
from collections.abc import Iterable

from pocmeter.site import Site

#: What IEC 61000-4-7 class I allows for a harmonic. It stands in for a chain that is not described.
UNDESCRIBED_CHAIN_PCT = 5.0


def combined_pct(limits_pct: Iterable[float]) -> float:
    """The standard uncertainty of parts whose errors lie evenly within their limits."""
    return math.sqrt(sum(limit**2 for limit in limits_pct) / 3)


def current_uncertainty_pct(site: Site) -> float:
    return combined_pct(site.sensors.current_uncertainty_pct.values()) or UNDESCRIBED_CHAIN_PCT
