"""Page one, the JSON, Modbus, the display, the web page and `compare` say the same of a report."""

import json
from datetime import timedelta

import pytest
from support.emission import logged, spectrum, week_of
from support.modbus import Client
from support.modbus import serving as serving_modbus
from support.running import NOON, Running
from support.sites import make_site
from support.waiting import wait_until
from support.web import Api
from support.web_service import serving as serving_web

from pocmeter.cli._viewer import Viewer
from pocmeter.fleet.compare.comparison import compare
from pocmeter.fleet.compare.pages import overview
from pocmeter.interfaces.panel.screens import PanelState, screens
from pocmeter.interfaces.web.pin import device_pin
from pocmeter.live.snapshot import Progress, ReportState, Snapshot, Standing
from pocmeter.records.base import to_us
from pocmeter.records.findings import Finding
from pocmeter.report.job import write_report
from pocmeter.supervisor import report_job
from pocmeter.supervisor.publisher import with_report
from pocmeter.supervisor.report_job import ReportOutcome

#: By verdict: page one's title, the Modbus code and the cell in the comparison.
SHOWN = {
    "complies": ("The installation keeps to its limits", 1, "✓ complies"),
    "undecided": ("The result is undecided", 3, "? undecided"),
    "fails": ("The installation exceeds its limits", 4, "× fails"),
}


def test_every_place_follows_the_report_also_one_made_by_the_command(tmp_path, monkeypatch):
    """Two days without current: undecided, a pass once that is confirmed, and then a failure."""
    monkeypatch.setattr("pocmeter.supervisor.report_job._WATCH_EVERY_S", 0.02)
    values = week_of(current=spectrum(100, h5=20))
    values.rows["magnitude"][:288, 4:] = 0
    logged(tmp_path, make_site(), values)
    confirmed = make_site(wiring={"confirmed": ["no_current I1 I2 I3"]})
    sites = {
        "undecided": make_site(),
        "complies": confirmed,
        "fails": make_site(sensors={"current_ratio": 8}),
    }
    meter = Viewer(tmp_path, tmp_path)
    meter.state = meter.snapshot()  # Where the web service of the tests looks for its settings.
    with serving_web(meter, tmp_path) as web, serving_modbus(meter) as modbus:
        for count, (verdict, site) in enumerate(sites.items(), 1):
            title, code, cell = SHOWN[verdict]
            assert write_report(tmp_path, site).summary().startswith(title)
            wait_until(lambda count=count: meter.snapshot().report.finished == count)
            assert json.loads((tmp_path / "report/report.json").read_text())["verdict"] == verdict
            with Client(modbus.address) as client:
                assert client.read(124, "H") == client.read(361, "H") == (code,)
                orders = json.loads((tmp_path / "report/report.json").read_text())["orders"]
                highest = max(orders, key=lambda order: order["highest_pct"] or 0)
                assert client.read(370, "fH") == pytest.approx((highest["highest_pct"], 5), 1e-4)
            status = Api(web.url, web.pin)("GET /api/status")
            assert status["report"]["verdict"] == status["standing"]["verdict"] == verdict
            assert f"Report: {verdict}" in screens(meter.snapshot(), PanelState())[0]
            row = overview(compare([tmp_path], corrected={tmp_path: site})).rows[0]
            assert " ".join(row[3].text.split()) == cell
    meter.close()
    restarted = Viewer(tmp_path, tmp_path)
    assert restarted.snapshot().standing.verdict == "fails"
    restarted.close()


def test_a_correction_of_an_ended_campaign_withdraws_its_verdict(tmp_path, monkeypatch):
    def report_here(folder, *_):
        write_report(folder, short=True)
        return ReportOutcome("undecided", None)

    def shown(run):
        snapshot = run.until(lambda seen: seen.today)
        with Client(run.meter.services.modbus_address) as client:
            [code], [worst_pct] = client.read(124, "H"), client.read(370, "f")
        display = " ".join(screens(snapshot, PanelState())[0])
        return code, "Report: undecided" in display, worst_pct

    monkeypatch.setattr(report_job, "report_in_own_process", report_here)
    with Running(tmp_path, modbus="127.0.0.1:0", web="127.0.0.1:0") as run:
        run.feed(6, fifth_a=40)
        run.feed(10)
        run.meter.end_campaign("test")
        run.until(lambda seen: seen.report.state == "done")
        *before, before_pct = shown(run)
        api = Api("http://{}:{}".format(*run.meter.services.web_address), device_pin(run.data))
        span = {"start_us": to_us(NOON), "end_us": to_us(NOON) + 7_000_000, "reason": "A test run"}
        assert api("POST /api/campaigns/current/exclusions", span).status == 200
        *after, after_pct = shown(run)
    assert (before, after) == ([3, True], [0, False])
    assert after_pct == pytest.approx(before_pct * 10 / 40, rel=0.02)
    with Running(tmp_path, NOON + timedelta(hours=1), web="127.0.0.1:0") as run:
        run.feed(1, volts=0)
        assert run.today(5).report.verdict is None
        api = Api("http://{}:{}".format(*run.meter.services.web_address), device_pin(run.data))
        assert api("DELETE /api/campaigns/current", {"name": "Sample works"}).status == 200
        assert run.meter.snapshot().standing.worst_utilisation_pct is None


REVERSED = (Finding("clamp_reversed", "fault", ("I2",), {}),)


@pytest.mark.parametrize(
    ("failed_day", "report", "parameters", "wiring", "expected"),
    [
        (None, "complies", "same", (), "complies"),
        ("2022-05-08", "undecided", "same", (), "undecided"),
        ("2022-05-09", "complies", "same", (), "fails"),
        (None, "complies", "changed", (), "undecided"),
        ("2022-05-08", None, "same", REVERSED, "undecided"),
    ],
)
def test_while_recording_the_standing_is_the_reports_until_there_is_news(
    failed_day, report, parameters, wiring, expected
):
    standing = Standing("fails", days={failed_day: "fails"}) if failed_day else Standing()
    snapshot = Snapshot(standing=standing, progress=Progress("recording"), wiring=wiring)
    state = ReportState("done", verdict=report, end_day="2022-05-09", parameters_sha256="same")
    assert with_report(snapshot, state, parameters).standing.verdict == expected
