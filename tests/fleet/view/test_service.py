"""The fleet's server and pages, on a small simulated operator."""

import json
import shutil
import urllib.error
import urllib.request
from functools import partial

import pytest
from playwright.sync_api import expect
from support.browser import browser_context
from support.fleet import files_of, rows
from support.s3 import s3_bucket

from pocmeter.fleet import demo
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.view.service import FleetService
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.simulator import loads

AWKWARD = "A/B <i>&{ü}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two equal drives on one transformer, and a meter on their total."""
    folder = tmp_path_factory.mktemp("fleet")
    drive = (loads.drive(60, loads.STEADY),)
    pair = tuple(
        demo._Customer(name, 150, (k, k), drive, 1) for k, name in enumerate((AWKWARD, "C"))
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(demo, "_TOWN", {("Harbour", "South"): pair})
        patch.setattr(demo, "assess_fleet", partial(demo.assess_fleet, workers=1))
        demo.make_demo(folder)
    return folder


@pytest.fixture
def serve(tmp_path):
    started = []

    def start(folder):
        started.append(FleetService(Store.at(folder, create=True), tmp_path, "127.0.0.1:0"))
        started[-1].start()
        return started[-1]

    yield start
    for service in started:
        service.stop()


def get(service, path, headers=None):
    headers = {"X-Pin": service.pin} if headers is None else headers
    request = urllib.request.Request(f"{service.url}api/{path}", headers=headers)
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        is_json = response.headers.get_content_type() == "application/json"
        return response.status, json.load(response) if is_json else response.read()


def test_the_meters_guards_hold_and_its_routes_are_absent(folder, serve):
    service = serve(folder)
    pin = {"X-Pin": service.pin}
    assert get(service, "fleet/overview", {})[0] == 401
    assert get(service, "fleet/summary.pdf", {})[0] == 401
    assert get(service, "fleet/overview", pin | {"Host": "other.invalid"})[0] == 421
    assert get(service, "fleet/overview", pin | {"Sec-Fetch-Site": "cross-site"})[0] == 403
    assert get(service, "site")[0] == 404


def test_a_store_on_s3_gets_the_same_answers_and_is_only_read(folder, serve):
    local, week = serve(folder), rows(Store.at(folder), "weeks")[0]["week"]
    one = f"point=C&week={week}&start={week}T00:00&end={week}T12:00&quantity=harmonic&order=5"
    paths = ["overview", "weeks", "weeks?quantity=h5", "trends", "dips", "transformers"]
    paths += ["transformer?name=Harbour&kva=50", "point?point=C&phenomenon=disturbances"]
    paths += [f"point/{route}?{one}" for route in ("week", "plot", "events")]
    with s3_bucket() as bucket:
        store = Store.at(f"{bucket}/view", create=True)
        for path, content in files_of(folder).items():
            store.write(path.relative_to(folder).as_posix(), content)
        remote = serve(str(store))
        with pytest.MonkeyPatch.context() as patch:
            patch.delattr(Store, "write")
            for path in (f"fleet/{path}" for path in paths):
                status, found = get(remote, path)
                assert (status, found) == (200, get(local, path)[1]), path
            assert b"C (simulated)" in get(remote, f"fleet/point/report.html?{one}")[1]


def test_bad_questions_are_refused_with_a_reason(folder, serve):
    service = serve(folder)
    for path, status, words in (
        ("weeks?phenomenon=x", 400, "must be one of"),
        ("weeks?until=soon", 400, "must be a date"),
        ("dips?skipped=-1", 400, "whole number"),
        ("point?point=x", 404, "nothing named"),
        ("point/plot?point=../x", 400, "x"),
        ("point/report.pdf?point=C&week=2001-01-01", 400, "no week"),
        ("transformer?name=Harbour&kva=nan", 400, "kVA"),
    ):
        found, refusal = get(service, f"fleet/{path}")
        assert (found, words in refusal["message"]) == (status, True), path


def test_equal_drives_add_up_arithmetically(folder, serve):
    _, found = get(serve(folder), "fleet/transformer?name=Harbour")
    fifth = next(each for each in found["together"]["orders"] if each["order"] == 5)
    assert (found["customers"], found["together"]["total_is_measured"]) == (2, True)
    assert (fifth["factor"], fifth["exponent"]) == pytest.approx((1, 1), abs=0.03)
    # 36 % of the current of 120 kVA. By the law's exponent of 1.4, it would be 18 % less.
    assert found["tightest"]["used_a"] == pytest.approx(0.36 * 120e3 / (3 * 233), rel=0.1)


def test_an_empty_store_and_damaged_results(folder, serve, tmp_path):
    service = serve(tmp_path / "store")
    for path in ("overview", "weeks", "trends", "dips", "transformers", "summary.html"):
        assert get(service, f"fleet/{path}")[0] == 200, path
    shutil.copytree(folder / "results", tmp_path / "store/results")
    assert len(get(service, "fleet/overview")[1]["points"]) == 3
    next((tmp_path / "store/results/weeks").iterdir()).write_bytes(b"torn in two")
    assert "fleet assess" in get(service, "fleet/overview")[1]["message"]


def test_the_demo_keeps_out_of_a_folder_that_is_in_use(folder):
    with pytest.raises(InputError, match="not empty"):
        demo.make_demo(folder)


def test_from_a_cell_to_the_plots_and_the_report_in_german(folder, serve):
    service = serve(folder)
    with browser_context(locale="de") as context:
        page = context.new_page()
        page.goto(f"{service.url}#pin={service.pin}")
        expect(page.locator("#banners")).to_have_text("Simulierte Daten")
        summary = page.get_by_text("Zusammenfassung als Seite").get_attribute("href")
        for tab, shown in (("map", "circle"), ("dips", "summary"), ("transformers", ".chip")):
            page.click(f"#tab-{tab}")
            expect(page.locator(f"main {shown}").first).to_be_visible()
        page.click("main th a")
        page.fill("[name=kva]", "600")
        page.keyboard.press("Enter")
        expect(page.locator("#fit")).to_contain_text("passt nicht")
        page.click("#tab-weeks")
        page.locator(".heat tr", has_text=AWKWARD).locator("td a").click()
        expect(page.locator("#series h2").first).to_contain_text("Strom, Ordnung 5")
        expect(page.locator("#outlook")).to_contain_text("Wochen eines Jahres")
        report = page.get_by_text("Bericht der Woche als Seite").get_attribute("href")
    for address in (summary, report):
        status, text = get(service, address.removeprefix("/api/"))
        assert (status, b"A/B &lt;i&gt;" in text, b'lang="de"' in text) == (200, True, True)
