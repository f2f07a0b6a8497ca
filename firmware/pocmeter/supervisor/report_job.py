"""Starts and follows the report's process, and tells of the report that is in the folder."""

import contextlib
import dataclasses
import json
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pocmeter.evaluate.emission.result import Verdict
from pocmeter.live.processes import child_environment, send_to_background
from pocmeter.live.snapshot import ReportState
from pocmeter.log.folder import REPORT_FOLDER
from pocmeter.supervisor.console import say, warn
from pocmeter.supervisor.spool import Spool

#: If the card takes longer, the report covers what is on it.
_SYNC_WAIT_S = 45.0
#: How often the folder is looked at for a report that `pocmeter report` has put there.
_WATCH_EVERY_S = 1.0


class Outcome(NamedTuple):
    #: None when no report was made; `error` then says why.
    verdict: str | None
    error: str


def report_in_own_process(
    folder: Path,
    progress: Callable[[float], None],
    started: Callable[[subprocess.Popen[str]], None] | None = None,
) -> Outcome:
    """With `started`, it runs in the background: at low priority, and out of Ctrl-C's reach."""
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.report_process", str(folder)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
            env=child_environment(),
            process_group=0 if started else None,
        )
    except OSError as error:
        return Outcome(None, f"Its process could not be started: {error}")
    told: dict[str, Any] = {}
    with process:
        if started:
            send_to_background(process.pid)
            started(process)
        for line in process.stdout or ():
            with contextlib.suppress(ValueError, TypeError):
                told |= json.loads(line)
            progress(told.get("share", 0))
    error_text = told.get("error", f"Its process ended with status {process.returncode}.")
    return Outcome(told.get("verdict"), error_text)


@contextlib.contextmanager
def _settled(spool: Spool) -> Iterator[None]:
    """All that was recorded is on the card, and no retention replaces a file meanwhile."""
    spool.housekeeper.paused = True
    try:
        with contextlib.suppress(TimeoutError):
            spool.call(lambda writer: writer.sync(thoroughly=True)).result(_SYNC_WAIT_S)
        yield
    finally:
        spool.housekeeper.paused = False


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
        "done", 100.0, finished, str(folder), verdict, "", end_day, parameters_sha256
    )


class ReportJob:
    def __init__(self, folder: Path) -> None:
        self.state = ReportState()
        self._folder = folder.absolute()
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._again = False
        self._cancelled = threading.Event()
        #: The version of report.json that `state` has taken into account.
        self._version: tuple[int, int] | None = None

    def watch_folder(self) -> None:
        """From now on, `state` also tells of a report made earlier or by another program."""
        self._adopt_stored(is_new=False)
        threading.Thread(target=self._watch, name="report folder", daemon=True).start()

    def _watch(self) -> None:
        while not self._cancelled.wait(_WATCH_EVERY_S):
            self._adopt_stored(is_new=True)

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
            elif not self._cancelled.is_set():
                self.state = ReportState("running", finished=self.state.finished)
                arguments = spool, origin
                threading.Thread(
                    target=self._run, args=arguments, name="report", daemon=True
                ).start()

    def forget(self) -> None:
        """The last report has gone with its campaign."""
        with self._lock:
            if not self.is_running:
                self.state = ReportState(finished=self.state.finished)

    def cancel(self) -> None:
        with self._lock:
            self._cancelled.set()
            process = self._process
        if process:
            process.terminate()
            process.wait()

    def _run(self, spool: Spool | None, origin: str) -> None:
        say(f"Making the report ({origin}).")
        while True:
            with _settled(spool) if spool else contextlib.nullcontext():
                outcome = report_in_own_process(self._folder, self._progressed, self._started)
            version, concluded = self._stored_version(), self._concluded(outcome)
            with self._lock:
                again, self._again = self._again and not self._cancelled.is_set(), False
                if not again:
                    self.state, self._version = concluded, version
                    break
        if self.state.state == "done":
            say(f"The report is in {self.state.folder}. Verdict: {self.state.verdict}.")
        elif self.state.state == "failed":
            warn(f"No report was made. {self.state.message}")

    def _started(self, process: subprocess.Popen[str]) -> None:
        with self._lock:
            self._process = process
            if self._cancelled.is_set():
                process.terminate()

    def _progressed(self, share: float) -> None:
        self.state = dataclasses.replace(self.state, progress_pct=100.0 * share)

    def _concluded(self, outcome: Outcome) -> ReportState:
        finished = self.state.finished
        if outcome.verdict:
            folder = self._folder / REPORT_FOLDER
            made = ReportState("done", 100.0, finished + 1, str(folder), outcome.verdict)
            stored = _stored_report(folder, made.finished)
            return stored if stored.verdict else made
        message = "The meter was stopped." if self._cancelled.is_set() else outcome.error
        return ReportState("failed", finished=finished, message=message)
