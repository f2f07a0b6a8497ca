"""The API against the real meter: campaigns, history, downloads and `pocmeter view`."""

import csv
import io
import re
import subprocess
import zipfile
from datetime import timedelta

import numpy as np
import pytest
from support.command import command_line, pocmeter
from support.served import NOON, running_meter
from support.sites import site_text
from support.waiting import wait_until
from support.web import Api

from pocmeter.log.campaign import open_campaign
from pocmeter.log.folder import has_log
from pocmeter_drivers.simulator import Dip, Load, Scenario, Wiring

#: 100 A with 20 A of the 5th at 30°, and a dip of L1 to 60 % for 0.1 s.
SCENARIO = Scenario(
    loads=(Load(69, 0, {5: (20, 30)}),),
    dips=(Dip(NOON + timedelta(seconds=7), 0.1, (0.6, 1, 1)),),
)
CURRENT = "/api/campaigns/current"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meter")
    (folder / "site.toml").write_text("# Kept.\n" + site_text())
    with running_meter(folder, SCENARIO, speed=5) as meter:
        wait_until(lambda: meter.snapshot().health.samples > 16 * 6400 and has_log(folder / "data"))
        wait_until(
            lambda: (open_campaign(folder / "data").end_us or 0) > NOON.timestamp() * 1e6 + 14e6
        )
        meter.folder = folder
        yield meter


@pytest.fixture
def api(recorded):
    return Api(recorded.url, recorded.pin)


def test_live_values_the_spectrum_and_the_phasors(api):
    def complete():
        live, wiring = api("GET /api/live"), api("GET /api/wiring")
        return live["values"] and live["today"] and wiring["phasors"] and (live, wiring)

    live, wiring = wait_until(complete)
    assert live["values"]["channels"]["I2"]["thd_pct"] == pytest.approx(20, abs=0.05)
    assert live["spectrum"]["current_a"][0][5] == pytest.approx(20, abs=0.05)
    # The published 10-min limit is 58.19 A, and 3-s values get 1.3 times that.
    assert live["spectrum"]["limit_a"][5] == pytest.approx(75.65, abs=0.01)
    assert live["today"]["utilisation_pct"]["current"][2][5] == pytest.approx(26.4, abs=0.1)
    assert wiring["phasors"]["I3"]["angle_deg"] == pytest.approx(120, abs=0.3)
    assert max(wiring["waveform"]["channels"]["U1"]) == pytest.approx(325, rel=0.01)
    assert api("GET /api/status")["events"] == {"dip": 1}


def test_a_series_leaves_out_the_flagged_value(api):
    series = api(f"GET {CURRENT}/series?order=5&end=2025-03-25T12:00:11")
    assert (series["interval"], series["left_out"]) == ("3s", 1)
    means = np.array(series["channels"]["I1"]["mean"], float)
    assert np.isnan(means[2])
    assert means[[0, 1, 3]] == pytest.approx(20, abs=0.05)
    assert series["channels"]["I1"]["angle_deg"][1] == pytest.approx(30, abs=0.6)


def test_an_event_comes_with_its_trace_and_waveforms(api):
    (event,) = api(f"GET {CURRENT}/events")["events"]
    assert event["level_v"] == pytest.approx(0.6 * 230, rel=0.01)
    capture = api(f"GET {CURRENT}/capture?kind=dip&start_us={event['start_us']}")
    assert min(capture["trace"][0]["rms_v"]) == pytest.approx(event["level_v"], rel=1e-4)
    assert max(capture["waves"]["start"]["channels"]["U2"]) == pytest.approx(325, rel=0.01)


def test_an_export_is_a_file_and_leaves_nothing_on_the_card(api, recorded):
    answer = api(f"GET {CURRENT}/export?content=3s&channels=I1&orders=5")
    assert 'filename="Sample-works-2025-03-25-3s.csv"' in answer.headers["Content-Disposition"]
    rows = list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))
    assert float(rows[1]["I1_h5"]) == pytest.approx(20, abs=0.05)
    wait_until(lambda: not list((recorded.folder / "data/.downloads").iterdir()))


