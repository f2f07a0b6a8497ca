"""The thread that reads a source, and the bounded queue behind it."""

import dataclasses
import threading
import time
from collections import deque
from collections.abc import Iterator

from pocmeter.i18n import Text
from pocmeter.live.worker import Worker
from pocmeter.log.notes import StopReason
from pocmeter_drivers.adc.converter import StampedBlock
from pocmeter_drivers.source import Block, SampleSource

#: It holds 23 s of seven channels at 12.8 kS/s, and 4 s at the most that the core takes.
CAPACITY_BYTES = 8 << 20
#: A source without a pace of its own is cut into pieces of this length at least.
_PIECE_S = 0.1
_LONGEST_PIECE_BYTES = 1 << 20
#: Gathering takes no more of the queue than this, so that the reserve stays.
_GATHERED_SHARE = 0.25


class Intake:
    """Reads a source ahead of the measuring thread. Unless the source `can_wait`, what does not
    fit in the queue is dropped, and the next block says how much.

    A source cannot be read twice, so its failure is handed to `take`, whose caller opens a new one.
    """

    def __init__(
        self,
        source: SampleSource,
        speed: float,
        can_wait: bool,
        capacity_bytes: int = CAPACITY_BYTES,
    ) -> None:
        self._source, self._can_wait = source, can_wait
        self._speed = speed
        # A source that can wait needs no reserve.
        self._capacity_bytes = (
            min(capacity_bytes, _LONGEST_PIECE_BYTES) if can_wait else capacity_bytes
        )
        self._bytes_per_s = 4 * len(source.info.channels) * source.info.sample_rate
        # Both threads write these, holding `_changed`.
        self._changed = threading.Condition()
        self._queue: deque[Block] = deque()
        self._queued_bytes = 0
        self._stopping = self._ended = self._is_hurried = False
        #: What `take` last asked to be gathered.
        self._gather_s = 0.0
        # The intake's worker writes these.
        self._dropped: int | None = 0
        self._error: Exception | None = None
        #: Why a live source gives no samples at present.
        self.trouble: Text | str = ""
        self._worker = Worker("intake", self._read, attempts=1, on_end=self._end).start()

    @property
    def exhausted(self) -> bool:
        """Whether the source came to its end, and all of it has been taken."""
        return self._ended and not self._queue and not self._error

    @property
    def is_drained(self) -> bool:
        return not self._queue

    def take(self, timeout_s: float, gather_s: float = 0.0) -> Block | None:
        """The next block with samples. Raises what the source raised, after its last block.

        If none is waiting, it lets `gather_s` of samples come together first: waking up with
        cold caches costs the measuring thread more than a tenth of a second of samples does.
        """
        with self._changed:
            self._gather_s = gather_s
            if not self._queue:
                self._changed.wait_for(self._is_worth_waking, timeout_s)
                self._is_hurried = False
            if not self._queue:
                if self._error:
                    raise self._error
                return None
            block = self._queue.popleft()
            self._queued_bytes -= block.samples.nbytes
            self._changed.notify_all()
            return block

    def hurry(self) -> None:
        """Ends the present wait of `take`, or else the next. For any thread or signal handler."""
        with self._changed:
            self._is_hurried = True
            self._changed.notify_all()

    def _is_worth_waking(self) -> bool:
        if self._ended or self._is_hurried or not self._has_room(_GATHERED_SHARE):
            return True
        return bool(self._queue) and self._queued_bytes >= self._gather_s * self._bytes_per_s

    def stop(self) -> list[Block]:
        """Closes the source, and returns the blocks that were still waiting."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._worker.stop(timeout_s=10)
        with self._changed:
            return list(self._queue)

    def _end(self, error: Exception | None) -> None:
        try:
            self._source.close()
        finally:
            with self._changed:
                self._error, self._ended = error, True
                self._changed.notify_all()

    def _read(self) -> None:
        info, due_s = self._source.info, time.monotonic()
        per_s = info.sample_rate * self._speed
        for block in self._source.blocks():
            if not len(block.samples):
                self.trouble = block.loss_reason
            elif info.live:
                self.trouble = ""
                # A block without a stamp gets the time at which it is taken, so it cannot wait.
                self._offer(block, is_urgent=not isinstance(block, StampedBlock))
            else:
                self.trouble = ""
                for piece in self._pieces(block, per_s):
                    due_s += len(piece.samples) / per_s
                    with self._changed:
                        self._changed.wait_for(lambda: self._stopping, due_s - time.monotonic())
                    self._offer(piece)
            if self._stopping:
                return

    def _pieces(self, block: Block, per_s: float) -> Iterator[Block]:
        samples = block.samples
        wanted = max(per_s * _PIECE_S, self._source.info.sample_rate * self._gather_s)
        step = max(1, int(min(wanted, _LONGEST_PIECE_BYTES / 4 / samples.shape[1])))
        for first in range(0, len(samples), step):
            piece = samples[first : first + step]
            yield Block(piece) if first else Block(piece, block.lost, block.loss_reason)

    def _offer(self, block: Block, is_urgent: bool = False) -> None:
        with self._changed:
            if self._can_wait:
                self._changed.wait_for(lambda: self._stopping or self._has_room())
            if self._stopping:
                return
            dropped = self._dropped
            lost = None if dropped is None or block.lost is None else dropped + block.lost
            # Once full, it waits for half the room: one long gap spoils less than many short ones.
            if not self._has_room(1.0 if dropped == 0 else 0.5):
                self._dropped = None if lost is None else lost + len(block.samples)
                return
            if dropped != 0:
                block = dataclasses.replace(block, lost=lost, loss_reason=StopReason.PROCESSOR)
            self._dropped = 0
            self._queue.append(block)
            self._queued_bytes += block.samples.nbytes
            self._is_hurried |= is_urgent
            if self._is_worth_waking():
                self._changed.notify_all()

    def _has_room(self, share: float = 1.0) -> bool:
        return self._queued_bytes < share * self._capacity_bytes


class DirectIntake:
    """Stands in for `Intake` where a file is replayed at full speed. Nothing can be lost, and the
    caller's thread finds the samples in its cache, which saves a sixth of the replay's work."""

    trouble = ""

    def __init__(self, source: SampleSource) -> None:
        self._source, self._blocks = source, source.blocks()
        self.exhausted = self.is_drained = False

    def take(self, timeout_s: float, gather_s: float = 0.0) -> Block | None:
        block = next(self._blocks, None)
        self.exhausted = self.is_drained = block is None
        return block if block and len(block.samples) else None

    def hurry(self) -> None:
        """It never waits."""

    def stop(self) -> list[Block]:
        self._source.close()
        return []
