"""The time that samples get, against virtual clocks whose errors are known."""

import numpy as np
import pytest
from support.fakes.clocks import FakeDs3231

from pocmeter.site.clock import Clock
from pocmeter.supervisor.acquisition.references import References
from pocmeter.supervisor.acquisition.timebase import Timebase
from pocmeter_drivers.adc.converter import StampedBlock

RATE, DAY_S = 1000, 86400


class Bench:
    """A converter that is 40 ppm fast, and the meter's time as the core would keep it."""

    true_rate = RATE * (1 + 40e-6)

    def __init__(self, clock, not_before_s=None, **settings):
        self.clock = clock
        not_before_us = None if not_before_s is None else round(not_before_s * 1e6)
        self.timebase = Timebase(Clock(**settings), RATE, not_before_us)
        self.meter_s, self.rate = None, RATE
        self.notes, self.gaps, self.resumes, self.slews_s = [], [], 0, []
        self._random = np.random.default_rng(1)

    def block(self, lost=0, count=250):
        self.clock.sleep(count / self.true_rate)
        taken_s = self.clock.elapsed_s() + self._random.uniform(0, 0.02)
        advice = self.timebase.observe(StampedBlock(np.empty((count, 0)), lost, "", taken_s))
        if advice.resume_us is not None:
            self.meter_s, self.resumes = advice.resume_us / 1e6, self.resumes + 1
        if advice.discipline:
            self.slews_s.append(advice.discipline[0] / 1e6 - self.meter_s)
            self.meter_s, self.rate = advice.discipline[0] / 1e6, advice.discipline[1]
        self.gaps += [advice.lost_s] if advice.lost_s else []
        self.notes += advice.notes
        self.meter_s += count / self.rate

    def run(self, seconds):
        for _ in range(4 * seconds):
            self.block()
        return self

    @property
    def ahead_s(self):
        return self.meter_s - self.clock.true_utc_s()

    def facts(self, topic):
        return [note.facts for note in self.notes if note.topic == topic]

    @property
    def qualities(self):
        return [facts["quality"] for facts in self.facts("clock")]


def test_the_true_rate_is_learnt_although_the_machines_crystal_is_off_too(fake_clock):
    fake_clock.crystal_ppm = -25
    bench = Bench(fake_clock).run(3700)
    assert bench.timebase.true_rate == pytest.approx(bench.true_rate, rel=0.5e-6)
    assert abs(bench.ahead_s) < 0.003
    assert (bench.resumes, bench.gaps, bench.timebase.alarm) == (1, [], None)
    assert bench.qualities == ["synchronised", "synchronised"]


@pytest.mark.parametrize("lost", [None, 7000, 2**31])
def test_a_gap_is_as_long_as_the_time_that_passed_whatever_the_converter_claims(fake_clock, lost):
    bench = Bench(fake_clock).run(30)
    fake_clock.sleep(7)
    bench.block(lost)
    assert bench.gaps == [pytest.approx(7, abs=0.02)]
    assert abs(bench.ahead_s) < 0.02


def test_samples_lost_without_a_word_become_a_gap(fake_clock):
    bench = Bench(fake_clock).run(30)
    fake_clock.sleep(0.4)
    bench.run(4)
    assert bench.gaps == [pytest.approx(0.4, abs=0.01)]
    assert bench.facts("clock_step") == []


def test_a_small_error_is_slewed_away_gently(fake_clock):
    fake_clock.wrong_by_s = 0.5
    bench = Bench(fake_clock).run(30)
    fake_clock.wrong_by_s = 0
    assert bench.run(5).timebase.error_s > 0.48
    bench.run(1500)
    assert abs(bench.ahead_s) < 0.01
    assert max(map(abs, bench.slews_s)) < 0.00501
    assert bench.resumes == 1
    assert bench.timebase.true_rate == pytest.approx(bench.true_rate, rel=2e-6)


