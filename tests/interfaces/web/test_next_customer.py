"""What the next customer inherits, and that the one before keeps what is its own."""

import dataclasses
import tomllib
from datetime import timedelta

import pytest
from support.logs import THREE, all_rows
from support.running import NOON, Running
from support.sites import site_text
from support.web import Api

from pocmeter.log.campaign import open_campaign
from pocmeter.log.folder import past_campaigns
from pocmeter.records.values import SLOT
from pocmeter.site import load_site
from pocmeter.site.keys import keys_of
from pocmeter.site.scope import SCOPES
from pocmeter.supervisor import report_job
from pocmeter.supervisor.supervisor import Supervisor
from pocmeter_drivers.errors import InputError

START = "POST /api/campaign/start"
DAIRY = {
    "site.name": "Dairy",
    "grid.level": "LV",
    "grid.nominal_v": 400,
    "grid.short_circuit_mva": "10",
    "grid.agreed_kva": 100,
}
USED = {
    "site": {"name": "Bakery", "operator": "City Power", "notes": "Rude dog"},
    "grid": {"installation": "mixed"},
    "rules": {"standard": "contract", "contract_current_a": {"5": 3}},
    "corrections": {"reversed": ["I2"]},
    "wiring": {"confirmed": ["polarity"]},
    "sensors": {
        "current_ratio": 80,
        "current_uncertainty_pct": {"ct": 1},
        "voltage_sensor": "LV25",
    },
    "assessment": {"current_threshold_a": 1.6, "exclude": [{"end": "2022-03-01 08:00"}]},
    "adc": {"channels": {"U1": {"offset_v": 0.01}, "I1": {"scale_per_v": 101}}},
    "storage": {"reserve_mb": 7},
}


@pytest.fixture(autouse=True)
def reported(monkeypatch):
    """In place of the report's process: the folders that it is asked about."""
    folders = []

    def note(folder, *_, **__):
        folders.append(folder)
        return report_job.ReportOutcome("undecided", "")

    monkeypatch.setattr(report_job, "report_in_own_process", note)
    return folders


def meter(folder, *more, **tables):
    return Running(folder, *more, web="127.0.0.1:0", **tables)


def api_of(run):
    host, port = run.meter.services.web_address
    return Api(f"http://{host}:{port}", (run.data / "web.pin").read_text().strip())


def test_every_key_is_classified_once():
    tables = {table.name: [f"{table.name}.{k.name}" for k in table.children] for table in keys_of()}
    keys = {key: (key in SCOPES) + (table in SCOPES) for table in tables for key in tables[table]}
    assert [key for key, count in keys.items() if count != 1] == [], "see site/scope.py"
    assert SCOPES.keys() <= keys.keys() | tables.keys()


def test_only_the_instrument_and_the_operator_carry_over(tmp_path, reported):
    with meter(tmp_path, **USED) as run:
        before = run.feed(7).site
        assert api_of(run)(START, {"changes": DAIRY}).status == 200
        run.feed(7)
        [past] = past_campaigns(run.data)
        run.until(lambda _: reported == [past])
    assert (open_campaign(past).site, open_campaign(past).count(THREE)) == (before, 2)
    assert tomllib.loads(run.site_path.read_text()) == {
        "site": {"name": "Dairy", "timezone": "Europe/Zurich", "operator": "City Power"},
        "grid": {
            "level": "LV",
            "frequency_hz": 50,
            "nominal_v": 400,
            "short_circuit_mva": 10,
            "agreed_kva": 100,
        },
        "sensors": {"voltage_sensor": "LV25"},
        # 1.6 A behind 80:1 would be 0.02 A, which is finer than anything vouches for.
        "assessment": {"current_threshold_a": 0.05, "voltage_threshold_v": 0.053},
        "adc": USED["adc"],
        "storage": {"reserve_mb": 7},
    }
    assert run.campaign.site == load_site(run.site_path)
    assert all_rows(run.campaign)["magnitude"][:, SLOT["I1"], 1] == pytest.approx(100, rel=1e-3)
    assert [note.facts["findings"] for note in run.campaign.notes("wiring")] == [[]]


def test_a_clamp_set_brings_its_calibration_and_the_one_before_is_kept(tmp_path):
    (tmp_path / "clamps").mkdir()
    (tmp_path / "clamps/flex.toml").write_text(
        site_text(
            adc={"current_scale_a_per_v": 1000, "channels": {"I2": {"inverted": True}}},
            assessment={"current_threshold_by_order_a": {"5": 0.3}, "voltage_threshold_v": 9},
            sensors={"current_sensor": "Flex"},
        )
    )
    small = {"adc": USED["adc"], "sensors": {"current_sensor": "Mini 5/A"}}
    with meter(tmp_path, **small) as run:
        api = api_of(run)
        assert "flex" in api(START, {"changes": DAIRY, "clamps": "../site"})["message"]
        api(START, {"changes": DAIRY | {"sensors.current_ratio": "50/5"}, "clamps": "flex"})
        flex, offered = load_site(run.site_path), api("GET /api/campaign/next")
        api(START, {"changes": DAIRY})
        direct = load_site(run.site_path)
        api(START, {"changes": DAIRY, "clamps": "Mini 5 A"})
    assert (offered["clamps"], offered["clamps_in_use"]) == (["Mini 5 A", "flex"], "flex")
    assert (flex.adc.scale_per_v("I1"), flex.adc.channel("I2").inverted) == (1000, True)
    assert (flex.adc.channel("U1").offset_v, flex.assessment.voltage_threshold_v) == (0.01, 0.053)
    assert flex.assessment.current_threshold_by_order_a == {5: 3}
    assert direct.assessment.current_threshold_by_order_a == {5: 0.3}
    assert direct.sensors.current_sensor == "Flex"
    assert tomllib.loads(run.site_path.read_text())["adc"] == USED["adc"]


