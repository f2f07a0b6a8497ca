"""What an imported campaign holds, and what can and cannot be judged from that."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.frame import WIDTH, ValueFrame
from pocmeter.i18n import order_ranges
from pocmeter.measure.calendar import weeks_between
from pocmeter.records.values import CURRENTS, SLOT, VOLTAGES
from pocmeter.rules import limits_for
from pocmeter.site import Site

_JUDGED = slice(2, 41)


@dataclass
class IntervalSummary:
    """A summary of the campaign's values of one interval: their span, and which columns they
    fill."""

    rows: int = 0
    flagged: int = 0
    start_us: int = 0
    end_us: int = 0
    #: For each place in a frame, whether any row has a value there.
    filled: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(WIDTH, bool))

    def add(self, frame: ValueFrame) -> None:
        start_us = int(frame.start_us[0])
        self.start_us = min(self.start_us, start_us) if self.rows else start_us
        self.end_us = max(self.end_us, int(frame.end_us[-1]))
        self.rows += len(frame.flags)
        self.flagged += int(np.count_nonzero(frame.flags))
        self.filled |= ~np.isnan(frame.cells).all(axis=0)


def possibilities(
    holdings: dict[RowInterval, IntervalSummary], site: Site, has_events: bool
) -> Iterator[str]:
    seen = ValueFrame.blank(np.zeros(1, np.int64), np.zeros(1, np.int64))
    for holding in holdings.values():
        seen.cells[0, holding.filled] = 1

    def has(name: str, *index: int | slice) -> NDArray[np.bool_]:
        return np.asarray(seen.field(name)[0][index] == 1)

    orders = 2 + np.flatnonzero(has("magnitude", CURRENTS, slice(2, None)).any(axis=0))
    if not orders.size:
        yield "Emission: cannot be judged, since there are no harmonic currents."
    else:
        yield from _emission(
            site,
            neutral=bool(has("magnitude", SLOT["IN"], _JUDGED).any()),
            current_angles=bool(has("angle_deg", CURRENTS, _JUDGED).any()),
            voltage_angles=bool(has("angle_deg", VOLTAGES, _JUDGED).any()),
        )
        if lacking := sorted(set(limits_for(site).orders) - set(orders.tolist())):
            yield f"Orders {order_ranges(lacking)} have no currents, and stay undecided."
        if RowInterval.THREE_SECONDS not in holdings:
            yield "Without 3-s values the days are not judged, only the weeks."
    harmonics = has("magnitude", VOLTAGES, _JUDGED)
    found = {
        "voltage": has("rms", VOLTAGES).any(),
        "frequency": has("frequency_hz").any(),
        "unbalance": has("unbalance_pct", 0).any(),
        "flicker": (has("pst") | has("plt")).any(),
        "harmonics": harmonics.any(),
        "THD": (has("thd_pct", VOLTAGES) | harmonics.all(axis=1)).any(),
        "dips and swells": has_events,
    }
    given = ", ".join(name for name in found if found[name]) or "nothing"
    missing = ", ".join(name for name in found if not found[name]) or "nothing"
    yield f"EN 50160: {given} can be judged. Missing: {missing}."
    weekly = holdings.get(RowInterval.TEN_MINUTES)
    if not (weekly and _has_whole_week(weekly, site)):
        yield "The values do not cover seven whole days, which a final verdict needs."


def _has_whole_week(holding: IntervalSummary, site: Site) -> bool:
    span = holding.start_us, holding.end_us
    return weeks_between(*span, site.site.zone)[0].lies_within(*span)


def _emission(site: Site, neutral: bool, current_angles: bool, voltage_angles: bool) -> list[str]:
    def line(what: str, possible: bool, needs: str) -> str:
        return f"{what}: " + (
            "can be judged." if possible else f"cannot be judged without {needs}."
        )

    at_lv_busbar = site.grid.level == "LV" and site.grid.at_busbar
    return [
        line(
            "Stage A, currents",
            not site.grid.off_busbar or neutral or current_angles,
            "the neutral current, or the angles to compute it, away from the busbar",
        ),
        line("Stage B, magnitude index", at_lv_busbar or current_angles, "the currents' angles"),
        line(
            "Stage B, difference index",
            current_angles and voltage_angles,
            "the angles of voltages and currents",
        ),
    ]
