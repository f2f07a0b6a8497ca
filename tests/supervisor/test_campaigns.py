"""The running meter: what it logs and shows, and how campaigns begin, resume and end."""

import json
import math
import os
import socket
import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from support.logs import THREE, all_rows
from support.running import NOON, RATE, Running
from support.sites import site_text
from support.waiting import wait_until

from pocmeter.log.campaign import open_campaign
from pocmeter.log.folder import past_campaigns
from pocmeter.records.base import to_us
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.steps import Step
from pocmeter.records.values import SLOT, Flag, Interval
from pocmeter.supervisor import recorder, report_job, supervisor
from pocmeter_drivers.errors import InputError

MIDNIGHT = NOON + timedelta(hours=12)


def fifth_today_a(snapshot):
    return snapshot.today.table["exact"][0, 0, 5]


def states(campaign):
    return [note.facts["state"] for note in campaign.notes("campaign")]


@pytest.fixture
def reports(monkeypatch):
    """In place of the report's process, which takes seconds: the values that each would see."""
    seen = []

    def count_values(folder, *_):
        seen.append(open_campaign(folder).count(THREE))
        return report_job.ReportOutcome("undecided", "")

    monkeypatch.setattr(report_job, "report_in_own_process", count_values)
    return seen


def test_the_log_holds_primary_values_and_the_snapshot_corrected_ones(tmp_path):
    tables = {"sensors": {"current_ratio": 2}, "corrections": {"reversed": ["I1"]}}
    with Running(tmp_path, **tables) as run:
        run.feed(11)
        snapshot = run.today(3)
    rows = all_rows(run.campaign)
    np.testing.assert_allclose(rows["magnitude"][:, SLOT["I1"], [1, 5]], [[200, 20]] * 3, 1e-3)
    assert rows["p_w"][:, 0] == pytest.approx(46_000, rel=1e-3)
    for interval in (Interval.WINDOW, THREE):
        assert snapshot.latest[interval].values.rows["p_w"][0, 0] == pytest.approx(-46_000, 1e-3)
    assert (snapshot.latest[THREE].sequence, snapshot.progress.coverage_pct) == (3, 100)
    assert snapshot.waveform.samples[:, 0].max() == pytest.approx(230 * 2**0.5, rel=0.01)
    [note] = run.campaign.notes("wiring")
    assert [finding["code"] for finding in note.facts["findings"]] == [
        f.code for f in snapshot.wiring
    ]
    assert snapshot.wiring


def test_lost_samples_are_logged_as_a_gap_and_keep_the_time_right(tmp_path):
    with Running(tmp_path) as run:
        run.feed(8)
        health = run.feed(8, lost=20 * RATE).health
    [gap] = run.campaign.notes("gap")
    assert (gap.time_us - to_us(NOON), gap.facts["end_us"] - to_us(NOON)) == (8e6, 28e6)
    assert (health.gaps, health.lost_s, gap.facts["reason"]) == (1, 20, "a test's fault")
    rows = all_rows(run.campaign)
    assert (rows["flags"] & Flag.GAP).any()
    assert 33e6 < rows["end_us"][-1] - to_us(NOON) <= 36e6


def test_load_steps_are_logged_also_after_a_change_of_the_site(tmp_path):
    with Running(tmp_path) as run:
        run.feed(5)
        run.feed(5, fifth_a=30)
        run.meter.replace_site(site_text(assessment={"current_threshold_a": 0.1}), "web")
        run.feed(5, fifth_a=30)
        run.feed(5)
    steps = list(run.campaign.records(Step))
    assert [
        (step.start_us + step.end_us) / 2e6 - NOON.timestamp() for step in steps
    ] == pytest.approx([5, 15], abs=1)
    for step in steps:
        assert np.hypot(*step.change[3, 4].astype(float)) * step.unit[3] == pytest.approx(20, 0.01)


def test_a_restart_resumes_the_campaign_with_its_percentiles_and_totals(tmp_path):
    with Running(tmp_path) as first:
        first.feed(7, fifth_a=40)
        first.feed(1, volts=100)
        first.feed(5)
        before = first.today(4)
    with Running(tmp_path, NOON + timedelta(minutes=1)) as second:
        second.feed(10)
        after = second.today(7)
    assert fifth_today_a(after) == pytest.approx(40, rel=1e-3)
    assert (after.today.dropped, after.event_counts["dip"]) == (1, 1)
    assert after.progress.start_us == before.progress.start_us
    assert after.energy[0] == pytest.approx(69_000 * (12 + 100 / 230) / 3600, rel=0.05)
    [gap] = second.campaign.notes("gap")
    assert (gap.facts["end_us"], gap.facts["reason"]) == (
        to_us(NOON) + 60e6,
        "the meter was not running",
    )


