"""The published figures of each method."""

import numpy as np
import pytest
from support.signals import polar
from support.sites import make_site

from pocmeter.evaluate.attribution import methods
from pocmeter.evaluate.attribution.bursts import BurstCounter
from pocmeter.evaluate.attribution.methods import Side
from pocmeter.evaluate.uncertainty import combined_pct
from pocmeter.records.values import SLOT, Interval, Values
from pocmeter.rules.impedance import supply_impedance
from pocmeter_drivers.source import STANDARD_CHANNELS

AMPERES = np.linspace(0.1, 10, 100)
NEVER = np.zeros(100, bool)


def test_share_of_barczentewicz():
    grid = {"level": "MV", "phase_v": None, "nominal_v": 20_000, "short_circuit_mva": 200}
    site = make_site(grid=grid | {"x_over_r": None, "at_busbar": None})
    idle = np.arange(100) < 20
    found = methods.scatter(
        np.where(idle, 7.58, 15.0),
        np.where(idle, 0.01, 0.38),
        idle,
        abs(supply_impedance(site).phase_ohm[17]),
    )
    assert found.emission_v == pytest.approx(12.9, abs=0.05)
    assert found.share_pct == pytest.approx(63.0, abs=0.05)


def test_emission_of_peterson():
    found = methods.scatter(np.full(100, 200.0), np.full(100, 4.44), NEVER, 38.96)
    assert found.emission_v == pytest.approx(173, abs=0.5)
    assert 100 * found.emission_v / (22_000 / 3**0.5) == pytest.approx(1.36, abs=0.005)
    assert np.isnan(found.share_pct)


def test_uncertainty_of_peterson():
    assert combined_pct([0.1, 0.05, 0.2]) == pytest.approx(0.13, abs=0.005)
    assert combined_pct([0.1, 2, 0.3, 0.05, 0.1]) == pytest.approx(1.17, abs=0.005)


@pytest.mark.parametrize(
    ("volts", "side"),
    [
        (0.2 * AMPERES + 0.1, Side.CUSTOMER),
        (0.2 * AMPERES + 1.3, Side.BOTH),
        (5 * AMPERES, Side.GRID),
    ],
)
def test_the_side_follows_the_line_that_the_points_follow(volts, side):
    assert methods.scatter(volts, AMPERES, NEVER, 0.2).side is side


def test_points_on_a_customer_line_close_to_the_supply_line_mean_the_grid():
    assert methods.scatter(0.25 * AMPERES, AMPERES, NEVER, 0.2).side is Side.CUSTOMER
    assert methods.scatter(0.25 * AMPERES, AMPERES, NEVER, 0.2, 0.25).side is Side.GRID


def test_three_emissions():
    adds = np.arange(100) < 50
    found = methods.adding(
        11, np.where(adds, 5.0, 1.0), np.where(adds, 2.0, 3.0), np.full(100, 4.0)
    )
    assert (found.all_values_v, found.adding_values_v, found.adding_pct) == (3, 2, 50)
    assert found.summation_law_v == pytest.approx(3)
    assert methods.adding(5, np.ones(9), np.ones(9), np.full(9, 2.0)).summation_law_v == 0


def test_voltage_vector_method():
    voltage, current, supply = np.array([5 + 0j]), np.array([polar(10, 120)]), 0.02 + 0.2j
    background = voltage + supply * current
    grid, customer = methods.vector_contributions(voltage, background, supply, 5)
    assert grid[0] == pytest.approx(polar(3.258, -16.91), abs=1e-3)
    assert customer[0] == pytest.approx(polar(2.108, 26.72), abs=1e-3)
    found = methods.vector(voltage, background, supply, 5)
    assert (found.grid_v, found.customer_v) == pytest.approx((3.118, 1.882), abs=1e-3)
    assert np.isnan(methods.vector(voltage, background, supply, np.nan).share_pct)
    power = methods.harmonic_power(voltage, current)
    assert (power.mean_w, power.outward_pct) == pytest.approx((-25, 100))


@pytest.mark.parametrize("batch", [1, 3, 14])
def test_bursts_end_at_gaps_and_dropped_values_but_not_with_a_batch(batch):
    # The limit of order 5 is 58.19 A. A gap follows the 8th value; the 11th is dropped.
    amperes = [60, 58, 60, 60, 60, 60, 10, 60, 60, 60, 60, 60, 10, 10]
    values = Values.blank(Interval.THREE_SECONDS, STANDARD_CHANNELS, len(amperes))
    rows = values.rows
    rows["start_us"] = (np.arange(14) + (np.arange(14) > 7)) * 3_000_000
    rows["end_us"] = rows["start_us"] + 3_000_000
    rows["magnitude"] = 0
    rows["magnitude"][:, SLOT["I2"], 5] = amperes
    counter, valid = BurstCounter(make_site()), np.arange(14) != 10
    for first in range(0, 14, batch):
        part = slice(first, first + batch)
        counter.absorb(rows[part], counter.extract(values.part(part), valid[part]))
    bursts = counter.result(1, 5)
    assert (bursts.count, bursts.longest_s, bursts.total_s) == (5, 12, 27)
    assert counter.result(0, 5).count == 0
    assert counter.result(1, 45) is None
