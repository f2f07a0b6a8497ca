"""The core without Python: warnings as errors, sanitizers, and builds for Windows and aarch64."""

import re
import subprocess
import zlib

import numpy as np
import pytest
from support.needs import ROOT, lacking, program

HOT_LOOPS = [
    "summarise_stride",
    "demodulate_voltages",
    "filter_flicker",
    "mix_down_stride",
    "weight_phasors",
    "meter_drops",
    "multiply_weighted",
    "resample_window",
    "transform_block",
    "untangle_bins",
    "group_bins",
]


def output(*command):
    done = subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build(folder, variant, name="exercise"):
    target = folder / variant / name
    output(program("make"), "-j2", "-f", "native/Makefile", f"OUT={folder}", target)
    return target


def numbers(text, kind):
    lines = [line.split() for line in text.splitlines()]
    return np.array([line[1:] for line in lines if line[0] == kind], float)


def test_hostile_signals_under_the_sanitizers_and_no_allocation(tmp_path):
    probe = [program("cc"), "-fsanitize=address,undefined", "-xc", "-", "-o", tmp_path / "probe"]
    if subprocess.run(probe, input=b"int main(void) {}", capture_output=True).returncode:
        lacking("the compiler has no ASan and UBSan")
    exercise = build(tmp_path, "sanitized")
    assert output(exercise, "fuzz", 1, 40).startswith("done")
    assert output("env", "POCMETER_BASELINE=1", exercise, "fuzz", 41, 10).startswith("done")


def test_the_core_compiles_and_links_for_windows(tmp_path):
    program("x86_64-w64-mingw32-gcc")
    code = output("x86_64-w64-mingw32-objdump", "-pd", build(tmp_path, "windows", "exercise.exe"))
    assert "pei-x86-64" in code and "<pm_tracker_create>" in code
    # It needs no library of the compiler's, and no AVX register, whose spills would be misaligned.
    assert set(re.findall(r"DLL Name: (\S+)", code)) == {"KERNEL32.dll", "msvcrt.dll"}
    assert "%ymm" not in code


def test_aarch64_uses_neon_and_agrees_with_this_machine(tmp_path):
    program("aarch64-linux-gnu-gcc")
    qemu, arm_program = program("qemu-aarch64"), build(tmp_path, "aarch64")
    code = output("aarch64-linux-gnu-objdump", "-d", arm_program.with_name("kernels.o"))
    for name in HOT_LOOPS:
        body = re.search(rf"<{name}>:\n(.*?)\n\n", code + "\n\n", re.DOTALL)[1]
        assert re.search(r"fmla\s+v\d+\.(4s|2d)", body), f"{name} has no NEON multiply-add"

    # The Pi 4's processor, whose own instruction checks the log's frames.
    checksums = numbers(output(qemu, "-cpu", "cortex-a72", arm_program, "crc"), "crc")[:, 0]
    assert checksums.tolist() == [zlib.crc32(bytes(range(1, n + 1))) for n in range(256)]
    arm = output(qemu, "-cpu", "cortex-a72", arm_program, "measure", 13)
    host = output(build(tmp_path, "host"), "measure", 13)
    assert arm.endswith("done neon\n")
    ours, theirs = (
        numbers(text, "phasor")[:, 0] * np.exp(1j * np.radians(numbers(text, "phasor")[:, 1]))
        for text in (host, arm)
    )
    assert len(ours) == 3 * 7 * 50
    assert np.abs(theirs / ours - 1).max() < 2e-5
    for kind in ("value", "event", "flicker", "customer", "percentile"):
        assert numbers(host, kind).size
        assert numbers(arm, kind) == pytest.approx(numbers(host, kind), rel=1e-3, abs=0.02)
