"""Who may do what, and what the server does with requests that it should not get."""

import contextlib
import re
import socket
import ssl
import stat
import subprocess
from http.client import HTTPException

import pytest
from support import web_service
from support.needs import program
from support.served import StillMeter
from support.sites import make_site
from support.waiting import wait_until
from support.web import Api

from pocmeter.interfaces.web.answers import Refusal
from pocmeter.interfaces.web.api import campaigns, live, site, wiring
from pocmeter.interfaces.web.pin import SESSION_S, Gate, device_pin
from pocmeter.interfaces.web.server import MAX_CONNECTIONS, WebService
from pocmeter.site.web import Web
from pocmeter_drivers.errors import InputError

LIVE = ("GET /api/status", "GET /api/live", "GET /api/wiring")
ROUTES = [
    f"{route.method} {re.sub('{.*?}', 'current', route.path)}"
    for module in (campaigns, live, site, wiring)
    for route in module.routes
]


def serving(folder, **settings):
    return web_service.serving(StillMeter(site=make_site(web=settings)), folder)


@pytest.fixture
def service(tmp_path):
    with serving(tmp_path, host_names=["Meter7.example.org"]) as started:
        yield started


def test_without_the_pin_only_live_values_are_open(service):
    statuses = {route: Api(service.url)(route).status for route in ROUTES}
    assert statuses == {route: 200 if route in LIVE else 401 for route in ROUTES}
    assert service.meter.report_origins == []
    assert Api(service.url, service.pin)("POST /api/report").status == 202
    assert service.meter.report_origins == ["web 127.0.0.1"]


def test_the_site_file_can_close_the_live_values_too(tmp_path):
    with serving(tmp_path, public_live=False) as service:
        assert {Api(service.url)(route).status for route in ROUTES} == {401}
        assert {Api(service.url, service.pin)(route).status for route in LIVE} == {200}
        assert Api(service.url)("GET /").status == 200


def test_a_session_lasts_until_it_is_locked(service):
    api = Api(service.url)
    cookie = api("POST /api/session", {"pin": service.pin}).headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=Strict" in cookie
    token = cookie.partition(";")[0]
    assert api("POST /api/report", Cookie=token).status == 202
    assert api("POST /api/report", Cookie=token + "x").status == 401
    api("DELETE /api/session", Cookie=token)
    assert api("POST /api/report", Cookie=token).status == 401


def test_wrong_pins_are_braked_whichever_way_they_come(service):
    api = Api(service.url)
    assert [api("POST /api/session", {"pin": "ü"}).status for _ in range(3)] == [401] * 3
    assert [api("POST /api/report", X_Pin="1").status for _ in range(2)] == [401] * 2
    braked = api("POST /api/report", X_Pin=service.pin)
    assert braked.status == 429
    assert 0 < int(braked.headers["Retry-After"]) <= 30


def tries(gate, pin, client):
    try:
        gate.check(pin, client)
    except Refusal as refusal:
        return refusal.status
    return 200


