"""Settings of pocmeter's own processes."""

import contextlib
import ctypes
import gc
import os
import sys

#: The matrices are small, and idle BLAS threads spin: they double the demo's processor time.
_BLAS_THREADS = "OPENBLAS_NUM_THREADS"
#: The parameters of `mallopt`, from glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_process() -> None:
    """The limit on BLAS only takes hold before NumPy is imported, or in child processes."""
    os.environ.setdefault(_BLAS_THREADS, "1")
    # Logs yield records by the hundred thousand, and hardly any cycles.
    gc.set_threshold(20_000)
    # A thread that comes back from the core or a socket would wait 5 ms for its turn.
    sys.setswitchinterval(0.0005)


def trust_no_authority() -> None:
    """For a process that is never a TLS client, before it starts threads. Importing aiohttp loads
    every certificate authority, which is a tenth of the meter's start-up."""
    os.environ.update(SSL_CERT_FILE=os.devnull, SSL_CERT_DIR=os.devnull)


def child_environment() -> dict[str, str]:
    """Pipes carry UTF-8, which is not the default on Windows."""
    return os.environ | {_BLAS_THREADS: "1", "PYTHONUTF8": "1"}


def send_to_background(pid: int) -> None:
    """Linux's idle class gives way at once, where a nice process first finishes its time slice."""
    if sys.platform == "win32":
        return
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, 19)
        if sys.platform == "linux":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))


def return_free_memory() -> None:
    """glibc keeps the free pages that lie between used ones until it is told otherwise."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def return_memory_promptly() -> None:
    """By default glibc gives each thread a heap that stays as large as it has ever been, so one
    reading of the log after a restart would cost its memory for the rest of the week."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 1 << 20)
        mallopt(_M_TRIM_THRESHOLD, 2 << 20)
