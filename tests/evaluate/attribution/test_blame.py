"""Which side is named, and how firmly, on circuits whose answer follows from Ohm's law."""

import numpy as np
import pytest
from support.circuits import (
    DAY,
    DRIVE,
    HOUR,
    IDLE,
    ROW,
    START,
    STATES,
    WORK,
    circuit_site,
    complex_noise,
    imported,
    network_ohm,
    opened,
    ten_minute_values,
    week,
)

from pocmeter.evaluate.attribution.blame import Doubt
from pocmeter.evaluate.attribution.causes import Attributor
from pocmeter.evaluate.attribution.effect import PROBE_ORDERS, is_passive
from pocmeter.evaluate.attribution.estimate import Estimate
from pocmeter.evaluate.attribution.fit import NoValue, Ratio
from pocmeter.evaluate.attribution.methods import Side
from pocmeter.evaluate.attribution.series import gather
from pocmeter.evaluate.attribution.states import GridState
from pocmeter.evaluate.document.blocks import Bullets
from pocmeter.evaluate.no_current import CurrentlessSpan
from pocmeter.evaluate.vocabulary import Effect
from pocmeter.records.base import to_us
from pocmeter.records.values import ORDERS, Interval

SITE = circuit_site()
ALWAYS = ROW >= 0
NONE = (Ratio(steps=0, lack=NoValue.TOO_FEW_STEPS),) * ORDERS
SUPPLY_OHM = np.array([network_ohm(order) for order in range(ORDERS)])
BACKGROUND_V = {5: 4, 7: 2j, 11: -1, 13: 0.6}


def by_order(values):
    return np.array([values.get(order, 0) for order in range(ORDERS)], complex)


def bank_s(kvar, tuning=50):
    ohm = 160 / kvar
    return {h: 1 / complex(0.01, h * ohm / tuning**2 - ohm / h) for h in PROBE_ORDERS}


def solved(background_v, source_a=None, siemens=None, running=WORK, factor=1):
    """A week of U = E − Z·I and I = source + Y·U. `factor` multiplies the stated Z, by row."""
    rng = np.random.default_rng(3)
    background = by_order(background_v) * (1 + 0.03 * complex_noise(rng, (len(ROW), ORDERS)))
    source = by_order(source_a or {}) * running[:, None]
    ohm, admittance = SUPPLY_OHM * np.reshape(factor, (-1, 1)), by_order(siemens or {})
    voltage = (background - ohm * source) / (1 + ohm * admittance)
    current = source + admittance * voltage
    voltage[:, 1], current[:, 1] = 231, 40 + 200 * running
    turns = np.exp(-2j * np.pi / 3 * np.outer(range(ORDERS), range(3)))
    return np.concatenate([one[..., None] * turns for one in (voltage, current)], axis=2)


def causing(volts):
    """The source that adds this to the fifth harmonic across the stated impedance."""
    return {5: -volts / SUPPLY_OHM[5]}


def state(factor, first_row=0, stop_row=1008):
    supply = tuple(Ratio(factor * ohm, 0.04 * abs(factor * ohm), 30) for ohm in SUPPLY_OHM)
    span = tuple(to_us(START) + row * 600_000_000 for row in (first_row, stop_row))
    return GridState((NONE[0], *supply[1:]), NONE, (span,), 30, NONE)


def cause(phasors, states=None, order=5, angles=True, background_steps=0, **options):
    states = states or (GridState(NONE, NONE, (), 0, NONE),)
    values, orders = ten_minute_values(phasors, SITE), list(PROBE_ORDERS)
    if not angles:
        values.rows["angle_deg"] = values.rows["prevailing"] = np.nan
    impedances = [one.applied_to(SITE) for one in states]
    series = [gather([values], Interval.TEN_MINUTES, SITE, one, orders) for one in impedances]
    estimate = Estimate(0, background_steps, states, NONE, None)
    attributor = Attributor(
        SITE, Interval.TEN_MINUTES, series, orders, impedances, estimate, **options
    )
    return attributor.cause(order, 0)


def test_direction_is_that_of_the_highest_emission_not_of_the_many_idle_values():
    phasors = np.where(
        WORK[:, None, None],
        solved({5: 2}, causing(6), running=ALWAYS),
        solved({5: 2}, causing(-0.3), running=ALWAYS),
    )
    found = cause(phasors, (state(1),))
    assert found.adding.adding_pct < 50
    assert (found.side, found.certain, found.blame.effect) == (Side.CUSTOMER, True, Effect.RAISES)
    blame = found.blame
    assert (blame.without_customer_v, blame.with_customer_v) == pytest.approx((2, 8), rel=0.03)


@pytest.mark.parametrize("angles", [True, False])
@pytest.mark.parametrize("volts", [-1, -3, -5, -7.5])
def test_a_customer_that_lowers_the_voltage_is_never_named(volts, angles):
    found = cause(solved({5: 4}, causing(volts)), angles=angles)
    assert found.side in (Side.GRID, None) and found.blame.effect in (Effect.LOWERS, None)


@pytest.mark.parametrize(
    ("kvar", "tuning", "order", "effect"),
    [
        (100, 4.8, 5, Effect.ABSORBS),
        (200, 6.7, 7, Effect.ABSORBS),
        (250, 50, 11, Effect.ABSORBS),
        (250, 50, 5, Effect.AMPLIFIES),
        (70, 50, 11, Effect.AMPLIFIES),
    ],
)
def test_a_bank_is_told_what_it_does(kvar, tuning, order, effect):
    found = cause(solved(BACKGROUND_V, siemens=bank_s(kvar, tuning)), order=order)
    assert found.blame.effect is effect
    assert effect is Effect.AMPLIFIES or found.side is Side.GRID


