"""Whatever fails beside it, the meter goes on logging."""

import contextlib
import ctypes
import dataclasses
import os
import random
import socket
import struct
import sys
import tempfile
import threading
import time
from collections import Counter
from datetime import timedelta
from pathlib import Path

import pytest
from support.fakes.chips import FakeSsd1306
from support.fakes.clocks import FakeDs3231
from support.fakes.serial_port import FakePort
from support.running import NOON, Running, signal
from support.sites import site_text
from support.waiting import wait_until

import pocmeter
import pocmeter_drivers
from pocmeter.interfaces.panel import service
from pocmeter.live import worker
from pocmeter.log.campaign import open_campaign
from pocmeter.log.folder import past_campaigns
from pocmeter.log.verify import verify
from pocmeter.records.values import Interval
from pocmeter.site.clock import Clock
from pocmeter.supervisor import pipeline, report_job, supervisor
from pocmeter.supervisor.acquisition import references
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import Block

THREE = Interval.THREE_SECONDS
NOBODY = 65534


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(worker, "FIRST_RETRY_S", 0.005)


@contextlib.contextmanager
def as_an_ordinary_user(folder):
    """Root's rights over files end in this thread, and in those that it starts."""
    libc, own = ctypes.CDLL(None), os.geteuid()
    if own == 0:
        for path in [folder, *folder.rglob("*")]:
            os.chown(path, NOBODY, -1)
    libc.setfsuid(own or NOBODY)
    try:
        yield
    finally:
        libc.setfsuid(own)


def test_a_report_that_cannot_be_moved_costs_no_value_and_no_start():
    with tempfile.TemporaryDirectory() as name:  # Only root may enter pytest's own folders.
        folder = Path(name)
        with Running(folder) as run:
            run.feed(7)
        (run.data / "report").mkdir()
        (run.data / "report/report.pdf").write_text("made with sudo")
        (run.data / "report").chmod(0o555)
        with as_an_ordinary_user(folder):
            with pytest.raises(PermissionError):
                (run.data / "report").rename(folder / "report")
            with Running(folder, NOON + timedelta(minutes=1)) as run:
                run.feed(1)
                run.meter.start_campaign("test")
                run.feed(13)
            logged = run.campaign.count(THREE)
            with Running(folder, NOON + timedelta(minutes=2)) as run:
                run.feed(7)
        [past] = past_campaigns(run.data)
        assert (open_campaign(past).count(THREE), logged, run.campaign.count(THREE)) == (2, 3, 5)


def test_a_campaign_that_cannot_be_put_aside_is_reported_and_logging_goes_on(tmp_path):
    with Running(tmp_path) as run:
        run.feed(7)
        (run.data / "campaigns").write_text("a file in the folder's way")
        with pytest.raises(InputError, match="could not be put aside"):
            run.meter.start_campaign("test")
        run.feed(12)
        run.until(lambda seen: getattr(seen.health.alarms.get("card"), "code", 0) == "card_skipped")
    assert run.campaign.count(THREE) == 6


def test_the_alarm_goes_with_the_serial_port_that_caused_it(tmp_path):
    with Running(tmp_path, written=False) as run:
        run.meter.replace_site(site_text(modbus={"serial_port": str(tmp_path / "ttyUSB9")}), "test")
        seen = run.until(lambda seen: "modbus" in seen.health.alarms)
        assert "ttyUSB9" in seen.health.alarms["modbus"].text("de")
        run.meter.replace_site(site_text(), "test")
        wait_until(lambda: "modbus" not in run.meter.snapshot().health.alarms, 30)


