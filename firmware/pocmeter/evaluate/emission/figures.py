"""Whether a tracked percentile rests on enough values to be used."""

import math
from collections.abc import Sequence

from pocmeter.evaluate.emission.result import IndexFigure
from pocmeter.evaluate.vocabulary import Reason, fewest
from pocmeter.records.percentiles import Fate
from pocmeter.records.values import Interval
from pocmeter.rules import Criterion
from pocmeter.site import Site

#: A tracker's entry: the P² estimate, the exact percentile, the number of values ranked, and the
#: number of values by `Fate`.
Rank = tuple[float, float, int, Sequence[int]]

#: Why an index is not available, by what happened to most of its values.
_LOSSES = {
    Fate.NO_CURRENT: Reason.CURRENT_MISSING,
    Fate.NO_VOLTAGE: Reason.VOLTAGE_MISSING,
    Fate.NO_NEUTRAL: Reason.NEUTRAL_MISSING,
    Fate.NO_ANGLE: Reason.ANGLES_MISSING,
    Fate.NO_IMPEDANCE: Reason.IMPEDANCE_MISSING,
    Fate.NON_PREVAILING: Reason.NON_PREVAILING,
}
#: A value whose current is unknown could have been anything, like one in a gap.
_UNSEEN = (Fate.NO_CURRENT, Fate.NO_NEUTRAL)


class RequiredCounts:
    """How many of a period's `expected` values an index needs."""

    def __init__(self, site: Site, criterion: Criterion, expected: float) -> None:
        settings = site.assessment
        if criterion.interval == Interval.THREE_SECONDS:
            share_pct, usual_tail_pct = settings.min_above_threshold_day_pct, 1
        else:
            share_pct, usual_tail_pct = settings.min_above_threshold_week_pct, 5
        # Or 4 % of large values would count as "too few" under a weekly 99th percentile.
        share_pct *= min(1, (100 - criterion.percentile) / usual_tail_pct)
        self._expected = expected
        self._rank_lowest = settings.below_threshold == "rank_lowest"
        self._after_cleaning = fewest(settings.min_coverage_pct, expected)
        self._above_threshold = fewest(share_pct, expected)

    def figure(self, rank: Rank, limit: float, least: float | None) -> IndexFigure:
        """`limit` is NaN where the rules set none."""
        p2, exact, _, _ = rank
        reason = self._why_unusable(rank)
        known = None if math.isnan(exact) else exact
        stated = None if math.isnan(limit) else limit
        if reason:
            return IndexFigure(None, None, stated, reason, known, least)
        return IndexFigure(known, p2, stated, least=least)

    def lower_bound(self, rank: Rank, least: float) -> float | None:
        """`least`, unless the missing values could leave too few above the thresholds."""
        _, _, count, _ = rank
        enough = self._rank_lowest or count >= self._above_threshold
        return least if enough and not math.isnan(least) else None

    def stays_unavailable(self, rank: Rank) -> bool:
        """Whether the index stays unavailable, whatever the missing values were."""
        _, _, count, fates = rank
        unusable = sum(fates[fate] for fate in _LOSSES if fate not in _UNSEEN)
        usable = max(self._expected - unusable, count + fates[Fate.BELOW_THRESHOLD])
        too_small = usable - fates[Fate.BELOW_THRESHOLD] < self._above_threshold
        return usable < self._after_cleaning or (too_small and not self._rank_lowest)

    def _why_unusable(self, rank: Rank) -> Reason | None:
        p2, exact, count, fates = rank
        if count + fates[Fate.BELOW_THRESHOLD] < self._after_cleaning:
            commonest = max(_LOSSES, key=fates.__getitem__)
            return _LOSSES[commonest] if fates[commonest] else Reason.NO_DATA
        if math.isnan(p2) or (count < self._above_threshold and not self._rank_lowest):
            return Reason.BELOW_THRESHOLD
        # Only a live tracker that was fed more than a day's values lacks the exact figure.
        return Reason.NO_DATA if math.isnan(exact) else None
