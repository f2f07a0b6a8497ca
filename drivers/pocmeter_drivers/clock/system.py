"""The machine's clocks. They are only ever read."""

import time

from cffi import FFI

# The start of `struct timex`, with room for the rest. cffi lays out the longs for this machine.
_ffi = FFI()
_ffi.cdef("""
    struct timex { unsigned modes; long offset, freq, maxerror, rest[48]; };
    int adjtimex(struct timex *);
""")
_libc = _ffi.dlopen(None)
_TIME_ERROR = 5


class SystemClock:
    def elapsed_s(self) -> float:
        """The crystal's own count. Unlike `time.monotonic`, it does not speed up during a slew."""
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)

    def utc_s(self) -> float:
        return time.time()

    def error_bound_s(self) -> float | None:
        """The kernel's bound on the error of `utc_s`; None when nothing synchronises it."""
        if not hasattr(_libc, "adjtimex"):
            return None
        state = _ffi.new("struct timex *")  # zeroed, which makes the call read-only
        if not 0 <= _libc.adjtimex(state) < _TIME_ERROR:
            return None
        return float(state.maxerror) / 1e6

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