def test_a_bank_beside_a_drive_shows_while_the_drive_rests():
    drive = {5: 40j, 7: 20, 11: 8, 13: 5}
    assert cause(solved(BACKGROUND_V, drive, bank_s(200))).blame.effect is Effect.AMPLIFIES
    assert cause(solved(BACKGROUND_V, drive)).blame.effect is Effect.RAISES


@pytest.mark.parametrize("name", [name for name in STATES if "c.b6" in name or "c.cap" in name])
def test_only_circuits_without_a_rectifier_are_passive(name):
    admittances = {h: STATES[name][h, 3] / STATES[name][h, 0] for h in PROBE_ORDERS}
    assert is_passive(admittances) == ("c.b6" not in name)


@pytest.mark.parametrize(
    "factor",
    [6, np.where(DAY == 4, 6, 1), np.where(DAY > 4, -6j, 1), np.where(abs(HOUR - 12) < 3, 6, 1)],
)
def test_the_side_is_withheld_where_a_resonance_makes_the_background_follow(factor):
    found = cause(solved({5: 0.5}, causing(1.5), factor=factor))
    assert found.sides["background"] is Side.GRID
    assert (found.side, found.doubts) == (None, (Doubt.BACKGROUND_FOLLOWS,))


def test_a_stated_impedance_settles_it_only_if_load_changes_confirm_it():
    assert cause(solved({5: 1}, causing(5))).certain
    steady = cause(solved({5: 1}, causing(5), running=ALWAYS))
    assert len(set(steady.sides.values())) == 1 and not steady.unanimous
    assert (steady.side, steady.doubts) == (Side.CUSTOMER, (Doubt.IMPEDANCE_UNCONFIRMED,))


def test_a_resonance_that_no_step_and_no_load_change_reveals_leaves_a_doubt():
    phasors = solved({5: 0.5}, causing(1.5), running=ALWAYS, factor=np.where(DAY == 4, 6, 1))
    assert Doubt.PEAKS_UNDER_LOAD in cause(phasors, (state(1),)).doubts


def test_each_state_of_the_grid_is_attributed_with_its_own_impedance():
    phasors = solved({5: 3}, causing(1.5), factor=np.where(DAY >= 5, 6, 1))
    # No step shows the state in the day around the change.
    found = cause(phasors, (state(1, 0, 650), state(6, 800)))
    assert found.adding.background_v == pytest.approx(3.15, rel=0.02)
    assert [(one.side, one.certain) for one in found.states] == [
        (Side.GRID, True),
        (Side.CUSTOMER, True),
    ]
    assert [one.adding.all_values_v for one in found.states] == pytest.approx([1.5, 9], rel=0.01)
    assert (found.side, found.doubts) == (Side.CUSTOMER, (Doubt.STATES_DIFFER,))


@pytest.mark.parametrize(("hours", "side"), [(20, None), (30, Side.CUSTOMER)])
def test_the_voltage_behind_an_open_clamp_is_not_taken_for_background(hours, side):
    phasors = opened(solved({5: 1}, causing(5), running=ALWAYS), 6 * hours > ROW)
    span = to_us(START), to_us(START) + hours * 3_600_000_000
    currentless = CurrentlessSpan(*span, ("I1", "I2", "I3"), hours >= 24, confirmed=False)
    assert cause(phasors, (state(1),), without_current=[currentless]).side is side


@pytest.mark.parametrize(("stop_row", "doubts"), [(720, (Doubt.PEAKS_BETWEEN_STEPS,)), (1008, ())])
def test_peaks_in_times_without_steps_leave_the_side_probable(stop_row, doubts):
    # For the last two days a bank doubles the impedance, and the customer's part with it.
    phasors = solved({5: 3}, causing(1), running=ALWAYS, factor=np.where(DAY >= 5, 2, 1))
    found = cause(phasors, (state(1, 0, stop_row),), background_steps=1)
    assert (found.side, found.doubts) == (Side.GRID, doubts)


def test_no_side_is_probable_while_another_phases_clamp_is_open():
    phasors = opened(solved({5: 1}, causing(5), running=ALWAYS), ALWAYS, phases=(2,))
    assert cause(phasors).doubts == (Doubt.IMPEDANCE_UNCONFIRMED,)
    span = to_us(START), to_us(START) + 168 * 3_600_000_000
    found = cause(phasors, without_current=[CurrentlessSpan(*span, ("I3",), True, False)])
    assert (found.side, found.doubts[0]) == (None, Doubt.NO_CURRENT)


def test_doubtful_wiring_withholds_the_side():
    found = cause(solved({5: 1}, causing(5)), wiring_in_doubt=True)
    assert (found.side, found.doubts, found.blame.effect) == (None, (Doubt.WIRING,), None)


@pytest.mark.parametrize(
    ("on", "off", "said", "unsaid"),
    [
        (DRIVE, IDLE, "with a filter", "etune"),
        ("d+c.lin_200+c.cap_150_4.7", None, "absorbs this current", "with a filter"),
        ("d+c.lin_200+c.cap_150_0", None, "Detune the capacitors with", "with a filter"),
    ],
)
def test_the_first_page_advises_what_fits(tmp_path, on, off, said, unsaid):
    cover = imported(tmp_path, week(on, off)).document.cover
    advice = " ".join(next(block for block in cover if isinstance(block, Bullets)).items)
    assert said in advice and unsaid not in advice
