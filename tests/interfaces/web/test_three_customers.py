"""A technician takes the meter from customer to customer, with a real browser at a phone's width.

The meter measures samples while the technician is there. The week in between is put into its log
as 10-min values, so the customers have rules that need no others. D-A-CH-CZ, 2nd edition, allows
order 5 a current of 0.015 · I_A · √(S_k / S_A). At 400 V and 10 MVA that is 6.8 A for 10 kVA,
21.7 A for 100 kVA and 68.5 A for 1000 kVA.
"""

import contextlib
import json
import threading
import tomllib
import zipfile
from datetime import timedelta

from playwright.sync_api import expect
from support.browser import PHONE, browser_context
from support.running import RATE, Running, signal
from support.ten_minutes import clean_values

from pocmeter.log.campaign import open_campaign
from pocmeter.measure.calendar import day_of
from pocmeter.records.values import CURRENTS
from pocmeter.supervisor import report_job
from pocmeter_drivers.source import Block

PREPARED = """
[site]
name = "Sägewerk Holz"
[grid]
level = "LV"
phase_v = 230
short_circuit_mva = 8
agreed_kva = 200
x_over_r = 2
[rules]
standard = "contract"
contract_current_a = { 5 = 30 }
[modbus]
unit = 99
"""


class Mains:
    """Keeps the meter supplied with samples, at four times real time."""

    def __init__(self, run):
        self.run, self.i2_sign, self._lost, self._over = run, 1, 0, threading.Event()
        threading.Thread(target=self._supply, daemon=True).start()

    def _supply(self):
        while not self._over.wait(0.25):
            samples = signal(1, fifth_a=5)
            samples[:, 4] *= self.i2_sign
            lost, self._lost = self._lost, 0
            self.run.source.waiting.put(Block(samples, lost, "the week" if lost else ""))

    def pass_a_week(self, fifth_a):
        meter = self.run.meter
        site, pipeline = meter.snapshot().site, meter._pipeline
        midnight_us = day_of(pipeline.now_us, site.site.zone).end_us
        week = clean_values(site, start_us=midnight_us)
        week.rows["magnitude"][:, CURRENTS, 5] = fifth_a
        meter._ask(lambda: pipeline.recorder.take([week]))
        self._lost = int(timedelta(days=8).total_seconds()) * RATE
        self.run.until(lambda _: pipeline.recorder.end_us > week.rows["end_us"][-1])

    def close(self):
        self._over.set()


def look(page, name):
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"], name


def describe(page, name, volts, kva):
    page.fill("[name='site.name']", name)
    page.select_option("[name='grid.level']", "LV")
    page.select_option("[name='rules.standard']", "dachcz2")
    typed = {"nominal_v": volts, "short_circuit_mva": "10", "agreed_kva": kva, "x_over_r": "2"}
    for key, text in typed.items():
        page.fill(f"[name='grid.{key}']", text)


def next_customer(page):
    page.click("#tab-setup")
    page.click("#next-customer")
    expect(page.locator("#start")).to_be_visible()


def leave(page, name, day):
    expect(page.locator(".save")).to_contain_text("No fault found")
    look(page, "wiring")
    page.click("#continue")
    expect(page.locator("#collect")).to_contain_text(f"Recording for {name}")
    expect(page.locator("#collect")).to_contain_text(day)
    look(page, "collect")


def bakery_with_a_reversed_clamp(page, mains):
    mains.i2_sign = -1
    page.select_option("[name='grid.frequency_hz']", "50")
    describe(page, "Bakery", "400", "100")
    page.click("#save")
    page.get_by_role("button", name="Reverse I2").click()
    # It is noon on 24 March, so the seven whole days end with the 31st.
    leave(page, "Bakery", "1 April 2022")


