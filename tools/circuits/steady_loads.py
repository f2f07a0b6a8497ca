"""Holds the evaluation to this: a steady load is not blamed for the grid's disturbances, and an
emitter is.

Run `python -m tools.circuits.steady_loads` from the project's root. The circuits need ngspice.
"""

import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import product
from pathlib import Path

import numpy as np
from tests.support.circuits import CHANNELS, START, circuit_site, referred, ten_minute_values
from tools.circuits.netlist import PHASE_V, Grid
from tools.circuits.resonance import BACKGROUND
from tools.circuits.spice import steady_period

from pocmeter.evaluate.disturbances.absorption import maybe_absorbed
from pocmeter.evaluate.disturbances.evaluation import evaluate_disturbances
from pocmeter.evaluate.disturbances.logged import spectra_of
from pocmeter.evaluate.disturbances.result import JudgedDisturbance
from pocmeter.evaluate.emission import assess
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.measure.meter import Meter
from pocmeter.records.base import Record
from pocmeter.records.values import BAND_CENTRES_HZ, CURRENTS, ORDERS, VOLTAGES, Values
from pocmeter.rules.disturbances import disturbance_limits
from pocmeter.rules.resonance import CHARACTERISTIC_ORDERS
from pocmeter.site import Site

Tones = tuple[tuple[float, float, int], ...]
Banks = tuple[dict[str, float], ...]
#: What the site file says of the customer's banks: whether it lists them, and vouches for the list.
_STATEMENTS = {"unstated": (False, False), "stated": (True, True), "denied": (False, True)}
_PERIOD_S = 0.2
_UNBALANCED: Tones = ((50, 3, -1),)
#: The sidebands of modulations at 5, 10, 20 and 30 Hz.
_FLICKERING: Tones = tuple((50 + hz, 0.2, 1) for hz in (5, -5, 10, -10, 20, -20, 30, -30))
#: What is judged, the grid's disturbance, and the customer's parts.
CIRCUITS: tuple[tuple[str, Tones, tuple[str, ...]], ...] = (
    ("interharmonics", ((215, 1.5, 1),), ("heater_100", "bank_150_4.2")),
    ("interharmonics", ((175, 1.5, 1),), ("motor_150", "bank_100_3.78", "diode_60_4")),
    ("interharmonics", ((425, 0.3, 1),), ("motor_150", "bank_150_0")),
    ("interharmonics", ((425, 0.3, 1),), ("motor_100", "bank_150_0", "diode_60_4")),
    ("interharmonics", ((1040, 0.5, 1),), ("motor_150", "bank_100_0")),
    ("bands", ((3110, 0.3, 1),), ("heater_100", "capacitors_3_100_1")),
    ("bands", ((4110, 0.3, 1),), ("heater_100", "capacitors_10_20_1")),
    ("interharmonics", (), ("motor_150", "emitter_15_425")),
    ("interharmonics", (), ("motor_100", "diode_60_4", "emitter_15_425")),
    ("interharmonics", (), ("motor_150", "bank_100_3.78", "emitter_15_825")),
    ("bands", (), ("heater_100", "emitter_3_3110")),
    ("unbalance", _UNBALANCED, ("diode_200_4",)),
    ("unbalance", _UNBALANCED, ("diode_200_1",)),
    ("unbalance", _UNBALANCED, ("motor_100", "bank_150_0")),
    ("pst", _FLICKERING, ("diode_200_4",)),
    ("pst", _FLICKERING, ("supplies_30",)),
    ("pst", _FLICKERING, ("steady_200",)),
)
_RULES = {"band_current_a": dict.fromkeys(map(str, BAND_CENTRES_HZ), 0.5)}


def _site(all_stated: bool, banks: Banks = ()) -> Site:
    plan, vouching = {"existing_capacitors": list(banks)}, {"all_capacitors_stated": all_stated}
    return circuit_site(rules=_RULES, plan=plan, disturbances=vouching)


def judged(records: Iterable[Record], site: Site, kind: str) -> JudgedDisturbance:
    with tempfile.TemporaryDirectory() as scratch:
        with LogWriter(Path(scratch), site, origin="replay") as writer:
            for record in records:
                writer.append(record)
        campaign = open_campaign(scratch)
        found = evaluate_disturbances(campaign, assess(campaign, site), ())
    return next(one for one in found.by_kind.values() if one.kind == kind)


