import os
import subprocess
import sys

import numpy as np
import pytest
from support.signals import BALANCED, measured, phasors_of, polar, rows_of, waves

from pocmeter.records.values import SLOT, TOTAL, Values
from pocmeter_drivers.source import STANDARD_CHANNELS, FrontEnd

SLOTS = [SLOT[name] for name in STANDARD_CHANNELS]


def rich_spectrum(orders, seed=0):
    """Harmonics of 0.3 % at random angles. The currents export, at 180° from their voltages."""
    angles = np.random.default_rng(seed).uniform(-180, 180, (7, orders))
    angles[:, 0] = [0, -120, 120, 180, 60, -60, 45]
    return polar(np.outer([230] * 3 + [100] * 4, [1] + [0.003] * (orders - 1)), angles)


def assert_phasors(rows, truth, slots=SLOTS):
    ratio = phasors_of(rows)[:, slots, 1 : truth.shape[1] + 1] / truth
    assert np.abs(np.abs(ratio) - 1).max() < 0.0005
    assert np.abs(np.angle(ratio, deg=True)).max() < 0.1


@pytest.mark.parametrize("rate", [800, 1601, 4000, 5760, 10236.724, 12800, 25000, 64000])
@pytest.mark.parametrize("nominal_hz", [50, 60])
def test_every_order_below_035_of_the_rate_over_the_frequency_range(rate, nominal_hz):
    for seed, share in enumerate([0.85, 0.93, 0.979, 0.99, 1, 1.003, 1.15]):
        hz = nominal_hz * share
        truth = rich_spectrum(min(50, int(0.35 * rate / hz)), seed)
        samples = waves(truth, hz, rate, 0.75, start_s=0.0031 * seed)
        rows = rows_of(measured(samples, rate, nominal_hz=nominal_hz), "window")
        assert len(rows) >= 3
        assert not rows["flags"].any()
        assert_phasors(rows, truth)
        assert rows["frequency_hz"] == pytest.approx(hz, abs=1e-4)
        assert np.allclose(rows["rms"][:, SLOTS], np.linalg.norm(truth, axis=1), rtol=1e-4)
        angles = rows["angle_deg"][:, SLOTS, :2]
        assert ((angles > -180) & (angles <= 180)).all()


def test_the_baseline_instruction_set_is_as_accurate():
    test = f"{__file__}::test_every_order_below_035_of_the_rate_over_the_frequency_range[50-12800]"
    code = (
        "import sys, pytest; from pocmeter._core import ffi, lib;"
        "assert ffi.string(lib.pm_instruction_set()) != b'avx2';"
        f"sys.exit(pytest.main(['-q', {test!r}]))"
    )
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"POCMETER_BASELINE": "1"}, check=True
    )


def test_orders_beyond_the_rate_and_unwired_channels_are_absent():
    samples = waves([230, 10], 50, 2000, 0.5)
    row = rows_of(measured(samples, 2000, ("U1", "I1")), "window")[0]
    carried = np.isfinite(row["magnitude"])
    assert carried[[SLOT["U1"], SLOT["I1"]], :18].all()
    assert not carried[:, 18:].any()
    assert not carried[SLOT["U2"]].any()
    assert np.isnan([row["rms"][SLOT["IN"]], row["p_w"][1], row["unbalance_pct"][0]]).all()
    assert row["p_w"][TOTAL] == pytest.approx(2300, rel=1e-5)


def test_all_eight_channels_in_any_column_order():
    channels = ("IN", "U3", "UN", "I2", "U1", "I1", "U2", "I3")
    truth = polar(
        [[3], [231], [2], [50], [230], [60], [229], [70]], np.c_[[9, 120, 33, 7, 0, 8, -120, 6]]
    )
    rows = rows_of(measured(waves(truth, 50, 3200, 0.5), 3200, channels), "window")
    assert_phasors(rows, truth, [SLOT[name] for name in channels])


def test_skew_is_taken_out_of_angles_and_power():
    truth, skews_s = rich_spectrum(50), 9.8e-6 * np.array([1, 3, 5, 2, 4, 6, 7])
    late = truth * np.exp(2j * np.pi * 49.7 * np.outer(skews_s, np.arange(1, 51)))
    front_end = FrontEnd(skew_s=dict(zip(STANDARD_CHANNELS, skews_s, strict=True)))
    rows = rows_of(measured(waves(late, 49.7, 12800, 0.5), 12800, front_end=front_end), "window")
    assert_phasors(rows, truth)
    assert np.abs(rows["q_var"]).max() < 0.1


