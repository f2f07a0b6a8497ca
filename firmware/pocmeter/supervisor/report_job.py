"""Makes the report in a process of its own, and tells of the report that is in the folder.

Run as a module, this is that process. It tells its progress in one JSON object a line.
"""

import contextlib
import dataclasses
import json
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pocmeter.evaluate.conclusions import read_conclusions
from pocmeter.evaluate.parameters import parameter_hash
from pocmeter.evaluate.stored_report import StoredReport, stored_report
from pocmeter.i18n import Text, text_of
from pocmeter.live.journal import dispensable, say, warn
from pocmeter.live.processes import child_environment, send_to_background, tune_process
from pocmeter.live.reports import TRIAL_SITE_FILE
from pocmeter.live.snapshot import ReportState
from pocmeter.live.worker import Steps, Worker
from pocmeter.log.campaign import campaign_in
from pocmeter.log.folder import REPORT_FOLDER, is_shelved, past_campaigns
from pocmeter.log.writer import LogWriter
from pocmeter.site import load_site
from pocmeter.supervisor.day_ranking import DayRanking
from pocmeter.supervisor.spool import Spool
from pocmeter_drivers.errors import DeviceError, InputError

#: If the card takes longer, the report covers what is on it.
_SYNC_WAIT_S = 45.0
#: How often the folder is looked at for a report that `pocmeter report` has put there.
_WATCH_EVERY_S, _IDLE_WATCH_EVERY_S = 1.0, 10.0
_ATTEMPTS = 2
#: Lies in a past campaign's folder until its report has been made.
_DUE_FILE = ".report-due"
_CACHED = "--cached"

_NOT_STARTED = Text("Its process could not be started: {error}")
_ENDED = Text("Its process ended with status {status}.")
_STOPPED = Text("The meter was stopped.")


class ReportOutcome(NamedTuple):
    #: None when no report was made; `error` then says why.
    verdict: str | None
    error: Text


def report_in_own_process(
    folder: Path,
    progress: Callable[[float], None],
    started: Callable[[subprocess.Popen[str]], None] | None = None,
    out: Path | None = None,
    site_file: Path | None = None,
    cached: bool = False,
) -> ReportOutcome:
    """With `started`, which is given the process, it runs out of Ctrl-C's reach."""
    paths = [folder, out or folder / REPORT_FOLDER, *([site_file] if site_file else [])]
    try:
        process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                __name__,
                *([_CACHED] if cached else []),
                *map(str, paths),
            ],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=child_environment(),
            process_group=0 if started and sys.platform != "win32" else None,
        )
    except OSError as error:
        return ReportOutcome(None, _NOT_STARTED(error=str(error)))
    told: dict[str, Any] = {}
    with process:
        try:
            if started:
                started(process)
            for line in process.stdout or ():
                with contextlib.suppress(ValueError, TypeError):
                    told |= json.loads(line)
                progress(told.get("share", 0))
        except BaseException:
            process.kill()
            raise
    why = Text.from_data(told["error"]) if "error" in told else _ENDED(status=process.returncode)
    return ReportOutcome(told.get("verdict"), why)


def _be_the_report_process(
    folder: Path, out: Path, site_file: Path | None = None, *, cached: bool
) -> int:
    from pocmeter.report.job import write_report

    def tell(**facts: object) -> None:
        print(json.dumps(facts), flush=True)

    tune_process()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # It ends quietly with the meter.
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        site = load_site(site_file) if site_file else None
        report = write_report(
            folder, site, out, progress=lambda share: tell(share=share), short=True, cached=cached
        )
    except (InputError, DeviceError, OSError) as error:
        tell(error=text_of(error).as_data())
        return 1
    tell(verdict=report.data["verdict"])
    return 0


@contextlib.contextmanager
def _log_at_rest(spool: Spool) -> Iterator[None]:
    """Puts all that was recorded on the card, and keeps the retention from replacing files."""
    with spool.housekeeper.paused():
        with contextlib.suppress(TimeoutError):
            spool.call(lambda writer: writer.sync(thoroughly=True)).result(_SYNC_WAIT_S)
        yield


def _was_overtaken(stored: StoredReport, campaign: Path) -> bool:
    """Whether the campaign has been given other parameters since it ended and was reported on."""
    log = campaign_in(campaign) if campaign.is_dir() else None
    if log is None or (log.header.amended_us or 0) < stored.made_us:
        return False
    return stored.parameters_sha256 != parameter_hash(log.site)


def _stored_state(folder: Path, finished: int, campaign: Path | None = None) -> ReportState:
    """A report on a part of the campaign does not speak for the meter, nor does one from before
    a correction of `campaign`."""
    stored = stored_report(folder)
    if not (stored and stored.whole_campaign) or (campaign and _was_overtaken(stored, campaign)):
        return ReportState(finished=finished)
    return ReportState(
        "done",
        100.0,
        finished,
        str(folder),
        stored.verdict,
        None,
        stored.end.partition("T")[0],
        stored.parameters_sha256,
        read_conclusions(folder),
    )


