"""What repeating a step cannot reveal, and steps that cannot be believed."""

import numpy as np
import pytest
from support.circuits import DRIVE, IDLE, circuit_site, metered, network_ohm, samples, toggle
from support.sites import make_site
from support.steps import estimate_of, steps_in, toggling, waves

from pocmeter.evaluate.attribution.estimate import VoidReason
from pocmeter.evaluate.attribution.fit import NoValue, known_by_order
from pocmeter.records.steps import Step

SITE = make_site(grid={"short_circuit_mva": 1, "agreed_kva": 20, "x_over_r": 3})
ORDERS = (5, 7, 11, 13, 17, 19, 23)


def ohm(order):
    return 0.05 + 0.15j * order


def circuit_estimate(names, count, **options):
    site = circuit_site()
    records = metered(samples(toggle(names, count), **options), site)
    return estimate_of([record for record in records if isinstance(record, Step)], site)


def switched(currents, background, seconds=16):
    """`currents(times)` and `background(times)` give phasors by order."""

    def phasors_at(times):
        drawn, sources = currents(times), background(times)
        return {h: (sources.get(h, 0) - ohm(h) * i, i) for h, i in drawn.items()}

    return estimate_of(steps_in(waves(seconds, phasors_at), SITE), SITE)


def drive(times):
    return {h: 20 / h * toggling(times, 1.73) for h in (1, *ORDERS)}


def test_a_steady_background_like_a_rectifiers_costs_no_value():
    estimate = switched(drive, lambda _: {1: 230} | {h: 15 / h for h in ORDERS})
    for order in ORDERS:
        ratio = estimate.supply[order]
        assert abs(ratio.value - ohm(order)) < ratio.uncertainty < 0.06 * abs(ohm(order))


def test_loads_that_disagree_show_a_neighbour_that_answers():
    # With either load alone, the orders would lie on the curve of a network.
    def level(times, load):
        return toggling(times, 1.73) * (times // 3.46 % 2 == load)

    def currents(times):
        first, second = level(times, 0), level(times, 1)
        return {1: 20 * (first + second)} | {h: (20 * first + 6 * second) / h for h in ORDERS}

    def background(times):
        answer = toggling(times, 1.73)
        return {1: 230} | {h: 15 / h + 2 / h * ohm(h) * answer for h in ORDERS}

    estimate = switched(currents, background, 30)
    assert NoValue.NEIGHBOUR_ANSWERS in {estimate.supply[order].lack for order in ORDERS}
    for order, ratio in known_by_order(estimate.supply).items():
        assert abs(ratio.value - ohm(order)) <= ratio.uncertainty


def test_steps_that_miss_the_predicted_fundamental_are_left_out():
    # With every fourth start a neighbour starts too, which hardly shows at the 5th.
    def background(times):
        along = toggling(times, 1.73) * (times // 3.46 % 4 == 1)
        return {1: 230 - 2 * along, 5: 0.06 * along}

    estimate = switched(drive, background, 28.5)
    assert estimate.load_steps == 16
    assert estimate.supply[5].steps == 12
    assert estimate.supply[5].value == pytest.approx(ohm(5), rel=0.002)


def test_a_rectifier_under_steps_of_the_background_gives_no_impedance_of_either_side():
    estimate = circuit_estimate([DRIVE, "e2+c.rl_60+c.b6_120_4"], 9)
    assert (estimate.load_steps, estimate.background_steps) == (0, 8)
    assert not known_by_order(estimate.supply) and not known_by_order(estimate.admittance)


def test_with_one_clamp_open_the_other_phases_give_the_impedance():
    estimate = circuit_estimate([IDLE, DRIVE], 8, clamp=(1, 1, 0))
    for order in (1, 5, 7, 11):
        assert estimate.supply[order].value == pytest.approx(network_ohm(order), rel=0.01)


def test_a_capacitor_of_the_supplys_size_under_background_steps_is_no_supply():
    def phasors_at(times):
        source, customer_ohm = 3 + 2 * toggling(times, 1.73), 0.01 - 1.5j
        current = source / (ohm(5) + customer_ohm)
        return {1: (230, 20), 5: (customer_ohm * current, current)}

    assert estimate_of(steps_in(waves(16, phasors_at), SITE), SITE).load_steps == 0


@pytest.mark.parametrize(
    ("degrees", "void"),
    [(180, VoidReason.NEGATIVE_FUNDAMENTAL), (-60, VoidReason.TURNED_FUNDAMENTAL)],
)
def test_a_fundamental_that_no_grid_has_voids_every_order(degrees, void):
    estimate = circuit_estimate([IDLE, DRIVE], 8, clamp=np.exp(1j * np.radians(degrees)))
    assert estimate.void is void and not known_by_order(estimate.supply)


@pytest.mark.parametrize(
    ("negative", "void"), [((5,), None), ((5, 7, 11), VoidReason.IMPLAUSIBLE_ORDERS)]
)
def test_several_implausible_orders_void_the_others(negative, void):
    def phasors_at(times):
        ohms = {h: ohm(h) * (1j if h in negative else 1) for h in (1, *ORDERS)}
        return {h: (230 * (h == 1) - ohms[h] * i, i) for h, i in drive(times).items()}

    estimate = estimate_of(steps_in(waves(16, phasors_at), SITE), SITE)
    assert estimate.void is void
    assert estimate.supply[5].lack is NoValue.IMPLAUSIBLE
    assert (13 in known_by_order(estimate.supply)) == (void is None)
