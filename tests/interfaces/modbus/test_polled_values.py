"""mbpoll reads the short list and the Janitza sums, measured from signals that are known."""

import csv
import io
import re
import subprocess
import time
from datetime import timedelta

import numpy as np
import pytest
from support.command import pocmeter
from support.modbus import serving
from support.needs import program
from support.served import NOON, StillMeter
from support.sites import make_site

from pocmeter.live.snapshot import Health, Latest, Progress, Standing
from pocmeter.measure.meter import Meter
from pocmeter.records.values import Interval, Values
from pocmeter.supervisor.totals import CampaignTotals

RATE = 6400
TURNS = np.exp(-2j * np.pi / 3 * np.arange(3))
#: No two phases are alike, and L3 feeds in. Voltage and current have different harmonics, which
#: thus carry no power.
U1, U7 = np.array([226, 230, 237]) * TURNS, np.array([2.0, 4.0, 6.0]) * TURNS
I1, I3 = np.array([100, 80, -30]) * TURNS * np.exp(-0.5j), np.array([10.0, 16.0, 9.0])
#: IEC 61000-4-15: a sine of 8.8 Hz and 0.25 % gives a peak Pinst of 1, and so a Pst of 0.71.
FLICKER = np.array([1, 2, 3])
U_RMS, I_RMS = np.hypot(abs(U1), abs(U7)), np.hypot(abs(I1), I3)
POWER = U1 * I1.conj()


def five_seconds():
    time_s = np.arange(5 * RATE)[:, None] / RATE

    def wave(phasors, order):
        return np.sqrt(2) * (phasors * np.exp(2j * np.pi * 50 * order * time_s)).imag

    flicker = 1 + FLICKER * 0.0025 / 2 * np.sin(2 * np.pi * 8.8 * time_s)
    volts, amperes = (wave(U1, 1) + wave(U7, 7)) * flicker, wave(I1, 1) + wave(I3, 3)
    return np.hstack([volts, amperes]).astype(np.float32)


@pytest.fixture(scope="module")
def read():
    mbpoll, site, samples = program("mbpoll"), make_site(), five_seconds()
    channels = ("U1", "U2", "U3", "I1", "I2", "I3")
    meter = Meter(site, RATE, NOON - timedelta(seconds=60), channels=channels)
    latest, totals = {}, CampaignTotals(site)
    for _ in range(134):
        for record in meter.feed(samples):
            if isinstance(record, Values):
                latest[record.interval] = Latest(record, 1, time.monotonic() + 3600)
    latest[Interval.WINDOW] = latest[Interval.THREE_SECONDS]
    totals.add(latest[Interval.TEN_MINUTES].values)
    still = StillMeter(
        latest=latest,
        energy=tuple(totals.energy),
        phase_energy=tuple(totals.phase_energy),
        event_counts={"dip": 7, "swell": 8, "interruption": 9},
        standing=Standing("fails", worst_order=11, worst_utilisation_pct=130.5),
        progress=Progress("ended"),
        health=Health(alarms={"battery": None}),
        wiring=(),
    )
    with serving(still) as service:

        def polled(address, kind="float32"):
            table = {"uint16": "3", "uint32": "3:int", "float32": "3:float"}[kind]
            options = f"-1 -0 -B -o 10 -p {service.address[1]} -t {table} -r {address} 127.0.0.1"
            said = subprocess.check_output([mbpoll, *options.split()], text=True)
            return float(re.search(r"^\[\d+\]:\s+(\S+)", said, re.M)[1])

        yield polled


def per_phase(meaning, values):
    return {meaning.format(phase): value for phase, value in enumerate(values, 1)}


def test_each_address_of_the_short_list_holds_what_the_list_says(read):
    line_v = np.hypot(abs(U1 - np.roll(U1, -1)), abs(U7 - np.roll(U7, -1)))
    total = POWER.sum()
    expected = {
        "Always 1234.5625": 1234.5625,
        "1 while values arrive": 1,
        "0 when all is well": 16,
        "0 idle, 1 recording, 2 ended": 2,
        "Verdict so far": 4,
        "Highest harmonic emission so far, as a share of its limit": 130.5,
        "The order of that harmonic": 11,
        "Wiring check": 1,
        "Dips in the campaign": 7,
        "Swells in the campaign": 8,
        "Interruptions in the campaign": 9,
        "Energy into the site in the campaign": total.real / 6,
        "Energy out of the site in the campaign": 0,
        "0 when the 3-s values are valid": 0,
        "Frequency": 50,
        **per_phase("Voltage L{}", U_RMS),
        **per_phase("Current L{}", I_RMS),
        "Voltage L1 to L2": line_v[0],
        "Voltage L2 to L3": line_v[1],
        "Voltage L3 to L1": line_v[2],
        **per_phase("THD of the voltage L{}", 100 * abs(U7 / U1)),
        **per_phase("THD of the current L{}", 100 * I3 / abs(I1)),
        **per_phase("Active power L{}", POWER.real),
        "Active power, positive into the site": total.real,
        "Reactive power of the fundamental, positive when inductive": total.imag,
        "Apparent power": U_RMS @ I_RMS,
        "Power factor P/S": total.real / (U_RMS @ I_RMS),
        "Voltage unbalance": 100 * abs(U1 @ TURNS) / abs(U1 @ TURNS.conj()),
    }
    rows = csv.DictReader(io.StringIO(pocmeter("modbus-map", "--short").stdout))
    found = {row["description"].split(":")[0]: read(row["address"], row["type"]) for row in rows}
    flicker = [found.pop(f"Short-term flicker L{phase}") for phase in (1, 2, 3)]
    assert flicker == pytest.approx(0.71 * FLICKER, rel=0.05)
    assert found == pytest.approx(expected, rel=0.002)


def test_the_janitza_block_has_the_current_sum_and_each_phase_s_energy(read):
    assert read(19018) == pytest.approx(np.hypot(abs(I1.sum()), I3.sum()), rel=0.002)
    net_wh = POWER.real / 6
    for first, wh in ((19054, net_wh), (19062, net_wh.clip(0)), (19070, (-net_wh).clip(0))):
        assert [read(first + 2 * phase) for phase in range(3)] == pytest.approx(wh, rel=0.002)
