"""The queue and the thread between the running meter and its card."""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from pocmeter.i18n import Text, text_of
from pocmeter.live.journal import dispensable, log_failure
from pocmeter.live.worker import Steps, Worker, revive_dead_workers
from pocmeter.log.frames import Entry
from pocmeter.log.notes import StopReason, gap_note
from pocmeter.log.retention import Housekeeper
from pocmeter.log.writer import LogWriter, encode
from pocmeter.records.alarms import Alarm
from pocmeter.records.base import Record
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter_drivers.errors import DeviceError, InputError

T = TypeVar("T")

#: A value takes 3 s to complete, and an idle meter gathers its samples for 1 s. So a power cut
#: costs 7.4 s and the sync itself, and every second value is synced.
SYNC_AFTER_S = 3.4
#: It holds over two hours of values, and stays within the memory that the meter may take.
CAPACITY_BYTES = 8_000_000
STALL_ALARM_S = 10.0

#: Kept free of 3-s values and captures, so that notes, events and 10-min values last longer.
_RESERVED_SHARE = 0.2
_SYNC_AFTER_BYTES = 1 << 20
_ENTRY_OVERHEAD_BYTES = 200
_LONGEST_RETRY_S = 20.0
#: Without records, the card is still looked after this often.
_IDLE_S = 5.0
#: How often a record or job may fail, while the card itself works, before it is left out.
_ATTEMPTS = 3
_PROBE_BYTES = 1 << 16

_NO_RESPONSE = Text("no response")


class _Job(NamedTuple):
    work: Callable[[LogWriter], Any]
    result: Future[Any]


def _size(entry: Entry) -> int:
    return len(entry.payload) + _ENTRY_OVERHEAD_BYTES


