"""The queue and the thread between the running meter and its card."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from pocmeter.log.encoding import encode
from pocmeter.log.frames import Entry
from pocmeter.log.notes import Reason, gap_note
from pocmeter.log.retention import Housekeeper
from pocmeter.log.writer import LogWriter
from pocmeter.records.alarms import Alarm
from pocmeter.records.base import Record
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import DeviceError

T = TypeVar("T")

#: With the 3 s that a value takes to complete, a power cut costs 7 s and the sync itself.
SYNC_AFTER_S = 4.0
#: Over two hours of values, and within the memory that the meter may take.
CAPACITY_BYTES = 8_000_000
STALL_ALARM_S = 10.0

#: Kept free of 3-s values and captures, so that notes, events and 10-min values last longer.
_RESERVED_SHARE = 0.2
_SYNC_AFTER_BYTES = 1 << 20
_ENTRY_OVERHEAD_BYTES = 200
_FIRST_RETRY_S, _LAST_RETRY_S = 0.25, 20.0


class _Job(NamedTuple):
    work: Callable[[LogWriter], Any]
    result: Future[Any]


def _size(entry: Entry) -> int:
    return len(entry.payload) + _ENTRY_OVERHEAD_BYTES


class Spool:
    """Keeps each record until it is synced, and writes it again if the card fails before that.

    One thread may `put`. When the queue is full, `put` drops the record and later logs a gap; it
    waits instead while `patient()` holds, as it does for a replay.
    """

    def __init__(
        self,
        writer: LogWriter,
        patient: Callable[[], bool] = lambda: False,
        capacity_bytes: int = CAPACITY_BYTES,
    ) -> None:
        self.housekeeper = Housekeeper(writer)
        self.dropped = 0
        self._writer, self._patient, self._capacity_bytes = writer, patient, capacity_bytes
        self._zone = writer.site.site.zone
        self._changed = threading.Condition()
        self._queue: deque[Entry | _Job] = deque()
        self._queued_bytes = self._unsynced_bytes = 0
        self._unsynced: list[Entry] = []
        self._sync_due_s = self._busy_since_s = math.inf
        self._failure: str | None = None
        self._lost_us: tuple[int, int] | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="card", daemon=True)
        self._thread.start()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    @property
    def alarm(self) -> Alarm | None:
        failure, stalled = self._failure, time.monotonic() - self._busy_since_s > STALL_ALARM_S
        if self._lost_us and (failure or stalled):
            return Alarm("card_losing", failure or "no response")
        if stalled:
            return Alarm("card_stalled")
        return Alarm("card_failed", failure) if failure else self.housekeeper.alarm

    def _check_alive(self) -> None:
        if not self._thread.is_alive():
            raise DeviceError("The log's writer has stopped. Start the meter again.")

    def put(self, record: Record) -> None:
        self._check_alive()
        is_3s = isinstance(record, Values) and record.interval is Interval.THREE_SECONDS
        bulky = is_3s or record.KIND == "capture"
        limit = self._capacity_bytes * (1 - _RESERVED_SHARE * bulky)
        with self._changed:
            while self._queued_bytes >= limit and self._patient() and self._thread.is_alive():
                self._changed.wait(0.1)
            if self._queued_bytes < limit:
                if is_3s:
                    self._note_loss()
                self._enqueue(record)
                return
            self.dropped += 1
            if isinstance(record, Values) and is_3s:
                start_us = self._lost_us[0] if self._lost_us else record.filed_us
                self._lost_us = start_us, int(record.rows["end_us"][-1])

    def _enqueue(self, record: Record) -> None:
        for entry in encode(record, self._zone):
            self._queue.append(entry)
            self._queued_bytes += _size(entry)
        self._changed.notify_all()

    def _note_loss(self) -> None:
        if self._lost_us:
            (start_us, end_us), self._lost_us = self._lost_us, None
            self._enqueue(gap_note(start_us, end_us, Reason.CARD))

    def call(self, work: Callable[[LogWriter], T]) -> Future[T]:
        """Runs `work` once all before it is synced, and again for as long as the card fails it."""
        job = _Job(work, Future())
        with self._changed:
            self._note_loss()
            self._queue.append(job)
            self._changed.notify_all()
        return job.result

    def change_site(self, site: Site) -> None:
        self._zone = site.site.zone
        self.call(lambda writer: writer.change_site(site))

    def close(self, timeout_s: float) -> None:
        """Raises `DeviceError` when the card has not taken everything by then."""
        self._check_alive()
        closed = self.call(LogWriter.close_files)
        try:
            closed.result(timeout_s)
        except TimeoutError:
            raise DeviceError(
                f"{self.waiting - 1 + len(self._unsynced)} records could not be written to "
                f"{self._writer.folder} ({self._failure or 'the card does not respond'}). "
                "What was written before is safe. Free or replace the card."
            ) from None
        finally:
            with self._changed:
                self._closing = True
                self._changed.notify_all()
        self._thread.join()
        self.housekeeper.tend(at_once=True)

    def _run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while self._wait_for_work():
            self._busy_since_s = time.monotonic()
            try:
                self._work()
            except OSError as error:
                self._failure = error.strerror or str(error)
                self._requeue_unsynced()
            self.housekeeper.tend()
            self._busy_since_s = math.inf
            if self._failure:
                with self._changed:
                    self._changed.wait_for(lambda: self._closing, retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S) if self._failure else _FIRST_RETRY_S
        self._writer.abandon_files()

    def _wait_for_work(self) -> bool:
        with self._changed:
            timeout_s = min(self._sync_due_s - time.monotonic(), SYNC_AFTER_S)
            self._changed.wait_for(lambda: self._queue or self._closing, timeout_s)
            return not self._closing

    def _work(self) -> None:
        item = self._queue[0] if self._queue else None
        if isinstance(item, _Job):
            self._sync()
            self._do(item)
        elif item:
            self._write(item)
        # After a failure, one record must prove the card before the backlog follows.
        overdue = time.monotonic() >= self._sync_due_s or self._unsynced_bytes >= _SYNC_AFTER_BYTES
        if overdue or self._failure:
            self._sync()
            self._failure = None

    def _do(self, job: _Job) -> None:
        try:
            job.result.set_result(job.work(self._writer))
        except OSError:
            raise
        except Exception as error:
            job.result.set_exception(error)
        with self._changed:
            self._queue.popleft()

    def _write(self, entry: Entry) -> None:
        self._writer.write(entry)
        self._unsynced.append(entry)
        self._unsynced_bytes += _size(entry)
        self._sync_due_s = min(self._sync_due_s, time.monotonic() + SYNC_AFTER_S)
        with self._changed:
            self._queue.popleft()
            self._queued_bytes -= _size(entry)
            self._changed.notify_all()

    def _sync(self) -> None:
        self._writer.sync()
        self._forget_unsynced()

    def _requeue_unsynced(self) -> None:
        """After a failed sync the kernel may have discarded them."""
        with self._changed:
            self._queue.extendleft(reversed(self._unsynced))
            self._queued_bytes += self._unsynced_bytes
        self._forget_unsynced()

    def _forget_unsynced(self) -> None:
        self._unsynced, self._unsynced_bytes, self._sync_due_s = [], 0, math.inf