def dairy_with_a_mistyped_voltage(page, mains):
    # By habit, the technician overwrites the old customer's form.
    page.click("#tab-setup")
    page.fill("[name='site.name']", "Dairy")
    page.click("#tab-live")
    page.click("#tab-setup")
    expect(page.locator("[name='site.name']")).to_have_value("Dairy")
    page.click("#save")
    page.get_by_role("button", name="New customer").click()
    expect(page.locator("#start")).to_be_visible()
    expect(page.locator("[name='site.name']")).to_have_value("Dairy")
    expect(page.locator("[name='grid.agreed_kva']")).to_have_value("")
    page.click("#start")
    expect(page.locator("[name='grid.agreed_kva']")).to_have_attribute("aria-invalid", "true")

    describe(page, "Dairy", "230", "10")
    warning = page.locator("[data-key='grid.nominal_v'] .caution")
    expect(warning).to_contain_text("230 V is unusual")
    expect(warning).not_to_contain_text("_v")
    look(page, "form")
    page.click("#start")
    expect(page.locator("h1")).to_have_text("Dairy")
    mains.i2_sign = 1
    expect(page.locator(".save")).to_contain_text("Look at the findings")
    page.click("#mistyped")
    page.fill("[name='grid.nominal_v']", "400")
    page.click("#save")
    page.get_by_role("button", name="Correct this campaign").click()
    leave(page, "Dairy", "9 April 2022")


def sawmill_from_a_prepared_file(page):
    next_customer(page)
    upload = {"name": "saw.toml", "mimeType": "text/plain", "buffer": PREPARED.encode("cp1252")}
    page.set_input_files("[name=prepared]", upload)
    expect(page.locator("[name='grid.phase_v']")).to_have_value("230")
    expect(page.get_by_text("The meter keeps its own")).to_be_visible()
    page.select_option("[name=clamps]", "Rogowski 3000 A")
    page.click("#start")
    leave(page, "Sägewerk Holz", "17 April 2022")


def card_of(page, name):
    return page.locator("[data-campaign]").filter(has=page.get_by_role("heading", name=name))


def archive_of(page, name, verdict):
    """Its logged site, its site file and its report."""
    expect(card_of(page, name).locator(".verdict")).to_have_text(verdict)
    with page.expect_download() as download:
        card_of(page, name).locator(".archive").click()
    path = download.value.path()
    with zipfile.ZipFile(path) as archive:
        stated = tomllib.loads(archive.read("site.toml").decode())
        report = json.loads(archive.read("report/report.json"))
    site = open_campaign(path).site
    assert (site.site.name, stated["site"]["name"], report["verdict"]) == (name, name, verdict)
    assert stated["grid"]["agreed_kva"] == site.grid.agreed_kva
    return site


def test_three_customers_in_a_row_each_get_their_own_settings_and_verdict(tmp_path, monkeypatch):
    # At the lowest priority the reports would starve beside other tests.
    monkeypatch.setattr(report_job, "send_to_background", lambda _: None)
    (tmp_path / "clamps").mkdir()
    (tmp_path / "clamps/Rogowski 3000 A.toml").write_text("[adc]\ncurrent_scale_a_per_v = 1000")
    with (
        Running(tmp_path, written=False, web="127.0.0.1:0") as run,
        contextlib.closing(Mains(run)) as mains,
        browser_context(**PHONE, locale="en-GB", timezone_id="Europe/Zurich") as context,
    ):
        host, port = run.meter.services.web_address
        page = context.new_page()
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(f"http://{host}:{port}/#pin={(run.data / 'web.pin').read_text().strip()}")
        bakery_with_a_reversed_clamp(page, mains)
        mains.pass_a_week(fifth_a=60)
        dairy_with_a_mistyped_voltage(page, mains)
        mains.pass_a_week(fifth_a=20)
        sawmill_from_a_prepared_file(page)
        mains.pass_a_week(fifth_a=25)
        page.click("#tab-setup")
        page.get_by_role("button", name="End the campaign").click()

        # The office finds that the dairy has agreed to 1000 kVA, not 10.
        expect(card_of(page, "Dairy").locator(".verdict")).to_have_text("fails")
        card_of(page, "Dairy").locator(".correct").click()
        page.fill("[name='grid.agreed_kva']", "1000")
        page.click("#save-correction")

        dairy = archive_of(page, "Dairy", "complies")
        bakery = archive_of(page, "Bakery", "fails")
        sawmill = archive_of(page, "Sägewerk Holz", "complies")
        assert len(run.meter.campaigns()) == 3

    def essentials(site):
        return site.grid.agreed_kva, site.rules.standard, site.corrections.reversed

    assert essentials(bakery) == (100, "dachcz2", ("I2",))
    assert (*essentials(dairy), dairy.grid.nominal_v) == (1000, "dachcz2", (), 400)
    assert essentials(sawmill) == (200, "contract", ())
    assert [site.adc.current_scale_a_per_v for site in (dairy, sawmill)] == [100, 1000]
    assert sawmill.modbus.unit == 1
