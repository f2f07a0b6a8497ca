"""A correction must give what the core measures when the same signal is wired rightly."""

import numpy as np
import pytest
from support.signals import BALANCED, TICK, phasors_of, polar, waves
from support.sites import make_site

from pocmeter.measure.corrections import corrected
from pocmeter.measure.meter import Meter
from pocmeter.records.values import SLOT, Values

RATE = 1600
LV, MV = {}, {"level": "MV", "phase_v": None, "nominal_v": 20_000, "at_busbar": None}
FOUR_WIRE = ("U1", "U2", "U3", "I1", "I2", "I3")
LINES = ("U12", "U23", "U31", "I1", "I2", "I3")


def true_phasors(phase_v):
    """Unbalanced, with a fifth harmonic. The currents sum to zero; the voltages do not."""
    u, i = np.zeros((2, 3, 5), complex)
    u[:, 0] = phase_v * BALANCED * polar([1.04, 0.95, 0.98], [0, 2, -1])
    u[:, 4] = 0.03 * phase_v * BALANCED.conj() * polar(1, 40)
    i[:, 0] = polar(40, -25) * BALANCED + 5 * BALANCED.conj()
    i[:, 4] = polar(8, 100) * BALANCED.conj()
    return dict(zip(FOUR_WIRE + LINES[:3], [*u, *i, *(u - np.roll(u, -1, axis=0))], strict=True))


def ten_minutes(site, phasors):
    meter = Meter(site, RATE, TICK, channels=tuple(phasors))
    records = meter.feed(waves(list(phasors.values()), 50, RATE, 3.1)) + meter.flush()
    return next(r for r in records if isinstance(r, Values) and r.interval == "10min")


@pytest.mark.parametrize(
    ("grid", "channels", "correction"),
    [
        (LV, FOUR_WIRE, {"reversed": ["I2"]}),
        (LV, FOUR_WIRE, {"reversed": ["I1", "I2", "I3"]}),
        (LV, FOUR_WIRE, {"swapped": {"I1": "I3", "I3": "I1"}, "factors": {"U2": 1.05}}),
        (LV, FOUR_WIRE, {"swapped": {"U1": "U2", "U2": "U1"}}),
        (LV, ("U1", "U2", "I1", "I2"), {"reversed": ["I2"]}),
        (MV, FOUR_WIRE, {"factors": {"U1": 1.05, "U2": 1.05, "U3": 1.05}}),
        (MV, FOUR_WIRE, {"swapped": {"U2": "U3", "U3": "U2"}}),
        (MV, LINES, {"reversed": ["I3"], "factors": {"U23": 0.95}}),
        (MV, ("U12", "U23", "I1", "I3"), {"reversed": ["U23", "I1"]}),
    ],
)
def test_a_corrected_value_is_that_of_the_right_wiring(grid, channels, correction):
    site = make_site(grid=grid, corrections=correction)
    true = true_phasors(site.grid.phase_voltage_v)
    miswired = {
        name: true[correction.get("swapped", {}).get(name, name)]
        * (-1 if name in correction.get("reversed", ()) else 1)
        / correction.get("factors", {}).get(name, 1)
        for name in channels
    }
    mended = corrected(ten_minutes(site, miswired), site)
    right = ten_minutes(site, {name: true[name] for name in channels})

    slots = [SLOT[name] for name in channels]
    ratio = (
        phasors_of(mended.rows)[0, slots][:, [1, 5]] / phasors_of(right.rows)[0, slots][:, [1, 5]]
    )
    assert ratio == pytest.approx(1, abs=1e-4)
    for name in ("rms", "thd_pct", "line_rms_v", "p_w", "q_var", "s_va"):
        assert mended.rows[name] == pytest.approx(right.rows[name], rel=1e-4, nan_ok=True), name
    for name in ("unbalance_pct", "under_pct", "over_pct"):
        assert mended.rows[name] == pytest.approx(right.rows[name], abs=0.01, nan_ok=True), name
    assert mended.details["energy"] == pytest.approx(right.details["energy"], rel=1e-4)


def test_an_ignored_clamp_leaves_the_total_power_unknown():
    site, true = make_site(corrections={"ignored": ["I2"]}), true_phasors(230)
    values = corrected(ten_minutes(site, {name: true[name] for name in FOUR_WIRE}), site)
    assert np.isnan(values.rows["p_w"][0]).tolist() == [False, True, False, True]
