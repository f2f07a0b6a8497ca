"""Settings of pocmeter's own processes."""

import contextlib
import gc
import os
import sys

#: The matrices are small, and idle BLAS threads spin: they double the demo's processor time.
_BLAS_THREADS = "OPENBLAS_NUM_THREADS"


def tune_process() -> None:
    """The limit on BLAS only takes hold before NumPy is imported, or in child processes."""
    os.environ.setdefault(_BLAS_THREADS, "1")
    # Logs yield records by the hundred thousand, and hardly any cycles.
    gc.set_threshold(20_000)
    # A thread that comes back from the core or a socket would wait 5 ms for its turn.
    sys.setswitchinterval(0.0005)


def child_environment() -> dict[str, str]:
    return os.environ | {_BLAS_THREADS: "1"}


def send_to_background(pid: int) -> None:
    """Linux's idle class gives way at once, where a nice process first finishes its time slice."""
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, 19)
        if sys.platform == "linux":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
