import cmath
import math

import numpy as np
from pytest import approx
from support.needs import ROOT
from support.sites import make_site

from pocmeter.rules import site_warnings
from pocmeter.rules.impedance import supply_impedance
from pocmeter.site import load_site, network

AWAY = {"at_busbar": False}
FROM_NETWORK = {"phase_v": None, "nominal_v": 400, "short_circuit_mva": None, "x_over_r": None}
TABLE = [
    {"frequency_hz": 550, "r_ohm": 0.030, "x_ohm": 0.010},
    {"frequency_hz": 150, "r_ohm": 0.006, "x_ohm": 0.018},
    {"frequency_hz": 350, "r_ohm": 0.010, "x_ohm": 0.042},
]
CABLE = {"length_m": 10, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.08}


def test_the_published_network():
    """Meyer, Ammeter, Hanzlik and Zierlinger: 75.1 mΩ at 29.5°, 2.13 MVA."""
    site = load_site(ROOT / "config" / "lv-away.toml")
    impedance = supply_impedance(site)
    assert abs(impedance.phase_ohm[1]) == approx(0.0751, abs=5e-5)
    assert math.degrees(cmath.phase(impedance.phase_ohm[1])) == approx(29.5, abs=0.05)
    assert network.short_circuit_mva(site) == approx(2.13, abs=0.005)
    assert impedance.neutral_ohm[3] == approx(0.06 + 0.06j)
    assert (impedance.origin, impedance.neutral_origin) == ("network", "lines")


def test_extrapolation_from_the_short_circuit_power():
    grid = FROM_NETWORK | {"short_circuit_mva": 32}
    impedance = supply_impedance(make_site(grid=grid | {"x_over_r": 4 / 3}))
    assert impedance.phase_ohm[7] == approx(0.003 + 0.028j)
    assert not impedance.neutral_ohm.any()
    assert supply_impedance(make_site(grid=grid)).phase_ohm[7] == approx(0.035j)


def test_a_stated_impedance_wins_and_may_be_multiplied_by_k():
    grid = {"x_over_r": None, "impedance_ohm": {"r": 0.005, "x": 0.006}}
    ohm = supply_impedance(make_site(grid=grid, supply={"apply_resonance_factor": True})).phase_ohm
    assert ohm[[1, 5, 7]] == approx([0.005 + 0.006j, 0.005 + 0.03j, 1.15 * (0.005 + 0.042j)])


def test_the_neutral_is_given_or_equals_a_phase():
    given = supply_impedance(make_site(grid=AWAY | {"neutral_ohm": {"r": 0.002, "x": 0.001}}))
    assert given.neutral_ohm[9] == approx(0.002 + 0.009j)
    assumed = supply_impedance(make_site(grid=AWAY))
    assert assumed.neutral_ohm == approx(assumed.phase_ohm)


def test_a_table_is_interpolated_and_never_extended():
    site = make_site(supply={"table": TABLE})
    ohm = supply_impedance(site).phase_ohm
    assert ohm[[3, 5, 9, 11]] == approx(
        [0.006 + 0.018j, 0.008 + 0.03j, 0.02 + 0.026j, 0.03 + 0.01j]
    )
    assert np.isnan(ohm[[2, 12]]).all()
    assert "orders 2, 12–40" in site_warnings(site)[0].text()


def test_table_frequencies_are_orders_of_the_sites_own_frequency():
    ohm = supply_impedance(make_site(grid={"frequency_hz": 60}, supply={"table": TABLE})).phase_ohm
    assert ohm[5] == approx(0.009 + 0.036j)


def test_a_loop_is_split_by_a_ratio_or_by_cable_data():
    def split(grid=AWAY, **supply):
        site = make_site(grid=grid, supply={"table": TABLE, "table_is_loop": True} | supply)
        impedance = supply_impedance(site)
        return impedance.phase_ohm[3], impedance.neutral_ohm[3]

    assert split() == approx((0.003 + 0.009j, 0.003 + 0.009j))
    assert split(neutral_to_phase_ratio=0.5) == approx((0.004 + 0.012j, 0.002 + 0.006j))
    assert split(lines=[CABLE]) == approx((0.004 + 0.0156j, 0.002 + 0.0024j))
    assert split(grid={}) == approx((0.006 + 0.018j, 0))
    assert np.isnan(split(lines=[CABLE | {"length_m": 100}])[0])


def test_lines_by_material_and_parts_in_parallel():
    line = {"length_m": 560, "material": "copper", "cross_section_mm2": 100, "parallel": 2}
    supply = {
        "transformers": [{"rated_kva": 400, "uk_pct": 5, "pk_kw": 12, "parallel": 2}],
        "lines": [line | {"neutral_cross_section_mm2": 50}],
    }
    site = make_site(grid=FROM_NETWORK | AWAY, supply=supply)
    impedance = supply_impedance(site)
    assert impedance.phase_ohm[1] == approx((0.006 + 0.008j) + (0.05 + 0.0224j))
    assert impedance.neutral_ohm[1] == approx(0.1 + 0.0224j)
    assert {warning.code for warning in site_warnings(site)} == {
        "upstream_unknown",
        "typical_reactance",
        "neutral_outside_framework",
    }


def test_the_estimate_replaces_only_the_orders_that_it_has():
    estimate = np.full(51, np.nan, complex)
    estimate[5] = 0.01 + 0.05j
    site = make_site(supply={"table": TABLE})
    impedance = supply_impedance(site, estimate)
    assert impedance.phase_ohm[[3, 5]] == approx([0.006 + 0.018j, 0.01 + 0.05j])
    assert (impedance.origin, impedance.estimated_orders) == ("estimate", (5,))
    assert supply_impedance(site, estimate * np.nan).origin == "table"