@dataclasses.dataclass
class _Order:
    """A report that waits for its turn or is being made."""

    campaign: Path
    out: Path
    trial: bool
    origin: str
    #: That of a log that is being written.
    spool: Spool | None
    process: subprocess.Popen[str] | None = None
    again: bool = False
    abandoned: bool = False


class ReportJob:
    """Makes one report at a time. Any thread writes the fields, holding `_lock`.

    `state`, `request` and `forget` are about the current campaign, which is in `folder`.
    """

    def __init__(self, folder: Path, *, gives_way: bool = True) -> None:
        """With `gives_way`, reports get only the processor time that measuring leaves."""
        self._gives_way = gives_way
        self._folder = folder.absolute()
        self._own = self.folder_of(self._folder)
        self._lock, self._turn = threading.Lock(), threading.Lock()
        #: Both by the report's folder.
        self._states = {self._own: ReportState()}
        self._orders: dict[Path, _Order] = {}
        self._cancelled = False
        #: The version of report.json that `state` has taken into account.
        self._version: tuple[int, int] | None = None
        self._is_idle = False
        self._watcher = Worker("report folder", self._watch)
        self._day_ranking = DayRanking(self._folder)

    def folder_of(self, campaign: Path, trial: bool = False) -> Path:
        return campaign.absolute() / REPORT_FOLDER

    @property
    def state(self) -> ReportState:
        return self._states[self._own]

    def state_of(self, campaign: Path, trial: bool = False) -> ReportState:
        return self._states.get(self.folder_of(campaign, trial), ReportState())

    @property
    def fault(self) -> Text | None:
        """A report that fails says so in `state` instead."""
        return self._watcher.named_fault

    def set_idle(self, is_idle: bool) -> None:
        """While nobody asks for `state`, the folder is looked at less often."""
        was_idle, self._is_idle = self._is_idle, is_idle
        if was_idle and not is_idle:
            self._watcher.wake()

    def reconsider(self) -> None:
        """Follows a correction of the current campaign: a report that is being made is made again,
        and the stored one counts only if it has the new parameters."""
        with self._lock:
            if order := self._orders.get(self._own):
                order.again = True
            self._version = None
        self._adopt_stored(is_new=False)

    def watch_folder(self) -> None:
        """From now on, `state` also tells of a report made earlier or by another program."""
        with dispensable("Reading the stored report"):
            self._adopt_stored(is_new=False)
            for past in past_campaigns(self._folder):
                if (past / _DUE_FILE).exists():
                    self.request_past(past, "start")
        self._watcher.start()

    def _watch(self) -> Steps:
        while True:
            self._adopt_stored(is_new=True)
            if not self._orders:
                self._day_ranking.tend(time.monotonic())
            yield _IDLE_WATCH_EVERY_S if self._is_idle else _WATCH_EVERY_S

    def _adopt_stored(self, is_new: bool) -> None:
        # The card is read outside the lock, which the measuring thread takes too.
        before, version = self.state, self._stored_version()
        if before.state == "running" or version == self._version:
            return
        stored = _stored_state(self._own, before.finished, self._folder)
        if is_new and stored.verdict:
            stored = dataclasses.replace(stored, finished=before.finished + 1)
        with self._lock:
            if self.state is before:
                self._states[self._own], self._version = stored, version

    def _stored_version(self) -> tuple[int, int] | None:
        try:
            status = (self._own / "report.json").stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    @property
    def is_running(self) -> bool:
        return self.state.state == "running"

    def request(
        self, spool: Spool | None, origin: str, *, after_a_running_one: bool = False
    ) -> None:
        """For any thread. It does not block. `spool` is that of a log that is being written."""
        self._place(_Order(self._folder, self._own, False, origin, spool), after_a_running_one)

    def request_for(self, campaign: Path, origin: str, trial: bool = False) -> None:
        out = self.folder_of(campaign, trial)
        self._place(_Order(campaign.absolute(), out, trial, origin, None), True)

    def _place(self, order: _Order, after_a_running_one: bool) -> None:
        with self._lock:
            if earlier := self._orders.get(order.out):
                earlier.again |= after_a_running_one
            elif not self._cancelled:
                self._orders[order.out] = order
                self._states[order.out] = ReportState("running", finished=self._finished(order))
                Worker(
                    "report",
                    lambda: self._make(order),
                    attempts=_ATTEMPTS,
                    on_end=lambda error: self._fail_if_given_up(order, error),
                ).start()

    def _finished(self, order: _Order) -> int:
        return self._states.get(order.out, ReportState()).finished

    def shelve(self, writer: LogWriter, title: str) -> None:
        """For the card's thread: puts the current campaign aside, and sees to its report."""
        order = self._orders.get(self._own)
        if order and order.process:
            self.abandon(self._folder)
        if shelved := writer.shelve(title):
            with dispensable("Ordering the last campaign's report"):
                (shelved / _DUE_FILE).touch()
                # The measuring thread waits for the move, so the reading is left to another.
                Worker(
                    "past report", lambda: self.request_past(shelved, "next campaign"), attempts=1
                ).start()

    def request_past(self, campaign: Path, origin: str) -> None:
        """Sees that a campaign that was put aside gets its report, even after a power cut."""
        with dispensable("Ordering the last campaign's report"):
            log, stored = campaign_in(campaign), stored_report(self.folder_of(campaign))
            if log and log.end_us and (not stored or stored.outdated_by(log.site, log.end_us)):
                (campaign / _DUE_FILE).touch()
                self.request_for(campaign, origin)
            else:
                (campaign / _DUE_FILE).unlink(missing_ok=True)

    def forget(self) -> None:
        """The last report goes with its campaign. One that is being made is stopped."""
        self._stop(self._own)

    def abandon(self, campaign: Path, trial: bool = False) -> None:
        if process := self._stop(self.folder_of(campaign, trial)):
            process.wait()

    def _stop(self, out: Path) -> subprocess.Popen[str] | None:
        with self._lock:
            self._states[out] = ReportState(finished=self._states.get(out, ReportState()).finished)
            order = self._orders.pop(out, None)
            if order:
                order.abandoned = True
            if order and order.process:
                order.process.kill()
            return order.process if order else None

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            processes = [order.process for order in self._orders.values() if order.process]
        self._watcher.stop(timeout_s=0)
        self._day_ranking.stop()
        for process in processes:
            process.terminate()
            process.wait()

    def _make(self, order: _Order) -> None:
        say(f"Making the report ({order.origin}).")
        while True:
            concluded = self._concluded(order, self._outcome(order))
            version = self._stored_version()
            with self._lock:
                if order.abandoned:
                    return
                again, order.again = order.again and not self._cancelled, False
                if not again:
                    self._states[order.out] = concluded
                    self._version = version if order.out == self._own else self._version
                    del self._orders[order.out]
                    break
        with dispensable("Announcing the report"):
            if not self._cancelled and order.out != self._own and is_shelved(order.campaign):
                (order.campaign / _DUE_FILE).unlink(missing_ok=True)
            _announce(concluded)

    def _outcome(self, order: _Order) -> ReportOutcome:
        with self._turn, _log_at_rest(order.spool) if order.spool else contextlib.nullcontext():
            if order.abandoned or self._cancelled:
                return ReportOutcome(None, _STOPPED)
            return report_in_own_process(
                order.campaign,
                lambda share: self._progressed(order, share),
                lambda process: self._started(order, process),
                order.out,
                order.out / TRIAL_SITE_FILE if order.trial else None,
                order.spool is not None,  # A running meter keeps the cache of finished days.
            )

    def _fail_if_given_up(self, order: _Order, error: Exception | None) -> None:
        if error:
            with self._lock:
                finished = self._finished(order)
                failed = ReportState("failed", finished=finished, message=text_of(error))
                if not order.abandoned:
                    self._states[order.out] = failed
                    self._orders.pop(order.out, None)
            _announce(failed)

    def _started(self, order: _Order, process: subprocess.Popen[str]) -> None:
        if self._gives_way:
            send_to_background(process.pid)
        with self._lock:
            order.process = process
            if self._cancelled or order.abandoned:
                process.terminate()

    def _progressed(self, order: _Order, share: float) -> None:
        with self._lock:
            if not order.abandoned:
                state = self._states[order.out]
                self._states[order.out] = dataclasses.replace(state, progress_pct=100.0 * share)

    def _concluded(self, order: _Order, outcome: ReportOutcome) -> ReportState:
        finished = self._finished(order)
        if outcome.verdict:
            made = ReportState("done", 100.0, finished + 1, str(order.out), outcome.verdict)
            stored = _stored_state(order.out, made.finished)
            return stored if stored.verdict else made
        message = _STOPPED if self._cancelled else outcome.error
        return ReportState("failed", finished=finished, message=message)


def _announce(report: ReportState) -> None:
    if report.state == "done":
        say(f"The report is in {report.folder}. Verdict: {report.verdict}.")
    else:
        warn(f"No report was made. {report.message}")


if __name__ == "__main__":
    given = (Path(argument) for argument in sys.argv[1:] if argument != _CACHED)
    sys.exit(_be_the_report_process(*given, cached=_CACHED in sys.argv))
