"""The customer's own part, against circuits that were solved without the meter's code."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.needs import program
from support.signals import plain_load, sampler
from support.sites import make_site
from tools.circuits import spice
from tools.circuits.disturbed import (
    NOTHING,
    PERIOD_S,
    PHASE_TURN,
    RATE,
    Feeder,
    chargers,
    drawn,
    gate,
    motor_start,
    welder,
)
from tools.circuits.netlist import Grid
from tools.circuits.own_part import (
    LOADS,
    NEIGHBOUR,
    SUPPLIES,
    measured,
    notches_of,
    of_kind,
    random_event,
    random_site,
    true_negative_a,
    voltage_pst,
)

from pocmeter.log.record_codec import decode_record, encode_record
from pocmeter.measure.customer.changes import event_cause, own_changes, phasors_of_capture
from pocmeter.measure.customer.flicker import own_flicker
from pocmeter.measure.customer.unbalance import sequence_currents
from pocmeter.measure.customer.view import Culprit, SupplyView
from pocmeter.records.disturbances import (
    CurrentFlicker,
    CurrentProducts,
    EventPhasors,
    LoadChanges,
    TenMinuteRecord,
)
from pocmeter.records.supply import Capture
from pocmeter.records.values import BAND_CENTRES_HZ, SLOT, Values
from pocmeter_drivers.source import FrontEnd

BUSY = replace(
    SUPPLIES["thin neutral"], heater_a=40, motor_a=80, customer=LOADS["all"], neighbour=NEIGHBOUR
)


@cache
def samples_of(feeder):
    return feeder.samples()


@cache
def records_of(feeder):
    return measured(samples_of(feeder))


@cache
def true_pst(feeder):
    """What a flickermeter at the connection reads while the neighbour's load is steady."""
    return voltage_pst(measured(feeder.alone().samples()))


def only(records, kind):
    (record,) = of_kind(records, kind)
    return record


def found(records, site, history=()):
    view = SupplyView(site, history)
    flicker = own_flicker(only(records, CurrentFlicker), view)
    return flicker, sequence_currents(only(records, CurrentProducts), view)


def test_own_pst_and_negative_sequence_beside_a_neighbour_who_flickers_more():
    flicker, currents = found(records_of(BUSY), BUSY.site())
    assert voltage_pst(records_of(BUSY)).max() > 2 * true_pst(BUSY).max()
    assert flicker.pst == pytest.approx(true_pst(BUSY), rel=0.05)
    assert (flicker.least <= flicker.pst).all() and (flicker.pst <= flicker.most).all()
    assert currents.negative_a == pytest.approx(true_negative_a(samples_of(BUSY)), rel=0.01)


@pytest.mark.parametrize(
    "feeder",
    [
        replace(BUSY, customer=LOADS["chargers"], phase_ohm=0.005 + 0.03j, neutral_ohm=0j),
        random_site(13),
    ],
    ids=[
        "rare steps below the steady load's response",
        "a bridge whose harmonics lift the voltage",
    ],
)
def test_own_pst_where_the_fundamental_drop_is_small(feeder):
    flicker, _ = found(records_of(feeder), feeder.site())
    assert flicker.pst.max() == pytest.approx(true_pst(feeder).max(), rel=0.05)


def test_a_log_without_the_rms_products_gives_the_fundamentals_pst():
    record = replace(only(records_of(BUSY), CurrentFlicker), rms_products=None)
    assert own_flicker(record, SupplyView(BUSY.site())).pst == pytest.approx(
        true_pst(BUSY), rel=0.05
    )


def test_one_log_serves_another_impedance():
    feeder = replace(SUPPLIES["busbar"], customer=LOADS["all"])
    elsewhere = replace(feeder, phase_ohm=0.02 + 0.012j, neutral_ohm=0.014 + 0.004j)
    flicker, _ = found(records_of(feeder), elsewhere.site())
    assert flicker.pst == pytest.approx(true_pst(elsewhere), rel=0.05)


def test_a_reversed_clamp_swapped_clamps_and_a_wrong_ratio_are_mended_afterwards():
    miswired = samples_of(BUSY)[:, [0, 1, 2, 3, 5, 4, 6]] * [1, 1, 1, -0.5, 1, 1, 1]
    site = BUSY.site(
        '[corrections]\nreversed = ["I1"]\nfactors = {I1 = 2}\nswapped = {I2 = "I3", I3 = "I2"}'
    )
    flicker, currents = found(measured(miswired), site)
    assert flicker.pst == pytest.approx(true_pst(BUSY), rel=0.05)
    assert currents.negative_a == pytest.approx(true_negative_a(samples_of(BUSY)), rel=0.01)


