"""What the wiring check finds over a whole campaign, and when."""

from dataclasses import dataclass
from enum import StrEnum

from pocmeter.measure.wiring.remedies import identity
from pocmeter.records.findings import Finding

#: Start and end, in microseconds.
SpanUs = tuple[int, int]


class Polarity(StrEnum):
    """How it is known that the clamps point towards the customer."""

    #: The site is declared a load, so reversed clamps would show as export.
    LOAD = "load"
    CONFIRMED = "confirmed"
    #: The voltage falls with the load, in logged steps or from one value to the next.
    STEPS = "steps"
    VALUES = "values"
    UNPROVEN = "unproven"
    #: The voltage rises with the load.
    CONTRADICTED = "contradicted"
    #: The data holds no angles, so nothing can show the polarity or depend on it.
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Occurrence:
    """One finding in the course of a campaign."""

    finding: Finding
    #: The number of values that show it. Zero if it follows from changes between them.
    count: int
    #: Each from the first to the last value that shows it, with no sound value in between.
    stretches: tuple[SpanUs, ...]
    #: When the wiring may have been wrong. Empty if the finding cannot falsify a result.
    suspect: tuple[SpanUs, ...] = ()


@dataclass(frozen=True)
class WiringCheck:
    """What the wiring check finds in the values as they are assessed."""

    #: The number of values checked.
    checks: int
    occurrences: tuple[Occurrence, ...]
    polarity: Polarity
    #: The faults and open questions that leave a result undecided.
    doubts: tuple[Finding, ...] = ()

    @property
    def findings(self) -> tuple[tuple[Finding, int], ...]:
        """Each with the number of values that show it."""
        return tuple((one.finding, one.count) for one in self.occurrences)

    @property
    def open_findings(self) -> tuple[Finding, ...]:
        """Those that may falsify angles or currents, whether or not the verdict stands."""
        return tuple(one.finding for one in self.occurrences if one.suspect)

    @property
    def angles_in_doubt(self) -> bool:
        return bool(self.open_findings)

    def stretches(self, found: Finding) -> tuple[SpanUs, ...]:
        name = identity(found)
        return next((o.stretches for o in self.occurrences if identity(o.finding) == name), ())
