import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.signals import TICK, measured, phasors_of, plain_load, polar, rows_of, sampler, waves

from pocmeter.records.base import to_us
from pocmeter.records.supply import Frequency
from pocmeter.records.values import SLOT, Flag, Values
from pocmeter_drivers.source import FrontEnd

QUICK = settings(max_examples=15, deadline=None, derandomize=True)


def contents(record):
    fields = dataclasses.astuple(record)
    flat = [
        [part[name] for name in part.dtype.names]
        if getattr(part, "dtype", None) and part.dtype.names
        else [part]
        for part in fields
    ]
    return [np.asarray(x).tobytes() if x is not None else None for part in flat for x in part]


@QUICK
@given(st.lists(st.integers(0, 5000), min_size=1, max_size=20).filter(any))
def test_the_block_size_changes_no_bit(sizes):
    samples = plain_load(7, 50.3) + np.random.default_rng(0).normal(0, 0.5, (22_400, 7)).astype(
        "f4"
    )
    samples[5000:5400, 1] *= 0.5
    samples[12_000:, :3] *= 0.93
    samples[20_000, 4] = np.nan
    meter, records, first = sampler(), [], 0
    while first < len(samples):
        for size in sizes:
            records += meter.feed(samples[first : first + size])
            first += size
    records += meter.flush()
    assert {record.KIND for record in records} == {
        "values",
        "event",
        "capture",
        "event_phasors",
        "current_products",
        "load_changes",
    }
    assert list(map(contents, records)) == list(map(contents, measured(samples)))


@QUICK
@given(st.lists(st.tuples(st.floats(0.1, 50), st.floats(-180, 180)), min_size=15, max_size=15))
def test_a_block_is_the_prevailing_phasor_of_its_windows(pairs):
    truth = polar(*np.transpose(pairs))
    pieces = [waves([[230, 0, 0], [0, 0, third]], 50, 12800, 0.2) for third in [*truth, truth[-1]]]
    # The first window starts three samples in.
    samples = np.concatenate([pieces[0][-3:], *pieces])
    row = rows_of(measured(samples, 12800, ("U1", "I1")), "3s")[0]
    sizes = np.abs(truth)
    assert row["windows"] == 15
    assert row["magnitude"][SLOT["I1"], 3] == pytest.approx(np.sqrt(np.mean(sizes**2)), rel=2e-3)
    pointer = polar(row["prevailing"][SLOT["I1"], 3], row["angle_deg"][SLOT["I1"], 3])
    assert pointer == pytest.approx(truth.sum() / sizes.sum(), abs=2e-3)


def test_angles_either_side_of_180_do_not_average_to_0():
    pieces = [waves([230, polar(10, angle)], 50, 3200, 0.2) for angle in [179, -179] * 8]
    row = rows_of(measured(np.concatenate(pieces), 3200, ("U1", "I1")), "3s")[0]
    assert phasors_of(row)[SLOT["I1"], 1] == pytest.approx(-10, abs=0.03)


@pytest.mark.parametrize(
    ("fault", "flag"),
    [(np.nan, Flag.GAP), (np.inf, Flag.GAP), (1e30, Flag.GAP), (500, Flag.CLIPPED)],
)
def test_one_bad_sample_flags_its_window_and_every_aggregate(fault, flag):
    samples = plain_load(601, rate=800)
    samples[3600, 4] = fault
    records = measured(samples, 800, front_end=FrontEnd(clip_level={"I2": 500}))
    windows, blocks = rows_of(records, "window"), rows_of(records, "3s")
    assert np.flatnonzero(windows["flags"]).tolist() == [22]
    assert np.flatnonzero(blocks["flags"]).tolist() == [1]
    assert rows_of(records, "10min")["flags"][0] == blocks["flags"][1] == flag
    assert np.isfinite(blocks["magnitude"][:, SLOT["I2"], :7]).all()


def test_without_voltage_it_runs_free_flagged_and_locks_again():
    samples = plain_load(6, 48.0)
    samples[6400:12_800, :3] = 0
    windows = rows_of(measured(samples), "window")
    dead = windows[11:18]
    assert (dead["flags"] == Flag.UNLOCKED | Flag.INTERRUPTION | Flag.DIP).all()
    assert np.isnan(dead["frequency_hz"]).all()
    assert np.isnan(dead["angle_deg"][:, SLOT["I1"], 1]).all()
    assert dead["magnitude"][:, SLOT["I1"], 1] == pytest.approx(100, rel=1e-3)
    assert (windows["start_us"][1:] == windows["end_us"][:-1]).all()
    assert not windows["flags"][21:].any()
    assert windows["angle_deg"][21:, SLOT["I1"], 1] == pytest.approx(-30, abs=0.01)


@pytest.mark.parametrize(
    "voltage",
    [
        np.full(9600, 230.0),
        np.random.default_rng(0).normal(0, 230, 9600),
        waves([230], 60, 3200, 3)[:, 0],
        waves([230], 100, 3200, 3)[:, 0],
    ],
    ids=["direct voltage", "noise", "60 Hz", "100 Hz"],
)
def test_what_is_not_the_mains_is_never_locked(voltage):
    windows = rows_of(measured(voltage[:, None], 3200, ("U1",)), "window")
    assert len(windows) >= 12
    assert (windows["flags"] & Flag.UNLOCKED).all()


def test_a_gap_flags_the_blocks_beside_it_and_the_interval():
    meter = sampler(800)
    records = meter.feed(plain_load(7, rate=800)) + meter.resume_at(to_us(TICK) + 8_000_000)
    records += meter.feed(plain_load(1200, rate=800))
    blocks, intervals = rows_of(records, "3s"), rows_of(records, "10min")
    assert blocks["flags"][:5].tolist() == [0, 0, Flag.GAP, Flag.GAP, 0]
    assert blocks["start_us"][3] - to_us(TICK) == pytest.approx(8e6, abs=5000)
    assert intervals["flags"].tolist() == [Flag.GAP, 0]
    assert (intervals["end_us"] - to_us(TICK)).tolist() == [600e6, 1200e6]


@pytest.mark.parametrize("step_s", [-7300, 7300])
def test_a_clock_step_closes_the_intervals_and_loses_no_window(step_s):
    meter = sampler(800)
    records = meter.feed(plain_load(5.1, rate=800)) + meter.resume_at(to_us(TICK) + step_s * 10**6)
    records += meter.feed(plain_load(5.1, rate=800)) + meter.flush()
    intervals = rows_of(records, "10min")
    assert intervals["windows"].tolist() == [25, 25]
    assert (intervals["start_us"] - to_us(TICK)) / 1e6 == pytest.approx([0, step_s], abs=0.01)
    assert [r.interval for r in records if isinstance(r, Values)].count("2h") == 1


def test_the_true_rate_corrects_frequency_and_time():
    true_rate = 3200 * (1 + 500e-6)
    meter = sampler()
    meter.discipline(to_us(TICK), true_rate)
    records = meter.feed(plain_load(21, rate=true_rate))
    assert [r.hz for r in records if isinstance(r, Frequency)] == pytest.approx([50, 50], abs=1e-4)
    assert meter.now_us - to_us(TICK) == pytest.approx(21e6, abs=400)
