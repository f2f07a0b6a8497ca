"""Solves circuits with ngspice. Each answer is kept in the user's cache folder."""

import hashlib
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tools.circuits.netlist import RECTIFIERS, Grid, netlist, sine

Phasors = NDArray[np.complex128]
_SAMPLES_PER_CYCLE = 2000
_HIGHEST_ORDER = 110
#: The orders at which the impedance of a grid with rectifiers is measured.
INJECTED_ORDERS = (5, 7, 11, 13, 17, 19, 23, 25, 29, 31, 35, 37)
_INJECTED_A = 1.0
#: Two successive cycles of a steady state differ by less than this at every order.
_SETTLED_V = 0.02


class SolverError(Exception):
    pass


def is_linear(grid: Grid) -> bool:
    return not any(part.startswith(RECTIFIERS) for part in grid.parts)


def steady_state(grid: Grid, customer: tuple[str, ...] = ()) -> Phasors:
    """RMS phasors [order 0..110, U1 U2 U3 I1 I2 I3], sine convention, on the source's time base."""

    def solve() -> Phasors:
        for settling_s, step_us in ((0.16, 10), (0.5, 8), (1.2, 7)):
            try:
                waves = _transient(lines, settling_s, 0.04, step_us)
            except SolverError:
                continue
            first, second = (_spectrum(cycle)[: _HIGHEST_ORDER + 1] for cycle in np.split(waves, 2))
            if np.abs(first - second)[:51, :3].max() < _SETTLED_V:
                return np.asarray(second)
        raise SolverError(f"No steady state of {grid} with {customer}.")

    lines = netlist(grid, customer)
    return _cached(lines, solve)


def steady_cycle(grid: Grid, customer: tuple[str, ...] = ()) -> NDArray[np.float64]:
    """One cycle of U1 U2 U3 I1 I2 I3 at 100 kS/s."""
    lines = netlist(grid, customer)
    return _cached([*lines, "cycle"], lambda: _transient(lines, 0.16, 0.02, 5).astype(complex)).real


def steady_period(grid: Grid, customer: tuple[str, ...], period_s: float) -> Phasors:
    """RMS phasors of U1 U2 U3 I1 I2 I3 at each multiple of 1/`period_s`, up to 10 kHz."""
    lines, count = netlist(grid, customer), round(10_000 * period_s)
    return _cached(
        [*lines, f"period {period_s}"],
        lambda: _spectrum(_transient(lines, 0.2, period_s, 8))[:count],
    )


def impedance_ohm(grid: Grid) -> Phasors:
    """What balanced currents of orders 0 to 50 meet in the grid; NaN where it was not measured."""
    measure = _swept_ohm if is_linear(grid) else injected_ohm
    return _cached([*netlist(grid), measure.__name__], lambda: measure(grid))


def _swept_ohm(grid: Grid) -> Phasors:
    def sweep(shift_deg: int) -> Phasors:
        probes = [f"IT{k} 0 c{k} AC 1 {shift_deg * k}" for k in range(3)]
        table = _run([*netlist(grid), *probes], "ac lin 50 50 2500", "wrdata out.txt v(g0)")
        return np.r_[np.nan, table[:, 1] + 1j * table[:, 2]]

    return np.where(np.arange(51) % 3, sweep(-120), sweep(0))


def injected_ohm(grid: Grid) -> Phasors:
    """Draws small test currents, as an impedance meter does.

    Each lies a different few hertz above its order. That keeps its answer apart from the grid's own
    harmonics, and from what a rectifier makes of the other test currents.
    """
    hertz = {order: 50 * order + 1 + index for index, order in enumerate(INJECTED_ORDERS)}
    probes = [
        f"IT{k}h{order} c{k} 0 {sine(_INJECTED_A, f, 47 * order**2 - 120 * k * order)}"
        for order, f in hertz.items()
        for k in range(3)
    ]
    spectrum = _spectrum(_transient([*netlist(grid), *probes], 0.2, 1.0, 8))
    ohm = np.full(51, np.nan, complex)
    for order, f in hertz.items():
        found = np.mean(-spectrum[f, :3] / spectrum[f, 3:])
        ohm[order] = complex(found.real, found.imag * 50 * order / f)
    return ohm


def _spectrum(waves: NDArray[np.float64]) -> Phasors:
    return np.asarray(np.fft.rfft(waves, axis=0) * (np.sqrt(2) * 1j / len(waves)))


def _transient(
    lines: list[str], settling_s: float, kept_s: float, step_us: int
) -> NDArray[np.float64]:
    count = round(kept_s * 50 * _SAMPLES_PER_CYCLE)
    table = _run(
        lines,
        f"tran {kept_s / count} {settling_s + kept_s} {settling_s} {step_us}u uic",
        "linearize v(g0) v(g1) v(g2) i(VM0) i(VM1) i(VM2)",
        "wrdata out.txt v(g0) v(g1) v(g2) i(VM0) i(VM1) i(VM2)",
    )
    if len(table) < count or abs(table[0, 0] - settling_s) > 1e-6:
        raise SolverError("ngspice stopped early.")
    return table[:count, 1:]


def _run(lines: list[str], *commands: str) -> NDArray[np.float64]:
    control = [".control", "set num_threads=1", "set wr_singlescale", *commands, "quit", ".endc"]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "circuit.cir").write_text("\n".join([*lines, *control, ".end", ""]))
        done = subprocess.run(
            ["ngspice", "-b", "circuit.cir"], cwd=scratch, capture_output=True, text=True
        )
        if "aborted" in done.stderr or not Path(scratch, "out.txt").exists():
            raise SolverError(done.stderr[-400:])
        return np.loadtxt(Path(scratch, "out.txt"), ndmin=2)


def _cached(key: list[str], solve: Callable[[], Phasors]) -> Phasors:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pocmeter-circuits")
    path = folder / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.npy"
    if not path.exists():
        answer = solve()
        folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npy")
        np.save(partial, answer)
        partial.replace(path)
    return np.asarray(np.load(path))
