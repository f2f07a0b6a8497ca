"""The campaign's totals stay right through corrections, retention and restarts."""

import threading
from datetime import timedelta

import pytest
from support.emission import at, day_of_currents, spectrum
from support.logs import THREE
from support.running import NOON, RATE, Running
from support.sites import make_site, site_text
from support.waiting import wait_until

from pocmeter.live.snapshot import Progress, ReportState, Snapshot, Standing
from pocmeter.log import retention
from pocmeter.log.folder import day_paths
from pocmeter.rules import limits_for
from pocmeter.supervisor import totals
from pocmeter.supervisor.publisher import with_report


def record_days(run, count):
    """A few values and one dip at noon of each day, and then the first values of the next."""
    for _ in range(count):
        run.feed(4)
        run.feed(1, volts=100)
        run.feed(4)
        run.feed(7, lost=(86_400 - 16) * RATE)
    return run.until(lambda seen: len(seen.standing.days) == count)


def recounted(run, **tables):
    """The first snapshot whose totals were counted under the new site file."""
    before = run.meter.snapshot().today
    run.meter.replace_site(site_text(**tables), "web")

    def counted():
        snapshot = run.feed(1)
        return snapshot.today not in (None, before) and snapshot

    return wait_until(counted)


@pytest.mark.parametrize("zone", ["Europe/London", "Pacific/Auckland"])
def test_a_corrected_time_zone_counts_no_day_twice(tmp_path, zone):
    campaign = {"days": 7, "end_automatically": True}
    with Running(tmp_path, NOON + timedelta(minutes=30), campaign=campaign) as run:
        assert record_days(run, 4).progress.whole_days == 3
        assert recounted(run, campaign=campaign, site={"timezone": zone}).progress.whole_days == 3
        run.feed(7, lost=86_400 * RATE)
        progress = run.until(lambda seen: seen.progress.whole_days > 3).progress
    assert (progress.whole_days, progress.state) == (4, "recording")


def test_saving_a_retention_during_the_recount_keeps_the_totals(tmp_path, monkeypatch):
    """The recount is held up between listing the files and reading them, for two `tend`s."""
    tend, count, tended = retention.Housekeeper.tend, totals.recount, threading.Semaphore(0)

    def tend_at_once(housekeeper, at_once=False):
        tend(housekeeper, at_once=True)
        tended.release()

    def slow_count(*arguments):
        assert all(tended.acquire(timeout=30) for _ in range(2))
        return count(*arguments)

    def open_and_let_retention_run(folder):
        campaign = campaign_in(folder)
        monkeypatch.setattr(retention.Housekeeper, "tend", tend_at_once)
        return campaign

    campaign_in = totals.campaign_in
    monkeypatch.setattr(retention, "_TEND_EVERY_S", 3600)
    with Running(tmp_path) as run:
        before = record_days(run, 4)
        monkeypatch.setattr(totals, "recount", slow_count)
        monkeypatch.setattr(totals, "campaign_in", open_and_let_retention_run)
        after = recounted(run, storage={"keep_3s_days": 1, "reserve_mb": 0})
        assert (after.event_counts, after.health.alarms) == (before.event_counts, {})
        assert (after.progress.whole_days, after.event_counts["dip"]) == (3, 4)
    assert len(run.campaign.notes("retention")) == 3
    assert run.campaign.span(THREE)[0] > (NOON + timedelta(days=2, hours=12)).timestamp() * 1e6


def test_a_log_that_cannot_be_recounted_leaves_the_totals_and_raises_an_alarm(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("pocmeter.live.worker.FIRST_RETRY_S", 0.001)
    with Running(tmp_path) as run:
        record_days(run, 2)
        monkeypatch.setattr(totals, "recount", lambda *_: 1 / 0)
        after = recounted(run, site={"name": "Renamed"})
    assert (after.progress.whole_days, after.event_counts["dip"]) == (1, 2)
    assert [alarm.code for alarm in after.health.alarms.values()] == ["background"]


def test_energy_and_events_outlast_their_deleted_days_and_a_restart(tmp_path):
    """The load takes 69 kW, and 100/230 of that in each day's dip of one second."""
    storage = {"keep_days": 1, "reserve_mb": 0}
    with Running(tmp_path, storage=storage) as first:
        record_days(first, 3)
    assert len(day_paths(first.data)) == 2
    for day in (4, 5):
        with Running(tmp_path, NOON + timedelta(day), storage=storage) as later:
            later.feed(4)
            snapshot = later.today(1)
        seconds = 3 * (15 + 100 / 230) + 4 * (day - 4)
        assert snapshot.energy[0] == pytest.approx(69_000 * seconds / 3600, rel=0.06)
        assert snapshot.event_counts["dip"] == 3


@pytest.mark.parametrize("days_since", [1, totals.RECENT_DAYS + 2])
def test_the_worst_utilisation_is_the_campaigns_and_not_todays(days_since):
    site = make_site()
    limit_a = limits_for(site).daily.current_a[5]
    campaign = totals.CampaignTotals(site)
    campaign.add(day_of_currents(spectrum(100, h5=9 * limit_a), at(-1, hours=23), 50))
    campaign.add(day_of_currents(spectrum(100, h5=1.63 * limit_a)))
    for day in range(1, days_since + 1):
        campaign.add(day_of_currents(spectrum(100, h5=0.23 * limit_a), at(day), 200))
    standing = campaign.standing(campaign.tracker.current())
    assert (standing.worst_order, standing.worst_utilisation_pct) == (5, pytest.approx(163, 1e-3))


@pytest.mark.parametrize(
    ("state", "parameters", "day", "expected"),
    [
        ("recording", "same", "2022-05-08", (163, 5)),
        ("recording", "same", "2022-05-09", (200, 7)),
        ("recording", "changed", "2022-05-08", (200, 7)),
        ("ended", "changed", "2022-05-09", (163, 5)),
    ],
)
def test_the_worst_utilisation_is_the_reports_until_a_later_day_is_worse(
    state, parameters, day, expected
):
    live = Standing(
        days={day: "complies"}, day_peaks={day: (200, 7)}, worst_order=7, worst_utilisation_pct=200
    )
    conclusions = {"harmonics": {"figures": {"highest_pct": 163.0, "highest_order": 5.0}}}
    report = ReportState(
        "done",
        verdict="fails",
        end_day="2022-05-09",
        parameters_sha256="same",
        conclusions=conclusions,
    )
    shown = with_report(
        Snapshot(standing=live, progress=Progress(state)), report, parameters
    ).standing
    assert (shown.worst_utilisation_pct, shown.worst_order) == expected
