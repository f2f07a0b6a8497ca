"""published-limits.csv holds the tables of the iREF-GRID sample report (Naef, Pourarab, Meyer)."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support.command import pocmeter
from support.sites import make_site, site_text

from pocmeter.rules import limits_for, site_warnings, summation_exponent

PUBLISHED_GRID = {"x_over_r": None, "impedance_ohm": {"r": 0.0053, "x": 0.0064}}
MV = {"level": "MV", "phase_v": None, "nominal_v": 20000, "short_circuit_mva": 200}
MV |= {"agreed_kva": 2000}


def test_the_command_reproduces_the_published_tables(tmp_path):
    (tmp_path / "site.toml").write_text(site_text(grid=PUBLISHED_GRID))
    run = pocmeter("limits", tmp_path / "site.toml", "--json")
    with (Path(__file__).parent / "published-limits.csv").open() as file:
        published = list(csv.DictReader(file))
    for ours, theirs in zip(json.loads(run.stdout)["orders"], published, strict=True):
        printed = {column: float(text) for column, text in theirs.items() if text}
        assert {column: ours[column] for column in printed} == approx(printed, abs=0.006)
    assert run.returncode == 0
    assert "disagree by 28 %" in run.stderr  # 8.31 mΩ against 6.48 mΩ


def test_400_v_moves_the_limits_by_0_4_percent():
    at_400 = limits_for(make_site(grid={"phase_v": None, "nominal_v": 400})).weekly
    assert at_400.current_a[5] / 58.19 == approx(0.996, abs=2e-4)


def test_mv_has_no_xr_factor_and_limits_the_line_voltage():
    limits = limits_for(make_site(grid=MV))
    # √(Ssc/SA) = 10, IA = 57.735 A, √K = 1.1619; k = 1.5 up to order 19.
    assert limits.weekly.current_a[[5, 19, 23]] == approx([4.1077, 0.53003, 0.59628], rel=1e-4)
    assert limits.weekly.voltage_v[[3, 5]] == approx([26.336, 106.72], rel=1e-4)
    assert limits.daily.voltage_v[5] == approx(1.3 * 106.72, rel=1e-4)
    assert limits.neutral_factor is None
    assert limits.orders == list(range(2, 41))


@pytest.mark.parametrize(
    ("x_over_r", "factor"),
    [
        *[(0.1, 0.4), (0.2, 0.5), (0.3, 0.6), (0.4, 0.65), (0.6, 0.7), (0.7, 0.75), (0.9, 0.8)],
        *[(1.1, 0.85), (1.4, 0.9), (1.8, 0.95), (2.5, 0.95), (2.51, 1), (None, 1)],
    ],
)
def test_each_step_of_the_xr_table(x_over_r, factor):
    limits = limits_for(make_site(grid={"x_over_r": x_over_r}))
    assert limits.weekly.current_a[5] == approx(58.19 * 0.85 / factor, rel=1e-4)


def test_an_impedance_on_a_step_of_the_xr_table_is_not_rounded_below_it():
    site = make_site(grid={"x_over_r": None, "impedance_ohm": {"r": 0.005, "x": 0.0055}})
    assert limits_for(site).basis["kXR"][0] == 0.85


def test_the_neutral_factor_applies_only_away_from_the_busbar():
    assert limits_for(make_site()).neutral_factor is None
    away = limits_for(make_site(grid={"at_busbar": False}))
    assert list(away.neutral_factor[[3, 5, 6, 9, 12, 33]]) == [4, 1, 1.3, 3, 1.5, 2]


def test_capacity_factors_add_up():
    rules = {"consumption_factor": 1, "generation_factor": 2, "storage_factor": 1}
    limits = limits_for(make_site(rules=rules)).weekly
    assert (limits.current_a[5], limits.voltage_v[5]) == approx((58.19 / 2, 1.6 / 2), abs=0.003)


def test_resonance_and_short_term_factors_can_be_set():
    rules = {"resonance_factor": 2, "resonance_factors": {"7": 1}, "short_term_factor": 1.25}
    limits = limits_for(make_site(rules=rules))
    assert limits.weekly.current_a[[5, 7]] == approx([58.19 / 2, 30.13 * 1.15], abs=0.006)
    assert limits.weekly.voltage_v[5] == approx(1.60, abs=0.006)
    assert (limits.daily.current_a / limits.weekly.current_a)[2:41] == approx(1.25)


def test_summation_exponents():
    assert list(summation_exponent(np.array([4, 5, 10, 11]))) == [1, 1.4, 1.4, 2]


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("impedance_disagrees", {"grid": PUBLISHED_GRID}),
        ("x_over_r_unknown", {"grid": {"x_over_r": None}}),
        ("neutral_assumed", {"grid": {"at_busbar": False}}),
        ("phase_v_is_line_voltage", {"grid": {"phase_v": 400}}),
        ("nominal_v_is_phase_voltage", {"grid": {"phase_v": None, "nominal_v": 230}}),
        ("unusual_short_circuit_ratio", {"grid": MV | {"agreed_kva": 2}}),
        ("small_agreed_power", {"grid": {"agreed_kva": 1.250}}),
        ("wiring_outside_framework", {"grid": {"wiring": "aron"}}),
        ("wiring_outside_framework", {"grid": MV | {"wiring": "four_wire"}}),
        ("neutral_outside_framework", {"grid": {"full_size_neutral": False}}),
        ("voltage_outside_framework", {"grid": MV | {"nominal_v": 50000}}),
        ("unused_keys", {"rules": {"standard": "dachcz3", "max_demand_a": 100}}),
        ("orders_without_limit", {"rules": {"standard": "dachcz2"}}),
        ("lines_without_source", {"supply": {"lines": [{"length_m": 5, "r_ohm_per_km": 0.2}]}}),
    ],
)
def test_each_doubt_gets_its_own_warning_in_both_languages(code, changes):
    (warning,) = site_warnings(make_site(**changes))
    assert warning.code == code
    assert warning.text("de") != warning.text("en")


def test_a_sound_site_gets_no_warning():
    assert site_warnings(make_site()) == site_warnings(make_site(grid=MV)) == ()
