from datetime import timedelta

import numpy as np
import pytest
from support.sites import make_site
from support.steps import RATE, START, estimate_of, steps_in, toggling, waves

from pocmeter.log.record_codec import encode_record
from pocmeter.measure.meter import Meter
from pocmeter.records.base import to_us
from pocmeter.records.steps import Step

SITE = make_site()
OHM = 0.01 + 0.02j


def load(level_at):
    def phasors_at(times):
        first, fifth = 50 + 100 * level_at(times), 20j * level_at(times)
        return {1: (230 - OHM * first, first), 5: (4 - (0.01 + 0.1j) * fifth, fifth)}

    return phasors_at


def test_a_step_is_logged_with_its_change_and_its_turn():
    (step,) = steps_in(waves(8, load(lambda times: times > 4.07)), SITE)
    assert step.start_us < to_us(START) + 4_070_000 < step.end_us < step.start_us + 1_700_000
    change = step.change.astype(float) @ [1, 1j] * step.unit[:, None]
    assert np.abs(change[3:6, 0]) == pytest.approx(100, rel=2e-3)
    assert np.abs(change[3:6, 4]) == pytest.approx(20, rel=2e-3)
    assert step.turn_rad == pytest.approx(np.angle((230 - 150 * OHM) / (230 - 50 * OHM)), rel=0.03)


def test_an_inrush_is_waited_out():
    def inrush(times):
        return (times > 4) * (1 + 3 * (times < 4.45))

    (step,) = steps_in(waves(8, load(inrush)), SITE)
    assert np.hypot(*step.change[3, 0].astype(float)) * step.unit[3] == pytest.approx(100, rel=0.01)


def test_a_load_that_is_restless_while_it_runs_gives_both_its_steps():
    def restless(times):
        return (abs(times - 6) < 2) * (1 + 0.01 * np.sin(11 * times))

    assert len(steps_in(waves(12, load(restless)), SITE)) == 2


@pytest.mark.parametrize(
    "level_at",
    [
        pytest.param(lambda times: 0 * times, id="noise"),
        pytest.param(lambda times: times / 30, id="ramp"),
        pytest.param(lambda times: abs(times - 9) < 0.03, id="spike"),
    ],
)
def test_no_step_in(level_at):
    assert steps_in(waves(30, load(level_at), noise=1.0), SITE) == []


def test_no_step_into_or_out_of_a_dip():
    samples = waves(12, load(lambda times: 0))
    samples[4 * RATE : 8 * RATE] *= 0.8
    assert steps_in(samples, SITE) == []


def test_no_step_across_a_gap():
    meter = Meter(SITE, RATE, START)
    records = meter.feed(waves(4, load(lambda times: 0)))
    records += meter.resume(START + timedelta(seconds=4.5))
    records += meter.feed(waves(4, load(lambda times: 1))) + meter.flush()
    assert not any(isinstance(record, Step) for record in records)


def test_a_busy_load_keeps_to_the_budget_and_ends_up_in_sums():
    # Both levels hold a whole number of cycles, so that one period can be fed again and again.
    times = np.arange(round(2.4 * RATE)) / RATE
    level = toggling(times + 0.1, 1.2)
    period = np.zeros((len(times), 7), np.float32)
    for order, pair in load(lambda _: level)(times).items():
        for column in range(6):
            turning = np.exp(2j * np.pi * order * (50 * times - column % 3 / 3))
            period[:, column] += 2**0.5 * (pair[column // 3] * turning).imag
    meter = Meter(SITE, RATE, START)

    def steps_over(periods):
        records = [record for _ in range(periods) for record in meter.feed(period)]
        return [record for record in records if isinstance(record, Step)]

    first_ten_minutes = steps_over(250)
    assert len(first_ten_minutes) > 450
    steps = first_ten_minutes + steps_over(1500)
    sums = [step for step in steps if step.count > 1]
    assert len(sums) == 1 and sums[0].count > 2000
    assert estimate_of(sums * 6, SITE).supply[5].value == pytest.approx(0.01 + 0.1j, rel=0.01)

    meter.resume(START + timedelta(hours=22))
    steps += steps_over(250)
    most_sums = 4 * 25 * len(encode_record(sums[0]).payload)
    assert 2e6 < sum(len(encode_record(step).payload) for step in steps) < 20e6 / 7 - most_sums
    meter.resume(START + timedelta(days=1))
    assert len(steps_over(100)) > 190
