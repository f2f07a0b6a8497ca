"""The queue behind the source."""

import math
import threading
import time

import numpy as np
import pytest

from pocmeter.log.notes import StopReason
from pocmeter.supervisor.intake import Intake
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import Block, SourceInfo


class Counting:
    """Each sample is its own number."""

    def __init__(self, live, pause_at=None, error=None):
        self.info = SourceInfo("counter", ("U1",), 1000.0, live=live)
        self.paused, self.go_on, self.closed = threading.Event(), threading.Event(), False
        self._pause_at, self._error = pause_at, error

    def blocks(self):
        for first in range(0, 1000, 100):
            if first == self._pause_at:
                self.paused.set()
                self.go_on.wait()
            yield Block(np.arange(first, first + 100, dtype=np.float32)[:, None])
        if self._error:
            raise self._error

    def close(self):
        self.closed = True


def drained(intake):
    blocks = []
    while not intake.exhausted:
        blocks += filter(None, [intake.take(1)])
    return blocks


def test_a_converter_is_never_held_up_and_what_did_not_fit_is_counted():
    source = Counting(live=True, pause_at=800)
    intake = Intake(source, 1, can_wait=False, capacity_bytes=1200)
    assert source.paused.wait(60)
    assert [intake.take(0).samples[0, 0] for _ in range(3)] == [0, 100, 200]
    source.go_on.set()
    after = [(block.samples[0, 0], block.lost, block.loss_reason) for block in drained(intake)]
    assert after == [(800, 500, StopReason.PROCESSOR), (900, 0, "")]


def test_a_replay_waits_and_loses_nothing():
    source = Counting(live=False)
    blocks = drained(Intake(source, math.inf, can_wait=True, capacity_bytes=1))
    assert np.concatenate([block.samples for block in blocks]).ravel().tolist() == list(range(1000))
    assert source.closed


def test_a_paced_replay_is_not_ahead_of_its_speed():
    began_s = time.monotonic()
    drained(Intake(Counting(live=False), 4, can_wait=True))
    assert time.monotonic() - began_s >= 0.249


def test_a_files_fault_comes_after_its_good_part():
    intake = Intake(Counting(live=False, error=InputError("line 1001")), math.inf, can_wait=True)
    assert sum(len(intake.take(60).samples) for _ in range(10)) == 1000
    with pytest.raises(InputError, match="line 1001"):
        intake.take(60)
    assert not intake.exhausted  # or the replay would count as complete, and never be finished
