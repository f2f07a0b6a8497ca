"""Dips, swells and interruptions, in the classes of EN 50160. Their number has no limit.

The classes are those of EN 50160:2010, as quoted by Schneider (dips) and Metrel (swells).
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from pocmeter.evaluate.en50160.series import PAIRS
from pocmeter.records.supply import Event
from pocmeter.records.values import PHASES
from pocmeter.site import Site

#: Each row's letter and its range in percent, from the mildest on.
DIP_ROWS = {"A": (80, 90), "B": (70, 80), "C": (40, 70), "D": (5, 40), "X": (0, 5)}
SWELL_ROWS = {"T": (110, 120), "S": (120, None)}
#: The longest duration of each column, in seconds. One more column holds all that last longer.
DIP_COLUMNS_S = (0.2, 0.5, 1, 5, 60)
SWELL_COLUMNS_S = (0.5, 5, 60)
LONG_INTERRUPTION_S = 180


@dataclass(frozen=True, slots=True)
class VoltageEvent:
    kind: str
    start_us: int
    duration_s: float
    level_v: float
    level_pct: float
    phases: tuple[str, ...]
    #: False when the measurement began or ended within it.
    complete: bool
    #: It began in a span that the operator excluded, so the tables do not count it.
    excluded: bool
    #: ΔUmax and ΔUss of a rapid voltage change.
    change_max_pct: float | None = None
    change_steady_pct: float | None = None

    @property
    def cell(self) -> str | None:
        """Its place in the table: "B2", "S1", or "short" or "long" for an interruption."""
        level, duration_s = round(self.level_pct, 4), round(self.duration_s, 4)
        if self.kind == "interruption":
            return "long" if duration_s > LONG_INTERRUPTION_S else "short"
        if self.kind == "dip" and level < 90:
            row = "XDCBA"[bisect_right([5, 40, 70, 80], level)]
            return f"{row}{bisect_left(DIP_COLUMNS_S, duration_s) + 1}"
        if self.kind == "swell" and level > 110:
            return f"{'S' if level >= 120 else 'T'}{bisect_left(SWELL_COLUMNS_S, duration_s) + 1}"
        return None


def count_cells(events: Iterable[VoltageEvent]) -> Counter[str]:
    return Counter(event.cell for event in events if event.cell and not event.excluded)


def scales(site: Site, logged: Site) -> tuple[float, float]:
    """By how much the measured and the nominal voltage have changed since they were logged."""
    return (
        site.sensors.voltage_ratio / logged.sensors.voltage_ratio,
        site.grid.line_voltage_v / logged.grid.line_voltage_v,
    )


def restated(event: Event, site: Site, logged: Site) -> VoltageEvent:
    """An event that was logged under one site file, in the voltage ratio of another."""
    measured, nominal = scales(site, logged)
    to_pct = 100 * measured / (event.declared_v * nominal)
    # The line voltage is √3 times the phase voltage, and the declared voltage is one of the two.
    names = PAIRS if event.declared_v > 1.4 * logged.grid.phase_voltage_v else PHASES
    spans = (span.bounds_us(site.site.zone) for span in site.assessment.exclude)
    return VoltageEvent(
        event.kind,
        event.start_us,
        event.duration_s,
        event.level_v * measured,
        event.level_v * to_pct,
        tuple(name for bit, name in enumerate(names) if event.phases >> bit & 1),
        event.complete,
        any(start_us <= event.start_us < end_us for start_us, end_us in spans),
        None if event.change_max_v is None else event.change_max_v * to_pct,
        None if event.change_steady_v is None else event.change_steady_v * to_pct,
    )
