"""Pulling from running meters, with a token that changes nothing."""

import json
import re
import socket
import threading
import urllib.error
import urllib.request

import pytest
from support.emission import at, day_of_currents, logged, spectrum
from support.fleet import files_of, fleet_verdicts, report_verdicts, rows, weeks_at
from support.served import StillMeter, running_meter
from support.sites import make_site
from support.waiting import wait_until
from support.web_service import serving
from support.weeks import LIMIT_A

from pocmeter.fleet.assess.running import assess_fleet
from pocmeter.fleet.meters import ListedMeter, listed_meters
from pocmeter.fleet.pull import pull
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import point_ids
from pocmeter.interfaces.web.token import TOKEN_ROUTES
from pocmeter.measure.tracking import DayTracker
from pocmeter.site.writing import site_toml
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.simulator import Network, Scenario

SITE = make_site()


@pytest.fixture
def store(tmp_path):
    return Store.at(tmp_path / "store", create=True)


def call(method, url, **headers):
    request = urllib.request.Request(url, method=method, headers=headers)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return answer.status, json.load(answer)
    except urllib.error.HTTPError as error:
        return error.code, error.read()


def listed(meter, **more):
    url = meter.url.rstrip("/")
    _, answer = call("POST", f"{url}/api/token", **{"X-Pin": meter.pin})
    return ListedMeter(url=url, token=answer["token"], **more)


def test_a_running_meter_is_pulled_while_a_dead_one_keeps_silent(store, tmp_path):
    (tmp_path / "site.toml").write_text(site_toml(SITE))
    logged(tmp_path / "data", SITE, weeks_at(300), origin="simulator")
    with (
        running_meter(tmp_path, Scenario(Network(230)), speed=1) as meter,
        socket.create_server(("127.0.0.1", 0)) as silent,
    ):
        dead = ListedMeter(url=f"http://127.0.0.1:{silent.getsockname()[1]}", token="x", id="Dead")
        outcomes, both = [], [dead, listed(meter, transformer="T1")]
        pulling = threading.Thread(target=lambda: outcomes.extend(pull(store, both, 200)))
        pulling.start()
        wait_until(lambda: point_ids(store), 100)
        assert pulling.is_alive()
        silent.close()
        pulling.join()
    assert [bool(outcome.fault) for outcome in outcomes] == [True, False]
    assess_fleet(store, workers=1)
    points = {row["point"]: row for row in rows(store, "points")}
    assert points["Dead"]["pull_fault"] and points["Dead"]["pulled"] is None
    assert points[SITE.site.name]["pulled"] and points[SITE.site.name]["transformer"] == "T1"
    assert rows(store, "weeks")[0]["verdict"] == "fails"


def test_only_new_days_travel_and_logged_percentiles_stand_for_3s_values(store, tmp_path):
    values, tracker = weeks_at(40), DayTracker(SITE)
    tracker.add(night := day_of_currents(spectrum(380, h5=4 * LIMIT_A), at(1), 3000))
    uncounted = day_of_currents(spectrum(380, h5=4 * LIMIT_A), at(2), 400)
    logged(tmp_path / "data", SITE, values.part(slice(0, 6 * 144)), night, tracker.current())
    logged(tmp_path / "data", SITE, uncounted)
    with serving(StillMeter(site=SITE), tmp_path / "data") as service:
        meter = listed(service, id="P")
        [first], [idle] = (pull(store, [meter], 60) for _ in range(2))
        campaign = logged(tmp_path / "data", SITE, values.part(slice(6 * 144, None)))
        [later] = pull(store, [meter], 60)
    assert [(one.fault, one.days) for one in (first, idle)] == [(None, 6), (None, 0)]
    assert later.fault is None and later.days <= 2 and idle.bytes == 0
    assess_fleet(store, workers=1)
    found = fleet_verdicts(store)
    assert found == report_verdicts(campaign)
    assert [found["days"][at(n).date()] for n in (1, 2, 3)] == ["fails", "fails", "undecided"]


def test_a_silent_meter_is_given_up(store):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        [outcome] = pull(store, [ListedMeter(url=url, token="x")], 0.2)
    assert outcome.fault == "It did not answer within 0.2 s."


def test_the_token_opens_no_other_route_and_can_be_withdrawn(store, tmp_path):
    logged(tmp_path / "data", SITE, weeks_at(40).part(slice(0, 3)))
    site = make_site(web={"public_live": False})
    with serving(StillMeter(site=site), tmp_path / "data") as service:
        meter, before = listed(service), files_of(tmp_path / "data")
        assert all(meter.token.encode() not in content for content in before.values())
        routes = {(r.method, r.path) for r in service._routes() if r.path.startswith("/api/")}
        closed = routes - {("GET", path) for path in TOKEN_ROUTES}
        closed = {one for one in closed if one[1] not in ("/api/session", "/api/texts")}
        assert {("POST", "/api/token"), ("PUT", "/api/site"), ("GET", "/api/site")} < closed
        for method, path in closed:
            url = meter.url + re.sub(r"\{[^/]*\}", "0", path.replace("{id}", "current"))
            assert call(method, url, Authorization=f"Bearer {meter.token}")[0] == 403, path
        assert call("GET", f"{meter.url}/api/campaigns", **{"X-Pin": meter.token})[0] == 401
        assert files_of(tmp_path / "data") == before
        call("DELETE", f"{meter.url}/api/token", **{"X-Pin": service.pin})
        assert "refuses the token" in pull(store, [meter], 60)[0].fault


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[[meter]]\nurl = "http://127.0.0.1:1"', "meter 1 token: Field required"),
        ('[[meter]]\nurl = "127.0.0.1"\ntoken = "t"', "meter 1 url"),
        ('[[meter]]\nurl = "http://127.0.0.1:1"\ntoken = "t"\n' * 2, "twice"),
        ("url: x", "is not TOML"),
    ],
)
def test_a_wrong_list_of_meters_is_explained(store, tmp_path, text, said):
    (tmp_path / "store/meters.toml").write_text(text)
    with pytest.raises(InputError, match=said):
        listed_meters(store, None)
