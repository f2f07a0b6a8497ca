"""The one policy for background work."""

import itertools
import logging
import time

import pytest
from support.waiting import wait_until

from pocmeter.i18n import Text, Wording
from pocmeter.live import worker as working
from pocmeter.live.journal import log_failure
from pocmeter.live.worker import Worker, revive_dead_workers
from pocmeter_drivers.errors import DeviceError


def test_a_failure_is_logged_shown_retried_and_cleared(capsys):
    attempts, faults = itertools.count(), []

    def divide():
        yield 1 / (next(attempts) // 3)

    worker = Worker("divider", divide, on_change=lambda: faults.append(str(worker.fault)))
    assert worker.start().ended.wait(60)
    assert faults == ["division by zero", "None"]
    journal = capsys.readouterr().err
    assert (journal.count("divider failed"), journal.count("in divide\n")) == (1, 1)


def test_pauses_double_up_to_their_bound_and_attempts_are_limited(monkeypatch):
    pauses_s, ends = [], []
    monkeypatch.setattr(Worker, "_pause", lambda _, seconds: pauses_s.append(seconds))
    worker = Worker("w", lambda: {}["key"], attempts=6, longest_retry_s=2, on_end=ends.append)
    assert worker.start().ended.wait(60)
    assert (pauses_s, [type(error) for error in ends]) == ([0.25, 0.5, 1, 2, 2], [KeyError])


def test_stopping_cuts_a_pause_short_and_releases_what_was_opened():
    released = []

    def hold():
        try:
            yield 3600
        finally:
            released.append(True)

    worker = Worker("holder", hold).start()
    assert worker.tried.wait(60)
    worker.stop(60)
    assert (worker.ended.is_set(), released) == (True, [True])


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_dead_thread_is_noticed_and_replaced():
    lives, faults = iter([SystemExit, None]), []

    def live():
        if death := next(lives):
            raise death

    worker = Worker("cat", live, on_change=lambda: faults.append(str(worker.fault))).start()
    wait_until(lambda: revive_dead_workers() or worker.ended.is_set(), 60)
    assert faults == ["Its thread ended unexpectedly.", "None"]


def test_a_drivers_fault_is_translated():
    def fail():
        raise DeviceError(working._THREAD_DIED)

    worker = Worker(Text.within("panel part", "Button"), fail, attempts=1).start()
    assert worker.ended.wait(60)
    assert Wording("de")(worker.named_fault) == "Taster: Der Thread wurde unerwartet beendet."


def test_a_lasting_fault_is_logged_every_ten_minutes_with_its_count(caplog, monkeypatch):
    caplog.set_level(logging.DEBUG, "pocmeter.meter")
    for now_s in (0, 1, 599, 601):
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", lambda now_s=now_s: now_s)
            log_failure("The lamp", DeviceError("dark"))
    assert caplog.messages == [
        "The lamp failed: dark",
        "The lamp failed (repeats since the last entry: 2): dark",
    ]
