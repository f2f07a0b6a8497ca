"""Ordinary mishaps and real circuits, on which a report could be confidently wrong."""

import numpy as np
import pytest
from support.circuits import (
    DAY,
    DRIVE,
    IDLE,
    ROW,
    STATES,
    circuit_site,
    estimates,
    imported,
    injected_ohm,
    measured,
    network_ohm,
    opened,
    samples,
    toggle,
    week,
)
from support.reports import words

MIXED = {"installation": "mixed"}
#: D-A-CH-CZ Ed. 3 at order 5, for 250 kVA on 10 MVA.
LIMIT_5_A = 13.1e-3 * np.sqrt(10e6 / 250e3) * 250e3 / (np.sqrt(3) * 400)


def cause(report, order):
    return next(row for row in report.data["attribution"]["orders"] if row["order"] == order)


def volts(name, order):
    return abs(STATES[name][order, 0])


def outside_their_intervals(report, true_ohm=network_ohm):
    found = estimates(report).items()
    return [order for order, (ohm, radius) in found if abs(ohm - true_ohm(order)) > radius]


def test_the_drive_fails_while_the_clamps_are_closed(tmp_path):
    data = imported(tmp_path, week(DRIVE, IDLE)).data
    assert data["verdict"] == "fails"
    true_pct = 100 * abs(STATES[DRIVE][5, 3]) / LIMIT_5_A
    fifth = next(row for row in data["periods"][0]["results"] if row["order"] == 5)
    # The week's values scatter upwards by a few percent at their 95th percentile.
    assert true_pct < fifth["current"] < 1.04 * true_pct


@pytest.mark.parametrize("first_day", [0, 2])
def test_open_clamps_give_no_pass(tmp_path, first_day):
    data = imported(tmp_path, opened(week(DRIVE, IDLE), first_day <= DAY)).data
    assert data["verdict"] == "undecided"
    assert "current" in data["reasons"][0]


def test_reversed_clamps_give_no_pass_where_the_site_may_generate(tmp_path):
    phasors = week(DRIVE, IDLE)
    phasors[:, :, 3:] *= -1
    data = imported(tmp_path, phasors, circuit_site(grid=MIXED)).data
    assert (data["verdict"], data["reasons"][0]) == ("undecided", "wiring_fault")
    assert data["wiring"]["polarity"] == "contradicted"


def test_reversed_clamps_give_no_impedance(tmp_path):
    played = samples(toggle([IDLE, DRIVE], 14), clamp=-1)
    report = measured(tmp_path, played, circuit_site(grid=MIXED))
    assert not estimates(report)
    assert report.data["attribution"]["estimate_void"]
    assert report.data["wiring"]["findings"]


@pytest.mark.parametrize("keep", [(ROW < 30) | (ROW > 180), DAY < 6], ids=["gap", "six days"])
def test_a_failure_that_no_missing_values_could_undo_fails(tmp_path, keep):
    phasors = week("d+c.rl_60+c.b6_120_4", "d+c.rl_60")
    phasors[:, 2:, 3:] *= 2
    assert (np.abs(phasors[keep, 5, 3]) > 2 * LIMIT_5_A).sum() > 0.05 * 1008
    assert imported(tmp_path, phasors, keep=keep).data["verdict"] == "fails"


def test_idle_nights_do_not_outvote_the_working_hours(tmp_path):
    assert volts(DRIVE, 5) > 1.5 * volts("e", 5)
    fifth = cause(imported(tmp_path, week(DRIVE, IDLE)), 5)
    assert fifth["effect"] == "raises"
    assert fifth["with_customer_v"] == pytest.approx(volts(DRIVE, 5), rel=0.04)
    assert fifth["without_customer_v"] == pytest.approx(volts("e", 5), rel=0.04)
    assert "lowers" not in fifth["conclusion"]


@pytest.mark.parametrize(("tuning", "order"), [(4.7, 5), (0, 13)])
def test_a_customer_that_absorbs_a_harmonic_is_not_blamed(tmp_path, tuning, order):
    state = f"d+c.lin_200+c.cap_150_{tuning}"
    assert volts(state, order) < volts("d", order)
    found = cause(imported(tmp_path, week(state)), order)
    assert (found["dominant"], found["effect"]) == ("grid", "absorbs")


def test_a_bank_that_amplifies_is_to_be_detuned(tmp_path):
    state = "d+c.lin_200+c.cap_150_0"
    assert volts(state, 7) > 1.5 * volts("d", 7)
    report = imported(tmp_path, week(state))
    assert cause(report, 7)["effect"] == "amplifies"
    assert "detun" in words([report.document.cover, report.document.blocks]).lower()


def test_a_bank_on_the_grid_is_a_second_state(tmp_path):
    out, in_ = "clean+g.lin_300", "clean+g.lin_300+g.cap_300_0"
    idle, drive = "+c.rl_60", "+c.rl_60+c.b6_120_4"
    plan = toggle([out + idle, out + drive], 22) + toggle([in_ + drive, in_ + idle], 8)
    report = measured(tmp_path, samples(plan))
    assert all(volts(grid + drive, 5) > 3 * volts(grid, 5) for grid in (out, in_))
    assert cause(report, 5)["dominant"] == "customer"
    states = report.data["attribution"]["grid_states"]
    for state, bank_kvar in zip(states, (0, 300), strict=True):
        rows = {row["order"]: row for row in state["impedance_estimate"]}
        for order in (5, 7):
            ohm = complex(rows[order]["r_ohm"], rows[order]["x_ohm"])
            assert abs(ohm - network_ohm(order, 300, bank_kvar)) <= rows[order]["uncertainty_ohm"]
        assert bool(state["resonances"]) == bool(bank_kvar)


def test_the_interval_covers_a_rectifier_next_door(tmp_path):
    state = "e+g.b6_60_4+c.rl_60"
    report = measured(tmp_path, samples(toggle([state, state + "+c.b6_120_4"], 16)))
    found = estimates(report)
    lacks = {row["order"]: row["reason"] for row in report.data["attribution"]["not_estimated"]}
    for order in (7, 11, 13):
        if order in found:
            ohm, radius = found[order]
            assert abs(ohm - injected_ohm(state, order)) <= radius
        else:
            assert lacks[order] == "neighbour_answers"


def test_steps_of_the_background_are_no_load_steps(tmp_path):
    report = measured(tmp_path, samples(toggle([DRIVE, "e2+c.rl_60+c.b6_120_4"], 20)))
    assert report.data["attribution"]["load_steps"] == 0
    assert not estimates(report)
    assert not report.data["attribution"]["resonances"]


def test_the_interval_covers_typical_clamps(tmp_path):
    played = samples(toggle([IDLE, DRIVE], 14), clamp=1.01 * np.exp(1j * np.radians(2)))
    site = circuit_site(sensors={"current_uncertainty_pct": {"clamp": 1}})
    report = measured(tmp_path, played, site)
    assert {5, 7, 11, 13} <= set(estimates(report))
    assert not outside_their_intervals(report)