def test_the_aron_circuit_with_skewed_rogowski_coils():
    feeder = replace(SUPPLIES["busbar"], motor_a=80, customer=welder(120, 1.25, 0.2))
    u1, u2, u3, i1, _, i3, _ = samples_of(feeder).T
    hertz = np.fft.rfftfreq(len(u1), 1 / RATE)
    coil = 1j * hertz / 50 * np.exp(2j * np.pi * hertz * 200e-6)
    coils = np.fft.irfft(np.fft.rfft([i1, i3]) * coil) + 0.5
    front_end = FrontEnd({"I1": 200e-6, "I3": 200e-6}, differentiated=frozenset({"I1", "I3"}))
    records = measured(
        np.column_stack([u1 - u2, u2 - u3, *coils]),
        channels=("U12", "U23", "I1", "I3"),
        front_end=front_end,
    )
    flicker, currents = found(records, feeder.site())
    true = voltage_pst(records)
    # In one pair the drop is nearly at right angles to the voltage, where Pst has a sharp minimum.
    assert flicker.pst == pytest.approx(true, rel=0.05)
    assert currents.negative_a == pytest.approx(true_negative_a(samples_of(feeder)), rel=0.01)


@pytest.mark.parametrize("stated", [0.5, 1, 2])
def test_a_steady_load_is_not_blamed_even_under_a_wrong_impedance(stated):
    feeder = steady_feeder()
    site = Feeder(stated * feeder.phase_ohm, stated * feeder.neutral_ohm).site()
    flicker, _ = found(records_of(feeder), site)
    assert flicker.most.max() > 0.3, "the load must answer by more than the least limit"
    assert flicker.pst.max() < 0.15 * stated and not flicker.least.any()
    assert own_changes(only(records_of(feeder), LoadChanges), SupplyView(site)) == []


@cache
def steady_feeder():
    neighbour = NEIGHBOUR + motor_start(250, 5)
    return replace(SUPPLIES["cable"], heater_a=20, motor_a=130, neighbour=neighbour)


def test_without_x_over_r_the_range_holds_the_truth():
    feeder = Feeder(0.04 + 0.02j, customer=drawn(60 * gate(2, 1), 0))
    grid = {"short_circuit_mva": 3 * 0.23**2 / abs(feeder.phase_ohm), "x_over_r": None}
    flicker, _ = found(records_of(feeder), make_site(grid=grid | {"agreed_kva": 50}))
    true = voltage_pst(records_of(feeder))
    assert (flicker.least < true).all() and (true < flicker.most).all()


def test_balanced_motor_starts_have_the_negative_sequence_of_the_standards_windows():
    feeder = replace(BUSY, phase_ohm=0.005 + 0.03j, neutral_ohm=0j, customer=LOADS["motor starts"])
    _, currents = found(records_of(feeder), feeder.site())
    assert currents.negative_a == pytest.approx(true_negative_a(samples_of(feeder)), rel=0.01)


def test_a_load_that_moves_between_phases_keeps_its_negative_sequence():
    on = np.column_stack([gate(20, 6, start_s) for start_s in (0, 6.6, 13.2)])
    feeder = Feeder(customer=30 * on * np.sqrt(2) * np.sin(PHASE_TURN))
    records = records_of(feeder)
    _, currents = found(records, feeder.site())
    assert currents.negative_a == pytest.approx(10 * np.sqrt(18 / 20), rel=0.01)
    assert currents.unbalanced_va == pytest.approx(3 * 230 * currents.negative_a, rel=0.01)


@pytest.mark.parametrize(
    ("load", "lag_deg", "per_minute"),
    [(drawn(100 * gate(0.5, 0.1), 40), 40, [240]), (motor_start(100, 3.004), 72, [3, 6])],
    ids=["pulses", "motor starts"],
)
def test_changes_below_the_event_threshold_have_their_size_and_rate(load, lag_deg, per_minute):
    feeder = Feeder(customer=load + chargers(3), neighbour=NEIGHBOUR / 4)
    records = measured(feeder.samples(), 4)
    largest = own_changes(only(records, LoadChanges), SupplyView(feeder.site()))[0]
    drop_v = 100 * (feeder.phase_ohm * np.exp(-1j * np.radians(lag_deg))).real
    assert largest.size_pct == pytest.approx(100 * drop_v / 230, rel=0.05)
    # The end of a run-up is a change too, a little smaller than the start.
    assert 0.9 * min(per_minute) < largest.per_minute < 1.1 * max(per_minute)
    assert largest.least_pct == largest.size_pct


@pytest.mark.parametrize("seed", range(0, 36, 4))
def test_each_event_gets_its_side(seed):
    feeder, culprit = random_event(seed)
    records, view = measured(feeder.samples(), 2), SupplyView(feeder.site())
    captured = [phasors_of_capture(one, feeder.site()) for one in of_kind(records, Capture)]
    for events in of_kind(records, EventPhasors), captured:
        assert {event_cause(event, view).side for event in events} == {culprit}