def test_a_day_that_ended_while_the_meter_was_off_is_finished_afterwards(tmp_path):
    with Running(tmp_path) as first:
        first.feed(7, fifth_a=40)
    with Running(tmp_path, MIDNIGHT + timedelta(hours=1)) as second:
        second.feed(4)
        snapshot = second.today(1)
    assert (list(snapshot.standing.days), round(fifth_today_a(snapshot))) == (["2022-03-24"], 10)
    days = second.campaign.records(DayPercentiles)
    assert [(day.day, day.values) for day in days] == [("2022-03-24", 2), ("2022-03-25", 1)]


def test_a_new_ratio_applies_at_once_and_to_the_day_so_far(tmp_path):
    with Running(tmp_path) as run:
        run.feed(7, fifth_a=20)
        text = site_text(sensors={"current_ratio": 3})
        run.meter.replace_site(text, "web")
        assert (run.meter.site_text(), run.meter.snapshot().wiring) == (text, None)
        run.feed(7)
        assert fifth_today_a(run.today(4)) == pytest.approx(60, rel=1e-3)
    assert all_rows(run.campaign)["rms"][:, SLOT["I1"]].round(-2).tolist() == [100, 100, 300, 300]
    assert run.campaign.site_changes()[1][0] == to_us(NOON) + 7e6
    assert [note.facts for note in run.campaign.notes("site")] == [{"origin": "web"}]


def test_a_bad_site_changes_nothing(tmp_path):
    with Running(tmp_path) as run, pytest.raises(InputError, match="agreed_kva"):
        run.meter.replace_site(site_text(grid={"agreed_kva": -1}), "web")
    assert run.site_path.read_text() == site_text()


def test_without_a_site_file_the_meter_waits_for_one(tmp_path):
    with Running(tmp_path, written=False) as run:
        assert (run.meter.snapshot().site, run.meter.site_text()) == (None, "")
        for request in (run.meter.request_report, run.meter.start_campaign):
            with pytest.raises(InputError, match="no site yet"):
                request("web")
        run.meter.replace_site(site_text(), "web")
        assert run.feed(4).progress.state == "recording"
    assert run.campaign.count(THREE) == 1


def test_ending_makes_the_report_and_a_new_campaign_shelves_the_old(tmp_path, reports):
    with Running(tmp_path) as run:
        run.feed(7)
        run.meter.end_campaign("web")
        run.until(lambda snapshot: snapshot.report.state == "done")
        ended = run.feed(6)
        with pytest.raises(InputError, match="No campaign is being recorded"):
            run.meter.end_campaign("web")
        run.meter.replace_site(site_text(site={"name": "Next works"}), "web")
        run.meter.start_campaign("web")
        run.feed(6)
        assert run.today(1).report.state == "none"
    assert (ended.progress.state, ended.latest[THREE].sequence, reports[0]) == ("ended", 4, 2)
    new, old = map(open_campaign, run.meter.campaigns())
    assert (old.site.site.name, old.count(THREE)) == ("Sample works", 2)
    assert (new.path, new.site.site.name, new.count(THREE)) == (run.data, "Next works", 1)
    assert (states(old), states(new)) == (["started", "ended"], ["started"])
    assert new.start_us >= to_us(NOON) + 13e6


def test_after_an_ended_campaign_the_next_begins_with_the_first_signal(tmp_path, reports):
    with Running(tmp_path) as first:
        first.feed(4)
        first.meter.end_campaign("button")
    coarse = {"current_threshold_a": 2}
    with Running(tmp_path, NOON + timedelta(days=2), assessment=coarse) as second:
        assert second.feed(8, volts=0).progress.state == "ended"
        assert second.meter.campaigns() == [second.data]
        assert second.feed(12).progress.state == "recording"
    assert [states(open_campaign(path))[-1] for path in second.meter.campaigns()] == [
        "started",
        "ended",
    ]
    assert any("too coarse" in note.facts["message"] for note in second.campaign.notes("warning"))


def test_an_ended_campaign_is_not_judged_by_the_next_customers_limits(tmp_path, reports):
    with Running(tmp_path) as first:
        first.feed(7)
        own_pct = first.today(2).standing.worst_utilisation_pct
        first.meter.end_campaign("web")
        first.meter.replace_site(site_text(grid={"agreed_kva": 30}), "web")
        assert first.today(2).standing.worst_utilisation_pct == own_pct
    with Running(tmp_path, MIDNIGHT, written=False) as second:
        second.feed(4, volts=0)
        assert second.today(2).standing.worst_utilisation_pct == pytest.approx(own_pct, rel=1e-3)


