"""Limits from the operator's own table."""

import math
from dataclasses import replace

from pocmeter.i18n import Text, Wording
from pocmeter.rules.limits import Limits, day_and_week, per_order
from pocmeter.site import Site


def limits(site: Site) -> Limits:
    rules = site.rules
    factor, total_a = rules.short_term_factor, rules.contract_total_current_a
    daily, weekly = day_and_week(
        per_order(rules.contract_current_a), per_order(rules.contract_voltage_v), factor or math.nan
    )
    criteria = (
        replace(daily, total_current_a=total_a * factor if total_a and factor else None),
        replace(weekly, total_current_a=total_a, percentile=rules.contract_percentile),
    )
    title = Wording(site.site.language)(Text("Contract"))
    return Limits(title, criteria, staged=False)
