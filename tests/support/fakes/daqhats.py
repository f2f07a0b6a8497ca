"""Builds and steers fake_daqhats.c. The real driver loads the result through `[adc] library`."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from cffi import FFI
from numpy.typing import NDArray

from pocmeter_drivers.clock.system import SystemClock

#: The volts at one terminal, at times of `SystemClock.elapsed_s`.
Signal = Callable[[NDArray[np.float64]], NDArray[np.float64]]

_SOURCE = Path(__file__).with_suffix(".c")
_DATA_SHEET = {128: (0x0101, 9.8e-6), 118: (0x0103, 8e-6)}


def build(folder: Path) -> Path:
    library = folder / "libdaqhats.so.1"
    flags = ["-std=c11", "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, _SOURCE, "-o", library, "-lm"], check=True)
    return library


class FakeDaqHats:
    """The state lives in the loaded file, so give each test its own copy of the library."""

    def __init__(self, library: Path) -> None:
        self.library = str(library)
        #: By (address, input). Other terminals are at 0 V.
        self.signals: dict[tuple[int, int], Signal] = {}
        self._ffi = ffi = FFI()
        shared = _SOURCE.read_text().split("shared with fake_daqhats.py */")[1]
        ffi.cdef(shared.removesuffix("/* END "))
        self._fake = ffi.dlopen(self.library)
        self._callbacks = (
            ffi.callback("double(void)", lambda: SystemClock().elapsed_s()),
            ffi.callback("void(int, int, double, double, int, double *)", self._sample),
        )
        self._fake.fake_connect(*self._callbacks)

    def plug_in(self, address: int = 0, model: int = 128) -> Any:
        """Returns its `struct fake_board`, whose fields inject the faults."""
        board = self._fake.fake_board(address)
        board.model = model
        board.firmware, board.spacing_s = _DATA_SHEET[model]
        board.has_eeprom = board.clock_is_joined = True
        return board

    def _sample(
        self, address: int, number: int, first_s: float, step_s: float, count: int, out: Any
    ) -> None:
        signal = self.signals.get((address, number), np.zeros_like)
        volts = np.frombuffer(self._ffi.buffer(out, 8 * count))
        volts[:] = signal(first_s + step_s * np.arange(count, dtype=np.float64))