class Spool:
    """Keeps each record until it is synced, and writes it again if the card fails before that.

    Only the measuring thread may `put`. When the queue is full, `put` drops the record and later
    logs a gap; it waits instead while `may_block()` holds, as it does for a replay. A failing card
    is waited for without end, but a record or job that fails by itself is left out, with an alarm.
    """

    def __init__(
        self,
        writer: LogWriter,
        may_block: Callable[[], bool] = lambda: False,
        capacity_bytes: int = CAPACITY_BYTES,
    ) -> None:
        self.housekeeper = Housekeeper(writer)
        self._writer, self._may_block, self._capacity_bytes = writer, may_block, capacity_bytes
        # The measuring thread writes these.
        self.dropped = 0
        self._zone = writer.site.site.zone
        self._lost_us: tuple[int, int] | None = None
        # Both threads write these, holding `_lock`.
        self._lock = threading.Condition()
        self._queue: deque[Entry | _Job] = deque()
        self._queued_bytes = 0
        #: Why the last record or job was left out. Either thread writes it.
        self.left_out: Text | None = None
        # The card's worker writes these.
        self._unsynced: list[Entry] = []
        self._unsynced_bytes = 0
        self._sync_due_s = self._busy_since_s = math.inf
        self._failure: Text | str | None = None
        self._failing: tuple[Entry | _Job | None, int] = None, 0
        self._worker = Worker(
            "card",
            self._steps,
            longest_retry_s=_LONGEST_RETRY_S,
            on_end=lambda _: writer.abandon_files(),
        )
        self._worker.start()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    @property
    def alarm(self) -> Alarm | None:
        failure, stalled = self._failure, time.monotonic() - self._busy_since_s > STALL_ALARM_S
        if self._lost_us and (failure or stalled):
            return Alarm("card_losing", failure or _NO_RESPONSE)
        if stalled:
            return Alarm("card_stalled")
        if failure:
            return Alarm("card_failed", failure)
        return self.housekeeper.alarm or (self.left_out and Alarm("card_skipped", self.left_out))

    def put(self, record: Record) -> None:
        is_3s = isinstance(record, Values) and record.interval is Interval.THREE_SECONDS
        bulky = is_3s or record.KIND == "capture"
        limit = self._capacity_bytes * (1 - _RESERVED_SHARE * bulky)
        with self._lock:
            while self._queued_bytes >= limit and self._may_block():
                self._lock.wait(0.1)
                revive_dead_workers()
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
        try:
            entries = list(encode(record, self._zone))
        except Exception as error:
            if isinstance(error, InputError) and self._may_block():
                raise  # A replay can be mended and run again.
            log_failure(f"Encoding a {record.KIND} record", error)
            self.left_out = text_of(error)
            return
        for entry in entries:
            self._queue.append(entry)
            self._queued_bytes += _size(entry)
        self._lock.notify_all()

    def _note_loss(self) -> None:
        if self._lost_us:
            (start_us, end_us), self._lost_us = self._lost_us, None
            self._enqueue(gap_note(start_us, end_us, StopReason.CARD))

    def call(self, work: Callable[[LogWriter], T]) -> Future[T]:
        """Runs `work` once all before it is synced. If it is left out, the future has why."""
        job = _Job(work, Future())
        with self._lock:
            self._note_loss()
            self._queue.append(job)
            self._lock.notify_all()
        return job.result

    def change_site(self, site: Site) -> None:
        self._zone = site.site.zone
        self.call(lambda writer: writer.change_site(site))

    def close(self, timeout_s: float) -> None:
        """Raises `DeviceError` when the card has not taken everything by then."""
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
            self._worker.stop(timeout_s=0)
            with self._lock:
                self._lock.notify_all()
        self._worker.ended.wait(timeout_s)
        self._tend(at_once=True)

    def _steps(self) -> Steps:
        while True:
            with self._lock:
                if not (self._queue or self._worker.is_stopping):
                    self._lock.wait(min(self._sync_due_s - time.monotonic(), _IDLE_S))
            self._busy_since_s = time.monotonic()
            try:
                self._work()
            except BaseException as error:
                self._failure = getattr(error, "strerror", None) or text_of(error)
                self._requeue_unsynced()
                self._writer.abandon_files()
                raise
            finally:
                self._tend()
                self._busy_since_s = math.inf
            yield 0.0

    def _tend(self, at_once: bool = False) -> None:
        with dispensable("The retention"):
            self.housekeeper.tend(at_once)

    def _work(self) -> None:
        item = self._queue[0] if self._queue else None
        if isinstance(item, _Job):
            self._sync()
        if item:
            try:
                self._carry_out(item)
            except Exception as error:
                if self._is_hopeless(item, error):
                    self._leave_out(item, error)
                raise
        # After a failure, one record must prove the card before the backlog follows.
        overdue = time.monotonic() >= self._sync_due_s or self._unsynced_bytes >= _SYNC_AFTER_BYTES
        if overdue or self._failure:
            self._sync()
            self._failure = None

    def _carry_out(self, item: Entry | _Job) -> None:
        if isinstance(item, _Job):
            result = item.work(self._writer)
            self._remove_first()
            item.result.set_result(result)
            return
        self._writer.write(item)
        self._unsynced.append(item)
        self._unsynced_bytes += _size(item)
        self._sync_due_s = min(self._sync_due_s, time.monotonic() + SYNC_AFTER_S)
        self._remove_first()

    def _remove_first(self) -> None:
        with self._lock:
            item = self._queue.popleft()
            self._queued_bytes -= 0 if isinstance(item, _Job) else _size(item)
            self._lock.notify_all()

    def _is_hopeless(self, item: Entry | _Job, error: Exception) -> bool:
        """Counts the failures of `item` for which the card is not to blame."""
        if isinstance(error, OSError) and not (isinstance(item, _Job) and self._card_takes_data()):
            return False
        earlier, failures = self._failing
        self._failing = item, (failures + 1 if earlier is item else 1)
        return self._failing[1] >= _ATTEMPTS

    def _card_takes_data(self) -> bool:
        card, probe = self._writer.card, self._writer.folder / "probe.tmp"
        try:
            with contextlib.ExitStack() as cleanup:
                handle = card.open(probe)
                cleanup.callback(probe.unlink)
                cleanup.callback(card.close, handle)
                card.write(handle, bytes(_PROBE_BYTES))
                card.sync(handle)
        except OSError as error:
            # A folder that refuses new files may still let the open ones grow.
            return isinstance(error, PermissionError)
        return True

    def _leave_out(self, item: Entry | _Job, error: Exception) -> None:
        self.left_out = text_of(error)
        self._remove_first()
        if isinstance(item, _Job):
            item.result.set_exception(error)

    def _sync(self) -> None:
        self._writer.sync()
        self._forget_unsynced()

    def _requeue_unsynced(self) -> None:
        """After a failed sync the kernel may have discarded them."""
        with self._lock:
            self._queue.extendleft(reversed(self._unsynced))
            self._queued_bytes += self._unsynced_bytes
        self._forget_unsynced()

    def _forget_unsynced(self) -> None:
        self._unsynced, self._unsynced_bytes, self._sync_due_s = [], 0, math.inf
