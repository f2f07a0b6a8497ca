from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from pocmeter_drivers.errors import InputError
from pocmeter_drivers.simulator import (
    Background,
    Load,
    Network,
    Noise,
    Scenario,
    SimulatedSource,
    Wiring,
    demo_scenario,
)

START = datetime(2031, 3, 4, 9, 59, 58, tzinfo=UTC)
STEADY = Scenario(
    Network(frequency_hz=50.25, phase_ohm=1e-9j, wander_hz=0),
    Background({3: (4, 30), 49: (1, -70)}),
    (Load(69, spectrum={5: (20, 140)}),),
)


def sine(rms, order, degrees, cycles):
    return 2**0.5 * rms * np.sin(2 * np.pi * order * cycles + np.radians(degrees))


@pytest.mark.parametrize("first", [0, 2**32 + 11])
def test_samples_are_the_sum_of_their_sines_even_after_days(first):
    rate = 12_800.5
    samples = SimulatedSource(STEADY, START, rate).samples(first, 40_000)
    cycles = 50.25 * (START.timestamp() % 4 + (first + np.arange(40_000)) / rate) % 1
    for phase in range(3):
        own = cycles - phase / 3
        volts = sine(230, 1, 0, own) + sine(9.2, 3, 30, own) + sine(2.3, 49, -70, own)
        assert np.abs(samples[:, phase] - volts).max() < 1e-3
        assert (
            np.abs(samples[:, 3 + phase] - sine(100, 1, 0, own) - sine(20, 5, 140, own)).max()
            < 1e-3
        )


def test_a_restart_with_other_blocks_continues_the_same_signal():
    whole = SimulatedSource(demo_scenario(), START, duration_s=5)
    later = SimulatedSource(
        demo_scenario(), START + timedelta(0, 1.5), duration_s=3.5, block_s=0.037
    )
    first, second = (np.vstack([b.samples for b in one.blocks()]) for one in (whole, later))
    assert len(first) == 64_000
    assert np.abs(first[19_200:] - second).max() < 2e-3


def test_a_wandering_frequency_leaves_no_kink():
    scenario = Scenario(Network(wander_hz=0.2))
    volts = SimulatedSource(scenario, START).samples(0, 128_000)[:, 0].astype(float)
    sine_curvature = 325.27 * (2 * np.pi * 50.2 / 12_800) ** 2
    assert np.abs(np.diff(volts, 2)).max() < sine_curvature + 0.06


def test_a_skewed_channel_is_sampled_late():
    plain = SimulatedSource(STEADY, START).samples(0, 1000)
    skewed = SimulatedSource(STEADY, START, skew_s={"I1": 1 / 12_800}).samples(0, 999)
    assert skewed[:, 3] == pytest.approx(plain[1:, 3], abs=1e-3)
    assert skewed[:, 4] == pytest.approx(plain[:-1, 4], abs=1e-3)


def test_orders_above_half_the_rate_do_not_fold_back():
    without = replace(STEADY, background=Background({3: (4, 30)}))
    first, second = (SimulatedSource(one, START, 3200).samples(0, 640) for one in (STEADY, without))
    assert first == pytest.approx(second, abs=1e-4)


def test_noise_is_given_per_line():
    samples = SimulatedSource(Scenario(noise=Noise(0, 0.01)), START, 6400).samples(0, 12_800)
    lines = np.fft.rfft(samples[:, 3:].reshape(10, 1280, 4), axis=1) * 2**0.5 / 1280
    assert np.sqrt(np.mean(np.abs(lines) ** 2)) == pytest.approx(0.01, rel=0.03)


def test_wiring_faults():
    faults = Wiring(
        connected_to={"I1": "I2", "I2": "I1"}, gain={"I3": -1, "U2": 0}, clip_level={"U3": 300}
    )
    right = SimulatedSource(STEADY, START).samples(0, 500)
    wrong = SimulatedSource(replace(STEADY, wiring=faults), START).samples(0, 500)
    expected = right[:, [0, 1, 2, 4, 3, 5, 6]] * [1, 0, 1, 1, 1, -1, 1]
    assert wrong == pytest.approx(
        expected.clip(-300, 300, where=np.arange(7) == 2, out=expected), abs=1e-3
    )


def test_an_unknown_channel_is_named():
    with pytest.raises(InputError, match="no channel I4"):
        SimulatedSource(Scenario(wiring=Wiring(("U1", "I4"))), START).samples(0, 1)
