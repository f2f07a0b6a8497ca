import numpy as np
import pytest
from pytest import approx
from support.sites import make_site

from pocmeter.rules import iec61000_3_6, ieee519, limits_for
from pocmeter.rules.listing import limits_listing

MV = {"level": "MV", "phase_v": None, "nominal_v": 20000, "short_circuit_mva": 200}
MV |= {"agreed_kva": 2000, "x_over_r": None}
IEC = {"standard": "iec61000_3_6", "supply_capacity_mva": 20}


def ieee(edition=2014, ratio=30, grid=MV):
    rules = {"standard": f"ieee519_{edition}", "max_demand_a": 100, "short_circuit_a": 100 * ratio}
    return make_site(grid=grid, rules=rules)


def test_ed_2_gives_the_published_drive_119_a():
    grid = {"phase_v": None, "nominal_v": 400, "short_circuit_mva": 60, "agreed_kva": 500}
    limits = limits_for(make_site(grid=grid, rules={"standard": "dachcz2"}))
    assert limits.weekly.current_a[5] == approx(119, abs=0.5)
    assert limits.orders == [5, 7, 11, 13, 17, *range(19, 41)]
    assert np.isnan(limits.daily.current_a).all()

    rules = {"standard": "dachcz2", "proportionality_factors": {"3": 6}}
    halved = limits_for(make_site(grid=grid | {"installation": "generator"}, rules=rules))
    assert halved.weekly.current_a[[3, 5]] == approx([119 / 5, 119 / 2], abs=0.25)


def test_ieee_columns_and_statistics():
    daily, weekly, weekly_99 = limits_for(ieee()).criteria
    edges = [3, 9, 11, 15, 17, 21, 23, 33, 35, 49]
    assert weekly.current_a[edges] == approx([7, 7, 3.5, 3.5, 2.5, 2.5, 1, 1, 0.5, 0.5])
    assert [
        (c.interval, c.percentile, c.current_a[5], c.total_current_a)
        for c in (daily, weekly, weekly_99)
    ] == [("3s", 99, approx(14), 16), ("10min", 95, approx(7), 8), ("10min", 99, approx(10.5), 12)]


@pytest.mark.parametrize(
    ("edition", "expected"), [(2014, [1.75, 1.75, 1.75, 0.125]), (2022, [3.5, 3.5, 7, 0.5])]
)
def test_ieee_even_orders(edition, expected):
    assert limits_for(ieee(edition)).weekly.current_a[[2, 6, 8, 50]] == approx(expected)


@pytest.mark.parametrize(
    ("volts", "ratio", "tdd"),
    [
        *[(20e3, 19.9, 5), (20e3, 20, 8), (20e3, 50, 12), (20e3, 100, 15), (69e3, 1000, 20)],
        *[(110e3, 10, 2.5), (161e3, 100, 7.5), (230e3, 24, 1.5), (230e3, 2000, 3.75)],
    ],
)
def test_ieee_rows(volts, ratio, tdd):
    site = ieee(ratio=ratio, grid=MV | {"nominal_v": volts})
    assert limits_for(site).weekly.total_current_a == approx(tdd)


def test_ieee_generators_take_the_lowest_row():
    site = ieee(ratio=500, grid=MV | {"installation": "generator"})
    assert limits_for(site).weekly.total_current_a == approx(5)


def test_ieee_short_circuit_current_and_bus_voltage_follow_from_the_grid():
    site = make_site(grid=MV, rules={"standard": "ieee519_2022", "max_demand_a": 100})
    assert limits_for(site).basis["Isc/IL"][0] == approx(57.735, abs=1e-3)
    assert ieee519.bus_voltage_pct(site) == (3, 5)
    assert ieee519.bus_voltage_pct(ieee(grid={})) == (5, 8)


def test_iec_allocation():
    site = make_site(grid=MV, rules=IEC)
    limits = limits_for(site)
    assert iec61000_3_6.global_contribution_pct(site)[5] == approx(3.965, abs=5e-4)
    assert limits.weekly.voltage_v[5] / 200 == approx(0.766, abs=5e-4)
    # 0.766 % of 11 547 V, over 5 · 2 Ω.
    assert limits.weekly.current_a[5] == approx(8.84, abs=0.01)
    assert limits.daily.current_a[50] / limits.weekly.current_a[50] == approx(2)
    # At order 15 the upstream level uses up the whole local one; the floor is 0.1 %.
    assert limits.weekly.voltage_v[15] == approx(20)
    assert limits.orders == list(range(2, 51))


def test_iec_levels_can_be_set():
    rules = IEC | {"planning_levels_pct": {"11": 5}, "upstream_levels_pct": {"11": 2}}
    site = make_site(grid=MV, rules=rules | {"transfer_factor": 2})
    assert iec61000_3_6.global_contribution_pct(site)[11] == approx(3)


def test_a_contract_limits_only_what_it_names():
    rules = {
        "standard": "contract",
        "contract_current_a": {"5": 40},
        "contract_voltage_v": {"7": 2},
        "contract_total_current_a": 50,
        "contract_percentile": 99,
    }
    five, seven = limits_listing(make_site(rules=rules))["orders"]
    assert (five["current_10min"], five["current_3s"], five["voltage_10min"]) == (40, None, None)
    assert (seven["order"], seven["voltage_10min"]) == (7, 2)
    limits = limits_for(make_site(rules=rules | {"short_term_factor": 1.5}))
    assert (limits.daily.current_a[5], limits.daily.total_current_a) == (60, 75)
    assert limits.weekly.percentile == 99
