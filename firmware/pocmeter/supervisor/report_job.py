"""Makes the report in a process of its own, and tells of the report that is in the folder.

Run as a module, this is that process. It tells its progress in one JSON object a line.
"""

import contextlib
import dataclasses
import json
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pocmeter.evaluate.conclusions import read_conclusions
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.i18n import Text, text_of
from pocmeter.live.journal import dispensable, say, warn
from pocmeter.live.processes import child_environment, send_to_background, tune_process
from pocmeter.live.snapshot import ReportState
from pocmeter.live.worker import Steps, Worker
from pocmeter.log.folder import REPORT_FOLDER
from pocmeter.records.alarms import Alarm
from pocmeter.supervisor.spool import Spool
from pocmeter_drivers.errors import DeviceError, InputError

#: If the card takes longer, the report covers what is on it.
_SYNC_WAIT_S = 45.0
#: How often the folder is looked at for a report that `pocmeter report` has put there.
_WATCH_EVERY_S = 1.0
_ATTEMPTS = 2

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
) -> ReportOutcome:
    """With `started`, it runs in the background: at low priority, and out of Ctrl-C's reach."""
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(folder)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
            env=child_environment(),
            process_group=0 if started else None,
        )
    except OSError as error:
        return ReportOutcome(None, _NOT_STARTED(error=str(error)))
    told: dict[str, Any] = {}
    with process:
        try:
            if started:
                send_to_background(process.pid)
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


def _be_the_report_process(folder: Path) -> int:
    from pocmeter.report.job import write_report

    def tell(**facts: object) -> None:
        print(json.dumps(facts), flush=True)

    tune_process()
    for number in (signal.SIGINT, signal.SIGPIPE):  # It ends quietly with the meter.
        signal.signal(number, signal.SIG_DFL)
    try:
        report = write_report(folder, progress=lambda share: tell(share=share))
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


def _stored_report(folder: Path, finished: int) -> ReportState:
    """From report.json, which is searched because parsing it would take tens of megabytes."""
    try:
        text = (folder / "report.json").read_text(encoding="utf-8", errors="replace")
    except OSError:
        text = ""
    # The first field of each name is the campaign's own.
    names = ("verdict", "end", "parameters_sha256")
    found = [match[1] for name in names if (match := re.search(f'"{name}": "([^"]+)"', text))]
    if len(found) < len(names) or found[0] not in list(Verdict):
        return ReportState(finished=finished)
    verdict, end, parameters_sha256 = found
    end_day = end.partition("T")[0]
    return ReportState(
        "done",
        100.0,
        finished,
        str(folder),
        verdict,
        None,
        end_day,
        parameters_sha256,
        read_conclusions(folder),
    )


class ReportJob:
    """Makes one report at a time. Any thread writes the fields, holding `_lock`."""

    def __init__(self, folder: Path) -> None:
        self.state = ReportState()
        self._folder = folder.absolute()
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._again = False
        self._cancelled = False
        #: The version of report.json that `state` has taken into account.
        self._version: tuple[int, int] | None = None
        self._watcher = Worker("report folder", self._watch)

    @property
    def alarm(self) -> Alarm | None:
        """A report that fails says so in `state` instead."""
        fault = self._watcher.named_fault
        return fault and Alarm("background", fault)

    def watch_folder(self) -> None:
        """From now on, `state` also tells of a report made earlier or by another program."""
        with dispensable("Reading the stored report"):
            self._adopt_stored(is_new=False)
        self._watcher.start()

    def _watch(self) -> Steps:
        while True:
            self._adopt_stored(is_new=True)
            yield _WATCH_EVERY_S

    def _adopt_stored(self, is_new: bool) -> None:
        # The card is read outside the lock, which the measuring thread takes too.
        before, version = self.state, self._stored_version()
        if before.state == "running" or version == self._version:
            return
        stored = _stored_report(self._folder / REPORT_FOLDER, before.finished)
        if is_new and stored.verdict:
            stored = dataclasses.replace(stored, finished=before.finished + 1)
        with self._lock:
            if self.state is before:
                self.state, self._version = stored, version

    def _stored_version(self) -> tuple[int, int] | None:
        try:
            status = (self._folder / REPORT_FOLDER / "report.json").stat()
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
        with self._lock:
            if self.is_running:
                self._again |= after_a_running_one
            elif not self._cancelled:
                self.state = ReportState("running", finished=self.state.finished)
                Worker(
                    "report",
                    lambda: self._make(spool, origin),
                    attempts=_ATTEMPTS,
                    on_end=self._fail_if_given_up,
                ).start()

    def forget(self) -> None:
        """The last report has gone with its campaign."""
        with self._lock:
            if not self.is_running:
                self.state = ReportState(finished=self.state.finished)

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            process = self._process
        self._watcher.stop(timeout_s=0)
        if process:
            process.terminate()
            process.wait()

    def _make(self, spool: Spool | None, origin: str) -> None:
        say(f"Making the report ({origin}).")
        while True:
            with _log_at_rest(spool) if spool else contextlib.nullcontext():
                outcome = report_in_own_process(self._folder, self._progressed, self._started)
            version, concluded = self._stored_version(), self._concluded(outcome)
            with self._lock:
                again, self._again = self._again and not self._cancelled, False
                if not again:
                    self.state, self._version = concluded, version
                    break
        with dispensable("Announcing the report"):
            _announce(concluded)

    def _fail_if_given_up(self, error: Exception | None) -> None:
        if error:
            with self._lock:
                failed = ReportState("failed", finished=self.state.finished, message=text_of(error))
                self.state, self._again = failed, False
            _announce(failed)

    def _started(self, process: subprocess.Popen[str]) -> None:
        with self._lock:
            self._process = process
            if self._cancelled:
                process.terminate()

    def _progressed(self, share: float) -> None:
        with self._lock:
            self.state = dataclasses.replace(self.state, progress_pct=100.0 * share)

    def _concluded(self, outcome: ReportOutcome) -> ReportState:
        finished = self.state.finished
        if outcome.verdict:
            folder = self._folder / REPORT_FOLDER
            made = ReportState("done", 100.0, finished + 1, str(folder), outcome.verdict)
            stored = _stored_report(folder, made.finished)
            return stored if stored.verdict else made
        message = _STOPPED if self._cancelled else outcome.error
        return ReportState("failed", finished=finished, message=message)


def _announce(report: ReportState) -> None:
    if report.state == "done":
        say(f"The report is in {report.folder}. Verdict: {report.verdict}.")
    else:
        warn(f"No report was made. {report.message}")


if __name__ == "__main__":
    sys.exit(_be_the_report_process(Path(sys.argv[1])))
