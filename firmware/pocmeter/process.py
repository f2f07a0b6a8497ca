"""Settings of the interpreter that suit all of pocmeter's own processes."""

import gc
import os
import sys


def tune_process() -> None:
    """The limit on BLAS only takes hold before NumPy is imported, or in child processes."""
    # The matrices are small, and idle BLAS threads spin: they double the demo's processor time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Logs yield records by the hundred thousand, and hardly any cycles.
    gc.set_threshold(20_000)
    # A thread that comes back from the core or a socket would wait 5 ms for its turn.
    sys.setswitchinterval(0.0005)
