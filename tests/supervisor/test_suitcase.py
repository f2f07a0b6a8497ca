"""The real supervisor, drivers, core, log and report, with only the hardware and time faked."""

import dataclasses
import json
import math
import select
import socket
import threading
import time
from datetime import UTC, datetime

import numpy as np
import pytest
from support.sites import site_text
from support.waiting import wait_until

from pocmeter.log.campaign import open_campaign
from pocmeter.records.base import from_us
from pocmeter.records.supply import Event
from pocmeter.records.values import CURRENTS, VOLTAGES, Flag, Interval
from pocmeter.supervisor import report_job
from pocmeter.supervisor.options import Options, open_converter
from pocmeter.supervisor.supervisor import Supervisor
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.simulator import (
    Background,
    Load,
    Network,
    Scenario,
    SimulatedSource,
    Wiring,
    World,
)
from pocmeter_drivers.systemd import Notifier

TERMINALS = ("U1", "I1", "U2", "I2", "U3", "I3", "IN")
SPECTRUM = {3: (8, 20), 5: (30, 170), 7: (12, -40), 25: (3, 95), 49: (2, -130)}
SCENARIO = Scenario(
    Network(frequency_hz=49.93, wander_hz=0.02),
    Background({3: (1, 0), 5: (3, 200), 7: (2, 30), 25: (1, 60), 49: (1, 10)}),
    (Load(150, 40, SPECTRUM, phases=(1, 0.8, 1.1)),),
)
DAY_S = 86400


class Suitcase:
    """Virtual time passes only within `run`, and only as fast as the meter keeps up."""

    def __init__(self, folder, clock, hats):
        self.folder, self.clock, self.hats = folder, clock, hats
        self.board = hats.plug_in()
        self.board.clock_error_ppm, self.board.noise_v = 80, 350e-6
        self._origin_s = clock.true_utc_s()
        self._until_s = self._delivered = 0
        self._is_waiting = False
        self._simulated = {}
        for number, name in enumerate(TERMINALS):
            hats.signals[0, number] = lambda times_s, name=name: self._sensor_v(name, times_s)
        self.meter = self._thread = None

    def _sensor_v(self, name, times_s):
        """The simulator's samples at the very instants at which the board converts."""
        rate, since_s = 12500 * (1 + 80e-6), times_s[0] - self.board.started_s
        first = math.floor(since_s * rate + 0.1)
        key = name, self.board.starts
        if key not in self._simulated:
            simulator = SimulatedSource(
                dataclasses.replace(SCENARIO, wiring=Wiring((name,))),
                datetime.fromtimestamp(self._origin_s + self.board.started_s, UTC),
                rate,
                skew_s={name: since_s - first / rate},
            )
            self._simulated[key] = simulator, np.empty(0, np.float32)
        simulator, known = self._simulated[key]
        if len(known) < first + len(times_s):
            known = np.r_[known, simulator.samples(len(known), 200_000)[:, 0]]
            self._simulated[key] = simulator, known
        return known[first : first + len(times_s)] / 100

    def sleep(self, seconds):
        if self.clock.elapsed_s() < self._until_s:
            self.clock.sleep(seconds)
        else:
            self._is_waiting = True
            time.sleep(0.005)

    def _open_counted(self, site, log_end_us):
        source = open_converter(site, log_end_us)
        blocks = source.blocks()

        def counted():
            for block in blocks:
                self._delivered += len(block.samples)
                yield block

        source.blocks = counted
        return source

    def site_text(self, adc=None, **tables):
        return site_text(adc={"library": self.hats.library} | (adc or {}), **tables)

    def start(self, **tables):
        site = self.folder / "site.toml"
        site.write_text(self.site_text(**tables))
        options = Options(site, self.folder / "data", self._open_counted, "adc", 1, "off", "off")
        self.meter = Supervisor(dataclasses.replace(options, unattended=True))
        self._thread = threading.Thread(target=self.meter.run)
        self._thread.start()
        wait_until(lambda: self.meter.services and (self.board.starts or "adc" in self.alarms))

    @property
    def alarms(self):
        return self.meter.snapshot().health.alarms

    def run(self, seconds):
        for left_s in range(seconds, 0, -10):
            self._until_s = self.clock.elapsed_s() + min(left_s, 10)
            wait_until(lambda: self.clock.elapsed_s() >= self._until_s)
            self._is_waiting = False
            wait_until(lambda: self._is_waiting)
            wait_until(lambda: self.meter.snapshot().health.samples == self._delivered)

    def stop(self):
        if self._thread:
            self.meter.stop("the test is over")
            self.wait_for_the_end()

    def wait_for_the_end(self):
        self._thread.join(200)
        assert not self._thread.is_alive()

    def logged(self):
        self.stop()
        campaign = open_campaign(self.folder / "data")
        rows = np.concatenate([values.rows for values in campaign.values(Interval.THREE_SECONDS)])
        return campaign, rows