def test_everything_comes_as_one_pqdif_file(api):
    answer = api(f"GET {CURRENT}/export?content=all")
    assert '-all.pqd"' in answer.headers["Content-Disposition"]
    assert answer.content[10:15] == b"PQDIF"


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("series?order=51", "0 to 50"),
        ("series?order=5&start=2030-01-01&language=de", "keine Werte"),
        ("export?content=raw", "10min, 3s"),
        ("export?content=3s&start=2030-01-01", "no 3-s values in this span"),
    ],
)
def test_a_query_that_cannot_be_met_says_why(api, path, words):
    answer = api(f"GET {CURRENT}/{path}")
    assert answer.status == 400
    assert words in answer["message"]


def test_the_archive_has_no_pin_and_other_commands_accept_it(api, tmp_path):
    path = tmp_path / "campaign.zip"
    path.write_bytes(api(f"GET {CURRENT}/archive").content)
    assert zipfile.ZipFile(path).namelist() == ["2025-03-25.pqlog", "site.toml"]
    assert pocmeter("verify", path).returncode == 0
    with subprocess.Popen(
        command_line("view", path, "--no-browser"), stdout=subprocess.PIPE
    ) as view:
        try:
            url, pin = re.search(r"(http\S+)#pin=(\d+)", view.stdout.readline().decode()).groups()
            assert Api(url)("GET /api/live").status == 401
            viewer = Api(url, pin)
            assert viewer("GET /api/live")["spectrum"]["current_a"][0][5] == pytest.approx(
                20, abs=0.05
            )
            assert viewer(f"GET {CURRENT}/events")["count"] == 1
            assert viewer("GET /api/site")["values"]["grid"]["agreed_kva"] == "277"
            assert "only being viewed" in viewer("PUT /api/site", {})["message"]
        finally:
            view.terminate()
    assert view.returncode == 0


def test_a_refused_site_changes_nothing(api, recorded):
    before = (recorded.folder / "site.toml").read_text()
    refused = api("PUT /api/site", {"changes": {"grid.agreed_kva": -1}})
    assert [problem["key"] for problem in refused["problems"]] == ["grid.agreed_kva"]
    changes = {"grid.agreed_kva": None, "grid.x_over_r": "abc"}
    missing, wrong = api("PUT /api/site?language=de", {"changes": changes})["problems"]
    assert (missing["missing"], wrong["missing"]) == (True, False)
    assert wrong["message"].startswith("muss eine Zahl")
    assert api("PUT /api/site", {"text": before, "revision": "older"}).status == 409
    assert api("PUT /api/site", {"text": ""}).status == 400
    assert '"changes"' in api("PUT /api/site", {"grid.agreed_kva": 100})["message"]
    assert api("POST /api/site/check", {"changes": {"grid.agreed_kva": 100}}).status == 200
    assert (recorded.folder / "site.toml").read_text() == before == api("GET /api/site")["text"]


def test_a_remedy_from_now_on_and_a_second_campaign(tmp_path):
    (tmp_path / "site.toml").write_text("# Kept.\n" + site_text())
    scenario = Scenario(loads=SCENARIO.loads, wiring=Wiring(gain={"I2": -1}))
    with running_meter(tmp_path, scenario, speed=10) as meter:
        api = Api(meter.url, meter.pin)
        wait_until(lambda: meter.snapshot().health.samples > 7 * 6400)
        (found,) = wait_until(lambda: api("GET /api/wiring?language=de")["findings"])
        assert found["remedies"] == [{"id": "I2=-I2", "text": "I2 umpolen"}]
        asked = {"finding": found["id"], "remedy": "I2=-I2", "from_now": True}
        assert api("POST /api/wiring/remedy", asked | {"remedy": "I1=-I1"}).status == 409
        assert api("POST /api/wiring/remedy", asked).status == 200
        assert api("POST /api/wiring/remedy", asked).status == 409
        seen = set()
        wait_until(lambda: seen.add(str(meter.snapshot().wiring)) or "()" in seen)
        assert seen <= {"None", "()"}
        corrections = meter.snapshot().site.corrections
        assert (corrections.reversed, corrections.spans[0].reversed) == ((), ("I2",))
        assert corrections.spans[0].start > NOON
        assert (tmp_path / "site.toml").read_text().startswith("# Kept.\n")

        assert api("POST /api/campaign/start").status == 200
        wait_until(lambda: len(api("GET /api/campaigns")["campaigns"]) == 2)
        current, past = api("GET /api/campaigns")["campaigns"]
        assert (current["id"], past["id"]) == ("current", "2025-03-25-sample-works")
        assert api(f"GET /api/campaigns/{past['id']}/archive").content.startswith(b"PK")
