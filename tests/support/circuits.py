"""Samples, weeks and reports made from steady states that ngspice solved.

A state is an array [order 0..110, U1 U2 U3 I1 I2 I3] of RMS phasors in the sine convention, on the
source's time base. The stored ones lie at a 400 V busbar with 10 MVA and X/R = 3. A name gives the
background, then the parts behind the meter (c.) or on the grid's side (g.): `rl` is a motor in kVA,
`lin` a heater in kW, `b6` a diode bridge in kW with its choke in percent, `cap` a bank in kvar with
its tuning order, and `inj` a test current by order, amperes and degrees.
"""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import tomlkit

from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.i18n import Wording
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.measure.merging import thd_pct
from pocmeter.measure.meter import Meter
from pocmeter.measure.three_phase import fill_deviation, fill_three_phase
from pocmeter.records.base import to_us
from pocmeter.records.values import ORDERS, SLOT, Interval, Values
from pocmeter.report.compose import compose
from pocmeter.report.job import Report
from pocmeter.site import parse_site

STATES = dict(np.load(Path(__file__).parents[1] / "circuits" / "states.npz"))
IDLE, DRIVE = "e+c.rl_60", "e+c.rl_60+c.b6_120_4"
CHANNELS = ("U1", "U2", "U3", "I1", "I2", "I3")
RATE = 12800
#: Midnight before a Saturday.
START = datetime(2026, 6, 6, tzinfo=UTC)
ROW = np.arange(1008)
DAY, HOUR = ROW // 144, ROW % 144 / 6
WORK = (DAY >= 2) & (HOUR >= 7) & (HOUR < 17)
_POINTS_PER_CYCLE = 2**15
_SITE = {
    "site": {"name": "Check", "timezone": "UTC"},
    "grid": {
        "level": "LV",
        "nominal_v": 400,
        "short_circuit_mva": 10,
        "agreed_kva": 250,
        "x_over_r": 3,
        "at_busbar": True,
    },
}


def circuit_site(**changes):
    """The stored circuits' site, with keys changed per table."""
    tables = {name: _SITE.get(name, {}) | changes.get(name, {}) for name in _SITE | changes}
    return parse_site(tomlkit.dumps(tables))


def network_ohm(order, heater_kw=0, bank_kvar=0):
    """The supply's impedance, with a heater and a plain bank on the grid's side."""
    siemens = 1 / complex(0.00506, order * 0.01518) + 1 / 200 + heater_kw / 160
    if bank_kvar:
        ohm = 160 / bank_kvar
        siemens += 1 / complex(0.004, order * ohm / 2500 - ohm / order)
    return 1 / siemens


def injected_ohm(name, order):
    """What an impedance meter finds in this state: the mean answer to 2 A at two angles."""
    changes = [STATES[f"{name}+c.inj_{order}_2_{angle}"] - STATES[name] for angle in (0, 90)]
    return np.mean([-change[order, 0] / change[order, 3] for change in changes])


def toggle(names, count, seed=1):
    """A plan for `samples`: these states in turn, each for about two seconds."""
    rng = np.random.default_rng(seed)
    return [(names[k % len(names)], rng.uniform(1.9, 2.4)) for k in range(count)]