def test_a_day_without_power_moves_the_planned_end_on(tmp_path):
    with Running(tmp_path) as first:
        first.feed(4)
        assert first.today(1).progress.planned_end_us == to_us(MIDNIGHT + timedelta(days=7))
    with Running(tmp_path, NOON + timedelta(days=2)) as second:
        second.feed(7)
        progress = second.today(2).progress
    assert (progress.whole_days, progress.planned_end_us) == (0, to_us(MIDNIGHT + timedelta(8)))


@pytest.mark.parametrize(("automatically", "state"), [(False, "recording"), (True, "ended")])
def test_the_planned_days_end_in_a_report(tmp_path, reports, automatically, state):
    campaign = {"days": 1, "end_automatically": automatically}
    with Running(tmp_path, MIDNIGHT - timedelta(seconds=9), campaign=campaign) as run:
        run.feed(19)
        progress = run.today(3).progress
        assert (progress.whole_days, reports) == (0, [])
        assert progress.planned_end_us == to_us(MIDNIGHT + timedelta(days=1))
        run.feed(7, lost=86_400 * RATE)
        done = run.until(lambda seen: seen.report.state == "done" and seen.progress.whole_days)
    assert (done.progress.state, len(reports), "complete" in states(run.campaign)) == (
        state,
        1,
        True,
    )


def test_the_report_is_made_in_its_own_process_and_awaited_by_a_power_off(tmp_path, monkeypatch):
    monkeypatch.setenv("POCMETER_POWER_OFF", f"cp {tmp_path}/data/report/report.json {tmp_path}")
    lowered = []  # At the lowest priority it would starve beside other tests.
    monkeypatch.setattr(report_job, "send_to_background", lowered.append)
    with Running(tmp_path) as run:
        with pytest.raises(InputError, match="Nothing has been recorded"):
            run.meter.request_report("modbus")
        run.feed(7)
        run.meter.request_report("modbus")
        assert run.feed(6).report.state == "running"
        run.meter.power_off("the battery is empty")
        run.wait_for_the_end()
    report = run.meter.snapshot().report
    assert (report.state, report.progress_pct, report.finished) == ("done", 100, 1)
    assert len(lowered) == 1
    assert json.loads((tmp_path / "report.json").read_text())["verdict"] == report.verdict
    assert (states(run.campaign), run.campaign.count(THREE)) == (["started"], 4)


def test_a_taken_port_and_a_read_only_card_are_alarms_and_measuring_goes_on(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        Running(tmp_path, modbus=f"127.0.0.1:{taken.getsockname()[1]}") as run,
    ):
        run.card.read_only = True
        run.feed(10)
        snapshot = run.until(lambda seen: {"card", "modbus"} <= set(seen.health.alarms))
        run.card.read_only = False
        run.until(lambda seen: "Read-only" not in repr(seen.health.alarms))
    assert "Address already in use" in snapshot.health.alarms["modbus"].text()
    assert (snapshot.latest[THREE].sequence, run.campaign.count(THREE)) == (3, 3)


def test_a_limit_below_what_the_sensors_resolve_is_said_before_the_campaign(tmp_path, capsys):
    with Running(tmp_path, assessment={"current_threshold_a": 2}) as run:
        assert "too coarse" in capsys.readouterr().err
        run.feed(1)
    [facts] = [n.facts for n in run.campaign.notes("warning") if "too coarse" in n.facts["message"]]
    assert "Stromsensoren sind zu grob" in facts["message_de"]


@pytest.mark.parametrize(
    ("failing", "name"),
    [
        ("wiring_check.check_wiring", "The wiring check"),
        ("publisher.Publisher._see_values", "Collecting the live values"),
        ("measurement.Measurement.latest_window", "Publishing the live values"),
        ("totals.CampaignTotals.standing", "The live verdict"),
        ("pipeline.Pipeline.health", "Publishing the meter's state"),
    ],
)
def test_a_fault_beside_measuring_is_an_alarm_while_it_lasts(tmp_path, monkeypatch, failing, name):
    def alarm(seen):
        return seen.health.alarms["software"].text() if "software" in seen.health.alarms else ""

    with Running(tmp_path) as run:
        run.feed(4)
        with monkeypatch.context() as patch:
            patch.setattr(f"pocmeter.supervisor.{failing}", lambda *_: 1 / 0)
            run.give(3)
            seen = run.until(lambda seen: f"{name}: division by zero" in alarm(seen))
        assert (seen.wiring is None) == ("wiring" in failing)
        run.give(3)
        run.until(lambda seen: not alarm(seen) and seen.health.samples == 10 * RATE)
    assert run.campaign.count(THREE) == 3


