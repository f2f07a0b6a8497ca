from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.signals import polar
from support.sites import make_site
from support.steps import RATE, START, estimate_of, steps_in, toggling, waves

from pocmeter.evaluate.attribution.checks import resonances, short_circuit
from pocmeter.evaluate.attribution.estimate import fit_coupling
from pocmeter.evaluate.attribution.fit import NoValue, known_by_order
from pocmeter.measure.meter import Meter
from pocmeter.records.steps import Step
from pocmeter_drivers.simulator import (
    ARON_CHANNELS,
    PUBLIC_GRID,
    Background,
    Neighbour,
    Network,
    Noise,
    Resonance,
    Scenario,
    SimulatedSource,
    Switching,
    Wiring,
    loads,
)

SMALL = {"short_circuit_mva": 0.635, "agreed_kva": 20, "x_over_r": 0.75}
SITE = make_site(grid=SMALL)


def ohm(order):
    return 0.2 + 0.15j * order


def supplied(sources, currents):
    return {h: (sources[h] - ohm(h) * currents[h], currents[h]) for h in sources}


def own_steps(times):
    on = toggling(times, 1.73)
    drifting = 6 * (1 + 0.2 * np.sin(times / 9))
    first = polar(5, -20) + on * (polar(25, -10) - polar(5, -20))
    return supplied({1: 230, 5: drifting, 7: 4j}, {1: first, 5: 1 + on * polar(5, 140), 7: 1})


@cache
def samples():
    return waves(60, own_steps)


def assert_close(ratio, truth, share):
    assert ratio.lack is None
    assert abs(ratio.value - truth) <= min(ratio.uncertainty, share * abs(truth))


def test_the_reactance_survives_the_turn_of_the_reference():
    # With each window referred to its own voltage, this would come out as 0.215 + j0.025 Ω.
    estimate = estimate_of(steps_in(samples(), SITE), SITE)
    assert list(known_by_order(estimate.supply)) == [1, 5]
    assert_close(estimate.supply[1], 0.2 + 0.15j, 0.01)
    assert_close(estimate.supply[5], 0.2 + 0.75j, 0.01)
    assert not resonances(estimate, SITE)
    assert short_circuit(estimate, SITE).estimated_mva == pytest.approx(
        3 * 230**2 / 0.25e6, rel=0.01
    )
    assert not short_circuit(estimate, SITE).contradicts
    assert short_circuit(estimate, make_site(grid=SMALL | {"short_circuit_mva": 1})).contradicts


def test_five_steps_give_no_value():
    estimate = estimate_of(steps_in(samples(), SITE)[:5], SITE)
    assert {ratio.lack for ratio in estimate.supply} == {NoValue.TOO_FEW_STEPS}


def test_an_excluded_span_gives_no_steps():
    span = {"start": "2025-03-04T00:00:00Z", "end": "2025-03-04T01:00:00Z"}
    site = make_site(grid=SMALL, assessment={"exclude": [span]})
    assert estimate_of(steps_in(samples(), SITE), site).load_steps == 0


def test_steps_of_the_harmonics_alone_count():
    def filter_toggles(times):
        return supplied({1: 230, 5: 6}, {1: 20, 5: 4 * toggling(times, 1.73)})

    estimate = estimate_of(steps_in(waves(30, filter_toggles), SITE), SITE)
    assert list(known_by_order(estimate.supply)) == [5]
    assert_close(estimate.supply[5], ohm(5), 0.01)


@pytest.mark.parametrize("fundamental_step_v", [0, 2])
def test_a_capacitor_under_background_steps_is_the_customers_impedance(fundamental_step_v):
    def neighbour_toggles(times):
        on = toggling(times, 1.73)
        sources = {1: 230 - fundamental_step_v * on, 5: 3 + 2 * on}
        return supplied(sources, {h: sources[h] / (ohm(h) + 0.3 - 20j / h) for h in sources})

    estimate = estimate_of(steps_in(waves(30, neighbour_toggles), SITE), SITE)
    assert estimate.load_steps == 0 and not known_by_order(estimate.supply)
    assert_close(estimate.customer[5], 0.3 - 4j, 0.01)


