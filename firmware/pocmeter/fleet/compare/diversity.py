"""How the harmonic currents of feeders add up in their measured sum (Ćuk, 2013)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from pocmeter.evaluate.emission.series import percentile
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.records.values import CURRENTS, ORDERS, PHASES, Interval
from pocmeter.rules.summation import fitted_exponent
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

_TEN_MINUTES_US = Interval.TEN_MINUTES.length_us
#: One day of 10-min values. A high percentile of fewer is little more than their maximum.
_FEWEST_VALUES = 144


@dataclass(frozen=True, eq=False)
class Currents:
    """A campaign's valid 10-min values."""

    #: The number of each value's 10-min interval, counted from 1970.
    slots: NDArray[np.int64]
    #: Shape (value, phase, order).
    amperes: NDArray[np.float32]
    thresholds_a: NDArray[np.float64]


@dataclass(frozen=True)
class Summation:
    order: int
    phase: str
    feeders_a: tuple[float, ...]
    sum_a: float
    diversity_factor: float
    #: None unless the sum exceeds the largest feeder.
    exponent: float | None


@dataclass(frozen=True)
class Diversity:
    percentile: float
    #: How many 10-min values are valid in every campaign.
    common_values: int
    results: tuple[Summation, ...]

    @property
    def feeder_missing(self) -> bool:
        """The sum's fundamental clearly exceeds what the feeders carry together."""
        return any(r.order == 1 and r.diversity_factor > 1.1 for r in self.results)


def currents_of(campaign: Campaign, site: Site) -> Currents:
    cleaner = Cleaner(site)
    slots, amperes = [np.empty(0, np.int64)], [np.empty((0, 3, ORDERS), np.float32)]
    for batch in read_values(campaign, site, Interval.TEN_MINUTES):
        valid = cleaner.valid(batch.rows)
        slots.append((batch.rows["end_us"][valid] + _TEN_MINUTES_US // 2) // _TEN_MINUTES_US)
        amperes.append(phasors(batch, site).magnitude[valid, CURRENTS])
    distinct, first = np.unique(np.concatenate(slots), return_index=True)
    thresholds_a = site.assessment.current_thresholds_a(Interval.TEN_MINUTES)
    return Currents(distinct, np.concatenate(amperes)[first], thresholds_a)


def diversity(feeders: Sequence[Currents], total: Currents, rank_pct: float) -> Diversity:
    campaigns = [*feeders, total]
    common = reduce(np.intersect1d, [currents.slots for currents in campaigns])
    if len(common) < _FEWEST_VALUES:
        raise InputError(
            f"The feeders and their sum share only {len(common)} valid 10-min values, and "
            f"{_FEWEST_VALUES} are needed. Measure them at the same time, or leave out --sum."
        )
    aligned = np.stack([c.amperes[np.searchsorted(c.slots, common)] for c in campaigns], axis=1)
    aligned = np.where(np.isnan(aligned).any(axis=1, keepdims=True), np.nan, aligned)
    ranked = percentile(aligned, rank_pct).astype(np.float64)
    ranked[:, np.isfinite(aligned[:, 0]).sum(axis=0) < _FEWEST_VALUES] = np.nan
    return Diversity(rank_pct, len(common), tuple(_summations(ranked, total.thresholds_a)))


def _summations(
    ranked: NDArray[np.float64], thresholds_a: NDArray[np.float64]
) -> Iterator[Summation]:
    for order in range(1, ORDERS):
        for k, phase in enumerate(PHASES):
            *parts, total = ranked[:, k, order].tolist()
            if total > thresholds_a[order] and sum(parts) > 0:
                exponent = fitted_exponent(parts, total)
                yield Summation(order, phase, tuple(parts), total, total / sum(parts), exponent)
