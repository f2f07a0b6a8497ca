"""Whether the wiring lets the verdict stand: the wiring check, repeated on the assessed values."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pocmeter.assess.evidence import LoadSeries
from pocmeter.assess.reading import Reader
from pocmeter.assess.result import WiringCheck
from pocmeter.live.snapshot import Finding
from pocmeter.measure.cleaning import Cleaner
from pocmeter.records.values import CURRENTS, PHASE_CURRENTS, Interval, Values
from pocmeter.site import Site
from pocmeter.wiring import check_wiring
from pocmeter.wiring.remedies import identity, is_confirmed

_MOMENTS = 12
_VALUES_A_MOMENT = 5
#: Of the agreed current. An open clamp would otherwise pass as a phase without emission.
_NO_CURRENT_SHARE = 0.01


def samples(
    reader: Reader, site: Site, intervals: Sequence[Interval], span_us: tuple[int, int]
) -> Iterator[Values]:
    """A few valid values at each of several moments, of the first of `intervals` that has any."""
    cleaner, (start_us, end_us) = Cleaner(site), span_us
    reach_us = {kind: _VALUES_A_MOMENT * kind.length_us // 2 for kind in intervals}
    count = int(np.clip((end_us - start_us) // (2 * reach_us[intervals[0]]), 1, _MOMENTS))
    for index in range(count):
        moment_us = start_us + (2 * index + 1) * (end_us - start_us) // (2 * count)
        nearby = (
            values.part(valid)
            for kind, reach in reach_us.items()
            for values in reader.values(kind, moment_us - reach, moment_us + reach)
            if (valid := cleaner.valid(values.rows)).any()
        )
        if found := next(nearby, None):
            yield found


def without_current(
    load: LoadSeries, site: Site, channels: Sequence[str], span_us: tuple[int, int]
) -> Finding | None:
    """The phases that carried next to nothing from first to last, unless that is confirmed."""
    within = (load.end_us > span_us[0]) & (load.end_us <= span_us[1])
    highest_a = np.fmax.reduce(load.current_a[within], axis=0, initial=np.nan)
    smallest_a = _NO_CURRENT_SHARE * site.grid.agreed_current_a
    measured = {name: highest_a[k] for k, name in enumerate(PHASE_CURRENTS) if name in channels}
    dead = tuple(name for name, amperes in measured.items() if amperes < smallest_a)
    code = "no_current" if len(dead) == len(measured) else "current_absent"
    found = Finding(code, "question", dead, {"smallest": smallest_a})
    return found if dead and not is_confirmed(found, site) else None


def spot_check(moments: Sequence[Values], dead: Finding | None, site: Site) -> WiringCheck:
    spots = [check_wiring(values, site) for values in moments]
    seen = [found for spot in spots for found in spot]
    counts = Counter(map(identity, seen))
    findings = {identity(found): found for found in [*seen, *([dead] if dead else [])]}
    # An idle plant's current can have any angle, so that question counts only under load.
    loads_a = [np.nansum(values.rows["magnitude"][0, CURRENTS, 1]) for values in moments]
    under_load = set(map(identity, spots[np.argmax(loads_a)] if spots else ()))
    doubts = (
        found
        for name, found in findings.items()
        if _bears(found, site) and (found.code != "unusual_angle" or name in under_load)
    )
    faulty = [any(one.severity == "fault" and _bears(one, site) for one in spot) for spot in spots]
    return WiringCheck(
        len(spots),
        tuple((found, counts[name]) for name, found in findings.items()),
        tuple(doubts),
        any(map(all, pairwise(faulty))),
    )


def _bears(found: Finding, site: Site) -> bool:
    """The neutral's clamp enters no index at the busbar."""
    if found.code in ("neutral_reversed", "neutral_missing"):
        return site.grid.off_busbar
    return found.severity != "warning"
