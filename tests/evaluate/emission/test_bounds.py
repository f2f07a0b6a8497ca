"""Just under and just over each limit. The limits are worked out by hand from the rules."""

import math

import pytest
from support.emission import balanced, day_of_currents, judged, spectrum, values_of, week_of
from support.sites import make_site

from pocmeter.evaluate.emission.live import standing
from pocmeter.measure.tracking import DayTracker

#: Order 11 at the sample site: p = 5.1, k = 1.15, kXR = 0.85.
LIMIT_A = 5.1e-3 * math.sqrt(24500 / 277) * (277e3 / 690) / (1.15 * 0.85)
LIMIT_V = 11 * 5.1e-3 * math.sqrt(277 / 24500) * 230

either_side = pytest.mark.parametrize(("share", "over"), [(1 - 2e-5, False), (1 + 2e-5, True)])


def verdict(site, amperes, volts=0):
    week = week_of(voltage=spectrum(230, h11=volts), current=spectrum(100, h11=amperes))
    return judged(site, week)[11, "L2"].verdict


def site_where(amperes, causes_v, **settings):
    """With the sample site's X/R, and so its limits. Also returns Z at order 11."""
    ohm = complex(1, 11 * 1.2) * causes_v / amperes / math.hypot(1, 11 * 1.2)
    grid = {"x_over_r": None, "impedance_ohm": {"r": ohm.real, "x": ohm.imag / 11}}
    return make_site(grid=grid, assessment=settings), ohm


@either_side
def test_the_current_limit(share, over):
    site = make_site(assessment={"stage_b": "off"})
    assert verdict(site, share * LIMIT_A) == ("undecided" if over else "complies")


@either_side
def test_twice_the_current_limit(share, over):
    site = make_site(assessment={"stage_b": "off"})
    assert verdict(site, share * 2 * LIMIT_A) == ("fails" if over else "undecided")


@either_side
def test_the_magnitude_index(share, over):
    site, _ = site_where(1.5 * LIMIT_A, share * LIMIT_V)
    assert verdict(site, 1.5 * LIMIT_A) == ("fails" if over else "complies_with_risk")


@either_side
def test_the_difference_index(share, over):
    """Half of Ulim, in phase with a background that leaves just that much room."""
    room_v = LIMIT_V / 2
    background_v = (LIMIT_V**2 - room_v**2) / (2 * room_v)
    site, ohm = site_where(1.5 * LIMIT_A, share * room_v, stage_b="difference")
    volts = -(background_v + share * room_v) * ohm / abs(ohm)
    assert verdict(site, 1.5 * LIMIT_A, volts) == ("fails" if over else "complies")


@either_side
def test_the_limit_with_the_neutral(share, over):
    """Order 3: p = 5.7, kcor = 4, and the neutral carries three times a phase's current."""
    limit_a = 4 * 5.7e-3 * math.sqrt(24500 / 277) * (277e3 / 690) / 0.85
    site = make_site(grid={"at_busbar": False}, assessment={"stage_b": "off"})
    found = judged(site, week_of(current=spectrum(100, h3=share * limit_a / 4)))[3, "L1"]
    assert found.verdict == ("undecided" if over else "complies")


@either_side
def test_the_daily_limit(share, over):
    site = make_site(assessment={"stage_b": "off"})
    tracker, limit_a = DayTracker(site), LIMIT_A * (1.3 + 0.7 * 6 / 45)
    tracker.add(day_of_currents(spectrum(100, h11=share * limit_a), count=100))
    today = standing(site, tracker.current(), []).today
    assert today[11, "L1"] == ("undecided" if over else "complies")


@either_side
@pytest.mark.parametrize(
    ("rules", "limit_a"),
    [
        ({"standard": "contract", "contract_current_a": {"11": 7}}, 7),
        # Isc/IL is 35.5, so order 11 may reach 3.5 % of IL.
        ({"standard": "ieee519_2014", "max_demand_a": 1000}, 35),
    ],
)
def test_a_current_limit_without_stages(rules, limit_a, share, over):
    assert verdict(make_site(rules=rules), share * limit_a) == ("fails" if over else "complies")


@either_side
def test_a_voltage_limit_without_stages(share, over):
    ohm = {"r": 0.003, "x": 0.004 / 11}
    rules = {"standard": "contract", "contract_voltage_v": {"11": 0.5}}
    site = make_site(rules=rules, grid={"x_over_r": None, "impedance_ohm": ohm})
    assert verdict(site, share * 100) == ("fails" if over else "complies")


@either_side
def test_a_certain_failure(share, over):
    values = values_of(balanced(current=spectrum(100, h11=share * 2 * LIMIT_A)), 51)
    site = make_site(assessment={"stage_b": "off"})
    assert judged(site, values)[11, "L1"].verdict == ("fails" if over else "undecided")


def test_the_limit_itself_passes():
    site = make_site(rules={"standard": "contract", "contract_current_a": {"11": 0.7}})
    assert verdict(site, 0.7 * (1 + 1e-7)) == "complies"
