import json

import pytest
from pytest import approx
from support.command import pocmeter
from support.needs import ROOT
from support.sites import make_site

from pocmeter.rules.screening import screen

MV = {"level": "MV", "phase_v": None, "nominal_v": 20000}
#: cos ψ = 0.6 and sin ψ = 0.8.
LV = {"short_circuit_mva": 10, "agreed_kva": 100, "x_over_r": 4 / 3}


def check(name, grid=LV, **plan):
    return next(c for c in screen(make_site(grid=grid, plan=plan)) if c.name == name)


def test_the_published_drive_is_refused():
    grid = MV | {"short_circuit_mva": 60, "agreed_kva": 500}
    load = check("harmonic_load", grid, high_distortion_kva=500)
    assert (load.value, load.limit, load.outcome) == (1, approx(0.635, abs=5e-4), "refused")


def test_a_strong_mv_grid_needs_no_study():
    grid = MV | {"short_circuit_mva": 150, "agreed_kva": 500}
    assert check("harmonic_load", grid, high_distortion_kva=600).outcome == "accepted"


def test_moderate_distortion_counts_half():
    load = check("harmonic_load", moderate_distortion_kva=60, high_distortion_kva=40)
    assert (load.value, load.limit, load.outcome) == (0.7, approx(0.82), "accepted")


@pytest.mark.parametrize(
    ("rate", "outcome"), [(0.005, "accepted"), (0.05, "refused"), (1, "undecided")]
)
def test_the_limit_of_a_voltage_change_depends_on_its_rate(rate, outcome):
    step = check(
        "voltage_change", load_step_kva=500, load_step_cos_phi=0.8, load_steps_per_min=rate
    )
    assert (step.value, step.outcome) == (approx(5 * (0.6 * 0.8 + 0.8 * 0.6)), outcome)


def test_under_excited_generators_raise_the_voltage_less():
    plan = {"generation_kva": 400, "generation_cos_phi": 0.96}
    assert check("voltage_rise", **plan).value == approx(4 * (0.6 * 0.96 - 0.8 * 0.28))
    over = check("voltage_rise", generation_under_excited=False, **plan)
    assert (over.value, over.outcome) == (approx(3.2), "refused")


def test_an_unknown_impedance_angle_never_hides_a_voltage_rise():
    grid = LV | {"x_over_r": None}
    assert check("voltage_rise", grid, generation_kva=400).outcome == "undecided"
    assert check("voltage_rise", grid, generation_kva=200).outcome == "accepted"


def test_flicker_and_notches():
    flicker = check("flicker", flicker_pst={"a": 0.3, "b": 0.4, "c": 0.5}, flicker_limit_pst=0.8)
    assert (flicker.value, flicker.outcome) == (approx(0.6), "accepted")
    assert check("notch_depth", notch_depth_pct=8).outcome == "accepted"
    assert check("notch_depth", MV, notch_depth_pct=8).outcome == "refused"
    assert check("notch_depth").outcome == "not_assessed"


def test_the_command_prints_text_and_json():
    site = ROOT / "config" / "lv-away.toml"
    assert "75.1 mΩ at 29.5°, a short-circuit power of 2.13 MVA" in pocmeter("plan", site).stdout
    plan = json.loads(pocmeter("plan", site, "--json").stdout)
    assert len(plan["supply"]["parts"]) == 5
    assert [check["outcome"] for check in plan["screening"][:3]] == ["accepted"] * 3
