"""Currents that a linear network draws from the grid, beside those that the customer emits."""

import numpy as np
import pytest
from support.circuits import circuit_site, ten_minute_values

from pocmeter.evaluate.disturbances.absorption import maybe_absorbed
from pocmeter.evaluate.disturbances.logged import spectra_of
from pocmeter.records.values import CURRENTS, ORDERS, VOLTAGES

BACKGROUND_V = {1: 231, 5: 5, 7: 3, 11: 1.5, 13: 1}
DRIVE_A = {order: 90j / order for order in range(5, 50, 2) if order % 3}


def is_blamed(
    order, grid_v=0, own_a=0, kvar=0, detuning=0, drive=False, ohms=1, stated=(), is_all=True
):
    """A 100 kW heater on the 10 MVA busbar. `ohms` is the true impedance over the stated one."""

    def solved(order, grid_v, own_a):
        supply_ohm = ohms * complex(0.00506, 0.01518 * order)
        load_s = 100 / 160 + kvar / 160 / (0.006 + 1j * (order * detuning - 1 / order))
        amperes = (own_a + load_s * grid_v) / (1 + supply_ohm * load_s)
        return grid_v - supply_ohm * amperes, amperes

    site = circuit_site(
        plan={"existing_capacitors": list(stated)}, disturbances={"all_capacitors_stated": is_all}
    )
    phasors = np.zeros((1, ORDERS, 6), complex)
    for h in {*BACKGROUND_V, *DRIVE_A}:
        both = solved(h, BACKGROUND_V.get(h, 0), drive * DRIVE_A.get(h, 0))
        phasors[0, h] = np.outer(both, np.exp(-2j * np.pi / 3 * h * np.arange(3))).ravel()
    values = ten_minute_values(phasors, site)
    for slots, size in zip((VOLTAGES, CURRENTS), solved(order, grid_v, own_a), strict=True):
        values.details["interharmonic"][:, slots, int(order)] = abs(size)
    over = np.arange(ORDERS + 35)[None] == int(order)
    return not maybe_absorbed(spectra_of([values], site), over, np.array([False]), site).any()


@pytest.mark.parametrize("drive", [False, True])
@pytest.mark.parametrize(
    "case",
    [
        {"order": 4.33, "kvar": 150, "detuning": 0.0567},
        {"order": 3.5, "kvar": 100, "detuning": 0.07},
        {"order": 8.5, "kvar": 150},
        {"order": 20.8, "kvar": 100},
        {"order": 20.8, "kvar": 25},
    ],
)
def test_a_forgotten_bank_that_shows_at_the_harmonics_is_not_blamed(case, drive):
    assert not is_blamed(grid_v=1, drive=drive, **case)


@pytest.mark.parametrize(
    "case",
    [
        {"order": 1.5},
        {"order": 3.6},
        {"order": 8.5, "drive": True},
        {"order": 30.5},
        {"order": 16.5, "kvar": 100, "detuning": 0.07},
        {"order": 8.5, "ohms": 0.75},
        {"order": 8.5, "ohms": 0.001},
    ],
)
def test_an_emitter_is_blamed(case):
    assert is_blamed(own_a=15, **case)


@pytest.mark.parametrize("kvar", [1, 3, 10, 30, 100])
def test_no_bank_is_blamed_at_its_resonance_unless_the_site_file_denies_it(kvar):
    # Here the bank's impedance is the supply's, so it looks just like an emitter.
    order = min((160 / kvar / 0.01518) ** 0.5, 39.5)
    assert not is_blamed(int(order) + 0.5, grid_v=1, kvar=kvar, is_all=False)


def test_an_emitter_that_looks_like_a_bank_needs_the_site_file_s_word():
    assert [is_blamed(30.5, own_a=15, is_all=word) for word in (False, True)] == [False, True]


def test_a_stated_bank_that_could_draw_the_current_leaves_it_open():
    assert is_blamed(8.5, own_a=15, stated=[{"kvar": 10}])
    assert not is_blamed(8.5, own_a=15, stated=[{"kvar": 150}])