@pytest.mark.parametrize("obstacle", ["incomplete", "shelf", "site file"])
def test_a_start_that_fails_changes_nothing(tmp_path, obstacle):
    with meter(tmp_path, **USED) as run:
        before = run.feed(7).site
        if obstacle == "shelf":
            (run.data / "campaigns").write_text("a file in the folder's way")
        if obstacle == "site file":
            (tmp_path / ".site.toml.new").mkdir()
        changes = {"site.name": "Dairy"} if obstacle == "incomplete" else DAIRY
        assert api_of(run)(START, {"changes": changes}).status == 400
        assert run.feed(7).site == before
    assert (run.campaign.site, run.campaign.count(THREE)) == (before, 4)
    assert (run.site_path.read_text(), past_campaigns(run.data)) == (site_text(**USED), [])
    assert all_rows(run.campaign)["magnitude"][:, SLOT["I1"], 1] == pytest.approx(8000, rel=1e-3)


def test_a_power_up_does_not_give_an_ended_campaign_the_next_settings_either(tmp_path):
    with Running(tmp_path) as run:
        run.feed(4)
        run.meter.end_campaign("web")
    (run.data / "campaigns").write_text("a file in the folder's way")
    with Running(tmp_path, NOON + timedelta(days=1), grid={"agreed_kva": 30}) as run:
        assert run.feed(10).progress.state == "ended"
        run.until(lambda seen: "card" in seen.health.alarms)
    assert (run.campaign.site.grid.agreed_kva, run.campaign.count(THREE)) == (277, 1)


def test_what_was_recorded_after_the_move_is_left_out_of_the_old_campaign(tmp_path):
    with Running(tmp_path) as run:
        run.feed(7)
    end_us = run.campaign.end_us
    with meter(tmp_path, NOON + timedelta(hours=2)) as run:
        run.feed(7)
        run.until(lambda seen: seen.progress.interrupted_us == end_us)
        assert api_of(run)(START, {"changes": DAIRY, "moved": True}).status == 200
        assert run.feed(4).site.assessment.exclude == ()
    site = open_campaign(past_campaigns(run.data)[0]).site
    [span] = site.assessment.exclude
    assert (span.bounds_us(site.site.zone)[0], span.end) == (end_us, None)


@pytest.mark.parametrize("ended", [False, True])
def test_a_correction_of_name_and_grid_stays_one_campaign(tmp_path, ended):
    changes = {"site.name": "Renamed", "grid.agreed_kva": 30}
    with meter(tmp_path, origin="adc") as run:
        api = api_of(run)
        run.feed(4)
        run.today(1)
        if ended:
            run.meter.end_campaign("web")
            run.until(lambda seen: seen.report.state == "done")
            api("PUT /api/campaigns/current/site", {"changes": {"grid.x_over_r": 3}})
        asked = [
            api("POST /api/site/check", {"changes": one})["may_be_new_customer"]
            for one in (changes, {"site.notes": "x"}, {"modbus.unit": 2})
        ]
        assert api("PUT /api/site", {"changes": changes, "correction": True}).status == 200
    assert (asked, past_campaigns(run.data)) == ([True, ended, False], [])
    assert (run.campaign.site.site.name, run.campaign.site.grid.agreed_kva) == ("Renamed", 30)
    assert run.campaign.site.grid.x_over_r == (3 if ended else 1.2)


@pytest.mark.parametrize("damage", ["agreed_kva = -1", "agreed_kva = 2 7 7"])
def test_an_unusable_site_file_waits_for_its_correction(tmp_path, damage):
    good = site_text(web={"public_live": False}, adc={"library": "/opt/libdaqhats.so"})
    bad = good.replace("agreed_kva = 277", damage)
    (tmp_path / "site.toml").write_text(bad)
    run = meter(tmp_path, written=False)
    with pytest.raises(InputError):
        run.meter.run()
    run.meter = Supervisor(dataclasses.replace(run.meter._options, unattended=True))
    with run:
        api = api_of(run)
        assert "cannot be used" in api("GET /api/status")["health"]["alarms"]["site"]
        assert api("GET /api/status", X_Pin="").status == 401
        shown = api("GET /api/site")
        assert (shown["text"], shown["values"]["site"]["name"]) == (bad, "Sample works")
        assert api("PUT /api/site", {"text": good}).status == 200
        assert "site" not in run.feed(4).health.alarms
    assert run.campaign.count(THREE) == 1
    assert (tmp_path / "site.toml.unusable").read_text() == bad


def test_without_a_site_file_the_next_customer_does_not_inherit_the_log(tmp_path):
    with Running(tmp_path) as run:
        run.feed(4)
    run.site_path.unlink()
    whole = DAIRY | {"site.timezone": "Europe/Zurich", "grid.frequency_hz": 50}
    with meter(tmp_path, NOON + timedelta(hours=1), False) as run:
        assert api_of(run)(START, {"changes": whole}).status == 200
        run.feed(4)
    names = [open_campaign(path).site.site.name for path in run.meter.campaigns()]
    assert names == ["Dairy", "Sample works"]