@pytest.mark.parametrize(("every", "trusted"), [(5, True), (2, False)])
def test_a_neighbour_that_switches_along(every, trusted):
    def together(times):
        phasors = own_steps(times)
        follows = toggling(times, 1.73) * (times // 3.46 % every == 0)
        return {h: (u + follows * (2 if h < 7 else 0), i) for h, (u, i) in phasors.items()}

    estimate = estimate_of(steps_in(waves(60, together), SITE), SITE)
    if trusted:
        assert_close(estimate.supply[5], ohm(5), 0.01)
    else:
        assert not known_by_order(estimate.supply)
        assert estimate.supply[5].lack is NoValue.STEPS_DISAGREE


@pytest.mark.parametrize(
    ("columns", "gains", "corrections"),
    [
        (range(7), [1, 1, 1, 1, -1, 1, 1], {"reversed": ["I2"]}),
        (range(7), [1, 1, 1, -1, -1, -1, 1], {"reversed": ["I1", "I2", "I3"]}),
        ([0, 1, 2, 4, 3, 5, 6], 1, {"swapped": {"I1": "I2", "I2": "I1"}}),
        ([1, 0, 2, 3, 4, 5, 6], 1, {"swapped": {"U1": "U2", "U2": "U1"}}),
    ],
)
def test_miswiring_gives_no_value_until_it_is_corrected(columns, gains, corrections):
    steps = steps_in(samples()[: 30 * RATE, columns] * np.float32(gains), SITE)
    assert not known_by_order(estimate_of(steps, SITE).supply)
    estimate = estimate_of(steps, make_site(grid=SMALL, corrections=corrections))
    assert_close(estimate.supply[1], ohm(1), 0.02)
    assert_close(estimate.supply[5], ohm(5), 0.02)


@pytest.mark.parametrize(
    ("sensors", "limits"),
    [
        ({}, [0.01, 0.005, np.radians(2), np.radians(0.5)]),
        (
            {"current_uncertainty_pct": {"clamp": 6}, "current_angle_error_deg": 4},
            [0.06, 0.005, np.radians(4), np.radians(0.5)],
        ),
    ],
)
def test_the_sensors_widen_the_interval(sensors, limits):
    perfect = {f"{name}_uncertainty_pct": {"all": 1e-6} for name in ("voltage", "current")}
    perfect |= {f"{name}_angle_error_deg": 1e-6 for name in ("voltage", "current")}
    steps = steps_in(samples(), SITE)
    plain, wide = (
        estimate_of(steps, make_site(grid=SMALL, sensors=keys)).supply[5].uncertainty
        for keys in (perfect, sensors)
    )
    expected = 1.96 * np.linalg.norm(limits) / 3**0.5 * abs(ohm(5))
    assert np.sqrt(wide**2 - plain**2) == pytest.approx(expected, rel=0.01)


def simulated_estimate(scenario, site):
    scenario = replace(scenario, background=Background(PUBLIC_GRID, 0.2, 0.005), ticks_per_s=2)
    meter = Meter(site, RATE, START, channels=scenario.wiring.channels)
    blocks = SimulatedSource(scenario, START, RATE, duration_s=240).blocks()
    records = [record for block in blocks for record in meter.feed(block.samples)]
    return estimate_of([record for record in records if isinstance(record, Step)], site)


def test_a_resonance_in_medium_voltage_with_the_aron_circuit():
    network = Network(11_547, 50, 0.3 + 2j, resonance=Resonance(13, 4), three_wire=True)
    scenario = Scenario(
        network,
        loads=(loads.drive(2000, loads.STEADY, Switching(3)),),
        neighbours=(Neighbour(loads.drive(1000, loads.STEADY, Switching(9))),),
        wiring=Wiring(ARON_CHANNELS),
        noise=Noise(0.2, 0.002),
    )
    grid = {"level": "MV", "phase_v": 11_547, "short_circuit_mva": 200, "agreed_kva": 4000}
    site = make_site(grid=grid | {"wiring": "aron", "at_busbar": None})
    estimate = simulated_estimate(scenario, site)
    for order in (5, 7, 11, 13, 17):
        assert_close(estimate.supply[order], network.phase_impedance()[order], 0.05)
    assert [resonance.order for resonance in resonances(estimate, site)] == [13]


def test_away_from_the_busbar_the_neutral_comes_from_the_zero_sequence():
    network = Network(phase_ohm=0.03 + 0.02j, neutral_ohm=0.015 + 0.012j)
    office = loads.office(40, loads.STEADY, Switching(3))
    site = make_site(grid={"short_circuit_mva": 3, "agreed_kva": 80, "at_busbar": False})
    estimate = simulated_estimate(
        Scenario(network, loads=(office,), noise=Noise(0.002, 0.002)), site
    )
    impedance = estimate.applied_to(site)
    zero_ohm = impedance.phase_ohm[3] + 3 * impedance.neutral_ohm[3]
    assert zero_ohm == pytest.approx(0.075 + 0.168j, rel=0.03)
    assert impedance.phase_ohm[5] == pytest.approx(0.03 + 0.1j, rel=0.05)


@pytest.mark.parametrize("independent", [True, False])
def test_terms_across_orders_need_orders_that_move_apart(independent):
    rng = np.random.default_rng(2)
    admittance = np.array([[0.5 + 0.1j, 0.2j], [-0.1, 0.3 - 0.4j]])
    causes = rng.normal(size=(40, 2 if independent else 1, 2)) @ [1, 1j] * np.ones(2)
    steps = np.zeros((40, 5, 51), np.complex64)
    steps[:, 0, [5, 7]], steps[:, 1, [5, 7]] = causes, causes @ admittance.T
    steps[:, 2, [5, 7]], steps[:, 3, [5, 7]] = [4, 2j], [10, 3] + admittance @ [4, 2j]
    steps[:, 4] = 0.005
    coupling = fit_coupling(steps, np.full(51, 0.05))
    if independent:
        assert coupling.orders == (5, 7)
        assert coupling.admittance_s == pytest.approx(admittance, abs=1e-5)
        assert coupling.source_a == pytest.approx([10, 3], abs=1e-4)
    else:
        assert coupling is None
