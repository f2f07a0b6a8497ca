"""The benchmark's own truth, against analytic answers."""

import numpy as np
import pytest
from support import needs
from support.circuits import network_ohm
from tools.circuits import spice
from tools.circuits.netlist import PHASE_V, Grid
from tools.circuits.recording import Week
from tools.circuits.truth import TrueCause
from tools.circuits.verdict import current_limit_a, verdict

SITE = {"short_circuit_mva": 10, "agreed_kva": 250, "x_over_r": 3}


@pytest.fixture
def ngspice(monkeypatch, tmp_path):
    needs.program("ngspice")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_a_linear_circuit_is_a_voltage_divider(ngspice):
    grid = Grid(3, ((5, 2, 40),), ("heater_300", "bank_300_0"))
    state, swept_ohm = spice.steady_state(grid, ("heater_100",)), spice.impedance_ohm(grid)
    for order, source_v in ((1, PHASE_V), (5, 0.02 * PHASE_V * np.exp(1j * np.radians(40)))):
        voltage = source_v * network_ohm(order, 400, 300) / complex(0.00506, order * 0.01518)
        phases = voltage * np.exp(-2j * np.pi / 3 * order * np.arange(3))
        assert state[order] == pytest.approx(np.r_[phases, phases / 1.6], rel=0.003)
    for order in (1, 5, 7, 23):
        assert swept_ohm[order] == pytest.approx(network_ohm(order, 300, 300), rel=0.001)


def test_injected_currents_find_a_known_impedance(ngspice):
    """The highest one lies 12 Hz above order 37, and may be off by as large a share."""
    found_ohm = spice.injected_ohm(Grid(3, ((5, 2, 40),), ("heater_100",)))
    for order in spice.INJECTED_ORDERS:
        assert found_ohm[order] == pytest.approx(network_ohm(order, 100), rel=12 / 1850)


@pytest.mark.parametrize(
    ("utilisation", "background", "expected"),
    [
        (0.99, 0, "complies"),
        (1.01, 1, "complies_with_risk"),
        (1.01, 0, "complies"),
        (1.10, 0, "fails"),
        (1.99, -2, "complies"),
        (2.01, -2, "fails"),
    ],
)
def test_the_true_verdict_turns_at_the_limits(utilisation, background, expected):
    """With X/R = 3 the voltage reaches its limit at 105.2 % of the current's."""
    limit_a = current_limit_a(SITE, 5)
    assert limit_a == pytest.approx(29.90, abs=0.01)
    phasors = np.zeros((1008, 51, 6), complex)
    phasors[:, 5, 3:] = utilisation * limit_a
    phasors[:, 5, :3] = -complex(0.00506, 5 * 0.01518) * phasors[:, 5, 3:] * (1 + background)
    assert verdict(Week(phasors, np.ones(phasors.shape)), SITE) == expected


def test_a_customer_that_lowers_the_voltage_has_no_share():
    cause = TrueCause(1.9, without_customer_v=6.9, change_v=8, current_over_limit=True)
    assert cause.clear_side == "grid"
    assert [cause.contradicts(side) for side in ("customer", "both", "grid")] == [True, True, False]
