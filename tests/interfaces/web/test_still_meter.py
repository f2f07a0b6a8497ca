"""What the API makes of a given state of the meter."""

import dataclasses
import time

import pytest
from support.browser import PHONE, browser_context
from support.served import StillMeter, three_second_values
from support.sites import make_site
from support.web import Api
from support.web_service import serving

from pocmeter.live.snapshot import Health, Latest, Progress
from pocmeter.log.writer import LogWriter
from pocmeter.records.alarms import Alarm
from pocmeter.records.values import Interval
from pocmeter_drivers.simulator import Load, Wiring

#: 100 A per phase, with 20 A of the 5th.
LOAD = Load(69, 0, {5: (20, 30)})


def measuring(site):
    values = three_second_values(site, [LOAD], Wiring(site.grid.channels))
    latest = Latest(values, 1, time.monotonic() + 3600)
    intervals = (Interval.WINDOW, Interval.THREE_SECONDS)
    return StillMeter(site=site, latest=dict.fromkeys(intervals, latest))


def test_settings_for_the_next_site_do_not_rescale_an_ended_campaign(tmp_path):
    with LogWriter(tmp_path, make_site(), origin="simulator") as log:
        log.append(three_second_values(make_site(), [LOAD], Wiring()))
    meter = StillMeter(site=make_site(sensors={"current_ratio": 10}))
    with serving(meter, tmp_path) as service:
        for state, fifth_a in (("recording", 200), ("ended", 20)):
            meter.state = dataclasses.replace(meter.state, progress=Progress(state))
            series = Api(service.url, service.pin)("GET /api/campaigns/current/series?order=5")
            assert series["channels"]["I1"]["mean"][0] == pytest.approx(fifth_a, rel=0.01)


def test_the_wiring_page_tells_every_kind_of_correction_in_force(tmp_path):
    corrections = {"reversed": ["I2"], "factors": {"I3": 2.5}, "ignored": ["IN"]}
    with serving(measuring(make_site(corrections=corrections)), tmp_path) as service:
        told = Api(service.url)("GET /api/wiring?language=de")["correction"]
    assert told == "I2 umpolen, I3 mit 2,5 multiplizieren, IN nicht verwenden"


def test_alarms_come_in_the_language_asked_for(tmp_path):
    meter = StillMeter(site=make_site(), health=Health(alarms={"battery": Alarm("on_battery")}))
    with serving(meter, tmp_path) as service:
        for query, word in (("", "battery"), ("?language=de", "Akku")):
            alarms = Api(service.url)(f"GET /api/status{query}")["health"]["alarms"]
            assert word in alarms["battery"]


def test_a_low_voltage_site_wired_between_phases_has_a_voltage_spectrum(tmp_path):
    with serving(measuring(make_site(grid={"wiring": "phase_to_phase"})), tmp_path) as service:
        spectrum = Api(service.url)("GET /api/live")["spectrum"]
    assert spectrum["phase_to_phase"]
    assert spectrum["voltage_v"][0][1] == pytest.approx(398.4, rel=0.005)


def test_one_tap_gives_a_meter_without_time_the_phones(tmp_path):
    meter, given_us = measuring(make_site()), []
    meter.state = dataclasses.replace(meter.state, source="converter", health=Health(samples=1))
    meter.set_clock = lambda utc_us, _: given_us.append(utc_us)
    with serving(meter, tmp_path) as service, browser_context(**PHONE) as context:
        assert Api(service.url)("POST /api/clock", {"utc_us": 1}).status == 401
        assert Api(service.url, service.pin)("POST /api/clock", {"utc_us": "now"}).status == 400
        page, before_s = context.new_page(), time.time()
        page.goto(f"{service.url}#pin={service.pin}")
        page.get_by_role("button", name="Set the meter's clock").click(timeout=60_000)
        page.get_by_text("The clock is set").wait_for()
    assert len(given_us) == 1 and before_s <= given_us[0] / 1e6 <= time.time()