@pytest.mark.parametrize("wrong_by_s", [-3 * DAY_S, 3 * DAY_S, -1.8e9])
def test_a_boot_without_valid_time_is_retimed_when_the_time_comes(fake_clock, wrong_by_s):
    fake_clock.is_synchronised, fake_clock.wrong_by_s = False, wrong_by_s
    started_s = fake_clock.utc_s()
    bench = Bench(fake_clock).run(30)
    assert "not valid" in bench.timebase.alarm.text()
    assert bench.timebase.error_s is None
    fake_clock.is_synchronised, fake_clock.wrong_by_s = True, 0
    [step] = bench.run(3).facts("clock_step")
    assert step["step_s"] == pytest.approx(-wrong_by_s, abs=0.02)
    assert step["since_us"] / 1e6 == pytest.approx(started_s, abs=0.02)
    assert step["retime"]
    assert bench.qualities == ["invalid", "synchronised"]
    assert (bench.gaps, bench.timebase.alarm) == ([], None)
    assert abs(bench.ahead_s) < 0.02


def test_a_boot_without_valid_time_never_goes_back_into_the_log(fake_clock):
    fake_clock.is_synchronised, fake_clock.wrong_by_s = False, -DAY_S
    bench = Bench(fake_clock, not_before_s=fake_clock.true_utc_s() - 600).run(30)
    fake_clock.wrong_by_s = -2 * DAY_S
    assert bench.run(30).ahead_s == pytest.approx(-600, abs=0.03)
    fake_clock.wrong_by_s = 0  # set by hand
    assert abs(bench.run(3).ahead_s) < 0.03
    assert [step["retime"] for step in bench.facts("clock_step")] == [True]
    assert bench.qualities == ["invalid"]


@pytest.mark.parametrize("step_s", [-7200, 7200])
def test_a_step_of_a_synchronised_clock_is_followed_and_noted_but_retimes_nothing(
    fake_clock, step_s
):
    bench = Bench(fake_clock).run(30)
    fake_clock.wrong_by_s = step_s
    [step] = bench.run(3).facts("clock_step")
    assert (round(step["step_s"]), step["retime"]) == (step_s, False)


def test_valid_time_is_held_over_and_outranks_a_clock_set_by_hand(fake_clock):
    fake_clock.crystal_ppm = 30
    bench = Bench(fake_clock).run(900)
    fake_clock.is_synchronised, fake_clock.wrong_by_s = False, -DAY_S
    bench.run(2000)
    assert bench.qualities == ["synchronised", "holdover"]
    assert abs(bench.ahead_s) < 0.01 < 0.1 < bench.timebase.error_s
    assert bench.resumes == 1


def test_the_rtc_gives_the_first_sample_its_time_until_a_better_clock_comes(fake_clock, i2c_bus):
    fake_clock.is_synchronised, fake_clock.wrong_by_s = False, -1e9
    fake_clock.sleep(0.37)
    i2c_bus.chips[0x68] = rtc = FakeDs3231(fake_clock.true_utc_s)
    rtc.wrong_by_s = 3600
    bench = Bench(fake_clock, rtc="ds3231").run(20)
    assert bench.ahead_s == pytest.approx(3600, abs=0.03)
    fake_clock.is_synchronised, fake_clock.wrong_by_s = True, 0
    [step] = bench.run(3).facts("clock_step")
    bench.timebase.close()
    assert (step["was"], step["now"], step["retime"]) == ("rtc", "synchronised", True)
    assert i2c_bus.handles == 0


def test_a_missing_rtc_is_an_alarm_and_measuring_goes_on(fake_clock, i2c_bus):
    bench = Bench(fake_clock, rtc="ds3231").run(2)
    assert "RTC: No answer from 0x68" in bench.timebase.alarm.text()
    assert abs(bench.ahead_s) < 0.02
    bench.timebase.close()


def test_without_a_network_the_rate_is_learnt_from_the_rtc(fake_clock, i2c_bus, monkeypatch):
    fake_clock.is_synchronised, fake_clock.crystal_ppm = False, 45
    i2c_bus.chips[0x68] = FakeDs3231(fake_clock.true_utc_s)
    polls = []
    monkeypatch.setattr(References, "start", lambda self: polls.append(self.follow_rtc()))
    bench = Bench(fake_clock, rtc="ds3231")
    for _ in range(100):
        # In the meter the RTC has its own thread; here its wait must not hold up the samples.
        before_s = fake_clock.true_utc_s()
        next(polls[0])
        fake_clock.sleep(before_s - fake_clock.true_utc_s())
        bench.run(60)
    assert set(bench.qualities) == {"rtc"}
    assert bench.timebase.true_rate == pytest.approx(bench.true_rate, rel=3e-6)
    assert abs(bench.ahead_s) < 0.02