def samples(plan, clamp=1, seed=1, states=STATES, noise_a=0.08):
    """Plays [(state, seconds)] with 20-ms transitions, a wandering frequency and noise.

    `clamp` multiplies the currents' phasors: one complex number, or three.
    """
    gains = np.r_[1, 1, 1, np.broadcast_to(clamp, 3)]
    cycles = {name: _cycle(states[name] * gains) for name in dict(plan)}
    ends = (np.cumsum([seconds for _, seconds in plan]) * RATE).astype(int)
    seconds = np.arange(ends[-1]) / RATE
    turns = np.cumsum(50 + 0.03 * (np.sin(seconds / 17 + 1) + 0.4 * np.sin(seconds / 5.3))) / RATE
    point, fraction = np.divmod(turns % 1 * _POINTS_PER_CYCLE, 1)
    point, fraction = point.astype(int), fraction.astype(np.float32)[:, None]

    def play(name, span):
        low, high = (cycles[name].take(point[span] + k, axis=0, mode="wrap") for k in (0, 1))
        return low + fraction[span] * (high - low)

    played = np.random.default_rng(seed).standard_normal((ends[-1], 6), np.float32)
    played *= np.array([0.05] * 3 + [noise_a] * 3, np.float32)
    fading = np.linspace(1, 0, RATE // 50)[:, None]
    for k, (start, end) in enumerate(zip([0, *ends[:-1]], ends, strict=True)):
        played[start:end] += play(plan[k][0], slice(start, end))
        if k:
            span = slice(start, start + len(fading))
            played[span] += fading * (play(plan[k - 1][0], span) - play(plan[k][0], span))
    return played


def _cycle(state):
    spectrum = np.zeros((_POINTS_PER_CYCLE // 2 + 1, 6), complex)
    spectrum[1 : len(state)] = state[1:] * (_POINTS_PER_CYCLE / 1j / np.sqrt(2))
    return np.ascontiguousarray(np.fft.irfft(spectrum, axis=0), np.float32)


def referred(state):
    """Orders 0 to 50, with angles that count from the fundamental of U1."""
    return state[:ORDERS] * np.exp(-1j * np.angle(state[1, 0]) * np.arange(ORDERS))[:, None]


def week(on, off=None, when=WORK):
    """10-min phasors [row, order, channel]: the state `on` in the rows `when`, otherwise `off`."""
    rng = np.random.default_rng(1)
    phasors = np.where(when[:, None, None], referred(STATES[on]), referred(STATES[off or on]))
    phasors[:, 2:] *= 1 + 0.02 * rng.normal(size=(len(phasors), 1, 1))
    phasors[:, 2:] += 0.004 * complex_noise(rng, phasors[:, 2:].shape)
    phasors[:, 0] = 0
    return phasors


def opened(phasors, rows, phases=(0, 1, 2)):
    """The same week with only noise on these phases' clamps in the rows of this mask."""
    phasors, at = phasors.copy(), np.ix_(rows, range(1, ORDERS), [3 + k for k in phases])
    phasors[at] = 0.005 * complex_noise(np.random.default_rng(2), phasors[at].shape)
    return phasors


def complex_noise(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def ten_minute_values(phasors, site, prevailing=1):
    """A record of a week's phasors, from START on."""
    values = Values.blank(Interval.TEN_MINUTES, CHANNELS, len(phasors))
    rows, slots = values.rows, [SLOT[name] for name in CHANNELS]
    by_channel = np.ascontiguousarray(phasors.transpose(0, 2, 1), np.complex64)
    magnitude = np.abs(by_channel)
    rows["start_us"] = to_us(START) + values.interval.length_us * np.arange(len(rows))
    rows["end_us"] = rows["start_us"] + values.interval.length_us
    rows["windows"], rows["frequency_hz"] = 3000, 50
    rows["magnitude"][:, slots] = magnitude
    rows["angle_deg"][:, slots] = np.angle(by_channel, deg=True)
    rows["prevailing"][:, slots] = np.broadcast_to(prevailing, phasors.shape).transpose(0, 2, 1)
    rows["rms"][:, slots] = np.linalg.norm(magnitude, axis=2)
    rows["thd_pct"][:, slots] = thd_pct(magnitude)
    fill_three_phase(rows, by_channel[:, :3].copy(), by_channel[:, 3:].copy(), False)
    fill_deviation(values, site.grid)
    return values


def metered(played, site, start=START):
    """All records that the meter makes of these samples."""
    meter = Meter(site, RATE, start, channels=CHANNELS)
    return meter.feed(played) + meter.flush()


def report_of(folder, site, records, origin="replay"):
    """Logs the records and reports on them, without files. `data` is as in report.json."""
    with LogWriter(folder, site, origin=origin) as writer:
        for record in records:
            writer.append(record)
    campaign, say = open_campaign(folder), Wording(site.site.language, site.site.zone)
    document, data = compose(Evaluation(campaign, site), say)
    return Report(document, data, files=[])


def measured(folder, played, site=None):
    site = site or circuit_site()
    return report_of(folder, site, metered(played, site))


def imported(folder, phasors, site=None, keep=ROW >= 0):
    site = site or circuit_site()
    return report_of(folder, site, [ten_minute_values(phasors, site).part(keep)], "import")


def estimates(report):
    """{order: (impedance, radius of its interval)}"""
    return {
        row["order"]: (complex(row["r_ohm"], row["x_ohm"]), row["uncertainty_ohm"])
        for row in report.data["impedance_estimate"]
    }
