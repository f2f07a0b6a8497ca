"""A test point and its outcome."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class ToleranceCheck:
    quantity: str
    expected: float
    result: float
    #: 0 for a count, which must be exact.
    tolerance: float
    unit: str = ""
    #: Why the result cannot come within a tenth of the tolerance, where that is known.
    remark: str = ""

    @property
    def used_pct(self) -> float:
        """The share of the tolerance that the error uses."""
        error = abs(self.result - self.expected)
        if error == 0:
            return 0.0
        return 100 * error / self.tolerance if self.tolerance and error < math.inf else math.inf

    @property
    def passed(self) -> bool:
        return self.used_pct <= 100


@dataclass(frozen=True)
class SelftestPoint:
    group: str
    name: str
    run: Callable[[], Iterable[ToleranceCheck]]
    #: Part of the subset that takes a few seconds.
    quick: bool = False


def worst(checks: Iterable[ToleranceCheck]) -> ToleranceCheck:
    return max(checks, key=lambda check: check.used_pct)
