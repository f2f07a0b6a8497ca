"""What the registers hold, and that the map of each release is still served."""

import csv
import io
import math
import struct
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from support.command import pocmeter
from support.needs import ROOT
from support.served import StillMeter, three_second_values
from support.sites import make_site

from pocmeter.evaluate.emission.live import standing
from pocmeter.interfaces.modbus.listing import markdown, short_markdown
from pocmeter.interfaces.modbus.registers import BLOCKS, Registers, registers
from pocmeter.live.snapshot import Health, Latest, Progress, ReportState, Standing
from pocmeter.measure.tracking import DayTracker
from pocmeter.records.findings import Finding
from pocmeter.records.supply import Event, Frequency
from pocmeter.records.values import Interval, Values
from pocmeter.site.modbus import Modbus
from pocmeter_drivers.simulator import Load, Wiring

BY_NAME = {register.name: register for register in registers()}
FORMATS = {"uint16": ">H", "uint32": ">I", "float32": ">f"}
#: 100 A per phase at cos φ 0.8, with 20 A of the 5th.
LOAD = Load(55.2, 41.4, {5: (20, 30)})


class Scada:
    def __init__(self, settings=None, **state):
        self.now_s = 0.0
        self.registers = Registers(StillMeter(**state), settings or Modbus(), lambda: self.now_s)

    def __getitem__(self, name):
        return self.at(BY_NAME[name].address, BY_NAME[name].field.type.name)

    def at(self, address, kind="float32"):
        words = self.registers.read(address, struct.calcsize(FORMATS[kind]) // 2)
        return struct.unpack(FORMATS[kind], struct.pack(f">{len(words)}H", *words))[0]


@pytest.fixture(scope="module")
def state():
    site = make_site()
    values = three_second_values(site, [LOAD], Wiring())
    tracker = DayTracker(site)
    tracker.add(values)
    long = Values.blank(Interval.TEN_MINUTES, values.channels, 1)
    long.details["pst"], long.details["band"][0, 5, 2] = (0.5, 0.75, 1), 0.125
    return {
        "site": site,
        "latest": {
            Interval.WINDOW: Latest(values, 45, 0),
            Interval.THREE_SECONDS: Latest(values, 3, 0),
            Interval.TEN_MINUTES: Latest(long, 1, 0),
        },
        "today": tracker.current(),
        "standing": standing(site, tracker.current(), []),
        "frequency": Frequency(int(values.rows["end_us"][-1]), 50.25, 0),
        "energy": (900.0, 100.0, 50.0, 20.0),
    }


def test_the_common_block_has_each_quantity_at_its_customary_address(state):
    scada = Scada(**state)
    expected = {19000: 230, 19004: 230, 19006: 398.4, 19012: 102, 19016: 102, 19020: 18400}
    expected |= {19026: 55200, 19034: 70370, 19042: 41400, 19044: 0.8, 19050: 50, 19052: 1}
    expected |= {19060: 800, 19068: 900, 19076: 100, 19116: 20, 19120: 20}
    # The load's current lowers the voltage by 0.3 %.
    assert {address: scada.at(address) for address in expected} == pytest.approx(
        expected, rel=0.005
    )
    assert len(scada.registers.read(19000, 122)) == 122
    cautious = Scada(Modbus(common_block="confirmed"), **state)
    assert math.isnan(cautious.at(19050))
    assert cautious.at(19026) == scada.at(19026)


def test_harmonics_limits_percentiles_and_verdicts(state):
    scada = Scada(**state)
    assert scada["3s.sequence"] == scada["3s.I1.magnitude.sequence"] == 3
    assert scada["3s.time"] == pytest.approx(1742900409, abs=1)
    assert scada["3s.I2.magnitude.h5"] == pytest.approx(20, rel=1e-3)
    assert scada["3s.I1.angle.h5"] == pytest.approx(30, abs=0.5)
    assert scada["live.U2.angle.h1"] == pytest.approx(-120, abs=0.01)
    assert scada["10min.detail.U2_pst"] == 0.75
    assert scada["10min.I2.band.2500Hz"] == 0.125
    assert math.isnan(scada["3s.UN_rms"])
    # The published limits of this site.
    assert scada["limit.10min.current.h5"] == pytest.approx(58.19, abs=0.006)
    assert scada["limit.3s.current.h5"] == pytest.approx(75.64, abs=0.006)
    assert scada["today.exact.current.L1.h5"] == pytest.approx(20, rel=1e-3)
    assert scada["today.p2.current.L3.h5"] == pytest.approx(20, rel=1e-3)
    assert scada["today.utilisation.current.L2.h5"] == pytest.approx(100 * 20 / 75.64, rel=1e-3)
    assert scada["today.verdict.L1.h5"] == 1
    assert scada["today.verdict.L1.day"] == 20250325


def test_stale_values_become_nan_interval_by_interval(state):
    scada = Scada(**state)
    names = ("common.U1", "supply.frequency", "3s.U1_rms", "today.exact.current.L1.h5")
    names += ("10min.detail.U1_pst", "limit.3s.current.h5")
    for scada.now_s, stale in ((3, 0), (4, 2), (7, 4), (724, 5)):
        assert [math.isnan(scada[name]) for name in names] == [n < stale for n in range(6)]
    assert (scada["device.measuring"], scada["3s.sequence"]) == (0, 0xFFFFFFFF)


def test_health_campaign_wiring_and_events():
    scada = Scada(
        health=Health(
            2**32 + 4, 2, 1.5, "gps", card_free_bytes=10**9, alarms=dict.fromkeys(("card", "x"))
        ),
        progress=Progress("recording", 10**15, None, 3, 7, 99.5),
        standing=Standing("fails", {}, {"2025-03-24": "complies", "2025-03-25": "fails"}, 5, 130),
        report=ReportState("running", 41.6),
        wiring=(Finding("clamp_reversed", "fault", ("I2",)), Finding("no_angles", "warning", ())),
        event_counts={"dip": 4},
        recent_events=(Event("swell", 1_700_000_000_250_000, 0.5, 260, 230, 5),),
    )
    expected = {
        "health": {"alarms": 0b101, "clock": 2, "gaps": 2, "lost": 1.5, "card_free": 1000},
        "campaign": {"state": 1, "verdict": 4, "start": 10**9, "planned_end": 0xFFFFFFFF},
        "report": {"state": 1, "progress": 42, "verdict": 0},
        "wiring": {"state": 4, "findings": 2, "code1": 12, "channels1": 32, "code3": 0},
        "supply": {"dip_count": 4, "rvc_count": 0, "event_kind": 2, "event_time_ms": 250},
    }
    expected["health"] |= {"samples": 4, "on_battery": 0xFFFF}
    expected["campaign"] |= {"day1_verdict": 4, "day2_verdict": 1, "day3_verdict": 0}
    for block, values in expected.items():
        assert {name: scada[f"{block}.{name}"] for name in values} == values


def test_line_voltages_never_pass_as_phase_voltages_in_the_common_block():
    site = make_site(grid={"wiring": "aron"})
    values = three_second_values(site, [LOAD], Wiring(site.grid.channels))
    scada = Scada(latest={Interval.WINDOW: Latest(values, 1, 0)})
    assert math.isnan(scada["common.U1"])
    assert scada["common.U12"] == pytest.approx(398.4, rel=0.005)
    assert scada["device.phase_to_phase"] == 1


def test_blocks_fit_one_request_and_do_not_overlap(state):
    for (layout, place), (_, following) in pairwise(BLOCKS):
        assert place.address + layout.words <= following.address
    for scada in (Scada(), Scada(**state)):
        for layout, place in BLOCKS:
            words = scada.registers.read(place.address, layout.words)
            assert len(np.array(words, np.uint16)) == layout.words <= 125
    assert len(BY_NAME) == len(list(registers()))


@pytest.mark.parametrize(
    "released", sorted(Path(__file__).parent.glob("map-*.csv")), ids=lambda p: p.name
)
def test_every_released_register_keeps_its_address_type_unit_and_codes(released):
    """Each row is a run of values, named by its first and its last."""
    for row in csv.DictReader(released.read_text().splitlines()):
        for end in ("first", "last"):
            register = BY_NAME[row[end]]
            served = (str(register.address), register.field.type.name, register.field.unit)
            assert served == (row[f"{end}_address"], row["type"], row["unit"])
        assert row["codes"] in register.field.description


def test_the_manual_and_the_csv_come_from_the_table():
    assert (ROOT / "docs/modbus-map.md").read_text(encoding="utf-8") == markdown()
    assert short_markdown() in (ROOT / "docs/modbus.md").read_text(encoding="utf-8")
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(pocmeter("modbus-map").stdout))}
    assert rows.keys() == BY_NAME.keys()
    assert list(rows["common.I1"].values())[:6] == ["19012", "common.I1", "float32", "2", "A", "r"]
    assert [name for name, row in rows.items() if row["access"] == "rw"] == ["report.trigger"]
