"""The explore page and its plots, on a log whose values are set by hand."""

import re
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect
from support.browser import PHONE, browser_context
from support.command import command_line
from support.sites import make_site
from support.ten_minutes import START_US, clean_values

from pocmeter.formats.tables.selection import Selection
from pocmeter.interfaces.web.history import plot
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.records.supply import Event
from pocmeter.records.values import SLOT, Flag, Interval
from pocmeter_drivers.errors import InputError

HOUR_US = 3_600_000_000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two days, with a gap from hour 10 to 12 and a dip at hour 30. The first two minutes also
    have 3-s values."""
    folder, site = tmp_path_factory.mktemp("log"), make_site()
    long = clean_values(site, 288)
    long.rows["p_w"], long.rows["q_var"] = (1e3, 2e3, 3e3, 6e3), -500
    long.details["rms_min"][:, :3], long.details["rms_max"][:, :3] = 228, 233
    long.rows["flags"][180], long.details["rms_min"][180, 0] = Flag.DIP, 120
    long.rows["thd_pct"][180, 0] = 40
    short = clean_values(site, 40, interval=Interval.THREE_SECONDS)
    short.rows["rms"][:, SLOT["I1"]] = 100 + np.arange(40)
    two_hours = clean_values(site, 5, interval=Interval.TWO_HOURS)
    two_hours.details["pst"], two_hours.details["plt"] = np.nan, 0.3
    dip = Event("dip", START_US + 30 * HOUR_US, 0.5, 120, 230, 1)
    with LogWriter(folder, site, origin="replay") as log:
        for record in (short, two_hours, long.part(slice(60)), long.part(slice(72, None)), dip):
            log.append(record)
    return folder


def plotted(folder, quantity, *span_us, site=None, **query):
    campaign = open_campaign(folder)
    selection = Selection(*(START_US + each for each in span_us))
    made = plot(campaign, site or campaign.site, selection, {"quantity": quantity, **query})
    return made | {"charts": {chart["name"]: chart for chart in made["charts"]}}


@pytest.mark.parametrize(
    ("quantity", "chart", "curve", "low", "high", "limits"),
    [
        ("harmonic", "harmonic_current", "I2", 0.1, 0.1, [58.19]),
        ("harmonic", "harmonic_voltage", "U2", 0.23, 0.23, [13.8]),
        ("rms", "voltage", "U1", 120, 233, [195.5, 207, 253]),
        ("power", "active", "total", 6, 6, []),
        ("power", "reactive", "L2", -0.5, -0.5, []),
        ("thd", "voltage_thd", "U1", 2, 2, [8]),
        ("flicker", "pst", "U3", 0.4, 0.4, []),
        ("flicker", "plt", "U3", 0.3, 0.3, [1]),
        ("unbalance", "voltage_unbalance", "u2", 0.5, 0.5, [2]),
        ("frequency", "frequency", "f", 49.9, 50.1, [47, 49.5, 50.5, 52]),
    ],
)
def test_each_quantity_has_its_extremes_and_limits(
    folder, quantity, chart, curve, low, high, limits
):
    found = plotted(folder, quantity, order="5")["charts"][chart]
    lows, highs = (np.array(found["curves"][curve][end], float) for end in ("min", "max"))
    assert (np.nanmin(lows), np.nanmax(highs)) == pytest.approx((low, high), rel=0.002)
    assert found["limits"] == pytest.approx(limits, rel=0.001)


def test_gaps_flags_and_events_are_marked_and_only_a_gap_breaks_the_line(folder):
    made = plotted(folder, "rms")
    hours = {
        mark["kind"]: [(mark[end] - START_US) / HOUR_US for end in ("start_us", "end_us")]
        for mark in made["marks"]
    }
    expected = {"gap": [10, 12], "flagged": [30, 30 + 1 / 6], "dip": [30, 30]}
    assert hours == {kind: pytest.approx(span, abs=0.121) for kind, span in expected.items()}
    chart = made["charts"]["voltage"]
    missing = np.isnan(np.array(chart["curves"]["U1"]["mean"], float))
    missing_h = (np.array(chart["time_us"])[missing] - START_US) / HOUR_US
    assert (missing_h.min(), missing_h.max()) == pytest.approx((10, 12), abs=0.121)
    assert (~missing).sum() == 276


def test_a_short_span_has_each_3_s_value_and_the_flicker_around_it(folder):
    chart = plotted(folder, "rms", 30_500_000, 44_500_000)["charts"]["current"]
    assert chart["curves"]["I1"]["mean"] == pytest.approx([110, 111, 112, 113, 114], rel=0.001)
    assert chart["time_us"][0] == START_US + 31_500_000
    assert plotted(folder, "flicker", 30_000_000, 45_000_000)["charts"].keys() == {"pst", "plt"}


@pytest.mark.parametrize(("quantity", "order"), [("volts", "5"), ("harmonic", "51")])
def test_an_unknown_choice_is_refused(folder, quantity, order):
    with pytest.raises(InputError, match="must be"):
        plotted(folder, quantity, order=order)


def test_a_finger_reads_values_and_excludes_a_span_and_a_mouse_zooms(folder):
    before = open_campaign(folder).digest()
    command = command_line("view", folder, "--no-browser")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as viewer:
        try:
            link = re.search(r"http\S+", viewer.stdout.readline())[0]
            with browser_context(**PHONE, locale="en-GB") as context:
                explore(context.new_page(), link)
        finally:
            viewer.terminate()
    assert open_campaign(folder).digest() == before


def explore(page, link):
    page.goto(link)
    page.click("#tab-explore")
    page.select_option("[name=quantity]", "rms")
    expect(page.locator("#series")).to_contain_text("Limit 195.5 / 207 / 253 V")
    chart = page.locator("#series svg").first

    def at(hour):
        """The plot area begins 44 pixels in, and ends 10 before the edge."""
        chart.evaluate("chart => chart.scrollIntoView({block: 'center'})")
        box = chart.bounding_box()
        return {"x": box["x"] + 44 + (box["width"] - 54) * hour / 48, "y": box["y"] + 100}

    page.touchscreen.tap(**at(20))
    expect(page.locator(".readout")).to_contain_text("U1: 230 V (228 … 233)")

    page.select_option("[name=dragging]", "exclude")
    touch = page.context.new_cdp_session(page)
    for kind, hours in (("Start", [24]), ("Move", [30]), ("Move", [36]), ("End", [])):
        points = [at(hour) for hour in hours]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect(page.locator("[name=until]")).to_have_value(re.compile("2025-05-06T(11:5|12:0)"))
    page.fill("[name=from]", "2025-05-06T01:00")
    page.fill("[name=reason]", "Filter test")
    page.get_by_role("button", name="Exclude", exact=True).click()
    expect(page.locator("#exclusions")).to_contain_text("Filter test6 May, 01:00:00")
    expect(page.locator("#series figcaption").first).to_contain_text("Excluded")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
    page.get_by_role("button", name="Include again").click()
    expect(page.locator("#exclusions")).to_be_empty()

    page.select_option("[name=dragging]", "zoom")
    page.mouse.move(**at(6))
    page.mouse.down()
    page.mouse.move(**at(0))
    page.mouse.up()
    expect(page.locator("#series h2").first).to_contain_text("3-s values")
    expect(page.locator("#events")).to_contain_text("No events")