@pytest.mark.parametrize(
    ("meanwhile", "kept"),
    [("nothing", 0), ("an hour", 1), ("a report", 1), ("renamed", 1), ("same customer", 1)],
)
def test_the_minutes_until_the_next_customer_is_entered_leave_no_campaign(
    tmp_path, reports, monkeypatch, meanwhile, kept
):
    with Running(tmp_path) as first:
        first.feed(4)
        first.meter.end_campaign("button")
    with Running(tmp_path, NOON + timedelta(days=2)) as run:
        assert run.feed(10).progress.state == "recording"
        if meanwhile == "an hour":
            monkeypatch.setattr(recorder, "_MOST_SET_UP_VALUES", 3)
        elif meanwhile == "a report":
            (run.data / "report").mkdir()
        elif meanwhile == "renamed":
            run.meter.replace_site(site_text(site={"name": "With the filter"}), "web")
        name = "Sample works" if meanwhile == "same customer" else "Bakery"
        run.meter.start_campaign("web", site_text(site={"name": name}))
        run.feed(6)
    found = [open_campaign(path) for path in run.meter.campaigns()]
    assert [campaign.count(THREE) for campaign in found] == [1, *[3] * kept, 1]
    assert (found[0].site.site.name, states(found[-1])) == (name, ["started", "ended"])


def test_the_first_request_wakes_an_idle_meter_and_the_panel_does_not(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "_IDLE_GATHER_S", 1000)
    monkeypatch.setattr("pocmeter.supervisor.publisher._JUDGE_EVERY_S", 0)
    monkeypatch.setattr(supervisor, "_WAKING_WAIT_S", 60)
    with Running(tmp_path) as run:
        run.feed(1)
        run.meter._asked_s = -math.inf
        intake, panel = run.meter._pipeline.source.intake, run.meter.services._panel_controls
        wait_until(lambda: intake._gather_s)
        run.give(4)
        wait_until(lambda: not intake.is_drained)
        assert panel.snapshot().health.samples == RATE
        seen = run.meter.snapshot()
    assert (seen.health.samples, seen.today.values) == (5 * RATE, 1)
    assert seen.latest[Interval.WINDOW].values.rows["end_us"][0] > to_us(NOON) + 4.5e6


def test_a_meter_that_was_moved_without_ending_its_campaign_begins_a_new_one(tmp_path):
    def customer(number):
        return {"site": {"name": f"Works {number}"}, "grid": {"agreed_kva": 100 * number}}

    with Running(tmp_path, origin="adc", **customer(1)) as run:
        run.feed(4)
        run.meter.replace_site(site_text(**customer(2)), "web")
        run.feed(9)
    with Running(tmp_path, MIDNIGHT, origin="adc", **customer(3)) as run:
        run.feed(4)
        run.meter.replace_site(site_text(**customer(3) | {"site": {"name": "Renamed"}}), "web")
        run.feed(6)
    campaigns = [open_campaign(path) for path in run.meter.campaigns()]
    found = [(c.site.site.name, c.site.grid.agreed_kva, c.count(THREE)) for c in campaigns]
    assert found == [("Renamed", 300, 3), ("Works 2", 200, 2), ("Works 1", 100, 1)]


NEW_CAMPAIGN_AS_NOBODY = """
import os, sys
from datetime import timedelta
from pathlib import Path
from support.running import NOON, Running

folder = Path(sys.argv[1])
with Running(folder) as run:  # As root, so that every module is loaded before the change of user.
    run.feed(7)
for path in [folder, *folder.rglob("*")]:
    os.chown(path, 65534, -1)
(run.data / "report").mkdir(0o755)
(run.data / "report/report.pdf").write_text("made by root")
os.setuid(65534)
with Running(folder, NOON + timedelta(minutes=1)) as run:
    run.meter.start_campaign("web")
    run.feed(4)
with Running(folder, NOON + timedelta(minutes=2)) as run:
    run.feed(7)
(run.data / "report").mkdir()
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make files of another user")
def test_a_report_that_root_made_holds_up_neither_a_new_campaign_nor_a_start():
    with tempfile.TemporaryDirectory() as folder:  # Only its owner may enter pytest's folder.
        command = [sys.executable, "-c", NEW_CAMPAIGN_AS_NOBODY, folder]
        subprocess.run(command, check=True, cwd=Path(__file__).parents[1], timeout=240)
        data = Path(folder, "data")
        [past] = past_campaigns(data)
        assert [open_campaign(path).count(THREE) for path in (past, data)] == [2, 3]
        assert (past / "report/report.pdf").read_text() == "made by root"
