"""A load that changes within a window leaks into every order, but no more than in a plain DFT."""

from datetime import UTC, datetime

import numpy as np
import pytest
from support.sites import make_site

from pocmeter import SLOT, Interval, Meter, Values
from pocmeter.records.base import to_us

START = datetime(2026, 3, 2, tzinfo=UTC)


def current_a(time_s):
    return 100 * (1 + 0.5 * np.sin(2 * np.pi * 3.7 * time_s)) * np.sin(2 * np.pi * 50 * time_s - 1)


@pytest.mark.parametrize("rate", [8000, 12800])
def test_the_leak_is_that_of_a_finely_sampled_rectangular_window(rate):
    time_s = np.arange(4 * rate) / rate
    volts = 230 * np.sin(2 * np.pi * (50 * time_s[:, None] - np.arange(3) / 3))
    block = np.sqrt(2) * np.c_[volts, np.tile(current_a(time_s)[:, None], 4)]
    records = Meter(make_site(), rate, START, windows=True).feed(block.astype(np.float32))
    rows = np.concatenate(
        [one.rows for one in records if isinstance(one, Values) and one.interval is Interval.WINDOW]
    )
    starts_s = (rows["start_us"] - to_us(START)) / 1e6
    fine = current_a(starts_s[:, None] + np.arange(20_000) / 1e5)
    power = (np.abs(np.fft.rfft(fine) / 1e4) ** 2).mean(axis=0)
    expected = [np.sqrt(power[10 * order - 1 : 10 * order + 2].sum()) for order in range(1, 51)]
    measured = np.sqrt((rows["magnitude"][:, SLOT["I1"], 1:] ** 2).mean(axis=0))
    assert measured == pytest.approx(expected, rel=0.1)
