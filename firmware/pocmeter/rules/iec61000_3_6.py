"""IEC TR 61000-3-6: stage 2 limits for installations in MV."""

import math

import numpy as np

from pocmeter.rules.impedance import supply_impedance
from pocmeter.rules.limits import Limits, PerOrder, day_and_week, per_order, short_term_factor
from pocmeter.rules.summation import remainder, summation_exponent
from pocmeter.site import Site
from pocmeter.site.consistency import MV_LIMIT_V

#: Stage 1 accepts an installation without a study from this Ssc/Si, which is 0.2 %.
NO_STUDY_RATIO = 500
_SMALLEST_LIMIT_PCT = 0.1

_ODD, _TRIPLEN, _EVEN = range(17, 51, 2), range(21, 51, 6), range(10, 51, 2)
#: The indicative planning levels of IEC TR 61000-3-6, Table 2, for MV and for HV.
_MV_LEVELS_PCT = (
    {h: 1.9 * 17 / h - 0.2 for h in _ODD}
    | dict.fromkeys(_TRIPLEN, 0.2)
    | {h: 0.25 * 10 / h + 0.22 for h in _EVEN}
    | {2: 1.8, 3: 4, 4: 1, 5: 5, 6: 0.5, 7: 4, 8: 0.5, 9: 1.2, 11: 3, 13: 2.5, 15: 0.3}
)
_HV_LEVELS_PCT = (
    {h: 1.2 * 17 / h for h in _ODD}
    | dict.fromkeys(_TRIPLEN, 0.2)
    | {h: 0.19 * 10 / h + 0.16 for h in _EVEN}
    | {2: 1.4, 3: 2, 4: 0.8, 5: 2, 6: 0.4, 7: 2, 8: 0.4, 9: 1, 11: 1.5, 13: 1.5, 15: 0.3}
)


def global_contribution_pct(site: Site) -> PerOrder:
    """G: what all installations in this system together may add."""
    rules, grid = site.rules, site.grid
    in_mv = grid.level == "MV" and grid.line_voltage_v <= MV_LIMIT_V
    local = per_order((_MV_LEVELS_PCT if in_mv else {}) | rules.planning_levels_pct)
    upstream = _MV_LEVELS_PCT if grid.level == "LV" else _HV_LEVELS_PCT
    transferred = rules.transfer_factor * per_order(upstream | rules.upstream_levels_pct)
    return remainder(local, transferred, summation_exponent())


def limits(site: Site) -> Limits:
    grid = site.grid
    share = grid.agreed_kva / ((site.rules.supply_capacity_mva or math.nan) * 1e3)
    allotted_pct = global_contribution_pct(site) * share ** (1 / summation_exponent())
    emission = np.maximum(allotted_pct, _SMALLEST_LIMIT_PCT) / 100
    current_a = emission * grid.phase_voltage_v / np.abs(supply_impedance(site).phase_ohm)
    criteria = day_and_week(current_a, emission * grid.declared_v, short_term_factor(site))
    basis = {"Si/St": (share, ""), "T": (site.rules.transfer_factor, "")}
    return Limits("IEC TR 61000-3-6", criteria, staged=False, basis=basis)
