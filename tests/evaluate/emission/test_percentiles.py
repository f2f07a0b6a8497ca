"""P² and the exact tail, through the core's tracker."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.emission import SHORT, values_of
from support.sites import make_site

from pocmeter.evaluate.emission.series import percentile
from pocmeter.measure.tracking import MOST_VALUES_A_DAY, Tracker
from pocmeter.records.values import SLOT
from pocmeter.rules import limits_for

SITE = make_site(assessment={"current_threshold_a": 0})
JAIN_CHLAMTAC = [
    0.02, 0.15, 0.74, 3.39, 0.83, 22.37, 10.15, 15.43, 38.62, 15.92,
    34.60, 10.28, 1.47, 0.40, 0.05, 11.39, 0.27, 0.42, 0.09, 11.37,
]  # fmt: skip
MEDIAN_AFTER_EACH = [
    0.74, 0.74, 2.1783, 4.7527, 4.7527, 9.2747, 9.2747, 9.2747,
    9.2747, 6.2973, 6.2973, 6.2973, 6.2973, 4.4406, 4.4406,
]  # fmt: skip


def tracker_for(pct, most=MOST_VALUES_A_DAY, site=SITE):
    return Tracker(site, replace(limits_for(site).daily, percentile=pct), most)


def feed(tracker, series):
    """Each column of `series` is one order's current, from order 2 on. Returns their ranks."""
    series = np.asarray(series, np.float32).reshape(len(series), -1)
    orders = slice(2, 2 + series.shape[1])
    for block in np.split(series, range(2000, len(series), 2000)):
        values = values_of({}, len(block), SHORT)
        values.rows["magnitude"][:, SLOT["I1"], orders] = block
        tracker.add(values, np.ones(len(block), bool))
    return tracker.table()[0, 0, orders]


def by_sorting(series, pct):
    return sorted(series)[math.ceil(Fraction(str(pct)) / 100 * len(series)) - 1]


def plain_p2(series, p):
    """The algorithm as published, one value at a time."""
    q, n = sorted(series[:5]), [1, 2, 3, 4, 5]
    for count, x in enumerate(series[5:], 6):
        q[0], q[4] = min(q[0], x), max(q[4], x)
        n = [1, *(n[i] + (x < q[i]) for i in (1, 2, 3)), count]
        for i, share in ((1, p / 2), (2, p), (3, (1 + p) / 2)):
            lag, a, b = 1 + (count - 1) * share - n[i], n[i] - n[i - 1], n[i + 1] - n[i]
            if (lag >= 1 and b > 1) or (lag <= -1 and a > 1):
                s = 1 if lag > 0 else -1
                bend = (a + s) * (q[i + 1] - q[i]) / b + (b - s) * (q[i] - q[i - 1]) / a
                moved = q[i] + s / (a + b) * bend
                if not q[i - 1] < moved < q[i + 1]:
                    moved = q[i] + s * (q[i + s] - q[i]) / (n[i + s] - n[i])
                q[i], n[i] = moved, n[i] + s
    return q[2]


def test_p2_follows_the_published_example():
    tracker = tracker_for(50)
    feed(tracker, JAIN_CHLAMTAC[:5])
    ranks = [feed(tracker, [x])[0] for x in JAIN_CHLAMTAC[5:]]
    assert [rank["p2"] for rank in ranks] == pytest.approx(MEDIAN_AFTER_EACH, abs=1e-4)
    assert ranks[-1]["p2"] == pytest.approx(4.440634353260338, rel=1e-6)
    assert ranks[-1]["exact"] == np.float32(1.47)


def test_p2_moves_its_markers_on_a_new_extreme():
    assert feed(tracker_for(50), range(20, 0, -1))["p2"] == pytest.approx(11)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_p2_of_a_handful_is_their_percentile(count):
    assert feed(tracker_for(99), [3, 9, 1, 7, 5][:count])["p2"] == max([3, 9][:count])


def test_nothing_ranked_gives_no_percentile():
    rank = tracker_for(99).table()[0, 0, 5]
    assert np.isnan(rank["p2"]) and np.isnan(rank["exact"]) and rank["count"] == 0


def test_a_burst_misleads_p2_but_not_the_tail():
    """Ten seeds each of a steady day, 24 min of tenfold load at 23:00, and 9 min at 00:30."""
    days = np.random.default_rng(1).normal(10, 0.5, (28800, 30)).astype(np.float32)
    days[27600:28080, 10:20] *= 10
    days[600:780, 20:] *= 10
    ranks = feed(tracker_for(99), days)
    assert (ranks["exact"] == np.sort(days, axis=0)[28512 - 1]).all()
    steady, late, early = np.median(100 * (ranks["p2"] / ranks["exact"] - 1).reshape(3, 10), axis=1)
    assert abs(steady) < 0.2
    assert late < -1
    assert early > 100
    expected = [plain_p2(days[:, column].tolist(), 0.99) for column in (0, 10, 20)]
    assert ranks["p2"][::10] == pytest.approx(expected, rel=0.01)


def test_the_tail_covers_a_fast_25_hour_day_in_any_order():
    rising = np.arange(1.0, MOST_VALUES_A_DAY + 1)
    ranks = feed(tracker_for(99), np.stack([rising, rising[::-1], rising * 0 + 7], axis=1))
    assert ranks["exact"].tolist() == [34650, 34650, 7]


def test_a_tail_that_overflows_gives_no_figure_rather_than_a_wrong_one():
    assert np.isnan(feed(tracker_for(99, most=100), np.arange(1000))["exact"])


def test_values_below_the_threshold_are_dropped_or_ranked_lowest():
    series = [0.01] * 900 + list(range(1, 101))
    dropped = feed(tracker_for(95, site=make_site()), series)
    lowest = make_site(assessment={"below_threshold": "rank_lowest"})
    assert (dropped["exact"], dropped["count"]) == (95, 100)
    assert feed(tracker_for(95, site=lowest), series)["exact"] == 50
    assert np.isnan(feed(tracker_for(85, site=lowest), series)["exact"])


SERIES = st.lists(st.integers(0, 5) | st.floats(0, 1e6, width=32), min_size=1, max_size=300)
PERCENTILES = st.sampled_from([7, 50, 95, 99, 99.9, 100])


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(SERIES, PERCENTILES, st.integers(1, 300))
def test_exact_is_the_rank_by_sorting_and_reading_changes_nothing(series, pct, cut):
    whole = feed(tracker_for(pct, len(series)), series)
    assert whole["exact"] == by_sorting(series, pct) == percentile(np.array(series, float), pct)
    assert min(series) <= whole["p2"] <= max(series)
    tracker = tracker_for(pct, len(series))
    pieces = [feed(tracker, piece) for piece in (series[:cut], series[cut:]) if piece]
    assert pieces[-1] == whole
