from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pocmeter_drivers.simulator import (
    Background,
    Dip,
    Load,
    Neighbour,
    Network,
    Resonance,
    Scenario,
    Switching,
    World,
    demo_scenario,
    loads,
)
from pocmeter_drivers.simulator.scenario import microseconds

TUESDAY = datetime(2025, 3, 4, 10, tzinfo=UTC)


def state_at(scenario, *moments):
    return World(scenario).state(np.array([microseconds(moment) for moment in moments]))


def test_a_resistor_divides_the_source_voltage():
    # 52.9 kW a phase at 230 V is 1 Ω.
    scenario = Scenario(Network(phase_ohm=0.03 + 0.04j), loads=(loads.linear(3 * 52.9),))
    state = state_at(scenario, TUESDAY)
    assert state.voltage[0, 0, 1] == pytest.approx(230 / abs(1.03 + 0.04j), abs=1e-3)
    assert state.turn[0] == pytest.approx(-np.arctan(0.04 / 1.03), abs=1e-6)
    assert np.angle(state.current[0, :, 1], deg=True) == pytest.approx([0, -120, 120], abs=1e-3)


def test_four_wires_obey_kirchhoff():
    phase, neutral = 0.02 + 0.015j, 0.03 + 0.01j
    scenario = replace(demo_scenario(), network=Network(phase_ohm=phase, neutral_ohm=neutral))
    state = state_at(replace(scenario, loads=(*scenario.loads, loads.capacitor_bank(40))), TUESDAY)
    for h in range(1, 51):
        mesh = np.eye(3) * complex(phase.real, h * phase.imag) + complex(0.03, h * 0.01)
        voltage = np.linalg.solve(
            np.eye(3) + mesh * state.admittance[0, h],
            state.background[0, :, h] - mesh @ state.source[0, :, h],
        )
        assert state.voltage[0, :, h] == pytest.approx(voltage, rel=1e-4, abs=1e-5)
        drop = state.background[0, :, h] - state.voltage[0, :, h]
        assert drop == pytest.approx(mesh @ state.current[0, :, h], abs=2e-4)
    assert np.angle(state.voltage[0, 0, 1]) == pytest.approx(0, abs=1e-6)


def test_three_wires_carry_no_zero_sequence():
    scenario = replace(demo_scenario(), network=Network(three_wire=True))
    assert np.abs(state_at(scenario, TUESDAY).current.sum(axis=1)).max() < 1e-3


def test_a_resonance_peaks_at_its_order():
    size = np.abs(Network(phase_ohm=0.001 + 0.01j, resonance=Resonance(11, 4)).phase_impedance())
    assert size.argmax() == 11
    assert size[11] == pytest.approx(4 * 11 * 0.01, rel=0.05)


def test_a_detuned_bank_gives_its_kvar_and_is_inductive_at_order_five():
    bank = loads.capacitor_bank(69, detuning=0.07)
    state = state_at(Scenario(Network(phase_ohm=1e-6j), loads=(bank,)), TUESDAY)
    assert state.current[0, 0, 1].imag == pytest.approx(100, rel=1e-3)
    assert state.admittance[0, 3].imag > 0 > state.admittance[0, 5].imag


def test_a_neighbour_acts_through_the_shared_impedance():
    neighbour = Neighbour(Load(69, spectrum={5: (20, 0)}), coupling=0.5)
    state = state_at(Scenario(Network(phase_ohm=0.01j), neighbours=(neighbour,)), TUESDAY)
    assert abs(state.voltage[0, 0, 5]) == pytest.approx(20 * 0.05 * 0.5, rel=1e-4)
    assert not state.current.any()


def test_profiles_follow_the_day_and_the_week():
    night, saturday = TUESDAY.replace(hour=1), TUESDAY + timedelta(4)
    office = state_at(Scenario(loads=(loads.office(69),)), TUESDAY, night, saturday)
    working, *others = np.abs(office.current[:, 1, 1])
    assert 85 < working < 100 and max(others) < 40
    solar = state_at(Scenario(loads=(loads.pv(69),)), TUESDAY, night).current[:, 0, 1]
    assert solar[0].real < -25 and solar[1] == 0


def test_the_load_changes_at_its_switchings_and_nowhere_else():
    world = World(Scenario(loads=(Load(69, switching=Switching(5)),)))
    start = microseconds(TUESDAY)
    times = start + np.arange(0, 600_000_000, 100_000)
    changes = times[1:][np.diff(world.state(times).current[:, 0, 1]) != 0]
    listed = world.schedule.switchings(0, start, int(times[-1]))
    assert 40 < len(listed) < 80
    assert np.array_equal(changes, np.ceil(listed / 100_000) * 100_000)


def test_a_recurring_dip_returns():
    scenario = Scenario(dips=(Dip(TUESDAY, 0.1, (0.5, 1, 1), every_s=86_400),))
    moments = [TUESDAY + timedelta(days, seconds) for days, seconds in ((-3, 0.05), (9, 0.1))]
    volts = np.abs(state_at(scenario, *moments).voltage[:, :, 1])
    assert volts == pytest.approx(np.array([[115, 230, 230], [230, 230, 230]]))


def test_the_background_drifts_by_about_its_share_and_with_its_seed():
    moments = [TUESDAY + timedelta(minutes=10 * n) for n in range(2000)]
    scenario = Scenario(background=Background({5: (2, 0)}, drift=0.2))
    fifth = state_at(scenario, *moments).voltage[:, 0, 5]
    assert np.std(fifth) / 4.6 == pytest.approx(0.2, rel=0.15)
    assert not np.allclose(fifth, state_at(replace(scenario, seed=1), *moments).voltage[:, 0, 5])
