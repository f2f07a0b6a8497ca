"""The machine's clocks. They are only ever read."""

import ctypes
import sys
import time


class _Timex(ctypes.Structure):
    """The start of `struct timex`, with room for the rest."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_long * 48),
    )


_libc = ctypes.CDLL(None) if sys.platform == "linux" else None
_TIME_ERROR = 5


class SystemClock:
    def elapsed_s(self) -> float:
        """The crystal's own count. Unlike `time.monotonic`, it does not speed up during a slew."""
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)

    def utc_s(self) -> float:
        return time.time()

    def error_bound_s(self) -> float | None:
        """The kernel's bound on the error of `utc_s`; None when nothing synchronises it."""
        if _libc is None:
            return None
        state = _Timex()  # zeroed, which makes the call read-only
        if not 0 <= _libc.adjtimex(ctypes.byref(state)) < _TIME_ERROR:
            return None
        return float(state.maxerror) / 1e6

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
