"""From a fresh clone to the demo's report, for this commit and for the first release.

    python tools/benchmark_install.py

Each starts with empty download caches and uses the package index. The target is a ratio of 0.5.
"""

import os
import resource
import subprocess
import tempfile
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "53483e7"


def cost_s(command: str, folder: Path) -> tuple[float, float]:
    """The processor's time and the clock's."""

    def now_s() -> tuple[float, float]:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime, time.monotonic()

    caches = {"PIP_CACHE_DIR": f"{folder}/pip", "UV_CACHE_DIR": f"{folder}/uv"}
    caches["PYTHONDONTWRITEBYTECODE"] = ""  # as on a user's computer
    before = now_s()
    done = subprocess.run(
        command, shell=True, cwd=folder, env=os.environ | caches, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"'{command}' failed:\n{done.stderr}")
    after = now_s()
    return after[0] - before[0], after[1] - before[1]


def to_first_report_s(commit: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        clone = f"git clone -q {CHECKOUT} clone && cd clone && git checkout -q {commit}"
        install = cost_s(f"{clone} && make install", Path(scratch))
        demo = cost_s("cd clone && .venv/bin/pocmeter demo --once", Path(scratch))
    print(
        f"{commit:8} install {install[0]:.0f} + demo {demo[0]:.0f} CPU-s, "
        f"{install[1] + demo[1]:.0f} s on the clock",
        flush=True,
    )
    return install[0] + demo[0]


if __name__ == "__main__":
    print(f"Ratio of CPU times: {to_first_report_s('HEAD') / to_first_report_s(RELEASE):.2f}")
