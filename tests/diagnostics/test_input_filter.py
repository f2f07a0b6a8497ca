"""The manual's anti-alias filter, part by part in ngspice."""

import re
import subprocess

import numpy as np
import pytest
from support import needs
from support.sites import make_site

from pocmeter.supervisor.acquisition.response import corrections

STAGES = re.findall(
    r"^\| ([123]) \| ([\d.]+) \| ([\d.]+) \| ([\d.]+) \| ([\d.]+) \|$",
    (needs.ROOT / "docs/hardware.md").read_text(),
    re.MULTILINE,
)


def simulate(folder, capacitors=1.0):
    """Frequencies up to the converter's bandwidth, and the response there."""
    lines = ["filter", "V1 out0 0 AC 1"]
    for n, r1, r2, c1, c2 in STAGES:
        lines += [
            f"R1{n} out{int(n) - 1} mid{n} {r1}k",
            f"R2{n} mid{n} plus{n} {r2}k",
            f"C1{n} mid{n} out{n} {float(c1) * capacitors}n",
            f"C2{n} plus{n} 0 {float(c2) * capacitors}n",
            # The amplifier: a gain of 100 000, a pole at 30 Hz, and 50 Ω at its output.
            f"G{n} 0 pole{n} plus{n} out{n} 1",
            f"RP{n} pole{n} 0 100k",
            f"CP{n} pole{n} 0 53.05n",
            f"E{n} drive{n} 0 pole{n} 0 1",
            f"RO{n} drive{n} out{n} 50",
        ]
    lines += [".control", "ac lin 4400 50 220k", "wrdata ac.txt v(out3)", "quit", ".endc", ".end"]
    (folder / "filter.cir").write_text("\n".join(lines) + "\n")
    command = [needs.program("ngspice"), "-b", "filter.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    hz, real, imaginary = np.loadtxt(folder / "ac.txt").T
    return hz, real + 1j * imaginary


@pytest.mark.parametrize("capacitors", [0.99, 1, 1.01])
@pytest.mark.parametrize("highest_hz", [2500, 3000])
def test_whatever_aliases_onto_a_harmonic_is_50_db_down(tmp_path, highest_hz, capacitors):
    hz, response = simulate(tmp_path, capacitors)
    passed, stopped = abs(response[hz <= highest_hz]), abs(response[hz >= 12500 - highest_hz])
    assert 20 * np.log10(passed.min() / stopped.max()) > 50


def test_the_manuals_keys_undo_the_manuals_parts(tmp_path):
    hz, response = simulate(tmp_path)
    adc = make_site(adc={"filter": {"order": 6, "corner_hz": 3500}}).adc
    rest = (response * corrections(adc, ["U1"])["U1"](hz))[hz <= 2500]
    assert np.abs(np.abs(rest) - 1).max() < 0.01
    assert np.abs(np.angle(rest, deg=True)).max() < 1
