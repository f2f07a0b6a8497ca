"""`Meter.feed` beside pqopen-lib, on the same samples in one run: speed and errors.

Needs the `bench` extra. Both get 7 channels at 12.8 kS/s and compute 50 orders and flicker;
pqopen-lib has no input for the neutral current, so it computes that one. The meter does all that
it does in the field: events, interharmonics, bands, signalling, indices, percentiles, load steps,
and the customer's own flicker, unbalance, voltage changes and notches.
"""

import argparse
import time
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version

import numpy as np
from daqopen.channelbuffer import AcqBuffer
from numpy.typing import NDArray
from pqopen.powersystem import PowerSystem

import pocmeter
from pocmeter._core import ffi, lib
from pocmeter.records.base import to_us
from pocmeter.records.disturbances import CurrentFlicker, CurrentProducts, LoadChanges, Notches
from pocmeter.records.values import SLOT
from pocmeter_drivers.source import STANDARD_CHANNELS

RATE = 12_800
#: 30 s hold a whole number of cycles, so the signal can be repeated without a joint.
SECONDS, FREQUENCY_HZ = 30, 1501 / 30
#: The meter gets the signal this often in a round: 10 min, with a tick, its overlap and its Pst.
TURNS = 20
ORDERS = np.arange(1, 51)
START = datetime(2026, 3, 2, tzinfo=UTC)
SITE = """
[site]
name = "Benchmark"
timezone = "UTC"
[grid]
level = "LV"
phase_v = 230
short_circuit_mva = 24.5
agreed_kva = 277
x_over_r = 1.2
[measuring]
signalling_hz = 316.67
"""
Samples = NDArray[np.float32]


def true_phasors() -> NDArray[np.complex128]:
    """Shape (channel, order). Every order is well above the thresholds, so all get ranked."""
    random = np.random.default_rng(1)
    shares = np.r_[1, random.uniform(0.003, 0.02, len(ORDERS) - 1)]
    angles = random.uniform(-np.pi, np.pi, (6, len(ORDERS)))
    angles[:, 0] = np.radians([0, -120, 120, -20, -135, 95])
    phasors = np.outer([230, 230, 230, 200, 150, 100], shares) * np.exp(1j * angles)
    return np.vstack([phasors, phasors[3:].sum(axis=0)])


def synthesise(phasors: NDArray[np.complex128]) -> Samples:
    turns = 2 * np.pi * FREQUENCY_HZ / RATE * np.outer(np.arange(SECONDS * RATE), ORDERS)
    signal = np.sin(turns) @ phasors.real.T + np.cos(turns) @ phasors.imag.T
    return np.ascontiguousarray(np.sqrt(2) * signal, np.float32)


class Peer:
    def __init__(self) -> None:
        self.inputs = [AcqBuffer() for _ in range(6)]
        self.clock = AcqBuffer(dtype=np.int64)
        self.fed = 0
        self.system = PowerSystem(zcd_channel=self.inputs[0], input_samplerate=RATE)
        for phase in range(3):
            self.system.add_phase(self.inputs[phase], self.inputs[3 + phase])
        self.system.enable_harmonic_calculation(50)
        self.system.enable_neutral_current_calculation()
        self.system.enable_nper_abs_time_sync(self.clock)
        self.system.enable_fluctuation_calculation(230)

    def feed(self, block: Samples) -> None:
        for column, buffer in enumerate(self.inputs):
            buffer.put_data(block[:, column])
        self.clock.put_data(to_us(START) + (self.fed + np.arange(len(block))) * 10**6 // RATE)
        self.fed += len(block)
        self.system.process()

    def magnitudes(self) -> NDArray[np.float32]:
        outputs = self.system.output_channels
        return np.array([outputs[f"{n}_H_rms"].last_sample_value[1:] for n in STANDARD_CHANNELS])


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def compare(signal: Samples, block_s: float, rounds: int) -> tuple[pocmeter.Meter, Peer]:
    blocks = np.split(signal, round(SECONDS / block_s))
    meter, peer = pocmeter.Meter(pocmeter.parse_site(SITE), RATE, START), Peer()
    windows = round(SECONDS * FREQUENCY_HZ / 10)

    def feed(program: pocmeter.Meter | Peer, some: list[Samples]) -> None:
        for block in some:
            program.feed(block)

    def one_round() -> NDArray[np.float64]:
        """The speeds of the peer, the meter and its transform, which take short turns so that
        all of them meet the same load on the machine."""
        spent_s = np.zeros(3)
        for turn in range(TURNS):
            share = blocks[turn * len(blocks) // TURNS : (turn + 1) * len(blocks) // TURNS]
            spent_s += [
                cpu_seconds(feed, peer, share),
                cpu_seconds(feed, meter, blocks),
                cpu_seconds(lib.pm_meter_transform_only, meter._handle, windows),
            ]
        return SECONDS * np.array([1, TURNS, TURNS]) / spent_s

    speeds = np.array([one_round() for _ in range(rounds)])
    theirs, ours, floor = np.median(speeds, axis=0)
    ratios = speeds[:, 1] / speeds[:, 0]
    print(
        f"{block_s:g} s blocks: pqopen-lib {theirs:.1f}, pocmeter {ours:.0f} times real time: "
        f"{np.median(ratios):.0f} times as fast ({ratios.min():.0f} to {ratios.max():.0f}). "
        f"Resampling and FFT alone: {floor:.0f}, which is {100 * ours / floor:.0f} % of the time."
    )
    return meter, peer


def require_customers_part(signal: Samples) -> None:
    """The core leaves that part out where the inputs do not allow it, which would flatter it."""
    meter = pocmeter.Meter(pocmeter.parse_site(SITE), RATE, START)
    kinds = {type(record) for _ in range(TURNS + 1) for record in meter.feed(signal)}
    if missing := {CurrentFlicker, CurrentProducts, LoadChanges, Notches} - kinds:
        raise SystemExit(f"The meter gave no {', '.join(kind.KIND for kind in missing)}.")


def print_errors(meter: pocmeter.Meter, peer: Peer, truth: NDArray[np.complex128]) -> None:
    window = meter.latest_window()
    assert window is not None
    row, slots = window.rows[0], [SLOT[name] for name in STANDARD_CHANNELS]
    turned = np.exp(1j * np.radians(row["angle_deg"][slots, 1:])) / truth
    ours = 100 * np.abs(row["magnitude"][slots, 1:] / np.abs(truth) - 1)
    theirs = 100 * np.abs(peer.magnitudes() / np.abs(truth) - 1)
    print("Largest error of the last window, over the channels:")
    print(f"{'order':>6} {'pqopen-lib %':>13} {'pocmeter %':>11} {'pocmeter °':>11}")
    for label, orders in [*((str(h), [h - 1]) for h in (1, 5, 25, 49)), ("all", ORDERS - 1)]:
        angle = np.abs(np.angle(turned[:, orders], deg=True)).max()
        print(
            f"{label:>6} {theirs[:, orders].max():13.4f} "
            f"{ours[:, orders].max():11.4f} {angle:11.4f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7, help="the median is reported")
    rounds = parser.parse_args().rounds
    instruction_set = ffi.string(lib.pm_instruction_set()).decode()
    print(f"pqopen-lib {version('pqopen-lib')}; the core runs on {instruction_set}; CPU time")
    truth = true_phasors()
    signal = synthesise(truth)
    require_customers_part(signal)
    for block_s in (0.1, 1.0):
        meter, peer = compare(signal, block_s, rounds)
    print_errors(meter, peer, truth)


if __name__ == "__main__":
    main()
