"""The voltage leads: their levels, and the order in which they are connected."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, permutations

from pocmeter.measure.wiring.explaining import ClampJudge
from pocmeter.measure.wiring.fundamental import Fundamental, degrees
from pocmeter.measure.wiring.remedies import CONFIRM, finding, inputs_of, is_confirmed, rewiring
from pocmeter.records.findings import Finding
from pocmeter.records.values import LINE_VOLTAGES, PHASE_VOLTAGES, SLOT, Values
from pocmeter.site import Site
from pocmeter.site.corrections import Correction

#: A lead below this share of the nominal voltage is open: it picks some up from its neighbours.
OPEN_LEAD_SHARE = 0.3
_SAME_PHASE_DEG = 10


def level_findings(values: Values, row: int, site: Site) -> Iterator[Finding]:
    nominal_v = site.grid.wired_v(values.phase_to_phase)
    rms = values.rows["rms"][row].tolist()
    levels = {n: rms[SLOT[n]] for n in values.channels if n in (*PHASE_VOLTAGES, *LINE_VOLTAGES)}
    missing = [name for name, level in levels.items() if level < OPEN_LEAD_SHARE * nominal_v]
    # Three equal voltages are no loose leads: the ratio or the nominal voltage is wrong.
    if len(missing) == len(levels) > 1 and min(levels.values()) > max(
        0.9 * max(levels.values()), 20
    ):
        missing = []
    if missing:
        yield finding("voltage_missing", "fault", missing)
    far = {
        name: level
        for name, level in levels.items()
        if name not in missing
        and 100 * abs(level / nominal_v - 1) > site.wiring.voltage_tolerance_pct
    }
    if far:
        farthest_v = max(far.values(), key=lambda level: abs(level - nominal_v))
        yield finding("voltage_level", "fault", far, measured=farthest_v, nominal=nominal_v)


def rotation_finding(seen: Fundamental, site: Site) -> Finding:
    """For voltages that are not a symmetric set turning right. The currents tell which lead."""
    voltages = seen.voltages
    for first, second in combinations(voltages, 2):
        if voltages[second] and abs(degrees(voltages[first] / voltages[second])) < _SAME_PHASE_DEG:
            return finding("voltage_duplicate", "fault", (first, second))
    names, judge = tuple(voltages), ClampJudge(site)
    if seen.rotation == -1:
        both = _relabelled(names, (0, 2, 1)).then(rewiring({"I2": "I3", "I3": "I2"}))
        left = finding("rotation_left", "warning", names, (both, CONFIRM))
        if judge.misfit(seen) == 0 or is_confirmed(left, site):
            return left
    rewirings = [mend for mend in _single_faults(names) if seen.after(mend).rotation == 1]
    if not rewirings:
        return finding("voltage_angles", "fault", names)
    misfits = [judge.misfit(seen.after(mend)) for mend in rewirings]
    best = [mend for mend, misfit in zip(rewirings, misfits, strict=True) if misfit == min(misfits)]
    code = "rotation_reversed" if seen.rotation == -1 else "voltage_reversed"
    return finding(code, "fault", sorted(set(inputs_of(*best)) & set(names)), best)


@cache
def _single_faults(names: tuple[str, ...]) -> list[Correction]:
    swaps = [order for order in permutations(range(3)) if sum(order[k] == k for k in range(3)) == 1]
    return [*(_relabelled(names, order) for order in swaps), *(rewiring({}, [n]) for n in names)]


def _relabelled(names: tuple[str, ...], phase_of_lead: tuple[int, ...]) -> Correction:
    """Two leads swapped. Between phases, that also turns every voltage round."""
    if names[0] in PHASE_VOLTAGES:
        return rewiring({PHASE_VOLTAGES[k]: PHASE_VOLTAGES[phase_of_lead[k]] for k in range(3)})
    measures = {LINE_VOLTAGES[k]: LINE_VOLTAGES[phase_of_lead[(k + 1) % 3]] for k in range(3)}
    return rewiring(measures, names)
