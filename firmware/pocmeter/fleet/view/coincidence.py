"""How far the peaks of a transformer's customers coincide, and how their currents add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from pocmeter.evaluate.emission.series import percentile
from pocmeter.fleet.assess.plan import planned_week
from pocmeter.fleet.compare.summary import share_a_voltage
from pocmeter.fleet.store.campaign import stored_campaign
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import read_point
from pocmeter.fleet.view.allowances import Pool, site_of
from pocmeter.fleet.view.queries import rows
from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.derived import phasors
from pocmeter.records.values import CURRENTS, ORDERS, Interval
from pocmeter.rules.summation import fitted_exponent, summation_exponent

#: The percentile by which the weekly limits are judged.
_PEAK_PCT = 95
#: One day of 10-min values. A high percentile of fewer is little more than their maximum.
FEWEST_VALUES = 144


@dataclass(frozen=True, eq=False)
class CurrentPhasors:
    """A point's valid 10-min values. The arrays have the shape (value, phase, order)."""

    #: The number of each value's 10-min interval, counted from 1970.
    slots: NDArray[np.int64]
    amperes: NDArray[np.float32]
    #: NaN where no angle prevails.
    phasors_a: NDArray[np.complex64]
    thresholds_a: NDArray[np.float64]


@dataclass(frozen=True)
class Coincidence:
    """One order, on the phase with the largest total."""

    order: int
    #: The peak of the added magnitudes over the added peaks: 1 if all peak at once.
    factor: float
    #: The peak of the total current. None where it is neither measured nor follows from angles.
    total_a: float | None
    #: The α with which the peaks add up to that. None unless it exceeds each of them.
    exponent: float | None
    standard_exponent: float


@dataclass(frozen=True)
class Together:
    """The newest week in which the most customers were measured at once."""

    week: date | None = None
    customers: int = 0
    #: How many 10-min values are valid at all of them.
    values: int = 0
    #: False where the total is the sum of the customers' phasors.
    total_is_measured: bool = False
    orders: Sequence[Coincidence] = ()


def transformer_coincidence(store: Store, results: DuckDBPyConnection, pool: Pool) -> Together:
    ids = [customer["point"] for customer in pool.customers]
    total_id = pool.total and pool.total["point"]
    sites = [site_of(point) for point in (*pool.customers, pool.total) if point and point["site"]]
    found = rows(
        results,
        """WITH sound AS (
                SELECT point, week FROM weeks WHERE list_contains($ids, point)
                    AND completeness_pct > 0 AND wiring_in_doubt IS NOT TRUE)
            SELECT a.point, a.week, list(DISTINCT b.point) AS points,
                   count(DISTINCT b.point) FILTER (b.point IS DISTINCT FROM $total) AS customers
            FROM sound a JOIN sound b ON abs(a.week - b.week) <= 3
            JOIN weeks own ON (own.point, own.week) = (a.point, a.week)
            WHERE a.point IN (SELECT min(point) FROM sound GROUP BY week)
            GROUP BY a.point, a.week, own.whole
            ORDER BY customers DESC, len(points) DESC, own.whole DESC, a.week DESC LIMIT 1""",
        ids=[*ids, total_id or ""],
        total=total_id,
    )
    if not found or found[0]["customers"] < 2 or not share_a_voltage(sites):
        return Together()
    week_us = planned_week(read_point(store, found[0]["point"]), found[0]["week"]).own_us
    currents = {
        point: current_phasors(stored_campaign(store, point, *week_us))
        for point in sorted(found[0]["points"])
    }
    # The total holds every customer, so it tells nothing of how some of them add up.
    total = currents.pop(total_id, None) if total_id else None
    total = total if len(currents) == len(ids) else None
    values, orders = coincidences(list(currents.values()), total)
    return Together(found[0]["week"], len(currents), values, total is not None, orders)


def current_phasors(campaign: Campaign) -> CurrentPhasors:
    site, length_us = campaign.site, Interval.TEN_MINUTES.length_us
    cleaner = Cleaner(site)
    slots = [np.empty(0, np.int64)]
    amperes, steady = [np.empty((0, 3, ORDERS), np.float32)], [np.empty((0, 3, ORDERS), "c8")]
    for batch in read_values(campaign, site, Interval.TEN_MINUTES):
        valid, formed = cleaner.valid(batch.rows), phasors(batch, site)
        slots.append((batch.rows["end_us"][valid] + length_us // 2) // length_us)
        amperes.append(formed.magnitude[valid, CURRENTS])
        steady.append(np.where(formed.non_prevailing, np.nan, formed.value)[valid, CURRENTS])
    distinct, first = np.unique(np.concatenate(slots), return_index=True)
    thresholds_a = site.assessment.current_thresholds_a(Interval.TEN_MINUTES)
    return CurrentPhasors(
        distinct, np.concatenate(amperes)[first], np.concatenate(steady)[first], thresholds_a
    )


def coincidences(
    customers: Sequence[CurrentPhasors], total: CurrentPhasors | None
) -> tuple[int, list[Coincidence]]:
    """How many values all points share, and what follows from them. Without a measured `total`,
    it is the sum of the customers' phasors."""
    points = [*customers, total] if total else list(customers)
    common = reduce(np.intersect1d, [point.slots for point in points])
    if len(common) < FEWEST_VALUES:
        return len(common), []
    places = [np.searchsorted(point.slots, common) for point in points]
    pairs = list(zip(customers, places, strict=False))
    added = reduce(np.add, (point.amperes[at] for point, at in pairs))
    if total:
        summed = total.amperes[places[-1]]
    else:
        summed = np.abs(reduce(np.add, (point.phasors_a[at] for point, at in pairs)))
    # Peaks compare only over the same values, so each figure drops what any of its parts lacks.
    known, known_sum = np.isfinite(added), np.isfinite(added + summed)
    peaks, peaks_with_sum = (
        np.stack([_peak(point.amperes[at], mask) for point, at in pairs])
        for mask in (known, known_sum)
    )
    added_a, total_a = _peak(added, known), _peak(summed, known_sum)
    threshold_a = np.max([point.thresholds_a for point in points], axis=0)
    found = []
    for order in np.flatnonzero((added_a > len(customers) * threshold_a).any(axis=0)).tolist():
        has_total = bool((total_a[:, order] > threshold_a[order]).any())
        at = int(np.nanargmax((total_a if has_total else added_a)[:, order])), order
        factor = float(added_a[at] / peaks[:, *at].sum())
        sum_a = float(total_a[at]) if has_total else None
        exponent = fitted_exponent(peaks_with_sum[:, *at], sum_a) if sum_a else None
        found.append(Coincidence(order, factor, sum_a, exponent, float(summation_exponent(order))))
    return len(common), [each for each in found if each.order > 0]


def _peak(amperes: NDArray[np.float32], known: NDArray[np.bool_]) -> NDArray[np.float64]:
    ranked = percentile(np.where(known, amperes, np.nan), _PEAK_PCT).astype(np.float64)
    return np.where(known.sum(axis=0) >= FEWEST_VALUES, ranked, np.nan)
