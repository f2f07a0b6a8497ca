"""A technician's day, in a real browser at a phone's width, against the real meter."""

import dataclasses
import tomllib
from itertools import pairwise

from playwright.sync_api import expect
from pypdf import PdfReader
from support.browser import PHONE, browser_context
from support.served import running_meter
from support.waiting import wait_until
from support.web import Api

from pocmeter.log.campaign import open_campaign
from pocmeter.records.values import Interval
from pocmeter_drivers.simulator import DEMO_SITE, Wiring, demo_scenario

MISWIRED = Wiring(connected_to={"I1": "I3", "I3": "I1"}, gain={"I2": -1})


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]


def set_up(page, pin):
    page.fill("[name=pin]", "wrong")
    page.get_by_role("button", name="Unlock").click()
    expect(page.locator(".problem")).to_contain_text("not the PIN")
    page.fill("[name=pin]", pin)
    page.get_by_role("button", name="Unlock").click()

    page.click("#save")
    expect(page.locator("[name='grid.agreed_kva']")).to_have_attribute("aria-invalid", "true")
    page.fill("[name='site.name']", "Müller <b>& Söhne</b>")
    page.select_option("[name='grid.level']", "LV")
    typed = {
        "nominal_v": "398,37",
        "short_circuit_mva": "24500",
        "agreed_kva": "277",
        "x_over_r": "1.2",
    }
    for key, text in typed.items():
        page.fill(f"[name='grid.{key}']", text)
    expect(page.locator("[data-key='grid.short_circuit_mva']")).to_contain_text("give MVA, not kVA")
    page.fill("[name='grid.short_circuit_mva']", "24,5")
    # The published limit of order 5 at this site is 58.19 A.
    expect(page.locator("#limits tbody tr").nth(3)).to_contain_text("58.2")
    assert fits_the_screen(page)
    page.click("#save")


def after_the_planned_days(page):
    """With a week's progress put into the meter's status."""

    def a_week_on(route):
        status = route.fetch().json()
        status["campaign"] |= {"whole_days": 7, "coverage_pct": 100}
        route.fulfill(json=status)

    expect(page.get_by_text("Leave it connected until")).to_be_visible()
    page.route("**/api/status?*", a_week_on)
    expect(page.get_by_text("The planned days are recorded")).to_be_visible()
    expect(page.get_by_text("Leave it connected until")).to_have_count(0)
    page.unroute_all(behavior="wait")


def issue_and_withdraw_a_token(page, url):
    page.click("#fleet-access summary")
    page.click("#issue-token")
    bearer = f"Bearer {page.input_value('#token')}"
    assert Api(url)("GET /api/campaigns", Authorization=bearer).status == 200
    page.click("#withdraw-token")
    expect(page.locator("#token")).to_have_count(0)
    assert Api(url)("GET /api/campaigns", Authorization=bearer).status == 401


def test_from_an_empty_form_through_a_miswired_site_to_a_pdf(tmp_path):
    scenario = dataclasses.replace(demo_scenario(), wiring=MISWIRED)
    with (
        running_meter(tmp_path, scenario, speed=4) as meter,
        browser_context(**PHONE, locale="en-GB", timezone_id="Europe/Zurich") as context,
    ):
        requested = []
        context.on("request", lambda request: requested.append(request.url))
        page = context.new_page()
        page.goto(meter.url)
        set_up(page, meter.pin)

        expect(page.locator("#findings")).to_contain_text("The clamps I1, I2, I3 are not on")
        expect(page.locator("h1")).to_have_text("Müller <b>& Söhne</b>")
        page.get_by_role("button", name="Reverse I2, swap I1 and I3").click()
        expect(page.locator("#wiring-ok")).to_be_visible()
        assert fits_the_screen(page)

        page.click("#tab-live")
        expect(page.get_by_role("row", name="P (kW)")).not_to_contain_text("−")
        assert fits_the_screen(page)
        after_the_planned_days(page)

        page.click("#tab-results")
        page.click("#make-report")
        expect(page.locator("#verdict")).to_have_text("undecided")
        with page.expect_download() as download:
            page.get_by_role("link", name="Report (PDF)").click()
        text = "".join(sheet.extract_text() for sheet in PdfReader(download.value.path()).pages)
        assert "Müller <b>& Söhne</b>" in text

        page.click("#tab-explore")
        expect(page.locator("#series svg")).to_have_count(4)
        assert fits_the_screen(page)

        page.select_option("#language", label="Deutsch")
        expect(page.locator("#tab-setup")).to_have_text("Einrichten")
        page.click("#tab-setup")
        page.fill("[name='grid.agreed_kva']", "-5")
        expect(page.locator("[data-key='grid.agreed_kva']")).to_contain_text("muss größer als 0")
        page.on("dialog", lambda dialog: dialog.accept())
        issue_and_withdraw_a_token(page, meter.url)
        page.get_by_role("button", name="Kampagne beenden").click()
        expect(page.locator("#banners")).to_contain_text("nichts aufgezeichnet")
        assert all(url.startswith(meter.url) for url in requested)

    written = tomllib.loads((tmp_path / "site.toml").read_text())
    assert written["site"]["timezone"] == "Europe/Zurich"
    assert written["corrections"] == {"reversed": ["I2"], "swapped": {"I1": "I3", "I3": "I1"}}
    campaign = open_campaign(tmp_path / "data")
    assert campaign.site.corrections.reversed == ("I2",)
    assert [note.facts["remedy"] for note in campaign.notes("remedy")] == ["I1=I3 I2=-I2 I3=I1"]


def test_ten_open_pages_cost_no_sample(tmp_path):
    """At speed 1 the simulator waits for nobody, so that a meter that lags logs a gap."""
    (tmp_path / "site.toml").write_text(DEMO_SITE)
    with running_meter(tmp_path, demo_scenario(), speed=1) as meter, browser_context() as context:
        answers = []
        context.on("response", lambda response: answers.append(response.status))
        pages = [context.new_page() for _ in range(10)]
        for number, page in enumerate(pages):
            page.goto(f"{meter.url}/#{('live', 'wiring')[number % 2]}")
        for page in pages:
            expect(page.locator("figure svg").first).to_be_visible()
        enough = meter.snapshot().health.samples + 6 * 6400
        wait_until(lambda: pages[0].title() and meter.snapshot().health.samples > enough)
        health = meter.snapshot().health
    assert set(answers) == {200}
    assert (health.gaps, health.records_dropped) == (0, 0)
    campaign = open_campaign(tmp_path / "data")
    rows = [row for batch in campaign.values(Interval.THREE_SECONDS) for row in batch.rows]
    assert len(rows) >= 2
    assert all(before["end_us"] == after["start_us"] for before, after in pairwise(rows))
    assert not campaign.notes("gap")
