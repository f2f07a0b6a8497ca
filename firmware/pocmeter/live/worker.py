"""The one way in which the meter runs anything in the background, and the one way it fails.

An exception is logged with its traceback and becomes the worker's `fault`, which its owner shows
as an alarm. The work then starts afresh, after a pause that doubles up to a bound. Nothing is
raised in another thread, so no worker can end measuring.
"""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterator
from typing import Self

from pocmeter.i18n import Text, text_of
from pocmeter.live.journal import dispensable, log_failure

#: Lasting work opens what it needs and yields, after each short step that succeeded, the seconds
#: to pause. It is closed when its worker stops.
Steps = Generator[float, None, None]

FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 5.0

_THREAD_DIED = Text("Its thread ended unexpectedly.")
_NAMED = Text("{name}: {fault}")

#: The workers that `revive_dead_workers` watches. Any thread writes it.
_active: set["Worker"] = set()
#: Its `worker` is the one that runs in this thread.
_own = threading.local()


class Worker:
    """Runs `work` in a thread until it returns, has failed `attempts` times in a row, or is
    stopped. `work` is a plain function or yields `Steps`.

    `on_change` is called after the first step and whenever `fault` changes. `on_end` is called
    last, with the error if the worker gave up.
    Only the worker's thread writes `fault`, or `revive_dead_workers` in its place.
    """

    def __init__(
        self,
        name: str | Text,
        work: Callable[[], Steps | None],
        *,
        attempts: int | None = None,
        longest_retry_s: float | None = None,
        on_change: Callable[[], object] = lambda: None,
        on_end: Callable[[Exception | None], object] = lambda _: None,
    ) -> None:
        self.name, self._work, self._attempts = name, work, attempts
        self._longest_retry_s = longest_retry_s or LONGEST_RETRY_S
        self._on_change, self._on_end = on_change, on_end
        #: What is wrong now. The next step that succeeds clears it.
        self.fault: Text | None = None
        #: Set once the first step has succeeded or failed.
        self.tried = threading.Event()
        self.ended = threading.Event()
        self._woken = threading.Event()
        #: `stop` sets it, from any thread.
        self.is_stopping = False
        #: Ends a step that waits. The worker's thread writes it, in `interrupted_by`.
        self._interrupt: Callable[[], object] | None = None
        self._failures = 0
        self._thread: threading.Thread | None = None

    @property
    def named_fault(self) -> Text | None:
        fault = self.fault
        return fault and _NAMED(name=self.name, fault=fault)

    def start(self) -> Self:
        self._thread = threading.Thread(target=self._run, name=str(self.name), daemon=True)
        # If the system has no thread to spare, `revive_dead_workers` tries again.
        with dispensable(f"Starting {self.name}"):
            self._thread.start()
        _active.add(self)
        return self

    def wake(self) -> None:
        """Cuts the present pause short, or else the next."""
        self._woken.set()

    def stop(self, timeout_s: float = 5.0) -> None:
        """Waits for the present step to finish, but no longer than that."""
        self.is_stopping = True
        self.wake()
        if interrupt := self._interrupt:
            interrupt()
        if self._thread and self._thread is not threading.current_thread():
            self.ended.wait(timeout_s)

    def _run(self) -> None:
        _own.worker, error = self, None
        while not self.is_stopping and not self._has_given_up():
            try:
                self._attempt()
                error = None
                break
            except Exception as raised:
                error = raised
                self._fail(error)
            if not self._has_given_up():
                retry_s = FIRST_RETRY_S * 2 ** min(self._failures - 1, 16)
                self._pause(min(retry_s, self._longest_retry_s))
        self._end(error)

    def _attempt(self) -> None:
        if steps := self._work():
            with contextlib.closing(steps):
                for pause_s in steps:
                    self._succeed()
                    self._pause(pause_s)
                    if self.is_stopping:
                        break
        self._succeed()

    def _pause(self, seconds: float) -> None:
        if seconds > 0 and not self.is_stopping and self._woken.wait(seconds):
            self._woken.clear()

    def _has_given_up(self) -> bool:
        return self._attempts is not None and self._failures >= self._attempts

    def _succeed(self) -> None:
        if self._failures or not self.tried.is_set():
            self._failures = 0
            self._set_fault(None)

    def _fail(self, error: Exception) -> None:
        self._failures += 1
        log_failure(str(self.name), error)
        self._set_fault(_fault_text(error))

    def _set_fault(self, fault: Text | None) -> None:
        before, self.fault = self.fault, fault
        if str(fault) != str(before) or not self.tried.is_set():
            with dispensable(f"The alarm of {self.name}"):
                self._on_change()
        self.tried.set()

    def _end(self, error: Exception | None) -> None:
        with dispensable(f"Ending {self.name}"):
            self._on_end(error)
        # These refer to the owner, which would otherwise keep its memory until a full collection.
        self._work = self._on_change = self._on_end = _nothing
        self.tried.set()
        self.ended.set()
        _active.discard(self)


@contextlib.contextmanager
def interrupted_by(interrupt: Callable[[], object]) -> Iterator[None]:
    """For work with long steps: stopping its worker calls `interrupt`, from another thread."""
    worker: Worker = _own.worker
    worker._interrupt = interrupt
    try:
        yield
    finally:
        worker._interrupt = None


class Chore:
    """Work that the measuring thread repeats between blocks, and that fails as a worker's does.

    An exception within `with chore:` is logged, and is its `named_fault` until it next succeeds.
    """

    def __init__(self, name: Text) -> None:
        self._name = name
        self.named_fault: Text | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if not isinstance(error, Exception):
            self.named_fault = None
            return False
        log_failure(str(self._name), error)
        self.named_fault = _NAMED(name=self._name, fault=_fault_text(error))
        return True


def _nothing(*_: object) -> None:
    pass


def _fault_text(error: Exception) -> Text:
    return text_of(error if str(error) else RuntimeError(repr(error)))


def revive_dead_workers() -> None:
    """Treats a thread that died, as by `SystemExit`, like any failure. The main loop calls it."""
    for worker in _active.copy():
        is_dead = not (worker._thread and worker._thread.is_alive())
        if worker.ended.is_set():
            _active.discard(worker)
        elif is_dead:
            error = RuntimeError(_THREAD_DIED)
            worker._fail(error)
            if worker._has_given_up():
                worker._end(error)
            else:
                worker.start()