@pytest.fixture
def suitcase(tmp_path, fake_clock, hats, monkeypatch):
    case = Suitcase(tmp_path, fake_clock, hats)
    monkeypatch.setattr(SystemClock, "sleep", staticmethod(case.sleep))
    yield case
    case.stop()


def test_through_skew_clock_error_and_faults_the_log_holds_the_true_phasors(suitcase):
    board, clock, faults_s = suitcase.board, suitcase.clock, []
    suitcase.start()
    board.partial_reads = 50
    suitcase.run(75)
    assert suitcase.meter.snapshot().health.true_sample_rate == pytest.approx(12501, abs=0.15)
    for fault in ("overruns", "pause", "stalls", "hangs"):
        faults_s.append(clock.true_utc_s())
        if fault == "pause":
            clock.sleep(12)
        else:
            setattr(board, fault, True)
        suitcase.run(20)
    campaign, rows = suitcase.logged()

    gaps_s = [(note.time_us / 1e6, note.facts["end_us"] / 1e6) for note in campaign.notes("gap")]
    assert [start_s for start_s, _ in gaps_s] == pytest.approx(faults_s, abs=0.1)
    assert gaps_s[1][1] - gaps_s[1][0] == pytest.approx(12, abs=0.1)
    valid, flagged = rows[rows["flags"] == 0], rows[rows["flags"] & Flag.GAP != 0]
    for start_s, end_s in gaps_s:
        assert not np.any((valid["start_us"] < end_s * 1e6) & (valid["end_us"] > start_s * 1e6))
        assert np.abs(flagged["end_us"] / 1e6 - start_s).min() < 3.2
    assert 3 * len(valid) > clock.elapsed_s() - sum(b - a + 6 for a, b in gaps_s) - 6

    truth = World(SCENARIO).state((valid["start_us"] + valid["end_us"]) // 2)
    measured = valid["magnitude"] * np.exp(1j * np.radians(valid["angle_deg"]))
    orders = [1, *SPECTRUM]
    for slots, true in ((VOLTAGES, truth.voltage), (CURRENTS, truth.current)):
        ratio = measured[:, slots][..., orders] / true[..., orders]
        assert np.abs(np.abs(ratio) - 1).max() < 0.002
        assert np.abs(np.angle(ratio, deg=True)).max() < 0.1


def test_lost_spi_replies_leave_gaps_in_the_log_and_no_event(suitcase):
    suitcase.start()
    slips_s = []
    for samples in (1, 253, 252):
        suitcase.run(7)
        slips_s.append(suitcase.clock.true_utc_s())
        suitcase.board.lost_samples = samples
    suitcase.run(9)
    campaign, rows = suitcase.logged()
    assert [gap.time_us / 1e6 for gap in campaign.notes("gap")] == pytest.approx(slips_s, abs=0.1)
    assert list(campaign.records(Event)) == []
    assert np.nanmax(np.abs(rows["rms"][:, VOLTAGES] / rows["rms"][-1, VOLTAGES] - 1)) < 0.005


@pytest.mark.parametrize("wrong_by_s", [-400 * DAY_S, 2 * DAY_S])
def test_after_a_boot_without_valid_time_every_value_ends_up_at_its_true_time(suitcase, wrong_by_s):
    clock = suitcase.clock
    clock.is_synchronised, clock.wrong_by_s = False, wrong_by_s
    started_s = clock.true_utc_s()
    suitcase.start()
    suitcase.run(14)
    assert "not valid" in suitcase.alarms["clock"].text()
    clock.is_synchronised, clock.wrong_by_s = True, 0
    suitcase.run(14)
    snapshot = suitcase.meter.snapshot()
    assert (snapshot.health.alarms, snapshot.progress.state) == ({}, "recording")
    campaign, rows = suitcase.logged()
    assert campaign.start_us / 1e6 == pytest.approx(started_s, abs=0.3)
    assert campaign.end_us / 1e6 == pytest.approx(started_s + 28, abs=3.1)
    assert np.abs(rows["start_us"][1:] - rows["end_us"][:-1]).max() < 0.3e6
    assert [note.facts["retime"] for note in campaign.notes("clock_step")] == [True]


def test_a_phone_sets_an_unset_clock_which_outlasts_other_clamps_and_yields_to_ntp(suitcase):
    clock = suitcase.clock
    clock.is_synchronised, clock.wrong_by_s = False, -400 * DAY_S
    started_s = clock.true_utc_s()
    suitcase.start()
    suitcase.run(7)
    with pytest.raises(InputError, match="cannot be right"):
        suitcase.meter.set_clock(0, "web")
    suitcase.meter.set_clock(round(clock.true_utc_s() * 1e6), "web")
    suitcase.run(4)
    suitcase.meter.replace_site(suitcase.site_text({"current_scale_a_per_v": 10}), "web")
    suitcase.run(7)
    assert (suitcase.meter.snapshot().health.clock, suitcase.alarms) == ("phone", {})
    assert clock.utc_s() == pytest.approx(clock.true_utc_s() - 400 * DAY_S, abs=1)
    clock.is_synchronised, clock.wrong_by_s = True, 0
    suitcase.run(2)
    with pytest.raises(InputError, match="better source"):
        suitcase.meter.set_clock(round(started_s * 1e6), "web")
    campaign, _ = suitcase.logged()
    assert campaign.start_us / 1e6 == pytest.approx(started_s, abs=0.3)
    assert campaign.end_us / 1e6 == pytest.approx(started_s + 20, abs=3.1)
    qualities = [note.facts["quality"] for note in campaign.notes("clock")]
    assert qualities == ["invalid", "phone", "phone", "synchronised"]
    assert [note.facts for note in campaign.notes("clock_set")] == [{"origin": "web"}]


def test_a_step_back_in_mid_campaign_loses_no_value(suitcase):
    suitcase.start()
    suitcase.run(14)
    suitcase.clock.wrong_by_s = -DAY_S
    suitcase.run(14)
    campaign, rows = suitcase.logged()
    assert (rows["end_us"] - rows["start_us"]).sum() / 1e6 > 28 - 3.5
    assert {from_us(start_us).day for start_us in rows["start_us"]} == {9, 10}
    [step] = campaign.notes("clock_step")
    assert (round(step.facts["step_s"]), step.facts["retime"]) == (-DAY_S, False)


def test_a_wrong_converter_setting_can_be_mended_on_the_web_page_after_a_boot(
    suitcase, monkeypatch
):
    feeds = []
    monkeypatch.setattr(Notifier, "alive", lambda _: feeds.append("watchdog"))
    suitcase.start(adc={"sample_rate_hz": 25000})
    assert "Lower [adc] sample_rate_hz" in wait_until(lambda: suitcase.alarms)["adc"].text()
    wait_until(lambda: feeds)
    for starts, buffer_s in enumerate((6, 7)):
        suitcase.meter.replace_site(suitcase.site_text({"buffer_s": buffer_s}), "web")
        wait_until(lambda starts=starts: suitcase.board.starts > starts)
        suitcase.run(4)
    campaign, rows = suitcase.logged()
    assert (suitcase.alarms, len(rows)) == ({}, 2)
    [gap] = campaign.notes("gap")
    assert gap.facts["reason"] == "the converter's settings were changed"


def test_the_watchdog_is_fed_only_while_samples_flow(suitcase, tmp_path, monkeypatch):
    def heard():
        messages = []
        while select.select([listener], [], [], 0)[0]:
            messages.append(listener.recv(1000))
        return messages

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    monkeypatch.setenv("WATCHDOG_USEC", "1")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("notify")
        suitcase.start()
        suitcase.run(1)
        assert {b"READY=1", b"WATCHDOG=1"} <= set(heard())
        suitcase.board.hangs, suitcase.board.forced_open_result = True, -3
        suitcase.run(5)
        wait_until(lambda: "adc" in suitcase.alarms)
        heard()
        suitcase.run(20)
        assert b"WATCHDOG=1" not in heard()


def test_the_button_makes_the_report_and_a_long_press_ends_it_all(
    suitcase, gpio_pins, i2c_bus, mount_table, tmp_path, monkeypatch
):
    monkeypatch.setenv("POCMETER_POWER_OFF", f"touch '{tmp_path}/powered-off'")
    monkeypatch.setattr(report_job, "send_to_background", lambda _: None)  # or it may starve
    stick = tmp_path / "media/sda1"
    stick.mkdir(parents=True)
    suitcase.start(panel={"enabled": True, "usb_folder": str(stick.parent)})
    suitcase.run(10)
    alarms = wait_until(lambda: suitcase.alarms)
    assert "Display: No answer" in alarms["panel"].text()
    wait_until(lambda: 17 in gpio_pins.requests)
    gpio_pins.press(17)
    wait_until(lambda: suitcase.meter.snapshot().report.state in ("done", "failed"), 200)
    assert (tmp_path / "data/report/report.pdf").read_bytes().startswith(b"%PDF")

    suitcase.run(4)
    gpio_pins.press(17, held_s=6)
    wait_until(lambda: suitcase.meter.snapshot().report.state == "running")
    mount_table.write_text(f"/dev/sda1 {stick} vfat rw 0 0\n")
    suitcase.wait_for_the_end()
    [copy] = stick.iterdir()
    assert {file.name for file in copy.iterdir()} == {
        "report.pdf",
        "report.html",
        "report.json",
        "letter.pdf",
    }
    assert (copy / "report.pdf").read_bytes() == (tmp_path / "data/report/report.pdf").read_bytes()
    assert json.loads((copy / "report.json").read_text())["verdict"] == "undecided"
    assert (tmp_path / "powered-off").exists()
    assert suitcase.logged()[0].notes("campaign")[-1].facts == {
        "state": "ended",
        "origin": "button",
    }
