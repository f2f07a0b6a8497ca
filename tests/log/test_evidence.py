"""Short runs of the tools that cut the power and fuzz the reader; the first format's fixture."""

import runpy
from datetime import datetime

import numpy as np
import pytest
from support.fakes.card import FakeCard
from support.logs import all_rows
from support.needs import ROOT

from pocmeter.log.campaign import open_campaign
from pocmeter.log.frames import find_frames
from pocmeter.log.verify import verify
from pocmeter.records.base import to_us
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.steps import Step
from pocmeter.records.supply import Capture, Event, Frequency
from pocmeter.records.values import SLOT, Interval
from pocmeter.report.job import write_report

FORMAT_1 = ROOT / "tests" / "log" / "format-1"


def tool(name):
    return runpy.run_path(str(ROOT / "tools" / f"{name}.py"))


def test_power_cuts_lose_nothing_that_was_synced():
    counts = tool("power_cuts")["cut_power"](cuts=40, seed=1, report_every=40)
    assert (counts["cuts"], counts["reports"]) == (40, 1)
    assert min(counts["torn stretches"], counts["unsynced values lost"]) > 3


def test_a_card_that_only_pretends_to_sync_is_found_out():
    class Pretending(FakeCard):
        def sync(self, handle):
            pass

    cuts = tool("power_cuts")
    with pytest.raises(cuts["Failure"]):
        cuts["cut_power"](cuts=20, seed=1, report_every=100, make_card=Pretending)


def test_the_real_process_resumes_after_sigkill():
    assert tool("power_cuts")["kill"](kills=2, seed=1)["reports"] == 2


def test_damaged_logs_are_read_or_refused():
    outcomes = tool("fuzz_log")["fuzz"](seed=1, cases=150)
    assert min(outcomes["read"], outcomes["refused"]) > 10


def test_bytes_made_of_long_false_frames_hold_none():
    """Checking each of them in full would take hours."""
    false_head = b"\xc1PQ" + bytes(6) + (3_000_000).to_bytes(3, "little")
    assert len(find_frames(false_head * 400_000)) == 0


def test_a_log_of_the_first_release_reads_as_the_site_that_was_simulated(tmp_path):
    """tools/make_log_fixture.py describes that site. These files must never be made again."""
    campaign = open_campaign(FORMAT_1)
    start_us = to_us(datetime.fromisoformat("2022-03-26T23:59:30+01:00"))
    assert not any(check.losses for check in verify(FORMAT_1))
    assert (campaign.site.site.name, campaign.simulated) == ("Demo metalworks", True)
    assert campaign.start_us == pytest.approx(start_us, abs=300_000)

    rows = all_rows(campaign)
    valid = rows[rows["flags"] == 0]
    assert len(valid) >= 19
    fifth = valid[["magnitude", "angle_deg"]]
    for channel, size, angle_deg in (("U1", 4.6, 30), ("I1", 20, -100)):
        np.testing.assert_allclose(fifth["magnitude"][:, SLOT[channel], 5], size, rtol=0.02)
        np.testing.assert_allclose(fifth["angle_deg"][:, SLOT[channel], 5], angle_deg, atol=0.5)
    assert np.isnan(valid["magnitude"][:, :, 40]).all()
    slow = next(campaign.values(Interval.TEN_MINUTES))
    assert slow.details["rms_max"][0, SLOT["U2"]] == pytest.approx(230, rel=0.001)

    [dip], [capture] = campaign.records(Event), campaign.records(Capture)
    assert (dip.kind, capture.start_us) == ("dip", dip.start_us)
    assert (dip.level_v, capture.trace_v.min()) == pytest.approx((115, 115), abs=1)
    assert dip.start_us == pytest.approx(start_us + 50e6, abs=20_000)
    assert {round(frequency.hz, 2) for frequency in campaign.records(Frequency)} == {50}
    assert [gap.time_us for gap in campaign.notes("gap")] == [start_us + 20e6]
    *_, today = campaign.records(DayPercentiles)
    assert (today.day, today.table["exact"][0, 0, 5]) == ("2022-03-27", pytest.approx(20, 0.01))
    assert [step.channels for step in campaign.records(Step)] != []
    assert write_report(FORMAT_1, out=tmp_path).data["verdict"] == "undecided"