def test_a_sensor_response_and_a_rogowski_coil_are_undone():
    def response(hz):
        return 0.97 / (1 + 1j * hz / 3000)

    hz, truth = 47.3, rich_spectrum(50)
    seen, lines_hz = truth.copy(), hz * np.arange(1, 51)
    seen[[0, 3]] *= response(lines_hz)
    seen[4] *= 1j * lines_hz / 50
    front_end = FrontEnd(
        correction=dict.fromkeys(["U1", "I1"], lambda hz: 1 / response(hz)),
        differentiated=frozenset({"I2"}),
    )
    rows = rows_of(measured(waves(seen, hz, 12800, 0.5), 12800, front_end=front_end), "window")
    assert_phasors(rows, truth)
    assert np.allclose(rows["rms"][:, SLOTS], np.linalg.norm(truth, axis=1), rtol=1e-4)


def test_powers_distortion_crest_and_direct_current():
    voltages = np.c_[230 * BALANCED, np.zeros((3, 3)), polar(11.5, [10, 20, 30])]
    currents = np.c_[polar([100, 80, 60], [-30, 30, 180]) * BALANCED, np.zeros((3, 3)), [20] * 3]
    samples = waves([*voltages, *currents, np.r_[5, np.zeros(4)]], 50, 12800, 3.3)
    samples[:, 3] -= 2
    row = rows_of(measured(samples, 12800), "3s")[0]
    complex_power = voltages * currents.conj()
    apparent = np.linalg.norm(voltages, axis=1) * np.sqrt([10404, 6800, 4000])
    for name, expected in [
        ("p_w", complex_power.real.sum(axis=1)),
        ("q_var", complex_power.imag[:, 0]),
        ("s_va", apparent),
    ]:
        assert row[name] == pytest.approx([*expected, expected.sum()], rel=1e-5, abs=0.05)
    assert row["thd_pct"][[0, 4, 6]] == pytest.approx([5, 20, 100 / 3], rel=1e-4)
    assert row["crest"][SLOT["IN"]] == pytest.approx(2**0.5, rel=1e-4)
    assert phasors_of(row)[SLOT["I1"], 0] == pytest.approx(-2, abs=1e-4)
    line_v = np.linalg.norm(voltages - np.roll(voltages, -1, axis=0), axis=1)
    assert row["line_rms_v"] == pytest.approx(line_v, rel=1e-5)


@pytest.mark.parametrize(
    "channels", [("U12", "U23", "U31", "I1", "I2", "I3"), ("U12", "U23", "I1", "I3")]
)
def test_three_wire_circuits_give_the_star_powers(channels):
    star = 11_547 * (BALANCED + 0.02 * BALANCED.conj())
    currents = 40 * polar(1, -25) * BALANCED + 4 * BALANCED.conj()
    lines = star - np.roll(star, -1)
    known = dict(zip(["U12", "U23", "U31", "I1", "I2", "I3"], [*lines, *currents], strict=True))
    samples = waves([known[name] for name in channels], 50, 3200, 3.3)
    row = rows_of(measured(samples, 3200, channels, declared_v=20_000), "3s")[0]
    assert row["flags"] == 0
    assert row["p_w"][:3] == pytest.approx((star * currents.conj()).real, rel=1e-4)
    assert row["q_var"][:3] == pytest.approx((star * currents.conj()).imag, rel=1e-4)
    assert row["s_va"][:3] == pytest.approx(np.abs(star * currents), rel=1e-4)
    assert row["line_rms_v"] == pytest.approx(np.abs(lines), rel=1e-4)
    assert row["unbalance_pct"][[0, 2]] == pytest.approx([2, 10], rel=1e-3)
    assert np.isnan(row["unbalance_pct"][1])
    assert row["angle_deg"][SLOT["I1"], 1] == pytest.approx(
        np.angle(currents[0] / lines[0], deg=True), abs=0.01
    )


def test_energy_is_counted_once_across_the_overlap():
    samples = waves([230, polar(100, 150)], 49.99, 800, 601)
    records = measured(samples, 800, ("U1", "I1"))
    detail = next(r for r in records if isinstance(r, Values) and r.interval == "10min").details[0]
    expected = np.array([0, 0.75**0.5, 0, 0.5]) * 23_000 / 6
    assert detail["energy"] == pytest.approx(expected, rel=2e-5)