def test_an_exception_in_the_report_job_fails_the_report(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(report_job, "report_in_own_process", lambda *_: 1 / 0)
    with Running(tmp_path) as run:
        run.feed(4)
        run.meter.request_report("test")
        wait_until(lambda: run.meter.snapshot().report.state == "failed", 30)
        assert str(run.meter.snapshot().report.message) == "division by zero"
        run.meter.start_campaign("test")  # A running report would refuse it.
    assert "Traceback" in capsys.readouterr().err


@pytest.mark.parametrize("slow", ["the change", "what came before"])
def test_after_a_time_out_the_site_file_is_what_the_meter_uses(tmp_path, monkeypatch, slow):
    monkeypatch.setattr(supervisor, "_ANSWER_WAIT_S", 0.3)
    method = "change_site" if slow == "the change" else "note"
    quick = getattr(pipeline.Pipeline, method)
    with Running(tmp_path) as run, monkeypatch.context() as patch:
        patch.setattr(pipeline.Pipeline, method, lambda *given: time.sleep(0.8) or quick(*given))
        run.meter.note("test", {})
        with contextlib.suppress(InputError):
            run.meter.replace_site(site_text(site={"name": "Renamed"}), "test")
        patch.setattr(pipeline.Pipeline, method, quick)
        in_use = run.feed(1).site.site.name
    assert ("Renamed" in run.site_path.read_text()) == (in_use == "Renamed")
    assert slow == "the change" or in_use != "Renamed"


class Gremlin:
    """Raises an exception as a worker enters one of our functions, after a random number."""

    OURS = (*pocmeter.__path__, *pocmeter_drivers.__path__)
    SPARED = ("live/worker.py", "live/journal.py")

    def __init__(self, seed, monkeypatch, most_calls):
        self.hits, self.is_active = Counter(), True
        self._seed, self._most_calls, self._calls_left = seed, most_calls, {}
        self._spared = set()
        attempt, succeed = worker.Worker._attempt, worker.Worker._succeed

        def traced(one):
            # Work with few attempts is hit once only, or it would rightly be given up.
            if one not in self._spared:
                sys.settrace(self._trace)
            if one._attempts:
                self._spared.add(one)
            try:
                attempt(one)
            finally:
                sys.settrace(None)

        def trace_again(one):
            succeed(one)
            sys.settrace(self._trace)  # Python ends tracing when it raises.

        monkeypatch.setattr(worker.Worker, "_attempt", traced)
        monkeypatch.setattr(worker.Worker, "_succeed", trace_again)

    def _trace(self, frame, *_):
        name, file = threading.current_thread().name, frame.f_code.co_filename
        if not (self.is_active and file.startswith(self.OURS)) or file.endswith(self.SPARED):
            return
        if name in self._most_calls and self.hits[name] < 4:
            chance = random.Random(f"{self._seed} {name} {self.hits[name]}")
            left = self._calls_left.pop(name, None) or chance.randint(1, self._most_calls[name])
            if left > 1:
                self._calls_left[name] = left - 1
                return
            self.hits[name] += 1
            raise chance.choice([ValueError, KeyError, OSError, MemoryError])("the gremlin")


#: Each worker, and within how many calls it is hit. Those that idle make few.
WORKERS = dict.fromkeys(["Modbus RTU", "Button", "LED", "Display", "UPS", "USB", "RTC", "GPS"], 12)
WORKERS |= dict.fromkeys(["modbus", "web", "panel", "report folder", "report"], 4)
WORKERS |= {"card": 150, "Counting the campaign's totals": 50, "Modbus TCP": 30}


def poll(address):
    with contextlib.suppress(OSError, TypeError), socket.create_connection(address, 0.3) as link:
        link.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 4, 19000, 6))
        return link.recv(260)[7:8] == b"\x04"


@pytest.mark.parametrize("seed", [1, 2])
def test_exceptions_at_random_points_in_each_worker_cost_no_value(
    seed, tmp_path, monkeypatch, fake_clock, i2c_bus, gpio_pins, mount_table
):
    monkeypatch.setattr(report_job, "_WATCH_EVERY_S", 0.02)
    monkeypatch.setattr(references, "RTC_PERIOD_S", 0.02)
    monkeypatch.setattr(service, "BATTERY_PERIOD_S", 0.02)
    outcome = report_job.ReportOutcome("undecided", None)
    monkeypatch.setattr(report_job, "report_in_own_process", lambda *_: outcome)
    i2c_bus.chips |= {0x3C: FakeSsd1306(), 0x68: FakeDs3231(fake_clock.true_utc_s)}
    rtu, gps = FakePort(tmp_path / "rtu"), FakePort(tmp_path / "gps")
    panel = {"enabled": True, "ups": "waveshare_b", "usb_folder": str(tmp_path)}
    text = site_text(panel=panel, modbus={"serial_port": str(rtu.path)})
    (tmp_path / "site.toml").write_text(text)
    gremlin = Gremlin(seed, monkeypatch, WORKERS)
    clocks = references.References(Clock(rtc="ds3231", gps_port=str(gps.path)))
    clocks.start()
    rounds = 0
    with Running(tmp_path, written=False, modbus="127.0.0.1:0", web="127.0.0.1:0") as run:
        run.feed(1)
        while rounds < 5 or gremlin.hits.keys() < WORKERS.keys():
            rounds += 1
            assert rounds < 100, WORKERS.keys() - gremlin.hits.keys()
            run.feed(3)
            run.meter.replace_site(text, "test")
            run.meter.request_report("test")
            poll(run.meter.services.modbus_address)
            rtu.send(bytes.fromhex("01 04 4a38 0006 e7dd"))
            gps.send(b"$GPRMC\r\n")
        gremlin.is_active = False
        wait_until(lambda: poll(run.meter.services.modbus_address), 60)
        run.until(lambda seen: seen.report.state != "running")
    clocks.close()
    rtu.unplug()
    gps.unplug()
    assert run.campaign.count(THREE) == rounds
    assert not any(file.damaged for file in verify(run.data))


def test_exceptions_in_the_intake_cost_a_gap_each_and_logging_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "_REOPEN_S", 0)
    gremlin, run = Gremlin(1, monkeypatch, {"intake": 70}), Running(tmp_path)
    blocks, starts = run.source.blocks, (NOON + timedelta(hours=n) for n in range(1, 99))

    def seven_seconds():
        yield from map(Block, signal(7).reshape(7, -1, 7))
        yield from blocks()

    def reopen_an_hour_later():
        run.source.info = dataclasses.replace(run.source.info, start=next(starts))

    run.source.blocks, run.source.close = seven_seconds, reopen_an_hour_later
    with run:
        wait_until(lambda: gremlin.hits["intake"] == 4, 20)
        last_start_us = (NOON + timedelta(hours=4)).timestamp() * 1e6
        run.until(
            lambda seen: (
                THREE in seen.latest and seen.latest[THREE].values.filed_us >= last_start_us
            )
        )
    assert run.campaign.end_us >= last_start_us + 3e6
    assert [gap.facts["reason"] for gap in run.campaign.notes("gap")][-1] == "an error"