def test_reversed_clamps_never_make_the_customers_dip_the_grids():
    feeder = Feeder(heater_a=50, customer=motor_start(700, 8))
    records = measured(feeder.samples() * [1, 1, 1, -1, -1, -1, -1], 2)
    dip = of_kind(records, EventPhasors)[0]
    assert event_cause(dip, SupplyView(feeder.site())).side is Culprit.UNCLEAR
    mended = feeder.site('[corrections]\nreversed = ["I1", "I2", "I3", "IN"]')
    cause = event_cause(dip, SupplyView(mended))
    assert cause.side is Culprit.CUSTOMER
    assert cause.own_pct == pytest.approx(cause.change_pct, rel=0.03)


def test_a_long_interruption_is_the_grids():
    source = NOTHING + 1 - gate(PERIOD_S, 9, 4)[:, None]
    feeder = Feeder(heater_a=100, source=source)
    events = of_kind(measured(feeder.samples(), 2), EventPhasors)
    sides = {event.kind: event_cause(event, SupplyView(feeder.site())).side for event in events}
    assert sides == {"dip": Culprit.GRID, "interruption": Culprit.GRID}


def test_notches_have_depth_width_and_side_and_are_lower_bounds_behind_a_slow_filter():
    program("ngspice")
    background = ((5, 3.0, 40.0), (7, 1.5, -20.0), (11, 1.0, 0.0))
    grid = Grid(8, background, ("thyristor_300_4_50",))
    cycle = spice.steady_cycle(grid, ("thyristor_100_4_20",))
    fast, slow = (notches_of(cycle, *inputs, grid) for inputs in [(51_200, 16e3), (12_800, 3e3)])
    assert set(fast) == set(slow) == {Culprit.CUSTOMER, Culprit.GRID}
    # The supply and the bridge's choke divide the voltage that commutates, which is the sine of
    # the firing angle plus the overlap.
    own = fast[Culprit.CUSTOMER]
    supply_ohm, choke_ohm = grid.source_ohm.imag, 0.04 * 160 / 100
    overlap_rad = 2 * np.pi * 50 * own.width_s
    expected_pct = (
        100 * supply_ohm / (supply_ohm + choke_ohm) * np.sin(np.radians(20) + overlap_rad)
    )
    assert own.depth_pct == pytest.approx(expected_pct, rel=0.1) and not own.lower_bound
    # cos α − cos(α + µ) = √2 · X · Id / U, with 540 V · cos α across 2.9 Ω.
    commutated = np.sqrt(2) * (supply_ohm + choke_ohm) * 540 * np.cos(np.radians(20)) / 2.916 / 400
    expected_rad = np.arccos(np.cos(np.radians(20)) - commutated) - np.radians(20)
    assert overlap_rad == pytest.approx(expected_rad, rel=0.15)
    for side, notch in slow.items():
        assert notch.lower_bound and 0.6 < notch.depth_pct / fast[side].depth_pct <= 1


def test_harmonics_are_no_notches():
    turn = 2 * np.pi * (np.arange(2000)[:, None] / 2000 - np.arange(3) / 3)
    # The levels of EN 50160, all at once and in step, which makes the steepest wave of them.
    pct = {1: 100, 5: 6, 7: 5, 11: 3.5, 13: 3, 17: 2, 19: 1.5, 23: 1.5, 25: 1.5}
    voltages = sum(3.25 * size * np.sin(order * turn) for order, size in pct.items())
    cycle = np.hstack([voltages, voltages / 2])
    for inputs in (51_200, 16e3), (12_800, 3e3):
        notches = notches_of(cycle, *inputs, Grid(8, ()))
        assert Culprit.CUSTOMER not in notches
        assert all(notch.depth_pct < 5 for notch in notches.values())


def test_what_the_filter_takes_away_is_absent():
    def second_order(hertz):
        return 1 + (hertz / 1000) ** 2 + 0j

    meter = sampler(25_600, front_end=FrontEnd(correction={"I1": second_order}))
    records = meter.feed(plain_load(1, rate=25_600)) + meter.flush()
    (details,) = (v.details[0] for v in of_kind(records, Values) if v.details is not None)
    # It has lost 20 dB at 3 kHz.
    carried = np.isfinite(details["band"])
    assert carried[SLOT["I1"]].tolist() == [hz + 100 <= 3000 for hz in BAND_CENTRES_HZ]
    assert carried[SLOT["I2"]].all()


def test_the_records_pass_through_the_log_and_take_under_6_mb_a_week():
    records = of_kind(records_of(BUSY), TenMinuteRecord)
    entries = [encode_record(record) for record in records]
    assert 1008 * sum(len(entry.payload) for entry in entries) < 6e6
    read = [decode_record(type(old), entry) for old, entry in zip(records, entries, strict=True)]
    assert (found(read, BUSY.site())[0].pst == found(records, BUSY.site())[0].pst).all()
