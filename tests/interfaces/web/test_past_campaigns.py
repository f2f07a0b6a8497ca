"""Finished campaigns on a running meter."""

import shutil

import pytest
from support.served import running_meter
from support.sites import site_text
from support.waiting import wait_until
from support.web import Api
from support.weeks import emitting, finished_week

from pocmeter.log.campaign import open_campaign
from pocmeter.records.values import SLOT
from pocmeter.supervisor import report_job
from pocmeter_drivers.simulator import Network, Scenario


@pytest.fixture
def api(tmp_path, monkeypatch):
    monkeypatch.setattr(report_job, "send_to_background", lambda _: None)  # or it may starve
    (tmp_path / "site.toml").write_text(site_text())
    finished_week(tmp_path / "data/campaigns/mill", "Mühle", 150)
    with running_meter(tmp_path, Scenario(Network(230)), 2) as meter:
        yield Api(meter.url, meter.pin)


def listed(api, name):
    return next((one for one in api("GET /api/campaigns")["campaigns"] if one["id"] == name), None)


def test_a_past_campaign_is_reported_on_corrected_and_deleted(api, tmp_path):
    path = "/api/campaigns/mill"
    assert api(f"POST {path}/report").status == 202
    wait_until(lambda: listed(api, "mill")["job"]["state"] == "done")
    assert (listed(api, "mill")["verdict"], listed(api, "mill")["outdated"]) == ("fails", None)
    assert api("GET /api/status")["report"]["state"] == "none"
    assert '"Muehle-20' in api(f"GET {path}/reports/letter.pdf").headers["Content-Disposition"]

    revision = api(f"GET {path}/site")["revision"]
    for refused in ({"grid.agreed_kva": "-1"}, {"measuring.dip_pct": "80"}):
        answer = api(f"PUT {path}/site", {"changes": refused})
        assert [problem["key"] for problem in answer["problems"]] == list(refused)
    asked = {"changes": {"grid.agreed_kva": "1108"}, "revision": revision}
    assert [api(f"PUT {path}/site", asked).status for _ in range(2)] == [200, 409]
    assert listed(api, "mill")["outdated"] == "parameters"
    assert "277" in api("GET /api/site")["text"]
    assert len(open_campaign(tmp_path / "data/campaigns/mill").amendments()) == 1

    wait_until(lambda: listed(api, "current"))
    assert api("DELETE /api/campaigns/current", {"name": "Sample works"}).status == 400
    assert api(f"DELETE {path}", {"name": "Another"}).status == 409
    api(f"POST {path}/report")
    assert api(f"DELETE {path}", {"name": "Mühle"}).status == 200
    assert not list((tmp_path / "data/campaigns").iterdir())


def test_exclusions_reach_the_running_the_ended_and_a_past_campaign(api, tmp_path):
    span = {"start_us": 1_742_900_400_000_000, "end_us": 1_742_900_403_000_000, "reason": "Test"}
    wait_until(lambda: api("GET /api/status")["campaign"]["start_us"])
    assert api("POST /api/campaigns/current/exclusions", span).status == 200
    assert "2025-03-25T12:00:03+01:00" in (tmp_path / "site.toml").read_text()
    api("POST /api/campaign/end")
    wait_until(lambda: len(open_campaign(tmp_path / "data").notes("campaign")) == 2)
    for name, folder, count in (("current", "data", 2), ("mill", "data/campaigns/mill", 1)):
        assert api(f"POST /api/campaigns/{name}/exclusions", span).status == 200
        assert len(open_campaign(tmp_path / folder).site.assessment.exclude) == count
    assert [api("DELETE /api/campaigns/mill/exclusions/0").status for _ in range(2)] == [200, 409]
    assert api("POST /api/campaigns/mill/exclusions", {"start_us": "x"}).status == 400


@pytest.mark.parametrize("first_reversed", [0, 500])
def test_a_reversed_clamp_is_mended_for_as_long_as_it_was_reversed(api, tmp_path, first_reversed):
    values = emitting(50)
    angles = values.rows["angle_deg"][first_reversed:, SLOT["I2"]]
    angles[:] = angles % 360 - 180
    finished_week(tmp_path / "new", "Saw", None, values)
    shutil.move(tmp_path / "new", tmp_path / "data/campaigns/saw")
    [finding] = api("GET /api/campaigns/saw/wiring")["findings"]
    changes = finding["remedies"][0]["changes"]
    assert list(changes) == ["corrections.spans" if first_reversed else "corrections.reversed"]
    assert api("PUT /api/campaigns/saw/site", {"changes": changes}).status == 200
    assert api("GET /api/campaigns/saw/wiring")["findings"] == []


def test_a_report_that_a_stop_cut_short_is_made_at_the_next_start(tmp_path, monkeypatch):
    past, made = tmp_path / "campaigns/mill", []
    finished_week(past, "Mill", 50, emitting(50, 3))
    outcome = report_job.ReportOutcome("undecided", None)
    monkeypatch.setattr(
        report_job, "report_in_own_process", lambda *a: made.append(a[0]) or outcome
    )
    stopped = report_job.ReportJob(tmp_path)
    stopped.cancel()
    stopped.request_past(past, "test")
    assert not made
    job = report_job.ReportJob(tmp_path)
    job.watch_folder()
    wait_until(lambda: not list(past.glob(".*")))
    job.cancel()
    assert (made, job.state.state) == ([past], "none")
