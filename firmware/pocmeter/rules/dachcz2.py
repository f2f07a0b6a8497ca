"""The D-A-CH-CZ rules, 2nd edition, which older contracts still cite."""

import math

from pocmeter.rules.dachcz3 import allocated_current_a, basis
from pocmeter.rules.limits import Limits, day_and_week, per_order
from pocmeter.site import Site

#: p by order, from the 2nd edition as published reports quote it. It was not read itself.
_PROPORTIONALITY = {5: 15, 7: 10, 11: 5, 13: 4, 17: 2, 19: 1.5} | dict.fromkeys(range(20, 41), 1)


def limits(site: Site) -> Limits:
    share = 0.5 if site.grid.installation == "generator" else 1
    p = share * per_order(_PROPORTIONALITY | site.rules.proportionality_factors)
    factor = site.rules.short_term_factor or math.nan
    criteria = day_and_week(allocated_current_a(site, p), per_order({}), factor)
    return Limits("D-A-CH-CZ Ed. 2", criteria, staged=False, basis=basis(site))
