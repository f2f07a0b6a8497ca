import json
from datetime import UTC, datetime

import numpy as np
import pytest
from support import command
from support.signals import BALANCED, TICK, plain_load, waves
from support.sites import make_site

import pocmeter
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import Values
from pocmeter_drivers.errors import InputError


def test_feed_returns_a_record_for_each_three_seconds():
    meter = pocmeter.Meter(make_site(), sample_rate=12800, start=TICK)
    records = meter.feed(plain_load(9.2, rate=12800))
    assert [record.interval for record in records] == ["3s"] * 3
    assert meter.samples == 117_760
    assert meter.latest_window().rows["rms"][0, 0] == pytest.approx(230, rel=1e-5)
    assert meter.waveform(2).shape == (512, 7)


def test_local_midnight_ends_the_day_with_its_percentiles():
    meter = pocmeter.Meter(make_site(), 3200, datetime(2026, 3, 2, 22, 59, 30, tzinfo=UTC))
    phasors = np.zeros((7, 5), complex)
    phasors[:3, 0], phasors[3, 4] = 230 * BALANCED, 12
    records = meter.feed(waves(phasors, 50, 3200, 40))
    (day,) = [record for record in records if isinstance(record, DayPercentiles)]
    assert (day.day, day.values) == ("2026-03-02", 10)
    assert day.table["exact"][0, 0, 5] == pytest.approx(12, rel=1e-4)
    assert sum(isinstance(r, Values) and r.interval == "3s" for r in records) == 13


def test_another_site_starts_the_percentiles_afresh_under_its_corrections():
    meter = pocmeter.Meter(make_site(), 3200, datetime(2026, 3, 2, 22, 59, 30, tzinfo=UTC))
    phasors = np.zeros((7, 5), complex)
    phasors[:3, 0], phasors[3, 4] = 230 * BALANCED, 12
    meter.feed(waves(phasors, 50, 3200, 13))
    meter.change_site(make_site(corrections={"factors": {"I1": 0.5}}))
    records = meter.feed(waves(phasors, 50, 3200, 27))
    (day,) = [record for record in records if isinstance(record, DayPercentiles)]
    assert day.values == 6
    assert day.table["exact"][0, 0, 5] == pytest.approx(6, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": datetime(2026, 1, 1)}, "no zone"),
        ({"sample_rate": 100}, "400 to 64000"),
        ({"sample_rate": 96_000}, "400 to 64000"),
        ({"sample_rate": float("nan")}, "400 to 64000"),
        ({"channels": ("U1", "X")}, "Unknown channels: X"),
        ({"channels": ("U1", "U23")}, "do not go together"),
        ({"channels": ("U1", "I1", "I1")}, "do not go together"),
    ],
)
def test_a_wrong_argument_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        pocmeter.Meter(make_site(), **{"sample_rate": 12800, "start": TICK} | changes)


def test_a_block_of_the_wrong_shape_is_refused_and_any_layout_taken():
    meter = pocmeter.Meter(make_site(), 3200, TICK)
    with pytest.raises(InputError, match=r"must be \(n, 7\)"):
        meter.feed(np.zeros((7, 100), np.float32))
    assert meter.feed(np.zeros((0, 7))) == []
    assert len(meter.feed(np.asfortranarray(plain_load(3.2), float))) == 1


def test_the_quick_selftest_passes():
    done = command.pocmeter("selftest", "--quick", "--json")
    checks = json.loads(done.stdout)["checks"]
    assert done.returncode == 0
    assert len(checks) > 300
    assert all(check["used_pct"] <= 10 or check["remark"] for check in checks)
    table_5 = [check["result"] for check in checks if check["group"] == "flicker-table-5"]
    assert table_5 == pytest.approx([1] * 4, abs=0.01)
