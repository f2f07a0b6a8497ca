"""Coincidence and summation exponent of currents whose sum is known."""

import numpy as np
import pytest

from pocmeter.fleet.view.coincidence import CurrentPhasors, coincidences

WEEK = np.arange(1008)
MORNING, EVENING = WEEK % 144 < 72, WEEK % 144 >= 72


def point(fifth, first_slot=0):
    phasors = np.zeros((1008, 3, 51), np.complex64)
    phasors[:, :, 5] = np.broadcast_to(fifth, 1008)[:, None]
    return CurrentPhasors(WEEK + first_slot, np.abs(phasors), phasors, np.full(51, 0.05))


def fifth(customers, total=None):
    _, (found,) = coincidences(customers, total)
    assert found.order == 5
    return found


@pytest.mark.parametrize("degrees", [0, 60, 90, 110])
def test_two_equal_currents_at_an_angle(degrees):
    total = 2 * np.cos(np.radians(degrees) / 2)
    found = fifth([point(10), point(10 * np.exp(1j * np.radians(degrees)))])
    assert (found.factor, found.total_a) == pytest.approx((1, 10 * total))
    assert found.exponent == pytest.approx(np.log(2) / np.log(total), rel=1e-4)


def test_peaks_that_take_turns():
    found = fifth([point(np.where(MORNING, 10, 2)), point(np.where(EVENING, 10, 2))])
    assert found.factor == pytest.approx(12 / 20)
    assert found.exponent == pytest.approx(np.log(2) / np.log(1.2), rel=1e-4)


def test_currents_that_cancel_have_no_exponent():
    found = fifth([point(10), point(-6)])
    assert (found.total_a, found.exponent) == (pytest.approx(4), None)


def test_a_measured_total_counts_before_the_phasors():
    assert fifth([point(3), point(4)], point(5)).exponent == pytest.approx(2, rel=1e-4)


def test_without_angles_or_a_total_there_is_only_the_coincidence():
    without = point(4)
    without.phasors_a[:] = np.nan
    found = fifth([point(3), without])
    assert (found.factor, found.total_a, found.exponent) == (1, None, None)


def test_values_are_matched_by_their_time():
    peaks = np.where(MORNING, 10, 2)
    assert fifth([point(peaks), point(peaks, 72)]).factor == pytest.approx(0.6)
    assert coincidences([point(peaks), point(peaks, 900)], None) == (108, [])