def _circuit_line(kind: str, tones: Tones, customer: tuple[str, ...]) -> str:
    """The circuit's period is played to the meter: for flicker a whole 10 min, else 7 s."""
    site = _site(all_stated=not tones)
    rate, seconds = (3200, 640) if kind == "pst" else (25_600, 7)
    count = round(rate * _PERIOD_S)
    phasors = steady_period(Grid(3, BACKGROUND, tones=tones), customer, _PERIOD_S)
    period = np.fft.irfft(phasors[: count * 2 // 5] * count / 1j / np.sqrt(2), count, axis=0)
    start = START - timedelta(seconds=30 * (kind == "pst"))
    meter, second = Meter(site, rate, start, channels=CHANNELS), np.tile(period, (5, 1))
    records = [one for _ in range(seconds) for one in meter.feed(second.astype(np.float32))]
    found = judged([*records, *meter.flush()], site, kind)
    track, limit = found.worst.check.track, found.worst.limit
    value, least = (np.nanmax(figures) for figures in (track.value, track.least))
    level = "" if track.measured is None else f", in the voltage {np.nanmax(track.measured):.2f}"
    figures = f"{value:.2f}, blamed {least:.2f}, limit {limit:.2f}{level}"
    return f"{kind:15} {tones[:1]} {customer}: {figures}"


def random_site(seed: int, emits: bool) -> tuple[Values, int, Banks]:
    """One 10-min value of a linear network, the column that is over its limit, and the banks.

    The customer has resistors and motors, often a bank, and often a rectifier's harmonics. The true
    supply impedance is within 20 % of the stated one.
    """
    chance = np.random.default_rng(seed)
    bands = np.array(BAND_CENTRES_HZ) / 50
    orders = np.r_[np.arange(ORDERS) + chance.uniform(0.25, 0.75), bands, np.arange(ORDERS).clip(1)]
    column = int(chance.choice([*range(1, 40), *range(ORDERS, ORDERS + len(bands))]))
    harmonics = ORDERS + len(bands)
    source = Grid(3, ()).source_ohm * chance.uniform(0.8, 1.2)
    supply_ohm = source.real + 1j * orders * source.imag

    heater_kw, motor_kva = chance.uniform(10, 100, 2)
    motor_ohm = np.where(orders == 1, 0.85 + 0.53j, (0.3 + 1j * orders) / 6) * 160 / motor_kva
    load_s = heater_kw / 160 + 1 / motor_ohm
    banks: Banks = ()
    if not emits or chance.uniform() < 0.5:
        kvar, detuning = 10 ** chance.uniform(0, 2.2), chance.choice([0, 0, 0, 0.0567, 0.07, 0.14])
        banks = ({"kvar": float(kvar), "detuning_pct": 100 * float(detuning)},)
        coil = detuning + chance.uniform(0, 1e-3) * (kvar / 160) ** 0.5
        loss = 0.003 + detuning**0.5 / chance.uniform(20, 60)
        load_s += kvar / 160 / (loss + 1j * (orders * coil - 1 / orders))

    grid_v, own_a = np.zeros((2, len(orders)), complex)
    grid_v[harmonics + 1] = PHASE_V
    rectifier_a = chance.choice([0, chance.uniform(10, 100)])
    for order in CHARACTERISTIC_ORDERS:
        most_pct = 75 / order**2
        turns = np.exp(2j * np.pi * chance.uniform(size=2))
        grid_v[harmonics + order] = chance.uniform(0.2, 1) * most_pct / 100 * PHASE_V * turns[0]
        own_a[harmonics + order] = rectifier_a / order * turns[1]
    if emits:
        limit_a = 0.5 if column >= ORDERS else 0.003 / orders[column] * PHASE_V / 0.016
        loop = 1 + supply_ohm[column] * load_s[column]
        own_a[column] = chance.uniform(1.2, 3) * limit_a * abs(loop)
    else:
        grid_v[column] = chance.uniform(0.1, 1.5) / 100 * PHASE_V
    current_a = (own_a + load_s * grid_v) / (1 + supply_ohm * load_s)
    voltage_v = grid_v - supply_ohm * current_a

    turns = np.exp(-2j * np.pi / 3 * np.outer(np.arange(ORDERS), np.arange(3)))
    phasors = np.hstack([one[harmonics:, None] * turns for one in (voltage_v, current_a)])
    values = ten_minute_values(referred(phasors)[None], circuit_site())
    assert values.details is not None
    for slots, sizes, noise in (VOLTAGES, abs(voltage_v), 0.01), (CURRENTS, abs(current_a), 0.01):
        values.details["interharmonic"][:, slots] = np.hypot(sizes[:ORDERS], noise)
        values.details["band"][:, slots] = np.hypot(sizes[ORDERS:harmonics], noise)
    return values, column, banks


def random_tally(count: int, emits: bool, statement: str) -> Counter[tuple[str, bool]]:
    """Of the sites whose current is over its limit: how many were blamed, by kind."""
    (lists, vouches), tally = _STATEMENTS[statement], Counter[tuple[str, bool]]()
    limits = disturbance_limits(_site(False))
    for seed in range(count):
        values, column, banks = random_site(seed, emits)
        site = _site(vouches, banks if lists else ())
        rows = spectra_of([values], site)
        amperes = np.dstack([rows["interharmonic_a"], rows["band_a"]])[:, 0]
        limit_a = 0.5 if column >= ORDERS else limits.interharmonic_a[column].value
        over = (amperes > limit_a) & (np.arange(amperes.shape[1]) == column)
        if over.any():
            blamed = not maybe_absorbed(rows, over, np.array([False]), site).any()
            tally["bands" if column >= ORDERS else "interharmonics", blamed] += 1
    return tally


def _random_lines(count: int) -> Iterator[str]:
    for statement, emits in product(_STATEMENTS, (False, True)):
        tally = random_tally(count // 4 if emits else count, emits, statement)
        loads = f"{'emitters' if emits else 'passive loads'}, banks {statement}"
        for kind in ("interharmonics", "bands"):
            blamed, in_all = tally[kind, True], tally[kind, True] + tally[kind, False]
            yield f"{kind}, {loads}: {blamed} of {in_all} blamed"


def main() -> None:
    print(*_random_lines(1000), sep="\n")
    for circuit in CIRCUITS:
        print(_circuit_line(*circuit), flush=True)


if __name__ == "__main__":
    main()