def test_the_brake_bounds_the_guesses_of_one_client_and_of_many():
    clock = [0]
    for client_at, most in ((lambda _: "a", 5 + 3600 // 30), (str, 50 + 3600 // 3)):
        gate, guesses = Gate("12345678", lambda: clock[0]), 0
        for clock[0] in range(3601):
            guesses += tries(gate, "0", client_at(clock[0])) == 401
        assert guesses == most
        clock[0] += 30
        assert tries(gate, "1234 5678", client_at(0)) == 200
    token = gate.open_session()
    assert gate.is_open(token)
    clock[0] += SESSION_S
    assert not gate.is_open(token)


def test_each_device_makes_its_own_pin_and_keeps_it(tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    first.mkdir()
    second.mkdir()
    assert re.fullmatch(r"\d{8}", device_pin(first))
    assert device_pin(first) == device_pin(first) != device_pin(second)
    assert stat.S_IMODE((first / "web.pin").stat().st_mode) == 0o600
    (first / "web.pin").write_text("")  # As a power cut may leave it.
    assert re.fullmatch(r"\d{8}", device_pin(first))
    (first / "web.pin").write_text("\ufeff246810\r\n")
    assert device_pin(first) == "246810"


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
)
def test_another_sites_page_is_refused_even_with_the_pin(service, headers):
    api = Api(service.url, service.pin)
    for route in ("POST /api/report", "GET /api/live", "POST /api/session"):
        assert api(route, **headers).status == 403
    assert service.meter.report_origins == []
    assert (
        api("POST /api/report", Origin=service.url[:-1], Sec_Fetch_Site="same-origin").status == 202
    )


def test_only_the_meters_own_names_are_served(service):
    own = [
        "localhost:80",
        "[::1]:8080",
        "192.0.2.7",
        "meter7.example.org",
        f"{socket.gethostname()}.local",
    ]
    foreign = ["rebound.example", "127.0.0.1.rebound.example", "localhost.rebound.example:80", ""]
    for route in ("GET /", "GET /api/live"):
        statuses = [Api(service.url)(route, Host=name).status for name in own + foreign]
        assert statuses == [200] * len(own) + [421] * len(foreign)


def test_no_path_leads_outside_the_page_and_the_reports(service, tmp_path):
    (tmp_path / "report").mkdir()
    (tmp_path / "report/report.html").write_text("<p>")
    (tmp_path / "other.json").write_text("{}")
    (tmp_path / "report/link.json").symlink_to(tmp_path / "web.pin")
    api, reports = Api(service.url, service.pin), "/api/campaigns/current/reports"
    assert (
        api(f"GET {reports}/report.html").headers["Content-Security-Policy"].startswith("sandbox")
    )
    for path in (
        "/../pin.py",
        "/%2e%2e/pin.py",
        "/__init__.py",
        f"{reports}/../web.pin",
        f"{reports}/..%2Fweb.pin",
        f"{reports}/..%2Fother.json",
        f"{reports}/link.json",
        "/api/campaigns/../reports/report.html",
        "/api/campaigns/%2e%2e%2f/archive",
    ):
        assert api(f"GET {path}").status == 404, path


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b" " * 600_000, 413),
        (b"[" * 100_000, 400),
        (b"\xff", 400),
        (b"[]", 400),
        (b'{"pin": 1}', 400),
    ],
    ids=["large", "deep", "not UTF-8", "no object", "wrong type"],
)
def test_bad_bodies_get_a_message(service, body, status):
    answer = Api(service.url)("POST /api/session", body)
    assert answer.status == status
    assert "request" in answer["message"]


def test_what_is_not_http_leaves_no_traceback(service, caplog):
    for sent in (b"\x16\x03\x01\x02\x00\r\n\r\n", b"GET /" + b"a" * 20_000 + b" HTTP/1.1\r\n\r\n"):
        with socket.create_connection(service.address, 60) as connection:
            connection.sendall(sent)
            assert b" 400 " in connection.recv(100)
    assert not caplog.records


def test_idle_connections_make_way(service):
    with contextlib.ExitStack() as stack:
        idle = []
        for _ in range(MAX_CONNECTIONS + 20):
            idle.append(stack.enter_context(socket.create_connection(service.address, 60)))
            idle[-1].sendall(b"GET / HTTP/1.1\r\n")
        wait_until(lambda: Api(service.url)("GET /api/status").status == 200)
        with contextlib.suppress(ConnectionResetError):
            assert idle[0].recv(1) == b""


def test_it_listens_on_loopback_unless_told_otherwise(tmp_path):
    assert WebService(StillMeter(), Web(), tmp_path).url == "http://127.0.0.1:8080/"


def test_a_certificate_turns_on_tls(tmp_path):
    pem, key = str(tmp_path / "meter.crt"), str(tmp_path / "meter.key")
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=meter"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", pem]
    subprocess.run([program("openssl"), *request.split(), *names], check=True, capture_output=True)
    with serving(tmp_path, tls_certificate=pem, tls_key=key) as service:
        assert service.url.startswith("https://")
        api = Api(service.url, tls=ssl.create_default_context(cafile=pem))
        for _ in range(20):
            with pytest.raises((OSError, HTTPException)):
                Api(service.url)("GET /")
        answer = api("POST /api/session", {"pin": service.pin}, Origin=service.url[:-1])
        assert "Secure" in answer.headers["Set-Cookie"]
    with pytest.raises(InputError, match="tls_key"):
        WebService(StillMeter(), Web(tls_certificate=pem), tmp_path)
