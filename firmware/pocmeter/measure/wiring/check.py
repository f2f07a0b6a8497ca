"""Runs the checks in the order in which each can rely on the ones before."""

from collections.abc import Iterator

import numpy as np

from pocmeter.i18n import order_ranges
from pocmeter.measure.resolution import unresolved
from pocmeter.measure.wiring.clamps import clamp_finding
from pocmeter.measure.wiring.fundamental import Fundamental
from pocmeter.measure.wiring.leads import level_findings, rotation_finding
from pocmeter.measure.wiring.remedies import finding, is_confirmed
from pocmeter.records.findings import Finding
from pocmeter.records.values import SLOT, Flag, Values
from pocmeter.site import Site


def check_wiring(values: Values, site: Site) -> tuple[Finding, ...]:
    """Judges the steadiest of a few recent 3-s values, which have the site's corrections."""
    findings = list(_connections(values, _steadiest(values), site))
    if (values.rows["flags"] & Flag.CLIPPED).any():
        findings.append(finding("clipping", "fault", ()))
    findings += sensor_findings(site)
    return tuple(found for found in findings if not is_confirmed(found, site))


def check_value(values: Values, row: int, site: Site) -> tuple[Finding, ...]:
    """What one value shows of the leads and clamps."""
    return tuple(one for one in _connections(values, row, site) if not is_confirmed(one, site))


def _steadiest(values: Values) -> int:
    """The row to judge: unflagged if possible, then without a load step, then the newest."""
    rows = values.rows
    prevailing = np.nan_to_num(rows["prevailing"][:, : SLOT["IN"], 1], nan=1).min(axis=1)
    return int(np.lexsort((prevailing.round(2), rows["flags"] == 0))[-1])


def _connections(values: Values, row: int, site: Site) -> Iterator[Finding]:
    voltages = sum(name[0] == "U" and name != "UN" for name in values.channels)
    currents = sum(name[0] == "I" and name != "IN" for name in values.channels)
    if voltages < (2 if values.phase_to_phase else 3) or currents < (
        2 if site.grid.wiring == "aron" else 3
    ):
        absent = (name for name in site.grid.channels if name not in (*values.channels, "IN"))
        yield finding("not_measured", "warning", absent)
    wrong_levels = list(level_findings(values, row, site))
    yield from wrong_levels
    if any(found.code == "voltage_missing" for found in wrong_levels):
        return
    seen = Fundamental.of(values, row)
    if not seen.voltages or values.rows["flags"][row] & Flag.UNLOCKED:
        yield finding("no_angles", "warning", ())
        return
    if seen.rotation != 1 and len(seen.voltages) > 1:
        yield (leads := rotation_finding(seen, site))
        if leads.severity == "fault":
            return
    if currents and not seen.currents:
        yield finding("no_angles", "warning", ())
    elif currents and (clamps := clamp_finding(seen, site)):
        yield clamps


def sensor_findings(site: Site) -> Iterator[Finding]:
    for coarse in unresolved(site):
        yield finding(
            f"{coarse.quantity}_sensor_coarse",
            "warning",
            (),
            orders=order_ranges(coarse.orders),
            limit=float(coarse.limit),
            resolved=float(coarse.resolved),
        )
