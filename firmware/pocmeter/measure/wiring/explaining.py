"""Which rewiring of the clamps would make the currents look like a real installation's."""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, permutations

from pocmeter.measure.wiring.fundamental import Fundamental, degrees, turn
from pocmeter.measure.wiring.remedies import rewiring
from pocmeter.records.values import PHASE_CURRENTS
from pocmeter.site import Site
from pocmeter.site.corrections import Correction

#: The largest angle of a usual load. A power factor of 0.7 is 45.6°, and a clamp on another
#: phase then shows at least 74°.
USUAL_LAG_DEG = 52
#: Few installations' currents lead their voltage by more than this.
_USUAL_LEAD_DEG = 25
#: Phases whose angles differ by less than this behave alike.
ALIKE_DEG = 30
#: How far the currents may miss their sum, as a share of a phase current: clamps are not exact.
SUM_TOLERANCE = 0.12
#: Below this share of the agreed current, or of the largest phase, an angle tells nothing.
_SMALLEST_OF_AGREED = 0.005
_SMALLEST_OF_LARGEST = 0.1


@dataclass(frozen=True)
class _Mistake:
    correction: Correction
    #: How many separate slips of the installer it takes.
    cost: int


def spread_deg(lags_deg: dict[str, float]) -> float:
    """The largest difference between two phases' angles."""
    pairs = combinations(lags_deg.values(), 2)
    return max((abs(degrees(turn(first - second))) for first, second in pairs), default=0.0)


def draws(lag_deg: float) -> bool:
    """Whether a current at this angle is that of a usual load."""
    return abs(lag_deg) <= USUAL_LAG_DEG


def feeds(lag_deg: float) -> bool:
    """Whether a current at this angle is that of a usual generator."""
    return abs(lag_deg) >= 180 - USUAL_LAG_DEG


class ClampJudge:
    """Rates how plausible the currents are at a site. The voltages must be a symmetric set."""

    def __init__(self, site: Site) -> None:
        self.grid = site.grid
        self.smallest_a = max(
            _SMALLEST_OF_AGREED * site.grid.agreed_current_a,
            5 * site.assessment.current_threshold_a,
        )

    def lags_deg(self, seen: Fundamental) -> dict[str, float]:
        largest_a = max(map(abs, seen.currents.values()), default=0.0)
        return seen.lags_deg(max(self.smallest_a, _SMALLEST_OF_LARGEST * largest_a))

    def sum_error(self, seen: Fundamental, neutral_sign: int = 1) -> float | None:
        """How far the phases miss the neutral (zero on three wires). None if nothing shows it."""
        currents = seen.currents
        if len(currents) < 3 or ("IN" not in seen.phasors and self.grid.wiring == "four_wire"):
            return None
        errors_a = [
            abs(sum(order[name] for name in currents) - neutral_sign * order.get("IN", 0))
            for order in (seen.phasors, seen.third)
            if order
        ]
        return math.hypot(*errors_a) / max(sum(map(abs, currents.values())) / 3, self.smallest_a)

    def adds_up(self, seen: Fundamental) -> bool | None:
        """With the neutral's clamp either way round, which is a finding of its own."""
        errors = [e for sign in (1, -1) if (e := self.sum_error(seen, sign)) is not None]
        return min(errors) <= SUM_TOLERANCE if errors else None

    def misfit(self, seen: Fundamental) -> float:
        """0 for the angles expected at this site, 1 for rare ones, infinity for implausible."""
        return self._misfit_of(self.lags_deg(seen))

    def _misfit_of(self, lags_deg: dict[str, float]) -> float:
        lags = lags_deg.values()
        if all(map(draws, lags)):
            leads = sum(lags) < -_USUAL_LEAD_DEG * len(lags)
            return int(leads or (bool(lags) and self.grid.installation == "generator"))
        return int(not self.grid.generates) if all(map(feeds, lags)) else math.inf

    def explanations(self, seen: Fundamental, rare_too: bool = False) -> list[Correction]:
        """The likeliest rewirings. Those under which the currents add up beat all others.

        With `rare_too`, every single mistake that would explain the angles follows them.
        """
        fitting: list[tuple[bool, int, _Mistake]] = []
        for mistake in _mistakes(tuple(n for n in seen.phasors if n[0] == "I")):
            mended = seen.after(mistake.correction)
            lags = self.lags_deg(mended)
            if (misfit := self._misfit_of(lags)) == math.inf:
                continue
            adds_up = self.adds_up(mended)
            alike = spread_deg(lags) <= ALIKE_DEG and len(lags) == len(mended.currents)
            moves_neutral = "IN" in mistake.correction.swapped
            if moves_neutral and not (adds_up and alike):
                continue
            if alike or mistake.cost == 1:
                neutral_reversed = (self.sum_error(mended) or 0) > SUM_TOLERANCE and bool(adds_up)
                slips = replace(mistake, cost=mistake.cost + neutral_reversed)
                fitting.append((bool(adds_up), slips.cost + int(misfit), slips))
        if self.adds_up(seen) or any(adds_up for adds_up, _, _ in fitting):
            fitting = [fit for fit in fitting if fit[0]]
        fitting.sort(key=lambda fit: fit[1])
        return [
            mistake.correction
            for _, cost, mistake in fitting
            if cost == fitting[0][1] or (rare_too and mistake.cost == 1)
        ]


@cache
def _mistakes(clamps: tuple[str, ...]) -> list[_Mistake]:
    """Every way to swap and reverse the phases' clamps, and to swap one with the neutral's."""
    phases = [name for name in clamps if name != "IN"]
    mistakes = []
    for order in permutations(PHASE_CURRENTS):
        measures = dict(zip(PHASE_CURRENTS, order, strict=True))
        moves = order != PHASE_CURRENTS
        for count in range(not moves, len(phases) + 1):
            # All clamps the wrong way round is one misunderstanding, not three slips.
            cost = moves + (1 if count == len(phases) > 0 else count)
            for turned in combinations(phases, count):
                mistakes.append(_Mistake(rewiring(measures, turned), cost))
    if "IN" in clamps:
        mistakes += [_Mistake(rewiring({name: "IN", "IN": name}), 1) for name in phases]
    return mistakes
