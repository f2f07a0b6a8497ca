"""Keeps an optional part working in its own thread, so that its faults never reach measuring."""

import contextlib
import threading
from collections.abc import Callable, Generator

from pocmeter_drivers.errors import DeviceError

#: Opens a part, works in short steps and yields the seconds to wait after each. It releases the
#: part when it is closed.
Work = Callable[[], Generator[float, None, None]]

RETRY_S = 5.0


class DeviceBusy(DeviceError):
    """Another program, most likely the running meter, has the part."""


class Attendant:
    """Runs `work`, and starts it afresh after any failure. `fault` says what is wrong now."""

    def __init__(self, name: str, work: Work, on_change: Callable[[], None] = lambda: None) -> None:
        self.fault: str | None = None
        self._work = work
        self._on_change = on_change
        self._stopping = threading.Event()
        self._tried = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wait_for_first_step(self, timeout_s: float) -> None:
        self._tried.wait(timeout_s)

    def stop(self, timeout_s: float = 5.0) -> None:
        self._stopping.set()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(timeout_s)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with contextlib.closing(self._work()) as steps:
                    for pause_s in steps:
                        self._set_fault(None)
                        if self._stopping.wait(pause_s):
                            return
            except Exception as error:
                self._set_fault(f"{self._thread.name}: {error}")
            self._stopping.wait(RETRY_S)

    def _set_fault(self, fault: str | None) -> None:
        if fault != self.fault:
            self.fault = fault
            self._on_change()
        self._tried.set()
